"""Connecting, waiting and ending, inline and through a sidecar."""

import asyncio
import contextlib
import signal
import stat
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

import federate_sdk as hla
from federate_sdk import blocking, errors
from federate_sdk.ambassador.connection import Connection, connection_of
from rti_protocol.net import awake
from rti_protocol.net.channel import Channel
from rti_protocol.wire import messages
from rti_protocol.wire.framing import frame
from rti_protocol.wire.handshake import ClientHandshake
from rti_protocol.wire.stream import is_signal
from tests.support import commands
from tests.support.commands import alive, descendants, free_port, serving, started, wait_for
from tests.support.federation import Federation, brief
from tests.support.rtia_modes import long_with


@pytest.fixture(scope="module")
def rtig():
    """One test waits out the grace, and none needs it to be long."""
    with serving(flags=["--grace", 0.5]) as process:
        yield process.address


def sidecars():
    return [
        p for p in psutil.Process().children() if alive(p) and "rtia.sidecar.process" in p.cmdline()
    ]


def is_heartbeat(data):
    return is_signal(data) and len(data) < 24


async def test_a_sidecar_lives_exactly_as_long_as_the_block(rtig, rtia):
    async with hla.connect(rtig, rtia) as rti:
        assert len(sidecars()) == (rtia == "sidecar")
    assert sidecars() == []
    with pytest.raises(errors.NotConnected):
        await rti.tick()


async def test_with_no_rtig_the_address_is_named(rtia):
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(errors.ConnectionFailed, match=address):
        await hla.connect(address, rtia).__aenter__()
    assert sidecars() == []


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (b"", "nothing came within 0.3 s"),
        (b"HTTP/1.1 400 Bad Request\r\n\r\n", "not a Tickgate rtig"),
        (
            frame([messages.encode((messages.HELLO, 99, "7.0.0"))]),
            "7.0.0 .protocol 99.*same release",
        ),
    ],
)
async def test_a_server_that_is_no_rtig_of_this_release_is_named(rtia, answer, complaint):
    async def serve(reader, writer):
        writer.write(answer)
        await reader.read()
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
        with pytest.raises(errors.ConnectionFailed, match=complaint):
            await hla.connect(address, rtia, timeout=10 if answer else 0.3).__aenter__()


async def test_leaving_the_block_resigns_also_on_an_error(federation):
    b = await federation.join("B")
    await b.subscribe_object_class_attributes("P", ["a"])
    with pytest.raises(ZeroDivisionError):
        async with hla.connect(federation.address, federation.rtia) as a:
            await a.join_federation_execution("A", federation.name)
            await a.publish_object_class_attributes("P", ["a"])
            await a.register_object_instance("P", "p")
            await a.update_attribute_values("p", {"a": b"last"})
            raise ZeroDivisionError
    assert await b.got() == ["discover p:P", "p(a=last)", "remove p"]


async def test_tick_times_out_empty_and_is_safe_to_cancel(federation):
    a, b = await federation.join("A"), await federation.join("B")
    assert await b.tick(0.01) == []
    for number in range(50):
        ticking = asyncio.create_task(b.tick())
        await a.send(str(number))
        for _ in range(number):
            await asyncio.sleep(0)
        ticking.cancel()
        (result,) = await asyncio.gather(ticking, return_exceptions=True)
        taken = [brief(each) for each in result] if isinstance(result, list) else []
        assert taken + await b.got() == [str(number)]


async def test_seconds_that_are_no_number_are_refused(federation):
    a = await federation.join("A")
    for bad in ("1", float("nan"), [1]):
        with pytest.raises(errors.InvalidArgument, match=r"timeout=.* seconds"):
            await a.tick(bad)
    for bad in ({"timeout": None}, {"timeout": 0}, {"wait": "long"}, {"wait": -1}):
        with pytest.raises(errors.InvalidArgument, match=next(iter(bad))):
            blocking.connect(federation.address, federation.rtia, **bad)
    await a.time_advance_request(1)
    assert await a.tick(float("inf")) == [hla.TimeAdvanceGrant(1)]


async def test_a_grant_is_last_in_its_list(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await b.time_advance_request(1)
    await federation.settle()
    await a.send("x")
    await federation.settle()
    assert [[brief(c) for c in await b.tick()] for _ in range(2)] == [["grant 1"], ["x"]]


async def test_a_send_leaves_when_the_loop_is_idle(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.send("x")
    assert brief((await b.until(hla.ReceiveInteraction))[0]) == "x"


async def test_a_step_costs_one_write_and_one_read(federation, monkeypatch):
    calls = []
    for method in ("write", "data_received"):
        real = getattr(Channel, method)
        monkeypatch.setattr(
            Channel,
            method,
            lambda c, d, m=method, r=real: (is_heartbeat(d) or calls.append(m), r(c, d)),
        )
    federates = await federation.both(1, "ABC")
    calls.clear()
    for time in range(1, 21):
        for each in federates:
            await each.send("x", time)
            await each.send("y", time)
            await each.time_advance_request(time)
        for each in federates:
            assert len(await each.tick()) == 5
    assert calls.count("write") == 3 * 20
    assert calls.count("data_received") <= 3 * 20


@pytest.mark.plain
async def test_a_long_wait_says_what_it_waits_for(federation, caplog, monkeypatch):
    def impatient(connection, *arguments, construct=Connection.__init__):
        construct(connection, *arguments)
        connection.notice_after = 0.4  # The watchdog reads it before its first sleep.

    monkeypatch.setattr(Connection, "__init__", impatient)
    _, b = await federation.both(1)
    connection_of(b.rti).notice_after = 0.05
    await b.time_advance_request(10)
    caplog.clear()
    waiting = asyncio.create_task(b.tick())
    await asyncio.to_thread(wait_for, lambda: caplog.messages)
    waiting.cancel()
    assert "B waits for A, which has been computing at 0" in caplog.messages[0]


VICTIM = """
import asyncio, sys, federate_sdk as hla
async def main():
    async with hla.connect(sys.argv[1], sys.argv[2]) as rti:
        await rti.join_federation_execution("A", sys.argv[3])
        await rti.enable_time_regulation(1)
        await rti.publish_object_class_attributes("P", ["a"])
        await rti.register_object_instance("P", "a1")
        await asyncio.Event().wait()
asyncio.run(main())
"""


async def test_s13_a_crash_frees_the_others_and_leaves_no_sidecar(federation):
    b = await federation.join("B", 1, constrained=True)
    await b.subscribe_object_class_attributes("P", ["a"])
    with started(
        sys.executable, "-c", VICTIM, federation.address, federation.rtia, federation.name
    ) as a:
        await b.until(hla.DiscoverObjectInstance)
        await b.time_advance_request(10)
        assert await b.got() == []
        children = descendants(a)
        a.kill()
        assert [brief(c) for c in await b.until()] == ["lost A", "remove a1", "grant 10"]
        wait_for(lambda: not any(map(alive, children)))


async def test_a_killed_sidecar_ends_the_wait(rtig):
    async with hla.connect(rtig) as rti:
        sidecars()[0].kill()
        with pytest.raises(errors.ConnectionLost, match="sidecar"):
            await rti.tick()


async def test_sends_that_may_be_lost_with_the_rtig_are_not_passed_over(rtia):
    with serving(flags=["--grace", 0.1]) as rtig, pytest.raises(errors.ConnectionLost):
        federation = Federation(rtig.address, rtia)
        async with federation.stack:
            await (await federation.join("A")).send("x")
            rtig.send_signal(signal.SIGKILL)
            rtig.wait()


async def test_a_sidecar_started_by_hand(federation):
    b = await federation.join("B")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "a.sock")
        with started("rtia", "--rtig", federation.address, "--socket", path) as sidecar:
            assert sidecar.stdout.readline() == f"rtia listening on {path}\n"
            assert stat.S_IMODE(path.stat().st_mode) == 0o600
            async with hla.connect(rtia=f"unix:{path}") as a:
                await a.join_federation_execution("A", federation.name)
                await a.publish_interaction_class("X")
                await a.send_interaction("X", {"v": b"x"})
            commands.finish(sidecar)
        assert not path.exists()
    assert await b.got() == ["x"]


async def test_a_sidecar_that_stays_stopped_ends_the_wait_and_is_not_left_behind(rtig, monkeypatch):
    monkeypatch.setattr("rtia.sidecar.process.STOPPED_SECONDS", 0.5)
    async with hla.connect(rtig) as rti:
        sidecars()[0].suspend()
        with pytest.raises(errors.ConnectionLost, match="sidecar"):
            await rti.tick()
    assert sidecars() == []


@long_with("sidecar")
async def test_a_federate_whose_connection_was_reset_can_join_again_at_once(federation):
    b = await federation.join("B")
    arguments = (federation.address, "inline", federation.name)
    await b.subscribe_object_class_attributes("P", ["a"])
    with started(sys.executable, "-c", VICTIM, *arguments) as a:
        await b.until(hla.DiscoverObjectInstance)
        again = await federation.connect()
        # What it has not read when it dies turns the close into a reset, which might be a cut.
        psutil.Process(a.pid).suspend()
        await b.register_federation_synchronization_point("unread")
        a.kill()
        a.wait()
        await federation.settle()
        assert await again.join_federation_execution("A", federation.name) == "A"


async def test_a_connection_that_opens_as_its_attempt_times_out_is_kept(rtig, monkeypatch):
    expire, open_session = [], ClientHandshake.read_terms

    @contextlib.asynccontextmanager
    async def timeout(seconds):
        expire.append(asyncio.current_task().cancel)
        try:
            yield
        except asyncio.CancelledError:
            asyncio.current_task().uncancel()
            raise TimeoutError from None

    monkeypatch.setattr(awake, "timeout", timeout)
    monkeypatch.setattr(
        ClientHandshake, "read_terms", lambda *given: expire.pop()() and open_session(*given)
    )
    async with hla.connect(rtig, "inline") as rti:
        await rti.list_federation_executions()
        assert isinstance((await rti.tick())[0], hla.ReportFederationExecutions)
