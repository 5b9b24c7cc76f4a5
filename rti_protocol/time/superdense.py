"""Superdense time: (tick, microstep, depth). It lets a model be cut at a wire with no delay."""

from typing import Any, Final

from rti_protocol.errors import InvalidLogicalTime
from rti_protocol.names import quoted
from rti_protocol.time.logical_time import THROUGH, Bound, Time, TimeType

_LAST_TICK: Final = 2**63 - 1
_LAST_STEP: Final = 2**31 - 1


class SuperdenseTime(tuple[int, int, int]):
    """A time, or a duration, as (tick, microstep, depth).

    Times are ordered as tuples. A number compares as that tick's first time, because the rules use
    infinity for "no bound".

    Adding a duration moves the first part in which the duration is not zero, and replaces the parts
    after it by the duration's. So a delay of some ticks restarts the microsteps.
    """

    __slots__ = ()

    def __lt__(self, other: object) -> bool:
        return _order(self, other) < 0

    def __le__(self, other: object) -> bool:
        return _order(self, other) <= 0

    def __gt__(self, other: object) -> bool:
        return _order(self, other) > 0

    def __ge__(self, other: object) -> bool:
        return _order(self, other) >= 0

    def __bool__(self) -> bool:
        return any(self)

    def __abs__(self) -> "SuperdenseTime":
        return self

    def __add__(self, duration: "SuperdenseTime") -> "SuperdenseTime":  # type: ignore[override]
        ticks, microsteps, depth = duration
        if ticks:
            return SuperdenseTime((self[0] + ticks, microsteps, depth))
        if microsteps:
            return SuperdenseTime((self[0], self[1] + microsteps, depth))
        return SuperdenseTime((self[0], self[1], self[2] + depth))

    def __sub__(self, earlier: "SuperdenseTime") -> "SuperdenseTime":
        """The duration that leads from `earlier` to this time."""
        if self[0] != earlier[0]:
            return SuperdenseTime((self[0] - earlier[0], self[1], self[2]))
        if self[1] != earlier[1]:
            return SuperdenseTime((0, self[1] - earlier[1], self[2]))
        return SuperdenseTime((0, 0, self[2] - earlier[2]))


def as_time(decoded: object) -> Time:
    """Restore a time that msgpack has decoded. A superdense one arrives as a list."""
    return SuperdenseTime(decoded) if isinstance(decoded, list) else decoded


def _order(time: SuperdenseTime, other: Any) -> int:
    """Below 0 if `time` is the earlier, and above 0 if it is the later."""
    if not isinstance(other, tuple):
        other = (other, 0, 0)
    for place in range(3):
        if (own := time[place]) != (its := other[place]):
            return -1 if own < its else 1
    return 0


class SuperdenseTimeType(TimeType):
    """The time type of a cut model. Its values are `SuperdenseTime`s with no negative part."""

    name = "superdense"
    zero = SuperdenseTime((0, 0, 0))
    final = SuperdenseTime((_LAST_TICK, _LAST_STEP, _LAST_STEP))

    def check(self, value: object) -> Time:
        if isinstance(value, (tuple, list)) and len(value) == 3:
            tick, microstep, depth = value
            if (
                (isinstance(tick, int) and 0 <= tick <= _LAST_TICK)
                and (isinstance(microstep, int) and 0 <= microstep <= _LAST_STEP)
                and (isinstance(depth, int) and 0 <= depth <= _LAST_STEP)
            ):
                return value if type(value) is SuperdenseTime else SuperdenseTime(value)
        raise InvalidLogicalTime(
            f"{quoted(value, 60)} is not a superdense time. Use (tick, microstep, depth): three "
            f"whole numbers from 0, up to {self.final}."
        )

    def number(self, time: Time) -> float:
        tick: float = time[0]
        return tick

    def start_of(self, number: float) -> Time:
        return SuperdenseTime((int(number), 0, 0))

    def through(self, number: float) -> Time:
        return SuperdenseTime((int(min(number, _LAST_TICK)), _LAST_STEP, _LAST_STEP))

    def before(self, time: Time) -> Time:
        tick, microstep, depth = time
        if depth:
            return SuperdenseTime((tick, microstep, depth - 1))
        if microstep:
            return SuperdenseTime((tick, microstep - 1, _LAST_STEP))
        return SuperdenseTime((tick - 1, _LAST_STEP, _LAST_STEP))

    def least_start(self, bound: Bound, lookahead: Time) -> Time:
        stamp = bound[0] + SuperdenseTime((0, 0, bound[1] == THROUGH))
        # The part that the lookahead moves decides; those after it can start from 0.
        place = next((n for n in (0, 1) if lookahead[n]), 2)
        start = [*stamp[:place], max(stamp[place] - lookahead[place], 0), 0, 0][:3]
        start[place] += SuperdenseTime(start) + lookahead < stamp
        return SuperdenseTime(start)
