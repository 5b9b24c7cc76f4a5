"""Checks on the parameters of library actors, made where the user's line can be shown."""

import math
import numbers
from collections.abc import Iterable
from typing import Any, Final

from federate_sdk.actors.values import operand
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import director_of, has_director
from federate_sdk.kernel.resolution import check_duration
from federate_sdk.kernel.values import is_array, python_number

FIXED_DELAY: Final = (
    "A fixed delay gives a cut its lookahead, so it cannot change during a run. For a delay that "
    "can, write an actor that calls send(value, after=self.seconds)."
)


def check_count(count: int, what: str, *, least: int = 1) -> int:
    count = python_number(count)
    if not isinstance(count, numbers.Integral) or isinstance(count, bool) or count < least:
        raise ModelError(f"{what} must be a whole number, {least} or more, not {count!r:.40}.")
    return int(count)


def check_number(number: float, what: str) -> float:
    number = _unwrapped(number)
    if not isinstance(number, numbers.Real) or not math.isfinite(number):
        raise ModelError(f"{what} must be a finite number, not {number!r:.40}.")
    return float(number)


def check_numbers(values: Iterable[float], what: str) -> list[float]:
    values = _unwrapped(values)
    is_ordered = isinstance(values, Iterable) and not isinstance(values, set | frozenset)
    listed = list(values) if is_ordered else []
    if not listed:
        raise ModelError(f"{what} must be a list of one number or more, not {values!r:.40}.")
    return [check_number(value, f"{what}: each item") for value in listed]


def check_limits(low: float, high: float) -> tuple[float, float]:
    low, high = _unwrapped(low), _unwrapped(high)
    if not all(isinstance(limit, numbers.Real) for limit in (low, high)) or not low <= high:
        raise ModelError(
            f"The limits must be numbers, the lower first; not {low!r:.40} and {high!r:.40}."
        )
    return float(low), float(high)


def check_operand(value: Any) -> Any:
    """For a change, which may come from a command line, where a slip makes a text."""
    items = value if isinstance(value, list | tuple) else ()
    for item in items:
        check_operand(item)
    if not (items or is_array(value) or isinstance(value, numbers.Number)):
        raise ModelError(f"It must be a number or a list of numbers, not {value!r:.40}.")
    return operand(value)


def check_period(actor: Actor, seconds: float, what: str) -> float:
    """For a change: a duration above zero, and no finer than the run's resolution."""
    seconds = check_duration(seconds, what, positive=True)
    if has_director(actor):
        director_of(actor).resolution.ticks(seconds, what)
    return seconds


def _unwrapped(value: Any) -> Any:
    """The number in an array with no dimensions."""
    return value.item() if is_array(value) and not value.ndim else value
