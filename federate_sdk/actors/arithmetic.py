"""Actors that compute."""

import operator
from typing import Any, Final

from federate_sdk.actors.values import plain_number
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output
from rti_protocol.names import listing

_RELATIONS: Final = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


class Scale(Actor):
    """Multiply each event by `factor`.

    Timing: no delay.
    """

    input = Input[Any]()
    output = Output[Any]()

    def __init__(self, factor: Any) -> None:
        self._factor = plain_number(factor)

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


class MultiplyDivide(Actor):
    """Send the product of the events on `multiply`, over those on `divide`. Both take many wires.

    Timing: no delay; one result for each time and microstep. A wire with no event counts as 1.
    """

    multiply = Input[Any](many=True)
    divide = Input[Any](many=True)
    output = Output[Any]()

    def fire(self) -> None:
        result, *others = self.multiply.values() or [1]
        for value in others:
            result = result * value
        for value in self.divide.values():
            result = result / value
        self.output.send(result)


class Comparator(Actor):
    """Send whether `left` stands in `relation` ("<", "<=", "==", "!=", ">=", ">") to `right`.

    Timing: no delay; one answer for each time and microstep with an event, from the latest value of
    each side. Nothing until both have one; `threshold` is that of `right` before its first event.
    """

    left = Input[Any]()
    right = Input[Any]()
    output = Output[bool]()

    def __init__(self, relation: str, threshold: Any = None) -> None:
        if not isinstance(relation, str) or relation not in _RELATIONS:
            raise ModelError(
                f"{relation!r:.40} is not a relation. Choose from {listing(_RELATIONS)}."
            )
        self._holds = _RELATIONS[relation]
        self._left: list[Any] = []
        self._right: list[Any] = [] if threshold is None else [threshold]

    def fire(self) -> None:
        self._left = self.left.values() or self._left
        self._right = self.right.values() or self._right
        if self._left and self._right:
            self.output.send(bool(self._holds(self._left[0], self._right[0])))
