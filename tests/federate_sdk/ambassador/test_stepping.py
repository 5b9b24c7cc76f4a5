"""`advance` and `wait_for_federates`, and the blocking ambassador."""

import asyncio
import inspect
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import federate_sdk as hla
from federate_sdk import blocking, errors
from federate_sdk.ambassador.connection import connection_of
from tests.support.commands import finish, free_port, started
from tests.support.federation import brief


async def test_advance_waits_for_the_time_services_and_returns_all_before_the_grant(federation):
    a, b = await federation.join("A", 1), await federation.join("B")
    await b.enable_time_constrained()
    await a.send("x", 5)
    await a.advance(9)
    step = await b.advance(9, "ner")
    assert (step.time, [brief(c) for c in step.callbacks]) == (5, ["constrained 0", "x@5"])
    with pytest.raises(errors.InvalidArgument, match="NMRA"):
        await b.advance(9, "NMRAA")


async def test_a_cancelled_advance_loses_nothing(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    advancing = asyncio.create_task(b.advance(9))
    await a.send("x", 2)
    await a.advance(5)
    await federation.settle()
    advancing.cancel()
    await asyncio.wait([advancing])
    await a.advance(9)
    assert await b.got() == ["x@2", "grant 9"]


async def test_wait_for_federates_waits_for_those_that_have_not_joined(federation):
    a = await federation.join("A")
    await a.enable_time_regulation(1)
    waiting = asyncio.create_task(a.wait_for_federates(["A", "B"]))
    b = await federation.join("B")
    await b.send("early", cls="Chat")
    await federation.settle()
    with pytest.raises(errors.InvalidArgument, match="same names"):
        await b.wait_for_federates(["A", "C"])
    await federation.settle()
    assert not waiting.done()
    await b.wait_for_federates(["A"])
    await waiting
    assert await a.send("x", 1) is not None
    assert await a.got() == ["regulating 0", "early"]


def test_the_blocking_ambassador_has_every_service_with_its_signature():
    for name, service in inspect.getmembers(hla.Ambassador, inspect.iscoroutinefunction):
        if not name.startswith("_"):
            twin = getattr(blocking.BlockingAmbassador, name)
            assert inspect.signature(twin) == inspect.signature(service)
            assert not inspect.iscoroutinefunction(twin)


def stepper(federation, name):
    with blocking.connect(federation.address, federation.rtia) as rti:
        rti.join_federation_execution(name, federation.name)
        rti.publish_interaction_class("X")
        rti.subscribe_interaction_class("X")
        rti.enable_time_regulation(1)
        rti.enable_time_constrained()
        rti.wait_for_federates(["A", "B"])
        heard = []
        for time in (1, 2, 3):
            rti.send_interaction("X", {"v": name.encode()}, time=time)
            heard += map(brief, rti.advance(time).callbacks)
        return heard[2:]


async def test_blocking_federates_in_a_thread_and_under_a_running_loop(federation):
    await federation.join("creator")
    with ThreadPoolExecutor() as pool:
        in_a_thread = pool.submit(stepper, federation, "A")
        assert stepper(federation, "B") == ["A@1", "A@2", "A@3"]
        assert in_a_thread.result() == ["B@1", "B@2", "B@3"]


def test_blocking_calls_raise_and_a_close_ends_a_wait_in_another_thread(rtig, rtia):
    with pytest.raises(errors.ConnectionFailed):
        blocking.connect(f"127.0.0.1:{free_port()}", rtia)
    rti = blocking.connect(rtig, rtia)
    with pytest.raises(errors.FederateNotExecutionMember):
        rti.time_advance_request(1)
    assert rti.tick(0.01) == []
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(rti.tick)
        rti.close()
        with pytest.raises(errors.NotConnected):
            waiting.result()
    rti.close()


async def test_a_script_that_never_closes_still_resigns(federation):
    watcher = await federation.join("watcher")
    script = f"""
from federate_sdk import blocking
rti = blocking.connect({federation.address!r}, {federation.rtia!r})
rti.join_federation_execution("script", {federation.name!r})
rti.publish_interaction_class("Chat")
rti.send_interaction("Chat", {{"v": b"bye"}})
"""
    with started(sys.executable, "-c", script) as process:
        assert finish(process) == ""
    assert await watcher.got() == ["bye"]


async def test_advance_never_returns_the_grant_of_an_earlier_request(federation):
    a = await federation.join("A")
    await a.time_advance_request(1)
    await a.wait_for_federates(["A"])
    with pytest.raises(errors.InTimeAdvancingState):
        await a.advance(2)
    assert await a.got() == ["grant 1"]


async def test_wait_for_federates_ends_when_one_of_them_is_lost(federation):
    a, b = await federation.join("A"), await federation.join("B")
    waiting = asyncio.create_task(a.wait_for_federates(["A", "B"]))
    await federation.settle()
    connection_of(b.rti).agent.membership = None
    await connection_of(b.rti).call("abandon", "it gave up")
    with pytest.raises(errors.AwaitedFederateLost, match="'B' is lost: it gave up"):
        await waiting
