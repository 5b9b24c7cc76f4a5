"""Drives a run in one kernel, by resuming the federate loop's coroutine until it is at a hold.

That needs no event loop and no other thread, so a step costs little more than its firings, and the
caller may have an event loop of its own. Only a run that waits for time gets one, in a thread.
"""

import contextlib
import contextvars
import types
from collections.abc import Coroutine, Generator
from pathlib import Path
from typing import Any

from federate_sdk.failures import BadInput, exit_failure
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.values import copy_of
from federate_sdk.launcher.loop_thread import LoopThread
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.results.outcome import Outcome
from federate_sdk.runtime.centralized import one_kernel
from federate_sdk.runtime.driving import AT_THE_HOLD, Arrival, DrivenKernel, StepHolding
from federate_sdk.runtime.forks import confine_forks
from federate_sdk.runtime.operating import agenda_of, follow
from federate_sdk.simulation.driver import Driver, Refused


class OneKernelDriver(Driver):
    """All models share one kernel, in this process."""

    def __init__(self, out: Path, results: RunResults | None) -> None:
        super().__init__(out, results)
        self._run: Coroutine[Any, Any, Outcome] | None = None
        self._thread: LoopThread | None = None
        self._context = contextvars.copy_context()
        confine_forks()

    def start(self, federation: FederationSpec) -> Arrival:
        if self._run:
            self.finish()
        self._discard_rows()
        loop = one_kernel(federation, self._out, self._begin)
        self._kernel = DrivenKernel(loop, agenda := agenda_of(federation, loop, self._out))
        follow(federation, loop, agenda)
        assert federation.control
        loop.holding = self._holding = StepHolding(loop, min(federation.control.pauses))
        loop.is_embedded = True
        if loop.regulator.may_sleep:
            self._thread = LoopThread("tickgate")
        self._run = loop.run(lambda time: None)
        self._resume()
        return self._kernel.arrival()

    def advance(self, time: int, microstep: int, sends: list[tuple[str, Any]]) -> Arrival:
        if sends:
            self._kernel.send(microstep, [(port, copy_of(value)) for port, value in sends])
        self._holding.time = time
        self._resume()
        return self._kernel.arrival()

    def prepared(self, port: str, value: object) -> Any:
        return copy_of(value)

    def save(self, folder: Path) -> None:
        try:
            self._kernel.save(folder)
        except BadInput as refusal:
            raise Refused(str(refusal)) from None

    def reseed(self, seeds: dict[str, int]) -> None:
        self._kernel.reseed(seeds)

    def finish(self) -> Outcome:
        self._kernel.stop()
        self._holding.time = None
        self._resume()
        self.abort()
        return self._outcome

    def abort(self) -> None:
        if self._thread:
            self._thread.close()
        if self._run:
            with contextlib.suppress(RuntimeError):  # Another thread is in it.
                self._context.run(self._run.close)
        self._run = self._thread = None

    def _begin(self, director: object) -> None:
        if self._results:
            self._results.begin()

    def _resume(self) -> None:
        """Returns at the next hold, or at the end."""
        if self._thread:
            self._thread.submit(self._awaiting_the_waits()).result()
        else:
            for _ in self._waits():
                continue  # It only lets an event loop turn.

    async def _awaiting_the_waits(self) -> None:
        await self._waits()

    @types.coroutine
    def _waits(self) -> Generator[Any, None, None]:
        """Run on, and yield what the loop awaits on the way."""
        assert self._run
        try:
            while (awaited := self._context.run(self._run.send, None)) is not AT_THE_HOLD:
                yield awaited
        except StopIteration as end:
            self._outcome: Outcome = end.value
        except SystemExit as request:
            raise exit_failure(request) from None
