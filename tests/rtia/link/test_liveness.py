"""Dead, or only slow: whom the rtig gives up, and when a federate gives up the rtig."""

import asyncio
import contextlib
import os
import signal
import sys
import time

import pytest

import federate_sdk as hla
from federate_sdk import errors
from federate_sdk.ambassador.connection import connection_of
from tests.support.commands import alive, descendants, read_until, serving, started, wait_for
from tests.support.federation import Federation, brief, in_both_modes
from tests.support.proxy import Proxy
from tests.support.rtia_modes import long_with

TIMEOUT = 1
# Far below the default time-out, so that passing shows that no time-out was needed.
PROMPTLY = 8

FEDERATE = """
import asyncio, multiprocessing, os, sys, time, federate_sdk as hla
async def main(address, rtia, federation, manner):
    async with hla.connect(address, rtia) as rti:
        await rti.join_federation_execution("A", federation)
        await rti.enable_time_regulation(1)
        await rti.subscribe_interaction_class("Chat")
        await rti.publish_object_class_attributes("P", ["a"])
        await rti.register_object_instance("P", "a1")
        await rti.tick()
        await rti.update_attribute_values("a1", {"a": b"last"}, time=5)
        await rti.query_galt()
        child = multiprocessing.get_context("fork").Process(
            target=time.sleep, args=[60], daemon=True
        )
        if "fork" in manner:
            child.start()
        print("ready", child.pid, flush=True)
        if "wait" in manner:
            # If it is stopped before this request, the word to go comes ahead of the grant.
            _, callbacks = await rti.advance(0)
            while not any(getattr(c, "values", 0) == {"v": b"go"} for c in callbacks):
                callbacks = await rti.tick()
            await rti.advance(10)
        began = time.monotonic()
    print("left after", time.monotonic() - began)
asyncio.run(main(*sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def rtig():
    """Its liveness time-out is the default. Its grace is short, since one test waits that out."""
    with serving(flags=["--grace", 0.3]) as process:
        yield process.address


@pytest.fixture(scope="module")
def impatient():
    with serving(TICKGATE_LIVENESS_TIMEOUT=str(TIMEOUT)) as rtig:
        yield rtig.address


@contextlib.asynccontextmanager
async def b_waiting_for_a(federation, manner="wait", address=None):
    b = await federation.join("B", 1, constrained=True)
    await b.subscribe_object_class_attributes("P", ["a"])
    arguments = (address or federation.address, federation.rtia, federation.name, manner)
    with started(sys.executable, "-c", FEDERATE, *arguments) as a:
        a.forked = (await asyncio.to_thread(read_until, a, "ready")).split()[1]
        assert await b.got() == ["discover a1:P"]
        yield a, b


async def freed(b):
    """Check that B is told of A's loss and is granted its time. Returns the reason of the loss."""
    await b.time_advance_request(10)
    async with asyncio.timeout(PROMPTLY):
        callbacks = await b.until()
    assert [brief(c) for c in callbacks] == ["lost A", "a1(a=last)@5", "remove a1", "grant 10"]
    return callbacks[0].reason


async def test_s14_a_federate_whose_every_thread_is_stopped_is_not_dropped(impatient):
    async def scenario(rtia):
        async with Federation(impatient, rtia) as federation, b_waiting_for_a(federation) as (a, b):
            await b.time_advance_request(10)
            a.send_signal(signal.SIGSTOP)
            for _ in range(12):  # More than its socket holds: its host then answers "no room".
                await b.send_interaction("Chat", {"v": bytes(2**20)})
            assert await b.tick(2 * TIMEOUT) == []
            (status,) = await connection_of(b.rti).call("status", True)
            assert [f["waiting_for"] for f in status["federates"]] == [[], ["A"]]
            a.send_signal(signal.SIGCONT)
            await b.send("go", cls="Chat")
            assert brief((await b.until())[0]) == "a1(a=last)@5"
            await asyncio.to_thread(read_until, a, "left")
            assert "lost A" not in await b.got()

    await in_both_modes(scenario)


async def test_a_silent_sidecar_is_given_up_and_is_told_so(impatient):
    async with (
        Federation(impatient, "sidecar") as federation,
        b_waiting_for_a(federation) as (a, b),
    ):
        (sidecar,) = descendants(a)
        sidecar.suspend()
        assert f"silent for {TIMEOUT} s" in await freed(b)
        sidecar.resume()
        await asyncio.to_thread(read_until, a, "has given this federate up")


async def test_a_killed_sidecar_frees_the_others(rtig):
    async with Federation(rtig, "sidecar") as federation, b_waiting_for_a(federation) as (a, b):
        descendants(a)[0].kill()
        await freed(b)


async def test_a_death_behind_a_forwarder_is_noticed(federation):
    with Proxy(federation.address) as proxy:
        async with b_waiting_for_a(federation, address=proxy.address) as (a, b):
            children = descendants(a)
            a.kill()
            waited_for_grace = "cut" in await freed(b)
            assert waited_for_grace == (federation.rtia == "inline")
            wait_for(lambda: not any(map(alive, children)))


async def test_a_forked_child_does_not_hide_a_death(federation):
    async with b_waiting_for_a(federation, "fork and wait") as (a, b):
        a.kill()
        try:
            await freed(b)
        finally:
            os.kill(int(a.forked), signal.SIGKILL)


async def test_a_forked_child_does_not_delay_a_clean_exit(federation):
    async with b_waiting_for_a(federation, "fork") as (a, _):
        assert float((await asyncio.to_thread(read_until, a, "left")).split()[-1]) < 4


@long_with("sidecar")
async def test_a_lost_federate_joins_again_and_registers_its_instance_again(federation):
    async with b_waiting_for_a(federation) as (process, behind):
        current = await federation.join("C")
        await current.subscribe_object_class_attributes("P", ["a"])
        process.kill()
        await current.until(hla.RemoveObjectInstance)
    a = await federation.join("A", 1)
    await a.publish_object_class_attributes("P", ["a"])
    await a.register_object_instance("P", "a1")
    await a.update_attribute_values("a1", {"a": b"again"}, time=7)
    await a.time_advance_request(10)
    await behind.time_advance_request(10)
    assert await current.got() == ["discover a1:P", "a1(a=again)@7"]
    assert await behind.got() == ["lost A", "a1(a=last)@5", "a1(a=again)@7", "grant 10"]


async def test_a_stopped_rtig_ends_every_wait_within_the_time_out():
    with serving(flags=["--liveness-timeout", TIMEOUT]) as rtig:
        async with (
            Federation(rtig.address, "inline") as inline,
            Federation(rtig.address, "sidecar") as sidecar,
        ):
            federates = [await inline.join("A"), await sidecar.join("A")]
            rtig.send_signal(signal.SIGSTOP)
            waits = [wait for a in federates for wait in (a.tick(), a.query_galt())]
            async with asyncio.timeout(PROMPTLY):
                for error in await asyncio.gather(*waits, return_exceptions=True):
                    assert isinstance(error, errors.ConnectionLost)
                    assert f"nothing came for {TIMEOUT} s" in str(error)


async def test_a_port_that_refuses_ends_the_wait_promptly(rtia):
    with serving(flags=["--grace", 0.2, "--liveness-timeout", 600]) as rtig:
        async with Federation(rtig.address, rtia) as federation:
            a = await federation.join("A")
            rtig.kill()
            began = time.monotonic()
            with pytest.raises(errors.ConnectionLost, match=f"{rtig.address}.*refused"):
                await a.tick(PROMPTLY)
            assert time.monotonic() - began > 0.1


@long_with("inline")
async def test_a_new_rtig_on_the_port_is_not_taken_for_the_old(rtia):
    with serving(flags=["--grace", 60, "--liveness-timeout", 60]) as old:
        async with Federation(old.address, rtia) as federation:
            a = await federation.join("A")
            old.kill()
            old.wait()
            with (
                serving(port=old.address.rpartition(":")[2]),
                pytest.raises(errors.ConnectionLost, match="restarted"),
            ):
                await a.tick()
