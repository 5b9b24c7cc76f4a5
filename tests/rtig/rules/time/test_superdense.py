import itertools
import math

import pytest

from federate_sdk import errors
from federate_sdk.realtime import pace
from federate_sdk.timewarp import TimeWarp
from rti_protocol.time.logical_time import AT, THROUGH
from rti_protocol.time.superdense import SuperdenseTime, SuperdenseTimeType


async def test_a_hand_written_federation_on_superdense_time(federation):
    federation.time = "superdense"
    a, b = await federation.both((0, 0, 1))
    assert await b.query_galt() == (0, 0, 1)
    handle = await a.send("later", (5, 2, 0))
    await a.send("deeper", (5, 1, 3))
    with pytest.raises(errors.InvalidLogicalTime, match="superdense"):
        await a.send("x", 5.0)
    await a.next_message_request((9, 0, 0))
    first, second = [await b.advance((9, 0, 0), "NMR") for _ in range(2)]
    assert (first.time, second.time) == ((5, 1, 3), (5, 2, 0))
    assert second.callbacks[0].retraction == handle
    late = await federation.join("late", (2, 0, 0))
    assert await late.query_logical_time() == (4, 0, 0)


def test_the_least_start_is_the_least():
    tags = [SuperdenseTime(each) for each in itertools.product(range(4), repeat=3)]
    for stamp, lookahead, level in itertools.product(tags[:40], tags[:40], (AT, THROUGH)):
        start = SuperdenseTimeType().least_start((stamp, level), lookahead)
        allowed = [t for t in {*tags, start} if (t + lookahead, AT) >= (stamp, level)]
        assert start == min(allowed)


@pytest.mark.parametrize("window", [0, 2, math.inf])
async def test_time_warp(federation, window):
    federation.time = "superdense"
    a, b = await federation.both((0, 0, 1))
    await a.send("x", (3, 1, 0))
    await a.resign_federation_execution()

    def handle(state, event):
        event.output(event.time)
        if event.payload == "again":
            event.schedule((event.time[0] + 3, 0, 0), "again")
            event.send_interaction("X", {}, (event.time[0], 1, 0))

    warp = TimeWarp(b.rti, None, handle, window=window)
    warp.schedule((0, 0, 0), "again")
    assert await warp.run((7, 0, 0)) == [(0, 0, 0), (3, 0, 0), (3, 1, 0), (6, 0, 0)]
    with pytest.raises(errors.InvalidArgument, match="WallClock"):
        await pace(b.rti, (1, 0, 0), (9, 0, 0))
