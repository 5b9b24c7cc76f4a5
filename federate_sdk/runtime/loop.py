"""The federate loop: fire what is safe, send, ask the regulator, wait.

Every run goes through it. A federate with a model of its own, a piece of a cut and a DEVS federate
differ only in their regulator and their bindings, and a run in one kernel has no bindings.

When a model raises at time T, the run has an *end at T*. The federate drops all that is due from T
on, finishes what is due before, and tells its peers, which do the same. So every recorder is whole
below T, wherever the model is cut. Of several failures, the earliest in model time counts.

At a hold the regulator has nothing more to fire, as at the end. The loop's `Holding` then waits,
and says whether the run goes on.
"""

import asyncio
import contextlib
import functools
import logging
from collections.abc import Iterator
from time import monotonic
from typing import TYPE_CHECKING, Final

from federate_sdk.actors.recorder import Recorder, begin_file, file_of, write_rows
from federate_sdk.bindings.base import Bindings, Withdrawn
from federate_sdk.errors import ModelError
from federate_sdk.failures import PeerLost, end_of, exit_failure, with_end
from federate_sdk.kernel.director import Director
from federate_sdk.monitor.logs import clocks
from federate_sdk.regulators.base import Regulator
from federate_sdk.results.incomplete import MARKER, mark_incomplete
from federate_sdk.results.outcome import Outcome, Stop
from federate_sdk.runtime.garbage_collection import sparing_the_model
from federate_sdk.runtime.global_random import GlobalRandomWatch
from federate_sdk.runtime.reporting import Progress as Progress
from federate_sdk.runtime.reporting import Reporter
from rti_protocol.names import counted

if TYPE_CHECKING:
    from federate_sdk.checkpoints.agenda import Agenda
    from federate_sdk.cut.piece import Piece
    from federate_sdk.runtime.holding import Holding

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
        self.recorders = recorders
        self.directors = [kernel] if isinstance(kernel, Director) else kernel.directors
        self.holding: Holding | None = None
        """Set before `run`, if the run can be held."""
        self.tap: contextlib.AbstractContextManager[None] = contextlib.nullcontext()
        """Surrounds the run, from before the actors are initialized."""
        self.held_at = 0
        """The time of the latest hold."""
        self.is_embedded = False
        """Whether a user's program runs it in steps, with no event loop of ours."""
        self.agenda: Agenda | None = None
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
            bindings.on_end = self._end_before
            bindings.on_stop = lambda time, reason: self.stop_after(Stop(time, reason))

    @property
    def has_failed(self) -> bool:
        return self._failure is not None

    @property
    def stop(self) -> Stop | None:
        return self._stop

    def follow(self, agenda: "Agenda") -> None:
        """Let the agenda begin the directors, with its changes and checkpoints. Before `run`."""
        self.agenda, self._resumes_at = agenda, agenda.resumes_at
        agenda.has_stopped = lambda time: self._stop is not None and self._stop.time <= time

    def furthest(self) -> int:
        """The latest model time that an actor has reached."""
        return max([self._resumes_at or 0, *(director.time for director in self.directors)])

    def arrive(self, time: int) -> None:
        """All has fired through the hold at `time`. Do what the agenda has for that time."""
        self.held_at, last = time, min(time, self.regulator.stop)
        for director in self.directors:
            if director.time < last:
                director.move_to(last)
            if director.has_actions_through(last):
                with self.failing_at(last + 1):
                    director.finish_instant(last)

    def write_rows(self) -> None:
        for recorder in self.recorders:
            write_rows(recorder)

    def stop_after(self, stop: Stop) -> None:
        """Of several reasons for one time the least counts, so that no race decides."""
        if stop.time <= self.regulator.stop and not (self._stop and self._stop <= stop):
            self._failure, self._stop = None, stop
            self.kernel.end_before(stop.time + 1)
            self.regulator.end_before(stop.time + 1)

    @staticmethod
    @contextlib.contextmanager
    def failing_at(time: int, but: type[Exception] | tuple[()] = ()) -> Iterator[None]:
        """An error of the block, unless it is of the kind `but`, ends the run at `time`."""
        try:
            yield
        except but:
            raise
        except (Exception, SystemExit) as error:
            failure = with_end(_as_error(error), time)
            raise failure from failure.__cause__

    async def run(self, progress: Progress) -> Outcome:
        """Raises the failure, if any. It has an `end_of` if the rows below that time are whole."""
        regulator, bindings = self.regulator, self.bindings
        try:
            with self.tap, self._initialized(progress):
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
        outcome = Outcome.of(self.name, self.recorders, regulator.wall_clock, requests)
        outcome.notes += [f"{self.name}: {note}" for note in regulator.notes()]
        if self._stop:
            outcome.stop = self._stop
        return outcome

    async def _fire_to_the_end(self) -> None:
        try:
            if self.bindings and self._resumes_at is not None:
                # What was on its way, while its stamps are still allowed.
                await self.bindings.send()
            await self.regulator.begin()
            if self.holding:
                await self.holding.poll()
            while True:
                try:  # noqa: SIM105  (`suppress` would show in each step of a `Simulation`.)
                    await self._fire_while_safe()
                except Withdrawn:
                    pass
                if not (self.holding and await self.holding.wait()):
                    return
        except BaseException as error:
            # Whatever breaks the way to the end must not hide the model's own error.
            own = None if isinstance(self._failure, PeerLost) else self._failure
            if own and end_of(error) is None:
                raise own from own.__cause__
            raise

    async def _fire_while_safe(self) -> None:
        kernel, regulator, bindings = self.kernel, self.regulator, self.bindings
        yield_at = monotonic() + _YIELD_SECONDS
        if bindings:
            await bindings.send()  # What the actors sent as they were initialized or changed.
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
                if self.holding:
                    await self.holding.poll()
                yield_at = monotonic() + _YIELD_SECONDS

    def _end_before(self, time: int, failure: Exception) -> None:
        if time <= self.regulator.stop:
            self._failure, self._stop = failure, None
            self.kernel.end_before(time)
            self.regulator.end_before(time)

    def _stop_by_own_actor(self, time: int, reason: str) -> None:
        if self.bindings and (programs := self.bindings.federation.programs):
            raise ModelError(
                f"stop_run cannot stop a program, such as {programs[0]!r}. Send the program an "
                "interaction at which it ends, or set federation.stop_time."
            )
        before = self._stop
        self.stop_after(Stop(time, reason))
        self._is_stop_untold |= self._stop is not before

    async def _tell_stop(self, bindings: "Bindings") -> None:
        is_untold, self._is_stop_untold = self._is_stop_untold, False
        if is_untold and self._stop:
            await bindings.announce_stop(self._stop.time, self._stop.reason)

    @contextlib.contextmanager
    def _initialized(self, progress: Progress) -> Iterator[None]:
        """Initialize the actors, and wrap them up. However the run ends, its rows are written."""
        # Marked from the start, so that not even a killed federate leaves files that look complete.
        folders = {file_of(recorder).parent for recorder in self.recorders}
        for folder in sorted(folders):
            mark_incomplete(folder)
        for recorder in self.recorders if self._resumes_at is None else ():
            begin_file(recorder)
        begin = self.agenda.begin if self.agenda else Director.initialize
        clocks.set(directors := self.directors)
        self._global_random.is_shared = self.is_embedded
        log.info("Starts, with %s.", counted(sum(len(each.actors) for each in directors), "actor"))
        with (
            Reporter(directors, self.recorders, progress).running(not self.is_embedded),
            contextlib.ExitStack() as stack,
        ):
            stack.callback(self._global_random.check)
            for director in directors:
                stack.push(functools.partial(self._wrap_up, director))
                with self.failing_at(0 if self._resumes_at is None else self._resumes_at + 1):
                    begin(director)
            # An actor that seeds here may leave the generator as the run before has left it.
            self._global_random.check()
            if not self.is_embedded:
                stack.enter_context(sparing_the_model(directors))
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
        return self.failing_at(self.regulator.stop + (self._stop is None))


def _as_error(error: Exception | SystemExit) -> Exception:
    return exit_failure(error) if isinstance(error, SystemExit) else error
