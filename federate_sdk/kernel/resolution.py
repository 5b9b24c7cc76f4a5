"""Model time as whole ticks, so that 0.1 + 0.2 is 0.3 and equal instants compare equal."""

import functools
import math
import numbers
from decimal import Decimal
from fractions import Fraction

from federate_sdk.errors import ModelError
from federate_sdk.kernel.values import python_number
from rti_protocol.durations import parse_duration


class Resolution:
    """The length of a tick, and the exact conversion between ticks and seconds."""

    def __init__(self, seconds: float) -> None:
        decimal = Decimal(repr(python_number(seconds))).normalize()
        self._places = max(-int(decimal.as_tuple().exponent), 0)
        self._units = int(decimal.scaleb(self._places))
        self._scale: int = 10**self._places
        self._per_second: float = self._scale / self._units
        # A model repeats a few delays, and exact conversion is slow.
        self._exact = functools.lru_cache(256, typed=True)(self._convert)

    def __reduce__(self) -> tuple[type["Resolution"], tuple[float]]:
        return Resolution, (self.seconds(1),)

    def nearest(self, seconds: float | str, what: str = "A delay") -> int:
        """The number of ticks nearest to the decimal that `seconds` prints as."""
        if (type(seconds) is float or type(seconds) is int) and (
            0.0 <= (scaled := seconds * self._per_second) < 1e14
        ):
            ticks = round(scaled)
            # The product is off by under 1e-15 of itself, so away from a half it rounds right.
            if abs(scaled - ticks) < 0.5 - scaled * 1e-15:
                return ticks
        return self._exact(check_duration(seconds, what))

    def _convert(self, seconds: float) -> int:
        return round(Fraction(str(seconds)) * self._scale / self._units)

    def ticks(self, seconds: float, what: str = "A delay") -> int:
        """The nearest number of ticks. A positive time never becomes zero."""
        ticks = self.nearest(seconds, what)
        if seconds and not ticks:
            raise ModelError(
                f"{what} of {seconds} is finer than the resolution {self.text(1)}. Make it "
                "longer, or set a finer federation.resolution."
            )
        return ticks

    def seconds(self, ticks: int) -> float:
        return ticks * self._units / self._scale

    def text(self, ticks: int) -> str:
        """The exact decimal, with no exponent and no trailing zero."""
        whole, part = divmod(ticks * self._units, self._scale)
        return f"{whole}.{part:0{self._places}}".rstrip("0") if part else str(whole)


def check_duration(seconds: float | str, what: str, *, positive: bool = False) -> float:
    """In seconds, also for a text such as "15min"."""
    if isinstance(seconds, str):
        try:
            seconds = _seconds_in(seconds)
        except ValueError as error:
            raise ModelError(f"{what}: {error}") from None
    return check_amount(seconds, what, positive=positive)


@functools.lru_cache(256)
def _seconds_in(text: str) -> float:
    return float(parse_duration(text))


def check_amount(amount: float, what: str, *, positive: bool = False) -> float:
    """A finite number that is not below zero."""
    amount = python_number(amount)
    # NumPy's `timedelta64` passes for a whole number, whatever its unit.
    is_number = isinstance(amount, numbers.Real | Decimal) and not (
        isinstance(amount, bool) or hasattr(amount, "dtype")
    )
    if not is_number or not math.isfinite(amount) or amount < 0 or (positive and not amount):
        least = "above zero" if positive else "zero or more"
        raise ModelError(f"{what} must be a finite number, {least}, not {amount!r:.40}.")
    return amount
