"""Pacing. Only "never early" is asserted against the real clock: a busy machine may be late."""

import asyncio
import time

import pytest

from federate_sdk import Actor, Input, realtime
from federate_sdk.actors import DiscreteClock
from federate_sdk.realtime import WallClock, pace
from tests.support.commands import run as command
from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401
from tests.support.runs import TAR, federate


class FakeTime:
    """A clock on which every sleep takes 3 ms too long."""

    def __init__(self, monkeypatch):
        self.now = 100.0
        monkeypatch.setattr(realtime, "monotonic", lambda: self.now)
        monkeypatch.setattr(realtime.asyncio, "sleep", self.sleep)

    async def sleep(self, seconds):
        self.now += seconds + 0.003


async def test_lateness_does_not_add_up_and_overruns_are_counted(monkeypatch):
    fake = FakeTime(monkeypatch)
    clock = WallClock(rate=2)
    for step in range(1, 1001):
        fake.now += 0.28 if step == 500 else 0.01
        await clock.reach(step * 0.2)
    assert fake.now == pytest.approx(100 + 100 + 0.003)
    assert (clock.steps, clock.overruns, clock.worst) == (1000, 2, pytest.approx(0.183))
    assert str(clock) == "2 overruns in 1,000 real-time steps, the worst 183 ms late"


async def test_a_pacing_federate_holds_a_constrained_one_to_the_wall_clock(federation):
    pacer, fast = await federation.join("pacer", 0.5), await federation.join("B", constrained=True)
    began = time.monotonic()
    pacing = asyncio.create_task(pace(pacer.rti, step=0.5, until=5, rate=20))
    for second in range(1, 6):
        await fast.advance(second)
        assert time.monotonic() - began >= (second - 0.5) / 20
    assert (await pacing).steps == 10


async def test_pace_enables_regulation_itself(federation):
    pacer, other = await federation.join("pacer"), await federation.join("B")
    await pace(pacer.rti, step=1, until=3, rate=1000)
    assert await other.query_galt() == 4


FIRINGS = []


class Stopwatch(Actor):
    input = Input()

    def fire(self):
        FIRINGS.append((self.time, time.monotonic()))


def timed(model):
    model.connect(
        model.add("clock", DiscreteClock(1)).output, model.add("watch", Stopwatch()).input
    )


@pytest.mark.parametrize("advance", [{}, TAR(0.3)])
@pytest.mark.parametrize("paced", ["federate", "federation", "pacer"])
async def test_a_paced_run_is_never_early(run, advance, paced):
    FIRINGS.clear()
    federates = {"f": federate("timed", "tests.federate_sdk.test_realtime", stop_time=4, **advance)}
    if paced == "pacer":
        federates["pacer"] = federate(
            "pacer", "federate_sdk.realtime", stop_time=4, params={"period": 0.1}
        )
    {"federation": run.head, "federate": federates["f"]}.get(paced, federates.get("pacer"))[
        "realtime"
    ] = 20
    began = time.monotonic()
    await run(**federates)
    assert [moment for moment, _ in FIRINGS] == [0, 1, 2, 3, 4]
    assert all(wall - began >= (moment - 0.5) / 20 for moment, wall in FIRINGS)


@pytest.mark.parametrize("mode", [(), ("--centralized",)])
def test_a_pace_that_cannot_be_kept_is_reported(example, tmp_path, mode):
    settings = [
        "federates.pacer.realtime=1e9",
        "federates.pacer.params.period=0.001",
        "federation.stop_time=9",
    ]
    arguments = [part for setting in settings for part in ("--set", setting)]
    summary = command(
        "federate", "run", example("realtime"), *arguments, *mode, cwd=tmp_path
    ).stdout
    assert "overruns in 9,000 real-time steps, the worst" in summary
