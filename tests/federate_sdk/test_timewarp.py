"""Time Warp commits what a conservative run computes, whatever it has had to undo."""

import asyncio
import math
import random
import zlib

import pytest

from federate_sdk import ReceiveInteraction, errors
from federate_sdk.timewarp import TimeWarp
from tests.support.commands import PATIENCE
from tests.support.federation import FOM, Federation
from tests.support.in_memory import DIRECTED
from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401


def gossip(state, event):
    """The state is a digest of all events in their order, and decides all that follows."""
    is_message = isinstance(event.payload, ReceiveInteraction)
    what = (event.payload.sender, event.payload.values) if is_message else event.payload
    state[0] = zlib.crc32(repr((state[0], float(event.time), what)).encode())
    rng = random.Random(state[0])
    event.output((event.time, state[0]))
    if not is_message:
        event.schedule(event.time + rng.choice([0, 1, 1, 2, 3]), state[0])
    if rng.random() < 0.35:
        event.send_interaction("X", {"v": b"%d" % state[0]}, event.time + rng.choice([2, 2, 3, 6]))


async def gossip_run(federation, windows, lookahead, seed):
    async with (run := Federation(federation.address, federation.rtia)).stack:
        warps = []
        for federate, window in zip(await run.both(lookahead, "ABC"), windows, strict=True):
            warps.append(
                TimeWarp(federate.rti, [seed + len(warps)], gossip, window=window, batch=8)
            )
            warps[-1].schedule(0, "start")
        return await asyncio.gather(*(warp.run(60) for warp in warps)), warps


@pytest.mark.parametrize("lookahead", [0, 1])
async def test_committed_results_equal_the_conservative_runs(federation, lookahead):
    for seed in range(0, 9, 3):
        expected, careful = await gossip_run(federation, [0, 0, 0], lookahead, seed)
        assert all(len(outputs) > 30 for outputs in expected)
        assert not any(warp.rollbacks for warp in careful)
        for windows in ([math.inf, 0, 0], [math.inf, 10, 3]):
            outputs, warps = await gossip_run(federation, windows, lookahead, seed)
            assert outputs == expected
            assert [warp.state for warp in warps] == [warp.state for warp in careful]
            assert warps[0].rollbacks > 0
            assert warps[0].retractions > 0


async def test_a_directed_interaction_is_an_event_that_rolls_back_and_is_retracted(federation):
    federation.fom = [FOM, DIRECTED]
    a, b = await federation.both(1)
    await a.publish_object_class_attributes("P", ["a"])
    await a.register_object_instance("P", "p")
    await a.subscribe_object_class_directed_interactions("P", ["X"])
    await b.subscribe_object_class_attributes("P", ["a"])
    await b.publish_object_class_directed_interactions("P", ["X"])
    await b.callbacks()
    handled = asyncio.Queue()

    def handler(state, event):
        if event.payload == "show":
            event.output(list(state))
            handled.put_nowait(len(state))
        else:
            state.append((event.time, event.payload.instance, event.payload.values["v"]))

    warp = TimeWarp(a.rti, [], handler)
    warp.schedule(10, "show")
    await b.send_directed_interaction("X", "p", {"v": b"kept"}, time=5)
    handle = await b.send_directed_interaction("X", "p", {"v": b"taken back"}, time=6)
    await b.callbacks()
    running = asyncio.create_task(warp.run(20))
    assert await asyncio.wait_for(handled.get(), PATIENCE) == 2
    await b.retract(handle)
    await b.send_directed_interaction("X", "p", {"v": b"late"}, time=3)
    await b.resign_federation_execution()
    assert await running == [[(3, "p", b"late"), (5, "p", b"kept")]]
    assert warp.rollbacks > 0


async def test_an_exception_counts_only_once_its_event_is_committed(federation):
    a, b = await federation.both(1)

    def handler(state, event):
        if event.payload == "divide":
            event.output(1 / state["divisor"])
        else:
            state["divisor"] = int(event.payload.values["v"])

    warp = TimeWarp(a.rti, {"divisor": 0}, handler)
    warp.schedule(10, "divide")
    warp.schedule(30, "divide")
    running = asyncio.create_task(warp.run(20))
    await b.advance(3)
    await b.send("4", 5)
    await b.send("0", 25)
    await b.resign_federation_execution()
    assert await running == [0.25]
    assert warp.rollbacks == 1
    with pytest.raises(ZeroDivisionError):
        await warp.run(40)


async def test_a_send_that_could_not_be_retracted_is_refused(federation):
    (a,) = await federation.both(1, "A")
    warp = TimeWarp(a.rti, None, lambda _, event: event.send_interaction("X", {}, event.time + 1))
    warp.schedule(5, "send")
    with pytest.raises(errors.InvalidLogicalTime, match="smaller"):
        await warp.run(9)


async def test_misuse_that_would_drop_events_is_refused(federation):
    async def handler(state, event):
        raise AssertionError

    a = await federation.join("A", 1)
    with pytest.raises(errors.InvalidArgument, match="async"):
        TimeWarp(a.rti, None, handler)
    with pytest.raises(errors.TimeConstrainedIsNotEnabled):
        await TimeWarp(a.rti, None, gossip).run(9)
