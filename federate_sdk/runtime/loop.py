"""The federate loop: fire what is safe, send, ask the regulator, wait.

Every run goes through it. A federate with a model of its own, a piece of a cut and a DEVS federate
differ only in their regulator and their bindings, and a run in one kernel has no bindings.
"""

import asyncio
import contextlib
import functools
import logging
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from time import monotonic
from typing import TYPE_CHECKING, Final

from federate_sdk.actors.recorder import Recorder, file_of, write_rows
from federate_sdk.kernel.director import Director
from federate_sdk.monitor.logs import clocks
from federate_sdk.regulators.base import Regulator
from federate_sdk.results.outcome import Outcome
from rti_protocol.names import counted

if TYPE_CHECKING:
    from federate_sdk.bindings.base import Bindings
    from federate_sdk.cut.piece import Piece

_REPORT_SECONDS: Final = 0.1
# A federate that never has to wait must still let its sends leave and its progress be shown.
_YIELD_SECONDS: Final = 0.05

log = logging.getLogger("tickgate.federate")

Progress = Callable[[int], None]
"""Told the model time now and then."""


@dataclass
class FederateLoop:
    """One federate's run, from time 0 through its stop time. It can be run once."""

    name: str
    kernel: "Director | Piece"
    regulator: Regulator
    bindings: "Bindings | None"
    recorders: list[Recorder]

    async def run(self, progress: Progress) -> Outcome:
        kernel, regulator, bindings = self.kernel, self.regulator, self.bindings
        async with self._initialized(progress):
            await regulator.begin()
            yield_at = monotonic() + _YIELD_SECONDS
            if bindings:
                await bindings.send()  # What the actors sent as they were initialized.
            while (safe := await regulator.advance()) is not None:
                for limit in safe:
                    kernel.fire_through(limit)
                if bindings:
                    await bindings.send()
                if monotonic() > yield_at:
                    await asyncio.sleep(0)
                    yield_at = monotonic() + _YIELD_SECONDS
        progress(regulator.stop)
        requests = bindings.requests if bindings else None
        outcome = Outcome.of(self.name, self.recorders, regulator.wall_clock, requests)
        outcome.notes += [f"{self.name}: {note}" for note in regulator.notes()]
        return outcome

    @contextlib.asynccontextmanager
    async def _initialized(self, progress: Progress) -> AsyncIterator[None]:
        """Initialize the actors, and wrap them up. However the run ends, its rows are written."""
        kernel = self.kernel
        directors = [kernel] if isinstance(kernel, Director) else kernel.directors
        # There from the start, so that not even a killed federate leaves files that look complete.
        markers = {file_of(recorder).with_name("INCOMPLETE") for recorder in self.recorders}
        for marker in markers:
            marker.write_text("The run that wrote these files has not reached its end.\n")
        clocks.set(directors)
        log.info("Starts, with %s.", counted(sum(len(each.actors) for each in directors), "actor"))
        reporter = asyncio.create_task(self._report(directors, progress))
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

    async def _report(self, directors: list[Director], progress: Progress) -> None:
        while True:
            progress(min((each.time for each in directors), default=0))
            await asyncio.sleep(_REPORT_SECONDS)
            for recorder in self.recorders:
                # The rows stay in the recorder, whose own next write raises and ends the run.
                with contextlib.suppress(OSError):
                    write_rows(recorder)


def _wrap_up(director: Director, failure: type[BaseException] | None, *_: object) -> None:
    # An error in wrapping up must not hide the one that ended the run.
    with contextlib.suppress(Exception) if failure else contextlib.nullcontext():
        director.wrapup()
