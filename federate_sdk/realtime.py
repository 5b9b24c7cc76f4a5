"""Pacing logical time to the wall clock."""

import asyncio
import contextlib
import math
from time import monotonic
from typing import Final

from federate_sdk.actors import DiscreteClock
from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.values import python_number
from rti_protocol import errors
from rtia.callbacks import TimeRegulationEnabled

__all__ = ["WallClock", "pace", "pacer"]

LONGEST_WAIT_SECONDS: Final = 0.25
"""A paced kernel aims at no time further off, so that it soon hears of a pause."""


class WallClock:
    """Logical time that runs at `rate` units a second, from `start` at the moment it is made.

    Every deadline is counted from that moment, so lateness never adds up to drift. A time that is
    reached more than `tolerance` seconds late is an overrun.
    """

    def __init__(self, rate: float = 1.0, start: float = 0, tolerance: float = 0.02) -> None:
        rate, start, tolerance = map(python_number, (rate, start, tolerance))
        if not isinstance(rate, int | float) or not 0 < rate < math.inf:
            raise errors.InvalidArgument(f"A wall clock's rate must be above zero, not {rate!r}.")
        self.steps = 0
        """How many times were waited for."""
        self.overruns = 0
        self.worst = 0.0
        """The greatest lateness among the overruns, in seconds."""
        self._rate, self._tolerance = rate, tolerance
        self._start = self._reached = start
        self._origin = monotonic()

    def restart(self, time: float) -> None:
        """Let it be `time` now, as after a pause that is not to be caught up on."""
        self._start = self._reached = python_number(time)
        self._origin = monotonic()

    def time_at(self, moment: float) -> float:
        """The time that it shows at a moment of `time.monotonic`."""
        return self._start + (moment - self._origin) * self._rate

    def moment_of(self, time: float) -> float:
        """The moment of `time.monotonic` at which `time` is due."""
        return self._origin + (time - self._start) / self._rate

    async def propose_time(self, time: float) -> float:
        """As a model's regulator: wait for `time`, or for a quarter of a second if that is less."""
        time = min(time, self.time_at(monotonic() + LONGEST_WAIT_SECONDS))
        await self.reach(time)
        return time

    async def reach(self, time: float) -> None:
        """Wait until `time` is due."""
        time = python_number(time)
        if time <= self._reached:
            return
        deadline = self.moment_of(time)
        lateness = monotonic() - deadline
        # Event loops round their timers, and may wake a little early.
        while (left := deadline - monotonic()) > 0:
            await asyncio.sleep(max(left, 0.001))
        self._reached = time
        self.steps += 1
        if lateness > self._tolerance:
            self.overruns += 1
            self.worst = max(self.worst, lateness)

    def __str__(self) -> str:
        worst = f", the worst {self.worst * 1000:,.0f} ms late" if self.overruns else ""
        return f"{self.overruns:,} overruns in {self.steps:,} real-time steps{worst}"


async def pace(rti: Ambassador, step: float, until: float, rate: float = 1.0) -> WallClock:
    """Be the pacing federate of a hand-written federation, from now to the time `until`.

    `rti` must have joined. It regulates with a lookahead of `step` unless it already regulates,
    and no constrained federate then gets further ahead of the wall clock than its lookahead.
    `rate` is in units of the federation's time a second. Callbacks are dropped.
    """
    if connection_of(rti).member().is_superdense:
        raise errors.InvalidArgument(
            "pace() needs float64 or integer64 time. On superdense time, give a WallClock the tick "
            "of each time that you advance to."
        )
    step, until = python_number(step), python_number(until)
    if not step > 0:
        raise errors.InvalidArgument(
            f"The step of a pacing federate must be above 0, not {step!r}."
        )
    try:
        await rti.query_lookahead()
    except errors.TimeRegulationIsNotEnabled:
        await _regulate(rti, step)
    time = start = await rti.query_logical_time()
    clock = WallClock(rate, start)
    while time < until:
        time = min(start + (clock.steps + 1) * step, until)
        await clock.reach(time)
        await rti.advance(time)
    return clock


async def _regulate(rti: Ambassador, lookahead: float) -> None:
    with contextlib.suppress(errors.RequestForTimeRegulationPending):
        await rti.enable_time_regulation(lookahead)
    while not any(isinstance(each, TimeRegulationEnabled) for each in await rti.tick()):
        continue


def pacer(model: Model, period: float | str = 0.01) -> None:
    """The pacing federate of a federation file: `model = "federate_sdk.realtime:pacer"`.

    No other federate gets more than `period` plus its lookahead ahead of the wall clock.
    """
    model.add("clock", DiscreteClock(period))
