"""The spellings of a date and a clock time in one cell."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Final, NamedTuple

_MONTHS: Final = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH: Final = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_CLOCK: Final = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,18}))?)?"
    r"(?:\s?(?P<half>[ap])\.?m\b\.?)?"
)
_ZONE: Final = r"(?: ?(?P<zone>[a-z]{1,5}))?(?: ?(?P<offset>[-+]\d{1,2}(?::?\d\d)?))?"
_DAYS: Final = (
    r"(?P<year>\d{4})([-/.])(?P<month>\d{1,2})\2(?P<day>\d{1,2})",
    # Nobody writes the month first with points. With dashes, a short year could be first or last.
    r"(?P<day>\d{1,2})\. ?(?P<month>\d{1,2})\. ?(?P<year>\d{4}|\d\d)",
    r"(?P<one>\d{1,2})([-/])(?P<other>\d{1,2})\2(?P<year>\d{4}|(?<=/)\d\d)",
    rf"(?P<day>\d{{1,2}})[-./ ]+(?P<month>{_MONTH})[-.,/ ]+(?P<year>\d{{4}}|\d\d)",
    rf"(?P<month>{_MONTH})\.? (?P<day>\d{{1,2}}),? (?P<year>\d{{4}})",
)
_WEEKDAY: Final = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_FORMS: Final = [
    re.compile(each, re.IGNORECASE | re.ASCII)
    for each in (
        *(rf"{_WEEKDAY}{day}(?:(?:[T_]|,? +){_CLOCK}{_ZONE})?" for day in _DAYS),
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[T:](?P<hour>\d\d)(?P<minute>\d\d)"
        rf"(?P<second>\d\d)?{_ZONE}",
    )
]
_CLOCK_ALONE: Final = re.compile(_CLOCK + _ZONE, re.IGNORECASE | re.ASCII)
_FIRST_SHORT_YEAR: Final = 1969
"""As in POSIX."""

ZONE_HOURS: Final = {
    name: hours
    for hours, names in {
        -10: "HST",
        -9: "AKST",
        -8: "PST AKDT",
        -7: "MST PDT",
        -6: "MDT",
        -5: "EST CDT",
        -4: "EDT",
        0: "Z UT UTC GMT WET",
        1: "CET MEZ WEST BST",
        2: "CEST MESZ EET SAST",
        3: "EEST MSK",
        8: "AWST HKT SGT",
        9: "JST KST",
        9.5: "ACST",
        10: "AEST",
        10.5: "ACDT",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
    }.items()
    for name in names.split()
}
"""CST and IST are not among them: each is in wide use for several zones."""


class Stamp(NamedTuple):
    """What a cell says."""

    wall: datetime
    """In whole seconds, with no zone."""
    fraction: Decimal | int
    zone: str | None
    """An abbreviation, or an offset such as "+01:00"."""
    has_clock: bool


def match_date(cell: str) -> re.Match[str] | None:
    text = cell if cell.isascii() else " ".join(cell.replace("\u2212", "-").split())
    for form in _FORMS:
        if match := form.fullmatch(text):
            return match
    return None


def is_day(cell: str) -> bool:
    """Whether it is a date with no clock time."""
    return bool((match := match_date(cell)) and not match["hour"])


def is_clock(cell: str) -> bool:
    return bool(_CLOCK_ALONE.fullmatch(" ".join(cell.split())))


def day_and_month(match: re.Match[str]) -> tuple[int, int] | None:
    """In the order written, if the spelling leaves it open which is which."""
    return (int(match["one"]), int(match["other"])) if "one" in match.re.groupindex else None


def stamp_of(match: re.Match[str], day_first: bool) -> Stamp:
    """Raises `ValueError` if there is no such date."""
    parts = match.groupdict()
    if pair := day_and_month(match):
        day, month = pair if day_first else pair[::-1]
    else:
        day, name = int(parts["day"]), parts["month"]
        month = int(name) if name.isdigit() else _MONTHS.index(name[:3].lower()) + 1
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
    hour, minute, second = (int(parts[each] or 0) for each in ("hour", "minute", "second"))
    if half := parts.get("half"):
        if hour > 12:
            raise ValueError("AM and PM have 12 hours")
        hour = hour % 12 + 12 * (half in "pP")
    if (hour, minute, second) == (24, 0, 0):
        wall = datetime(year, month, day) + timedelta(days=1)
    else:
        wall = datetime(year, month, day, hour, minute, second)
    fraction = Decimal(f"0.{digits}") if (digits := parts.get("fraction")) else 0
    return Stamp(wall, fraction, parts["offset"] or parts["zone"], bool(parts["hour"]))


def stamp_in_format(cell: str, pattern: str) -> Stamp:
    """By a pattern of `strptime`. Raises `ValueError`."""
    moment = datetime.strptime(cell, pattern)
    wall, fraction = moment.replace(microsecond=0, tzinfo=None), Decimal(f"0.{moment:%f}")
    return Stamp(wall, fraction, f"{moment:%z}" or None, has_clock=True)
