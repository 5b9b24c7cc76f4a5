"""The blocking ambassador: its services, its thread, and how it ends."""

import inspect
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import federate_sdk as hla
from federate_sdk import blocking, errors
from tests.support.commands import finish, free_port, started
from tests.support.federation import brief
from tests.support.rtia_modes import IN_BOTH_MODES, sidecar_only_in_long_runs  # noqa: F401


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


@IN_BOTH_MODES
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


@IN_BOTH_MODES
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
