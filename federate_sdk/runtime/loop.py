"""The federate loop: fire what is safe, send, ask the regulator, wait.

Every run goes through it. A federate with a model of its own, a piece of a cut and a DEVS federate
differ only in their regulator and their bindings, and a run in one kernel has no bindings.

When a model raises at time T, the run has an *end at T*. The federate drops all that is due from T
on, finishes what is due before, and tells its peers, which do the same. So every recorder is whole
below T, wherever the model is cut. Of several failures, the earliest in model time counts.
"""

import asyncio
import contextlib
import functools
import logging
from collections.abc import Iterator
from time import monotonic
from typing import TYPE_CHECKING, Final

from federate_sdk.actors.recorder import Recorder, begin_file, file_of
from federate_sdk.errors import ModelError
from federate_sdk.failures import PeerLost, end_of, exit_failure, with_end
from federate_sdk.kernel.director import Director
from federate_sdk.monitor.logs import clocks
from federate_sdk.regulators.base import Regulator
from federate_sdk.results.incomplete import MARKER, mark_incomplete
from federate_sdk.results.outcome import Outcome, Stop
from federate_sdk.runtime.global_random import GlobalRandomWatch
from federate_sdk.runtime.reporting import Progress as Progress
from federate_sdk.runtime.reporting import Reporter
from rti_protocol.names import counted

if TYPE_CHECKING:
    from federate_sdk.bindings.base import Bindings
    from federate_sdk.checkpoints.agenda import Agenda
    from federate_sdk.cut.piece import Piece

# A federate that never has to wait must still let its sends leave and its progress be shown.
_YIELD_SECONDS: Final = 0.05

log = logging.getLogger("tickgate.federate")


class FederateLoop:
    """One federate's run, from time 0 or a checkpoint through its stop time. It can be run once."""

    def __init__(
        self,
        name: str,
        kernel: "Director | Piece",
        regulator: Regulator,
        bindings: "Bindings | None",
        recorders: list[Recorder],
    ) -> None:
        self.name, self.kernel, self.regulator, self.bindings = name, kernel, regulator, bindings
        self._recorders = recorders
        self.directors = [kernel] if isinstance(kernel, Director) else kernel.directors
        self._agenda: Agenda | None = None
        self._resumes_at: int | None = None
        self._global_random = GlobalRandomWatch(a for d in self.directors for a in d.actors)
        self._ends_together = bindings is None or bindings.ends_together
        self._failure: Exception | None = None
        """The earliest so far, this federate's own or a peer's. Its time is past the stop time."""
        self._stop: Stop | None = None
        """The earliest so far at which an actor has stopped the run."""
        self._is_stop_untold = False
        for director in self.directors:
            director.on_stop = self._stop_by_own_actor
        if bindings:
            bindings.on_end, bindings.on_stop = self._end_before, self._stop_after

    def follow(self, agenda: "Agenda") -> None:
        """Let the agenda begin the directors, with its changes and checkpoints. Before `run`."""
        self._agenda, self._resumes_at = agenda, agenda.resumes_at
        agenda.has_stopped = lambda time: self._stop is not None and self._stop.time <= time

    async def run(self, progress: Progress) -> Outcome:
        """Raises the failure, if any. It has an `end_of` if the rows below that time are whole."""
        regulator, bindings = self.regulator, self.bindings
        try:
            with self._initialized(progress):
                await self._fire_to_the_end()
                if self._failure:
                    raise with_end(self._failure, regulator.stop + 1)
                for director in self.directors:
                    with self._failing_at_the_end():
                        director.finish_instant(regulator.stop)
        except Exception as error:
            if not self._ends_together:
                with_end(error, None)
            raise
        finally:
            regulator.close()
        progress(regulator.stop)
        requests = bindings.requests if bindings else None
        outcome = Outcome.of(self.name, self._recorders, regulator.wall_clock, requests)
        outcome.notes += [f"{self.name}: {note}" for note in regulator.notes()]
        if self._stop:
            outcome.stop = self._stop
        return outcome

    async def _fire_to_the_end(self) -> None:
        kernel, regulator, bindings = self.kernel, self.regulator, self.bindings
        try:
            if bindings and self._resumes_at is not None:
                await bindings.send()  # What was on its way, while its stamps are still allowed.
            await regulator.begin()
            yield_at = monotonic() + _YIELD_SECONDS
            if bindings:
                await bindings.send()  # What the actors sent as they were initialized.
                await self._tell_stop(bindings)
            while (safe := await regulator.advance()) is not None:
                try:
                    for limit in safe:
                        kernel.fire_through(limit)
                except (Exception, SystemExit) as error:
                    if not self._ends_together:
                        raise
                    self._end_before(kernel.time, _as_error(error))
                if bindings:
                    await bindings.send()
                    if self._is_stop_untold:
                        await self._tell_stop(bindings)
                if monotonic() > yield_at:
                    self._global_random.check()
                    await asyncio.sleep(0)
                    yield_at = monotonic() + _YIELD_SECONDS
        except BaseException as error:
            # Whatever breaks the way to the end must not hide the model's own error.
            own = None if isinstance(self._failure, PeerLost) else self._failure
            if own and end_of(error) is None:
                raise own from own.__cause__
            raise

    def _end_before(self, time: int, failure: Exception) -> None:
        if time <= self.regulator.stop:
            self._failure, self._stop = failure, None
            self.kernel.end_before(time)
            self.regulator.end_before(time)

    def _stop_after(self, time: int, reason: str) -> None:
        """Of several reasons for one time the least counts, so that no race decides."""
        if time <= self.regulator.stop and not (self._stop and self._stop <= (time, reason)):
            self._failure, self._stop = None, Stop(time, reason)
            self.kernel.end_before(time + 1)
            self.regulator.end_before(time + 1)

    def _stop_by_own_actor(self, time: int, reason: str) -> None:
        federates = self.bindings.federation.federates.values() if self.bindings else ()
        if programs := [each.name for each in federates if each.is_program]:
            raise ModelError(
                f"stop_run cannot stop a program, such as {programs[0]!r}. Send the program an "
                "interaction at which it ends, or set federation.stop_time."
            )
        before = self._stop
        self._stop_after(time, reason)
        self._is_stop_untold |= self._stop is not before

    async def _tell_stop(self, bindings: "Bindings") -> None:
        is_untold, self._is_stop_untold = self._is_stop_untold, False
        if is_untold and self._stop:
            await bindings.announce_stop(*self._stop)

    @contextlib.contextmanager
    def _initialized(self, progress: Progress) -> Iterator[None]:
        """Initialize the actors, and wrap them up. However the run ends, its rows are written."""
        # Marked from the start, so that not even a killed federate leaves files that look complete.
        folders = {file_of(recorder).parent for recorder in self._recorders}
        for folder in sorted(folders):
            mark_incomplete(folder)
        for recorder in self._recorders if self._resumes_at is None else ():
            begin_file(recorder)
        begin = self._agenda.begin if self._agenda else Director.initialize
        clocks.set(directors := self.directors)
        log.info("Starts, with %s.", counted(sum(len(each.actors) for each in directors), "actor"))
        with (
            Reporter(directors, self._recorders, progress).running(),
            contextlib.ExitStack() as stack,
        ):
            stack.callback(self._global_random.check)
            for director in directors:
                stack.push(functools.partial(self._wrap_up, director))
                with _failing_at(0 if self._resumes_at is None else self._resumes_at + 1):
                    begin(director)
            # An actor that seeds here may leave the generator as the run before has left it.
            self._global_random.check()
            yield
        for folder in folders:
            (folder / MARKER).unlink(missing_ok=True)
        log.info("Has reached its end.")

    def _wrap_up(self, director: Director, failure: type[BaseException] | None, *_: object) -> None:
        # An error in wrapping up must not hide the one that ended the run.
        with contextlib.suppress(Exception) if failure else self._failing_at_the_end():
            director.wrapup()

    def _failing_at_the_end(self) -> contextlib.AbstractContextManager[None]:
        """A failure past the time of a `stop_run` is discarded, and this one must count."""
        return _failing_at(self.regulator.stop + (self._stop is None))


@contextlib.contextmanager
def _failing_at(time: int) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        failure = with_end(_as_error(error), time)
        raise failure from failure.__cause__


def _as_error(error: Exception | SystemExit) -> Exception:
    return exit_failure(error) if isinstance(error, SystemExit) else error
