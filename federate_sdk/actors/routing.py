"""Actors that choose the way an event takes."""

from typing import Any

from federate_sdk.actors.parameters import check_count
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output


class Switch(Actor):
    """Repeat each event on `outputs[n]`, where n is the latest `control`. False is 0, True 1.

    Timing: no delay. A control that comes together with an event applies to it. Before the first
    control, n is `initial`.
    """

    input = Input[Any]()
    control = Input[int]()

    def __init__(self, ways: int = 2, initial: int = 0) -> None:
        self.outputs = [Output[Any]() for _ in range(check_count(ways, "The number of ways"))]
        self._way = _check_way(initial, ways)

    def fire(self) -> None:
        if self.control.present:
            self._way = _check_way(self.control.get(), len(self.outputs))
        if self.input.present:
            self.outputs[self._way].send(self.input.get())


class Select(Actor):
    """Repeat the events of `inputs[n]`, where n is the latest `control`, and drop the others.

    Timing: no delay. A control that comes together with an event applies to it. Before the first
    control, n is `initial`.
    """

    control = Input[int]()
    output = Output[Any]()

    def __init__(self, ways: int = 2, initial: int = 0) -> None:
        self.inputs = [Input[Any]() for _ in range(check_count(ways, "The number of ways"))]
        self._way = _check_way(initial, ways)

    def fire(self) -> None:
        if self.control.present:
            self._way = _check_way(self.control.get(), len(self.inputs))
        if self.inputs[self._way].present:
            self.output.send(self.inputs[self._way].get())


def _check_way(way: int, ways: int) -> int:
    if getattr(way, "ndim", 0) or way not in range(ways):
        raise ModelError(f"There is no way {way!r:.40}. Use a whole number from 0 to {ways - 1}.")
    return int(way)
