"""What a step costs, counted in writes and frames on real sockets. Nothing here is timed."""

import asyncio
from collections import Counter

import pytest

import federate_sdk as hla
from rti_protocol.net.channel import Channel
from rti_protocol.wire.stream import is_signal
from tests.support.commands import PATIENCE
from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401
from tests.support.runs import TAR, federate

STEPS = 200

pytestmark = pytest.mark.plain


@pytest.fixture
def counts(monkeypatch):
    """The writes and frames of this process, but for heartbeats."""
    counts, write = Counter(), Channel.write
    received = hla.ambassador.connection.Connection.frame_received

    def counting_write(channel, data):
        counts["writes"] += not is_signal(data)
        write(channel, data)

    def counting_frame(connection, data):
        counts["frames"] += 1
        received(connection, data)

    monkeypatch.setattr(Channel, "write", counting_write)
    monkeypatch.setattr(hla.ambassador.connection.Connection, "frame_received", counting_frame)
    return counts


async def ring(federates, steps, lookahead, sends=1):
    """Each one's messages, as (stamp, time granted with it)."""

    async def take_part(federate):
        got = []
        for time in range(steps):
            for _ in range(sends):
                await federate.send("x", time + lookahead)
            step = await federate.advance(time + 1)
            got += [(each.time, step.time) for each in step.callbacks]
        return got

    async with asyncio.timeout(PATIENCE):
        return await asyncio.gather(*map(take_part, federates))


@pytest.mark.parametrize(
    ("rtia", "sends"),
    [
        ("inline", 1),
        ("inline", 100),
        ("sidecar", 1),
        pytest.param("sidecar", 100, marks=pytest.mark.long),
    ],
)
async def test_a_lockstep_step_costs_one_write_and_one_frame(counts, federation, sends):
    federates = await federation.both(1, "ABC")
    counts.clear()
    results = await ring(federates, STEPS // 4, 1, sends)
    assert all(len(got) == STEPS // 4 * sends * 2 for got in results)
    assert counts == {"writes": 3 * STEPS // 4, "frames": 3 * STEPS // 4}


async def test_with_a_long_lookahead_most_steps_need_no_answer(counts, federation):
    federates = await federation.both(100)
    counts.clear()
    for got in await ring(federates, 10 * STEPS, 100):
        assert got == [(time, time) for time in range(100, 10 * STEPS + 1)]
    assert counts["frames"] < 4 * STEPS


async def test_a_late_regulator_starts_at_the_time_reached_by_local_grants(federation):
    await federation.join("source", 1000)
    holder = await federation.join("holder", 1, constrained=True)
    for time in range(1, 501):
        await holder.advance(time)
    late = await federation.join("late")
    await late.enable_time_regulation(10)
    (*_, enabled) = await late.until(hla.TimeRegulationEnabled)
    assert enabled.time == pytest.approx(490)
    await holder.time_advance_request(501)
    assert await holder.got() == []


@pytest.mark.parametrize("advance", [{}, TAR(2)], ids=["NER", "TAR"])
async def test_declared_coupling_changes_no_result_of_a_federation_file(run, advance):
    results = {}
    for coupling in ("standard", "declared"):
        run.head |= {"stop_time": 60, "coupling": coupling}
        await run(
            prod=federate("producer", params={"period": 3, "offset": 1}),
            cons=federate("consumer", params={"source": "prod"}, **advance),
        )
        results[coupling] = {path: path.read_bytes() for path in run.out.glob("*/*.csv")}
    assert results["declared"] == results["standard"]
    assert (
        all(text.count(b"\n") > 2 for text in results["declared"].values()) and results["declared"]
    )
