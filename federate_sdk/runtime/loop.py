"""The main loop of a model, alone or as a federate."""

import asyncio
import contextlib
import functools
import logging
from collections.abc import AsyncIterator, Callable, Sequence
from time import monotonic
from typing import Final

from federate_sdk.actors.recorder import Recorder, file_of, write_rows
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.monitor.logs import clocks
from federate_sdk.realtime import WallClock
from federate_sdk.regulators.hla import Regulator
from rti_protocol.names import counted

_REPORT_SECONDS: Final = 0.1
_BREATH_SECONDS: Final = 0.05

log = logging.getLogger("tickgate.federate")

Progress = Callable[[int], None]
"""Told the model time now and then."""


class Breath:
    """A federate that never has to wait still lets sends leave and progress be shown."""

    def __init__(self) -> None:
        self.due = monotonic() + _BREATH_SECONDS

    async def take(self) -> None:
        await asyncio.sleep(0)
        self.due = monotonic() + _BREATH_SECONDS


async def simulate(
    director: Director, regulator: Regulator, stop: int, realtime: float | None, progress: Progress
) -> None:
    """Run from time 0 through `stop`."""
    async with running([director], lambda: progress(director.time)):
        regulator.wall_clock = wall_clock_for(realtime, director.resolution)
        await regulator.begin()
        breath = Breath()
        tells_each_instant = log.isEnabledFor(logging.DEBUG)
        while True:
            if tells_each_instant:
                log.debug("Runs this instant.")
            director.run_instant()
            if not await regulator.finish_instant(director.time):
                if director.time >= stop:
                    break
                director.move_to(await regulator.propose(director.next_time(stop)))
            if monotonic() > breath.due:
                await breath.take()
    progress(stop)


def wall_clock_for(realtime: float | None, resolution: Resolution) -> WallClock | None:
    return WallClock(realtime / resolution.seconds(1)) if realtime else None


@contextlib.asynccontextmanager
async def running(directors: Sequence[Director], report: Callable[[], None]) -> AsyncIterator[None]:
    """Initialize and wrap up. However the run ends, the rows recorded are written."""
    recorders = [a for each in directors for a in each.actors if isinstance(a, Recorder)]
    # There from the start, so that not even a killed federate leaves files that look complete.
    markers = {file_of(recorder).with_name("INCOMPLETE") for recorder in recorders}
    for marker in markers:
        marker.write_text("The run that wrote these files has not reached its end.\n")
    clocks.set(directors)
    log.info("Starts, with %s.", counted(sum(len(each.actors) for each in directors), "actor"))
    reporter = asyncio.create_task(_report(recorders, report))
    try:
        with contextlib.ExitStack() as stack:
            for director in directors:
                stack.push(functools.partial(_wrap_up, director))
                director.initialize()
            yield
    finally:
        reporter.cancel()
    for marker in markers:
        marker.unlink(missing_ok=True)
    log.info("Has reached its end.")


def _wrap_up(director: Director, failure: type[BaseException] | None, *_: object) -> None:
    # An error in wrapping up must not hide the one that ended the run.
    with contextlib.suppress(Exception) if failure else contextlib.nullcontext():
        director.wrapup()


async def _report(recorders: list[Recorder], report: Callable[[], None]) -> None:
    while True:
        report()
        await asyncio.sleep(_REPORT_SECONDS)
        for recorder in recorders:
            # The rows stay in the recorder, whose own next write raises and ends the run.
            with contextlib.suppress(OSError):
                write_rows(recorder)
