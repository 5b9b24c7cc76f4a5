"""Drives a federation: `launch` runs it in a thread, and its own rtig takes the orders."""

import asyncio
import concurrent.futures
import contextlib
import pickle
from fractions import Fraction
from pathlib import Path
from typing import Any, Final

from federate_sdk.ambassador.connection import Connection
from federate_sdk.cut import values
from federate_sdk.failures import Failure
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.values import CannotCross
from federate_sdk.launcher.distributed import launch
from federate_sdk.launcher.library_run import QuietDisplay
from federate_sdk.launcher.loop_thread import LoopThread
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.results.outcome import Outcome, Stop
from federate_sdk.runtime.driving import Arrival, packed
from federate_sdk.simulation.driver import Driver, Refused
from rti_protocol import errors
from rti_protocol.diagnostics.status import FEDERATE_IS_LOST

_RETRY_SECONDS: Final = 0.001


class DistributedDriver(Driver):
    """One process for each federate. They last until `finish` or `abort`."""

    def __init__(self, out: Path, results: RunResults | None) -> None:
        super().__init__(out, results)
        self._thread: LoopThread | None = None

    def start(self, federation: FederationSpec) -> Arrival:
        if self._thread and federation.programs:
            self.abort()  # A program cannot be told to begin again.
        self._federation = federation
        if self._thread:
            self._order("stop", pickle.dumps(federation))
        else:
            self._discard_rows()
            self._thread = LoopThread("tickgate")
            self._connected = concurrent.futures.Future[Connection]()
            display = QuietDisplay(federation, list(federation.federates))
            run = launch(
                federation,
                None,
                self._out,
                display,
                self._results,
                ready=self._connected.set_result,
            )
            self._run = self._thread.submit(run)
        assert federation.control
        return self._advance(min(federation.control.pauses), None, is_starting=True)

    def advance(self, time: int, microstep: int, sends: list[tuple[str, Any]]) -> Arrival:
        return self._advance(time, ["send", [microstep, sends]] if sends else None)

    def prepared(self, port: str, value: object) -> Any:
        try:
            return packed(port, value)
        except CannotCross as error:
            raise Refused(str(error)) from None

    def save(self, folder: Path) -> None:
        self._order("ask", ["save", str(folder)])

    def reseed(self, seeds: dict[str, int]) -> None:
        self._order("ask", ["reseed", {name: str(seed) for name, seed in seeds.items()}])

    def finish(self) -> Outcome:
        """Programs cannot be stopped, so with those the run goes on to its end."""
        self._order("continue" if self._federation.programs else "stop", None, may_end=True)
        outcome = self._run.result()
        self.abort()
        return outcome

    def leave(self) -> None:
        if not self._federation.programs:
            self.finish()

    def abort(self) -> None:
        if self._thread:
            self._thread.close()
        self._thread = None

    def _advance(self, time: int, command: object, *, is_starting: bool = False) -> Arrival:
        seconds = str(time * Fraction(self._federation.resolution.text(1)))
        answers = self._order("advance", [seconds, command], is_starting=is_starting)["answers"]
        microsteps, outputs, stops = zip(*answers.values(), strict=True)
        latest = {port: values.unpack(data) for each in outputs for port, data in each.items()}
        return max(microsteps), latest, min((Stop(*s) for s in stops if s), default=None)

    def _order(
        self, verb: str, argument: object, *, is_starting: bool = False, may_end: bool = False
    ) -> dict[str, Any]:
        """If the run ends before it has answered, this raises the run's own failure."""
        assert self._thread
        answer = self._thread.submit(self._call(verb, argument, is_starting))
        pending: list[concurrent.futures.Future[Any]] = [answer, self._run]
        concurrent.futures.wait(pending, return_when=concurrent.futures.FIRST_COMPLETED)
        if answer.done() and (result := answer.result()) and self._is_whole(verb, result):
            return result
        self._run.result()
        if may_end:
            return {}
        raise Failure("The run has ended, though it was not told to.")

    def _is_whole(self, verb: str, result: dict[str, Any]) -> bool:
        """A model that has failed leaves, and the others may reach the hold without it."""
        models = len(self._federation.federates) - len(self._federation.programs)
        return result["state"] != "ended" and (
            verb != "advance" or len(result["answers"]) == models
        )

    async def _call(self, verb: str, argument: object, is_starting: bool) -> dict[str, Any] | None:
        """None if the run is failing. One that `is_starting` may have yet to be there."""
        connection = await asyncio.wrap_future(self._connected)
        while True:
            with contextlib.suppress(errors.FederationExecutionDoesNotExist):
                try:
                    result: dict[str, Any] = await connection.call(
                        "control", self._federation.name, verb, argument
                    )
                except errors.InvalidArgument as refusal:
                    if FEDERATE_IS_LOST in str(refusal):
                        return None
                    raise Refused(str(refusal)) from None
                except errors.ConnectionLost:
                    return None
                if not (is_starting and result["state"] == "ended"):
                    return result
            if not is_starting:
                return None
            await asyncio.sleep(_RETRY_SECONDS)
