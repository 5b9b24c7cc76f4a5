"""Fast senders and slow receivers."""

import asyncio
import signal
import sys

import pytest

import federate_sdk as hla
from federate_sdk import errors
from federate_sdk.ambassador import connection
from federate_sdk.ambassador.connection import connection_of
from rti_protocol.wire.framing import frame
from rti_protocol.wire.messages import CALL, encode
from tests.support.commands import (
    PATIENCE,
    alive,
    descendants,
    peak_megabytes,
    read_until,
    serving,
    started,
    wait_for,
)
from tests.support.federation import Federation
from tests.support.raw import Raw
from tests.support.rtia_modes import long_with

MEGABYTE = bytes(2**20)

PEER = """
import sys
from federate_sdk import blocking
address, rtia, federation, role = sys.argv[1:]
with blocking.connect(address, rtia) as rti:
    rti.join_federation_execution("peer", federation)
    rti.publish_interaction_class("Chat")
    rti.subscribe_interaction_class("Chat")
    print("ready", flush=True)
    numbers = []
    while role == "receiver" and len(numbers) < 300:
        numbers += [int(each.tag) for each in rti.tick()]
    while role == "sender":
        rti.send_interaction("Chat", {"v": bytes(2**20)})
    print("in order:", numbers == list(range(300)))
"""


def peer(federation, role):
    return started(
        sys.executable, "-c", PEER, federation.address, federation.rtia, federation.name, role
    )


async def flood(sender, count, cls="Chat", **time):
    for number in range(count):
        await sender.send_interaction(cls, {"v": MEGABYTE}, b"%d" % number, **time)


async def receive(receiver, count):
    tags = []
    while len(tags) < count:
        tags += [int(each.tag) for each in await receiver.tick() if hasattr(each, "tag")]
    return tags


async def held_back(observer, name):
    """Wait until the rtig makes this sender wait, and return for whom."""
    async with asyncio.timeout(PATIENCE):
        while True:
            (status,) = await connection_of(observer.rti).call("status", True)
            for each in status["federates"]:
                if (each["name"], each["state"]) == (name, "sending"):
                    return each["waiting_for"]


async def test_a_stopped_receiver_slows_its_sender_alone_and_costs_little(rtia):
    with serving() as rtig:
        async with Federation(rtig.address, rtia) as federation:
            a, other = await federation.join("A"), await federation.join("other", hears=())
            with peer(federation, "receiver") as receiver:
                await asyncio.to_thread(read_until, receiver, "ready")
                receiver.send_signal(signal.SIGSTOP)
                sending = asyncio.create_task(flood(a, 300))
                assert await held_back(other, "A") == ["peer"]
                assert (await other.advance(1)).time == 1
                assert not sending.done()
                assert all(peak_megabytes(each) < 80 for each in descendants(receiver))
                receiver.send_signal(signal.SIGCONT)
                await sending
                assert "True" in await asyncio.to_thread(read_until, receiver, "in order")
        assert peak_megabytes(rtig) < 110


@long_with("sidecar")
async def test_a_federate_that_does_not_tick_has_a_bounded_mailbox(federation, monkeypatch):
    monkeypatch.setattr(connection, "MAILBOX_LIMIT", 10 * 2**20)
    a, b = await federation.join("A"), await federation.join("B")
    observer = await federation.join("observer", hears=())
    sending = asyncio.create_task(flood(a, 80))
    assert await held_back(observer, "A") == ["B"]
    assert await receive(b, 80) == list(range(80))
    await sending


async def test_a_sender_that_is_killed_while_held_back_is_noticed(federation):
    await federation.join("B", constrained=True)
    observer = await federation.join("observer", hears=())
    with peer(federation, "sender") as sender:
        assert await held_back(observer, "peer") == ["B"]
        children = descendants(sender)
        sender.kill()
        await observer.until(hla.FederateLost)
        wait_for(lambda: not any(map(alive, children)))


@long_with("inline")
async def test_two_that_send_before_they_read_do_not_deadlock(federation, monkeypatch):
    monkeypatch.setattr(connection, "MAILBOX_LIMIT", 2**20)

    async def send_then_read(federate):
        await flood(federate, 60)
        return await receive(federate, 60)

    both = [await federation.join(name) for name in "AB"]
    async with asyncio.timeout(PATIENCE):
        assert await asyncio.gather(*map(send_then_read, both)) == [list(range(60))] * 2


@long_with("sidecar")
async def test_a_sender_that_runs_ahead_in_time_waits_for_its_receiver(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)

    async def run_ahead():
        for time in range(1, 61):
            await flood(a, 1, "X", time=time)
            await a.advance(time)

    sending = asyncio.create_task(run_ahead())
    assert await held_back(b, "A") == ["B"]
    assert [each.time for each in (await b.advance(60)).callbacks] == list(range(1, 61))
    await sending


def test_a_client_that_calls_and_never_takes_the_answers_has_a_quota():
    call = frame([encode((CALL, 0, "destroy_federation_execution", ["\0" * 1000]))])
    with serving(flags=["--quota", 1]) as rtig:
        assert Raw(rtig.address).open().goodbye_after(call * 1400)[0] == "QuotaExceeded"


@pytest.mark.parametrize("hears", [("X",), ()])
@long_with("sidecar")
async def test_what_only_the_senders_advance_could_free_has_a_quota(rtia, hears):
    with serving(flags=["--quota", 8]) as rtig:
        async with Federation(rtig.address, rtia) as federation:
            a = await federation.join("A", 1)
            b = await federation.join("B", constrained=True, hears=hears)
            await b.time_advance_request(10)
            with pytest.raises(errors.QuotaExceeded, match=r"quota is 8 MiB.*Advance time"):
                await flood(a, 100, "X", time=5)
            lost, *accepted, _ = await b.until()
            assert "quota" in lost.reason
            assert [int(each.tag) for each in accepted] == list(range(8 if hears else 0))
