"""Actors that move events without changing them."""

from typing import Any

from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import check_duration


class TimeDelay(Actor):
    """Repeat each event `delay` seconds later. It may stand in a feedback loop.

    Timing: the events of one time get microsteps 1, 2, ... in the order received. With a delay
    of 0 it is a `MicrostepDelay`.
    """

    input = Input[Any](delayed=True)
    output = Output[Any]()

    def __init__(self, delay: float) -> None:
        self._delay = check_duration(delay, "A delay")

    def initialize(self) -> None:
        self._director.resolution.ticks(self._delay)

    def fire(self) -> None:
        self.output.send(self.input.get(), after=self._delay or None)


class MicrostepDelay(Actor):
    """Repeat each event one microstep later. It may stand in a feedback loop."""

    input = Input[Any](delayed=True)
    output = Output[Any]()

    def fire(self) -> None:
        self.output.send(self.input.get())


class Merge(Actor):
    """Repeat every event of the many wires into `input`.

    Timing: no delay; simultaneous events leave in the order connected, a microstep apart.
    """

    input = Input[Any](many=True)
    output = Output[Any]()

    def fire(self) -> None:
        for value in self.input.values():
            self.output.send(value)


class MostRecent(Actor):
    """Repeat the latest event of `input` whenever `trigger` has one.

    Timing: no delay. An input that comes together with the trigger is the one repeated. Before
    the first input, a trigger produces nothing.
    """

    input = Input[Any]()
    trigger = Input[object]()
    output = Output[Any]()

    def initialize(self) -> None:
        self._latest: list[Any] = []

    def fire(self) -> None:
        self._latest = self.input.values() or self._latest
        if self.trigger.present and self._latest:
            self.output.send(self._latest[0])
