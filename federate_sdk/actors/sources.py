"""Actors that start events."""

from typing import Any

from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import check_duration


class DiscreteClock(Actor):
    """Send 1 at `offset`, then every `period` seconds.

    Timing: each event has microstep 1.
    """

    output = Output[int]()

    def __init__(self, period: float, offset: float = 0) -> None:
        self._period = check_duration(period, "A clock's period", positive=True)
        self._offset = check_duration(offset, "A clock's offset")

    def initialize(self) -> None:
        self._director.resolution.ticks(self._period, "A period")
        self.fire_after(self._offset)

    def fire(self) -> None:
        self.output.send(1)
        self.fire_after(self._period)


class Ramp(Actor):
    """Send `init` at the first trigger, then `step` more at each.

    Timing: no delay.
    """

    trigger = Input[object]()
    output = Output[Any]()

    def __init__(self, init: Any = 0, step: Any = 1) -> None:
        self._next = init
        self._step = step

    def fire(self) -> None:
        self.output.send(self._next)
        self._next = self._next + self._step
