"""A kernel's side of a `Simulation`: what it reports at each hold, and the commands for it."""

import dataclasses
import pickle
import types
from collections.abc import Callable, Generator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

from federate_sdk.actors.recorder import file_of
from federate_sdk.cut import values
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.graph import model_of
from federate_sdk.kernel.rewiring import reseed
from federate_sdk.kernel.values import CannotCross
from federate_sdk.results.outcome import Stop
from federate_sdk.runtime.driven_ports import Read, Sent
from federate_sdk.runtime.holding import Holding
from federate_sdk.runtime.loop import FederateLoop

if TYPE_CHECKING:
    from federate_sdk.checkpoints.agenda import Agenda

AT_THE_HOLD: Final = object()
"""What the loop of a run in one kernel yields to its `Simulation`."""
_STOP_REASON: Final = "its Simulation"


Arrival = tuple[int, dict[str, Any], Stop | None]
"""At a hold: the last microstep of that time, or 0; the outputs; and any actor's `stop_run`."""


class DrivenKernel:
    """One kernel of a `Simulation`."""

    def __init__(self, loop: FederateLoop, agenda: Callable[[], "Agenda"]) -> None:
        self.successor: FederationSpec | None = None
        """The run that is to follow this one, in the same process."""
        self._loop, self._agenda = loop, agenda
        self._actors = [actor for director in loop.directors for actor in director.actors]
        self._sent = {each.port: each for each in self._actors if isinstance(each, Sent)}
        self._read = [each for each in self._actors if isinstance(each, Read)]

    def discard_rows(self) -> None:
        """After the run. A mark may have another name for a file, so none is ever written over."""
        for recorder in self._loop.recorders:
            file_of(recorder).unlink(missing_ok=True)

    def arrival(self) -> Arrival:
        loop = self._loop
        time, stop = loop.held_at, loop.stop
        last, microstep, outputs = stop.time if stop else time, 0, {}
        # Plain loops, since this is a good part of the cost of a step.
        for director in loop.directors:
            if director.time == time and director.microstep > microstep:
                microstep = director.microstep
        for each in self._read:
            outputs[each.port] = each.latest(last)
        return microstep, outputs, stop

    def send(self, microstep: int, sends: list[tuple[str, Any]]) -> None:
        for port, value in sends:
            if port in self._sent:
                self._sent[port].send(self._loop.held_at, microstep, value)

    def save(self, folder: Path) -> None:
        """Make `folder` a results folder that has this kernel's part of a checkpoint."""
        self._agenda().save_apart(self._loop.held_at, folder)

    def reseed(self, seeds: dict[str, int]) -> None:
        """By federate: the seed from which its actors' random streams begin anew."""
        for actor in self._actors:
            reseed(actor, seeds[model_of(actor).name])

    def stop(self) -> None:
        loop = self._loop
        if loop.held_at < loop.regulator.stop:
            loop.stop_after(Stop(loop.held_at, _STOP_REASON, is_ordered=True))

    # The same through an rtig.

    def packed_arrival(self) -> list[object]:
        microstep, outputs, stop = self.arrival()
        return [microstep, {port: packed(port, value) for port, value in outputs.items()}, stop]

    def command(self, name: str, argument: Any) -> str | None:
        """A text is a refusal."""
        try:
            match name:
                case "send":
                    microstep, sends = argument
                    self.send(microstep, [(port, values.unpack(data)) for port, data in sends])
                case "save":
                    self.save(Path(argument))
                case "reseed":
                    self.reseed({name: int(seed) for name, seed in argument.items()})
                case "stop":
                    # The launcher's job came the same way, and only the launcher has the token.
                    if successor := argument[0] and pickle.loads(argument[0]):
                        self.successor = dataclasses.replace(successor, has_own_rtig=True)
                    self.stop()
        except BadInput as refusal:
            return str(refusal)
        return None


def packed(port: str, value: object) -> bytes:
    try:
        return values.pack(value)
    except (TypeError, ValueError, RecursionError) as error:
        raise CannotCross(
            f"A value of {port!r} cannot pass between processes: {error}. Use numbers, text, "
            "bytes, NumPy arrays, or lists, tuples and dicts of them; or give centralized=True."
        ) from None


class StepHolding(Holding):
    """The holds of a run in one kernel, whose `Simulation` resumes the loop's coroutine itself."""

    def __init__(self, loop: FederateLoop, time: int) -> None:
        super().__init__(loop)
        self.time: int | None = time
        """Of the next hold. With None the run goes on to its end."""
        loop.regulator.hold_at(time)

    async def wait(self) -> bool:
        loop, time = self.loop, self.time
        if time is None or loop.has_failed:
            return False
        loop.arrive(time)
        await _hand_over()
        loop.regulator.hold_at(self.time)
        await loop.regulator.go_on(time)
        return True


@types.coroutine
def _hand_over() -> Generator[object, None, None]:
    yield AT_THE_HOLD
