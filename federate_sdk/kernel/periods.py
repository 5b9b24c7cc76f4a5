"""Times that repeat with a period which need not be a whole number of ticks, such as 1/60 s."""

import functools
import math
from fractions import Fraction
from typing import Final

from federate_sdk.kernel.resolution import Resolution

_LARGEST_DENOMINATOR: Final = 10**6
USUAL_DENOMINATORS: Final = float(2**4 * 3**2 * 5**4 * 7 * 11 * 13)
"""The product of those that people write, as in 2/3, 7/60 and 1001/30000."""


class Period:
    """The multiples of a period, each at its nearest tick, so that the rounding never adds up.

    A half rounds up. A period of under one tick counts as one tick.
    """

    __slots__ = ("_denominator", "_numerator", "_per_second", "given", "is_whole", "shortest")

    def __init__(self, seconds: float, resolution: Resolution, what: str = "A period") -> None:
        self.given = seconds
        self._per_second = resolution._scale, resolution._units
        self._numerator, self._denominator = resolution.ticks(seconds, what), 1
        """Its length in ticks."""
        if resolution.seconds(self._numerator) != seconds:
            tick = Fraction(resolution._units, resolution._scale)
            length = max(_exact(seconds, tick) / tick, Fraction(1))
            self._numerator, self._denominator = length.as_integer_ratio()
        self.is_whole = self._denominator == 1
        """Whether it is a whole number of ticks."""
        self.shortest = self._numerator // self._denominator
        """The fewest ticks between two multiples."""

    @property
    def seconds(self) -> Fraction:
        return Fraction(self._numerator, self._denominator) / Fraction(*self._per_second)

    def tick(self, number: int) -> int:
        """The tick of this multiple."""
        return (2 * number * self._numerator + self._denominator) // (2 * self._denominator)

    def count(self, tick: int) -> int:
        """The number of the last multiple at or before `tick`."""
        return ((2 * tick + 1) * self._denominator - 1) // (2 * self._numerator)

    def after(self, tick: int) -> int:
        """The tick of the first multiple after `tick`."""
        if self.is_whole:
            return tick + self._numerator - tick % self._numerator
        return self.tick(self.count(tick) + 1)

    def length_from(self, tick: int) -> int:
        """The ticks of one period that begins at `tick`, rounded as the multiples there are.

        So a series keeps its distance to the multiples wherever it began, with no memory of that.
        """
        if self.is_whole:
            return self._numerator
        number = self.count(tick)
        return self.tick(number + 1) - self.tick(number)

    def exact_time(self, tick: int) -> float | None:
        """In seconds, the multiple that was rounded to `tick`. None if no multiple was."""
        if self.tick(number := self.count(tick)) != tick:
            return None
        scale, units = self._per_second
        return number * self._numerator * units / (self._denominator * scale)


def as_period(delay: float, resolution: Resolution) -> Period | None:
    """The period that a positive delay stands for, if it is a fraction such as 1/60 or 2/3.

    None for whole ticks. Random delays come this way too, so the first test must be quick.
    """
    delay = float(delay)
    if not (1e-4 < delay * USUAL_DENOMINATORS % 1 < 0.9999 and 1e-7 < 1 / delay % 1 < 0.9999999):
        return _fraction_as_period(delay, resolution)
    return None


@functools.lru_cache(1024)
def _fraction_as_period(delay: float, resolution: Resolution) -> Period | None:
    fraction = Fraction(delay).limit_denominator(_LARGEST_DENOMINATOR)
    top, bottom = fraction.as_integer_ratio()
    is_usual = not USUAL_DENOMINATORS % bottom and 10**4 % bottom
    if not (top == 1 or is_usual) or abs(top / bottom - delay) > math.ulp(delay):
        return None
    period = Period(top / bottom, resolution) if resolution.nearest(delay) else None
    return period if period and not period.is_whole else None


def _exact(seconds: float, tick: Fraction) -> Fraction:
    """What a number stands for: its decimal, or else the simple fraction that it is nearest to."""
    decimal = Fraction(str(seconds))
    if not isinstance(seconds, float) or not decimal % tick:
        return decimal
    # Arithmetic, as in 3 * 0.1, and an exporter that prints 15 digits both lose the last ones.
    for near in (round(decimal / tick) * tick, decimal.limit_denominator(_LARGEST_DENOMINATOR)):
        if abs(near - decimal) <= decimal / 10**14:
            return near
    return decimal
