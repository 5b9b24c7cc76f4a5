"""What a port may be sent, while a federation runs behind it."""

import asyncio
import contextlib
import random
import resource
import socket

import pytest

from federate_sdk import errors
from rti_protocol.net.address import Address, resolve_address
from rti_protocol.wire.framing import frame
from rti_protocol.wire.handshake import Opening, hello
from rti_protocol.wire.messages import ADVANCE, CALL, encode
from rti_protocol.wire.stream import signal
from rtig.rules.limits import Limits
from rtig.rules.time.time_management import TimeManagement
from rtig.server.server import Server
from rtig.settings import Settings
from tests.support.commands import finish, peak_megabytes, serving
from tests.support.federation import Federation, brief
from tests.support.raw import Raw

TOKEN = "correct horse"


def framed(body):
    return len(body).to_bytes(4) + body


MALFORMED = [
    b"\xff\xff\xff\xff",
    framed(b""),
    framed(b"\x81"),
    framed(b"\x91" * 4000 + b"\x00"),
    framed(b"\xdd\xff\xff\xff\xff"),
    framed(b"\xdc\x0f\x00" * 1300),
    hello(),
    signal("taken", 99),
    signal("leave", "now"),
]
TOO_RICH = [
    framed(b"\x91" * 10**6),
    framed(b"\xdd\x00\x40\x00\x00" * 1000 + bytes(2**22)),
    framed(b"\xdd\x00\x80\x00\x00" + b"\x90" * 2**23),
]


def besiege(address, stack):
    chance = random.Random(1)
    for _ in range(1000):
        stack.enter_context(socket.create_connection(resolve_address(address)))
    for _ in range(50):
        with Raw(address).socket as sock:
            sock.sendall(chance.randbytes(chance.randrange(1, 5000)))
        noise = framed(chance.randbytes(chance.randrange(8, 300)))
        assert Raw(address, TOKEN).open().goodbye_after(noise)[0] == "ProtocolError"
        guesser = Raw(address, str(chance.random())).greet()
        assert guesser.goodbye_after(guesser.handshake.open(Opening()))[0] == "Unauthorized"
    status, advance = (
        frame([encode((CALL, 0, "status", [False]))]),
        frame([encode((ADVANCE, 0, 1))]),
    )
    for data in (*MALFORMED, status, advance):
        assert Raw(address).goodbye_after(data)[0] == "ProtocolError"
        assert Raw(address).greet().goodbye_after(data)[0] == "ProtocolError"
    for data in MALFORMED + TOO_RICH:
        assert Raw(address, TOKEN).open().goodbye_after(data)[0] != "RTIinternalError"
    assert Raw(address, TOKEN).open().goodbye_after(advance)[0] == "FederateNotExecutionMember"
    for client, claim in ((Raw(address), 4000), (Raw(address, TOKEN).open(), 2**27)):
        stack.enter_context(client.socket).sendall(claim.to_bytes(4) + b"\x91")


async def step_until(done, a, b):
    steps = 0
    while not done():
        steps += 1
        await a.send(str(steps), steps)
        await a.time_advance_request(steps)
        assert [brief(each) for each in (await b.advance(steps)).callbacks] == [f"{steps}@{steps}"]
        await a.until()
    return steps


async def test_a_federation_goes_on_through_a_siege(rtia):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.ExitStack() as stack:
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, (soft, hard))
        resource.setrlimit(resource.RLIMIT_NOFILE, (512, hard))  # The rtig must raise its own.
        rtig = stack.enter_context(serving(TICKGATE_TOKEN=TOKEN))
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
        async with Federation(rtig.address, rtia, token=TOKEN) as federation:
            a, b = await federation.both(1)
            siege = asyncio.create_task(asyncio.to_thread(besiege, rtig.address, stack))
            assert await step_until(siege.done, a, b) > 0
            await siege
            await federation.join("latecomer")
        assert peak_megabytes(rtig) < 150
        rtig.terminate()
        log = finish(rtig)
    assert TOKEN not in log
    assert len(log.splitlines()) < 100


@contextlib.asynccontextmanager
async def embedded(limits=None, **settings):
    server = Server(settings=Settings(**settings), limits=limits)
    try:
        yield str(await server.listen(Address("127.0.0.1", 0)))
    finally:
        await server.stop()


async def test_the_pending_connection_that_has_waited_longest_makes_room():
    async with embedded(pending_connections=3, handshake_timeout=600) as address:
        idle = [await asyncio.open_connection(*resolve_address(address)) for _ in range(3)]
        async with Federation(address, "inline") as federation:
            await federation.join("A")
        assert await idle[0][0].read() == b""
        assert not idle[2][0].at_eof()
        for _, writer in idle:
            writer.close()


async def test_half_a_frame_and_then_silence_is_not_waited_for():
    def stall(address):
        with Raw(address).socket as pending:
            pending.sendall(hello()[:6])
            assert pending.recv(1) == b""
        return Raw(address).open().goodbye_after(hello()[:6])[1]

    async with embedded(handshake_timeout=1, liveness_timeout=0.5) as address:
        assert "Half a frame" in await asyncio.to_thread(stall, address)


@pytest.mark.plain
async def test_a_fault_in_the_rules_ends_only_that_connection(monkeypatch):
    async with embedded() as address, Federation(address, "inline") as federation:
        a, b = await federation.join("A"), await federation.join("B")
        with monkeypatch.context() as patch:
            patch.setattr(TimeManagement, "request", lambda *_: 1 / 0)
            with pytest.raises(errors.ConnectionLost, match="ZeroDivisionError"):
                await a.advance(1)
        assert [brief(each) for each in (await b.advance(1)).callbacks] == ["lost A"]


async def test_past_a_count_the_call_is_refused_and_the_federate_goes_on():
    limits = Limits(federations=1, federates=1, instances=1, synchronization_points=1)
    async with embedded(limits) as address, Federation(address, "inline") as federation:
        a = await federation.join("A")
        await a.publish_object_class_attributes("P", ["a"])
        await a.register_object_instance("P")
        await a.register_federation_synchronization_point("first")
        for call in (
            a.create_federation_execution("another", federation.fom),
            federation.join("B"),
            a.register_object_instance("P"),
            a.reserve_multiple_object_instance_names(["p", "q"]),
            a.register_federation_synchronization_point("second"),
        ):
            with pytest.raises(errors.LimitExceeded, match=r"makes 2 .* limit is 1\."):
                await call
        assert (await a.advance(1)).time == 1


async def test_reading_a_large_object_model_does_not_stop_another_federation(rtig, tmp_path):
    classes = "".join(f"(class C{n} (attribute a reliable timestamp))" for n in range(20_000))
    (fom := tmp_path / "large.fed").write_text(
        f"(FED (Federation f) (FEDversion v1.3) (objects (class ObjectRoot {classes})))"
    )
    async with Federation(rtig, "inline") as federation:
        a, b = await federation.both(1)
        creator = await federation.connect()
        creating = asyncio.create_task(creator.create_federation_execution("large", fom))
        assert await step_until(creating.done, a, b) > 30
        await creating
        await creator.destroy_federation_execution("large")
