"""The time types of a federation, and bounds on time.

A bound is a time and a level. It tells "before t" from "through t" with no epsilon, and bounds
compare as tuples:

    (t, AT)         messages stamped t may still come
    (t, ROUND)      they may, but only in answer to a grant that has not been given yet
    (t, THROUGH)    nothing more comes at t
"""

import math
import numbers
import sys
from abc import ABC, abstractmethod
from typing import Any, Final, TypeGuard

from rti_protocol.errors import InvalidLogicalTime
from rti_protocol.names import quoted

Time = Any
"""A float, an int or a `SuperdenseTime`. All the times of one federation are of one type."""

Bound = tuple[Time, int]

AT: Final = 0
ROUND: Final = 1
THROUGH: Final = 2

UNBOUNDED: Final[Bound] = (math.inf, THROUGH)


class TimeType(ABC):
    """The kind of logical time that a federation uses. It has no state: times are plain values."""

    name: str
    zero: Time
    final: Time
    """The largest time. Sums beyond it appear in bounds only, never in a stamp or a grant."""
    is_number = False

    @abstractmethod
    def check(self, value: object) -> Time:
        """Return `value` as a time of this type, or raise `InvalidLogicalTime`."""

    @abstractmethod
    def before(self, time: Time) -> Time:
        """The greatest value of this type below `time`."""

    @abstractmethod
    def least_start(self, bound: Bound, lookahead: Time) -> Time:
        """The least time t from which a stamp of t + `lookahead` respects `bound`."""

    def number(self, time: Time) -> float:
        """The time as a plain number, which leaves out any order within an instant."""
        number: float = time
        return number

    def start_of(self, number: float) -> Time:
        """The first time of that instant."""
        return number

    def through(self, number: float) -> Time:
        """The last time of that instant, or `final` if there is no such instant."""
        return min(number, self.final)


class Float64(TimeType):
    """HLAfloat64Time: any finite float. Sums round, so `least_start` has to search."""

    name = "float64"
    zero = 0.0
    final = sys.float_info.max
    is_number = True

    def check(self, value: object) -> Time:
        if type(value) is float and math.isfinite(value):
            return value
        if _is_number(value) and abs(value) <= self.final:
            return float(value)
        raise InvalidLogicalTime(
            f"{quoted(value, 40)} is not a float64 time. Use a finite number; for "
            f'"never", use a large one, up to {self.final}.'
        )

    def before(self, time: Time) -> Time:
        return math.nextafter(time, -math.inf)

    def least_start(self, bound: Bound, lookahead: Time) -> Time:
        stamp = math.nextafter(bound[0], self.final) if bound[1] == THROUGH else bound[0]
        time = stamp - lookahead
        while time + lookahead < stamp:
            time = math.nextafter(time, math.inf)
        return time


class Integer64(TimeType):
    """HLAinteger64Time: a whole number of ticks, whose sums are exact."""

    name = "integer64"
    zero = 0
    final = 2**63 - 1
    is_number = True

    def check(self, value: object) -> Time:
        if type(value) is int and abs(value) <= self.final:
            return value
        if _is_number(value) and abs(value) <= self.final and value == int(value):
            return int(value)
        raise InvalidLogicalTime(
            f"{quoted(value, 40)} is not an integer64 time. Use a whole number of ticks, "
            f"up to {self.final}."
        )

    def before(self, time: Time) -> Time:
        return time - 1

    def least_start(self, bound: Bound, lookahead: Time) -> Time:
        return min(bound[0] + (bound[1] == THROUGH), self.final) - lookahead


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
