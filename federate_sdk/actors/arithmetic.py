"""Actors that compute, with arrays and lists element by element."""

import operator
from typing import Any, Final

from federate_sdk.actors.parameters import check_operand
from federate_sdk.actors.values import NUMBERS, are_equal, calculate, elementwise, operand
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import sources_of
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.traits import Setter, Traits, declare, setter
from federate_sdk.kernel.values import is_array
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
        self._factor = operand(factor)

    def fire(self) -> None:
        value, factor = self.input.get(), self._factor
        are_numbers = type(value) in NUMBERS and type(factor) in NUMBERS
        self.output.send(value * factor if are_numbers else calculate(operator.mul, value, factor))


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
            are_numbers = type(total) in NUMBERS and type(value) in NUMBERS
            total = total + value if are_numbers else calculate(operator.add, total, value)
        for value in self.minus.values():
            are_numbers = type(total) in NUMBERS and type(value) in NUMBERS
            total = total - value if are_numbers else calculate(operator.sub, total, value)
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
            are_numbers = type(result) in NUMBERS and type(value) in NUMBERS
            result = result * value if are_numbers else calculate(operator.mul, result, value)
        for value in self.divide.values():
            are_numbers = type(result) in NUMBERS and type(value) in NUMBERS
            result = result / value if are_numbers else calculate(operator.truediv, result, value)
        self.output.send(result)


class Comparator(Actor):
    """Send whether `left` stands in `relation` ("<", "<=", "==", "!=", ">=", ">") to `right`.

    Arrays give an array of answers, and a list beside a number a list. Two lists or two tuples
    compare as wholes, as in Python.

    Timing: no delay; one answer for each time and microstep with an event, from the latest value of
    each side. Nothing until both have one; `threshold` is that of `right` before its first event.
    """

    left = Input[Any]()
    right = Input[Any]()
    output = Output[Any]()

    def __init__(self, relation: str, threshold: Any = None) -> None:
        if not isinstance(relation, str) or relation not in _RELATIONS:
            raise ModelError(
                f"{relation!r:.40} is not a relation. Choose from {listing(_RELATIONS)}."
            )
        self._holds = _RELATIONS[relation]
        self._left: list[Any] = []
        self._right: list[Any] = [] if threshold is None else [operand(threshold)]

    def fire(self) -> None:
        self._left = self.left.values() or self._left
        self._right = self.right.values() or self._right
        if self._left and self._right:
            self.output.send(self.__compare(self._left[0], self._right[0]))

    def __compare(self, left: Any, right: Any) -> Any:
        holds = self._holds
        if type(left) in NUMBERS and type(right) in NUMBERS:
            return holds(left, right)
        if holds in (operator.eq, operator.ne) and not (is_array(left) or is_array(right)):
            return are_equal(left, right) == (holds is operator.eq)
        if isinstance(left, list | tuple) and isinstance(right, list | tuple):
            return bool(holds(left, right))
        return elementwise(lambda a, b: _truth(holds(a, b)), left, right)


def _truth(answer: Any) -> Any:
    return answer if is_array(answer) else bool(answer)


def _like(old: list[Any], new: Any) -> Any:
    """A text may follow a text, but in place of a number it is a slip."""
    return new if old and isinstance(old[0], str) and isinstance(new, str) else check_operand(new)


def _comparator_parameters(actor: Comparator) -> dict[str, Setter | str]:
    if sources_of(actor.right):
        return {"threshold": "Its input `right` has a wire, whose events replace the threshold."}
    return {"threshold": setter(actor, "_right", lambda value: [_like(actor._right, value)])}


declare(Comparator, Traits(parameters=_comparator_parameters))
declare(Scale, Traits(parameters=lambda a: {"factor": setter(a, "_factor", check_operand)}))
