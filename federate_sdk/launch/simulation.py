"""The main loop of a model, alone or as a federate."""

import asyncio
import contextlib
from collections.abc import Callable
from time import monotonic
from typing import Final

from federate_sdk.actors import Recorder
from federate_sdk.kernel.director import Director
from federate_sdk.launch.regulators import Regulator
from federate_sdk.realtime import WallClock

_REPORT_SECONDS: Final = 0.1
_BREATH_SECONDS: Final = 0.05

Progress = Callable[[int], None]
"""Told the model time now and then."""


async def simulate(
    director: Director, regulator: Regulator, stop: int, realtime: float | None, progress: Progress
) -> None:
    """Run from time 0 through `stop`. However that ends, the rows recorded are written."""
    try:
        director.initialize()
        if realtime:
            regulator.wall_clock = WallClock(realtime / director.resolution.seconds(1))
        await _run(director, regulator, stop, progress)
    except BaseException:
        with contextlib.suppress(Exception):
            director.wrapup()
        raise
    director.wrapup()
    progress(stop)


async def _run(director: Director, regulator: Regulator, stop: int, progress: Progress) -> None:
    reporter = asyncio.create_task(_report(director, progress))
    try:
        await regulator.begin()
        breathe_at = monotonic() + _BREATH_SECONDS
        while True:
            director.run_instant()
            if not await regulator.finish_instant(director.time):
                if director.time >= stop:
                    return
                director.move_to(await regulator.propose(director.next_time(stop)))
            # A model that never has to wait still lets sends leave and progress be shown.
            if monotonic() > breathe_at:
                await asyncio.sleep(0)
                breathe_at = monotonic() + _BREATH_SECONDS
                if reporter.done():
                    reporter.result()
    finally:
        reporter.cancel()


async def _report(director: Director, progress: Progress) -> None:
    recorders = [actor for actor in director.actors if isinstance(actor, Recorder)]
    while True:
        progress(director.time)
        await asyncio.sleep(_REPORT_SECONDS)
        for recorder in recorders:
            recorder._flush()
