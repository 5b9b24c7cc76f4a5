"""The base of all actors."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from federate_sdk.kernel.director import Director
    from federate_sdk.kernel.model import Model
    from federate_sdk.kernel.ports import Input


class Actor:
    """A part of a model: ports, and a `fire` method that reads inputs and sends outputs.

    An actor is initialized once, at time 0. It then fires once for each time and microstep at
    which an input has an event or it has asked to be woken, after every actor that feeds it.
    """

    name: str = ""
    """Given by `Model.add`."""
    woken: bool = False
    """Whether this firing was asked for with `fire_after`."""

    _model: Model
    _director: Director
    _inputs: list[Input[Any]]
    _depth: int
    _ready: bool = False

    def initialize(self) -> None:
        """Set up state. What is sent here goes out at time 0, microstep 1."""

    def fire(self) -> None:
        """React to the events on the inputs."""

    def wrapup(self) -> None:
        """Release what the actor holds. Called once, also when the run fails."""

    @property
    def time(self) -> float:
        """The model time in seconds."""
        return self._director.resolution.seconds(self._director.time)

    @property
    def microstep(self) -> int:
        """The index of this firing among those at one time, from 1."""
        return self._director.microstep

    def fire_after(self, delay: float) -> None:
        """Ask to fire `delay` seconds from now at microstep 1; for 0, at the next microstep."""
        self._fire_at(self._director.time + self._director.resolution.ticks(delay))

    def _fire_at(self, ticks: int) -> None:
        self._director.schedule(ticks, self, self._wake)

    def _wake(self) -> None:
        self.woken = True
        self._director.make_ready(self)
