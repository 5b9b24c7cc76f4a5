"""A federate counts as parked only if nothing but a callback can move it."""

import sys

import pytest

from tests.support.commands import run

PROGRAM = """
import asyncio, sys, threading
from federate_sdk import connect
from rtig.status_command import fetch_status
from rti_protocol.net.access import Credentials
from rti_protocol.net.address import resolve_address
from federate_sdk.ambassador import watchdog
from federate_sdk.ambassador.connection import connection_of

async def main(besides):
    async with connect(None, "inline") as rti:
        # Before the first await, or the watchdog's first sleep has the default length.
        connection_of(rti).notice_after = 0.1
        if besides == "task":
            other = asyncio.create_task(later())
        if besides == "thread":
            threading.Thread(target=lambda: threading.Event().wait(), daemon=True).start()
        await rti.create_federation_execution(besides, "signal.fed")
        await rti.join_federation_execution("A", besides)
        watchdog.log.warning = speak
        await rti.tick()

async def later():
    await asyncio.sleep(1000)

def speak(*_):
    found = fetch_status(resolve_address(None), Credentials.find())
    print([f["federates"][0]["parked"] for f in found if f["name"] == sys.argv[1]], flush=True)
    __import__("os")._exit(0)

watchdog._LEASE = 1000
asyncio.run(main(sys.argv[1]))
"""


@pytest.mark.parametrize("besides", ["nothing", "task", "thread"])
def test_another_task_or_thread_may_yet_act(rtig, besides, tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)
    output = run(sys.executable, program, besides, TICKGATE_RTIG=rtig).stdout
    assert output.strip() == str([besides == "nothing"])
