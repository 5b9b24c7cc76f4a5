import asyncio
import sys

from rti_protocol.net import event_loop


def test_the_loop_is_uvloop_and_plain_asyncio_where_that_is_missing(monkeypatch):
    async def kind():
        return type(asyncio.get_running_loop()).__module__

    assert event_loop.run(kind()) == "uvloop"
    monkeypatch.setitem(sys.modules, "uvloop", None)
    assert event_loop.run(kind()).startswith("asyncio")
