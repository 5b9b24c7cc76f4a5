"""Actors that compute."""

from typing import Any

from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output


class Scale(Actor):
    """Multiply each event by `factor`.

    Timing: no delay.
    """

    input = Input[Any]()
    output = Output[Any]()

    def __init__(self, factor: Any) -> None:
        self._factor = factor

    def fire(self) -> None:
        self.output.send(self.input.get() * self._factor)


class AddSubtract(Actor):
    """Send the sum of the events on `plus`, less those on `minus`. Both take many wires.

    Timing: no delay; one sum for each time and microstep. A wire with no event counts as 0.
    """

    plus = Input[Any](many=True)
    minus = Input[Any](many=True)
    output = Output[Any]()

    def fire(self) -> None:
        # Not sum(), whose rounding differs between Python versions.
        total, *others = self.plus.values() or [0]
        for value in others:
            total = total + value
        for value in self.minus.values():
            total = total - value
        self.output.send(total)
