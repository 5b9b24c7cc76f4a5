"""A duration as users write it: a number of seconds, or a text such as "250ms" or "1/60"."""

import re
from fractions import Fraction
from typing import Final

_UNITS: Final[dict[str, Fraction | int]] = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "\u00b5s": Fraction(1, 10**6),
    "\u03bcs": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s": 1,
    "": 1,
    "min": 60,
    "h": 3600,
    "d": 86400,
}
_NUMBER: Final = r"(?:[0-9]{1,40}\.?[0-9]{0,40}|\.[0-9]{1,40})(?:[eE][-+]?[0-9]{1,2})?"
_DURATION: Final = re.compile(rf"({_NUMBER})(?: */ *({_NUMBER}))? *([^\W\d]*)")


def parse_duration(given: object) -> Fraction:
    """The exact seconds. Raises `ValueError`, whose text says what to write."""
    text = given.strip() if isinstance(given, str) else repr(given)
    match = _DURATION.fullmatch(text)
    if match and match[3] in _UNITS and (divisor := Fraction(match[2] or 1)):
        return Fraction(match[1]) / divisor * _UNITS[match[3]]
    raise ValueError(
        f"{given!r:.60} is not a duration. Write seconds, zero or more, as 2.5 or 1/60, or add one "
        "of the units ns, us, ms, s, min, h and d, as in 250ms."
    )


def seconds_of(given: str | float) -> float:
    """Like `parse_duration`, but it lets any number pass."""
    try:
        return float(given)
    except ValueError:
        return float(parse_duration(given))
