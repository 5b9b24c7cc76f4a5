"""How two recorders' files differ.

Rows pair up in order, by time. A row with no partner is a difference, and its error is taken
against the value that the other file held at that time, as a zero-order hold would. Where
records belong to series, such as one for each aircraft, a series is measured only against itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, Final, NamedTuple

from federate_sdk.csv_format import read_cell_as_json
from federate_sdk.report.curves import MOST_CURVES, Curve, series_field_of
from federate_sdk.report.markup import one_line
from federate_sdk.results.rows import read_blocks

_THIN_EVERY: Final = 1 << 16
_SHOWN_LENGTH: Final = 60


@dataclass(frozen=True)
class Tolerance:
    """By how much two rows may differ and still count as the same.

    Two numbers may differ by `absolute` plus `relative` times the larger magnitude.
    """

    absolute: float = 0.0
    relative: float = 0.0
    time: Decimal | None = None
    """In seconds. If it is given, even as zero, microsteps do not count."""


class Row(NamedTuple):
    """The three cells of one line of a recorder's file."""

    time: str
    microstep: str
    value: str


class Mismatch(NamedTuple):
    """One difference: its time, its description, and for two numbers the error between them."""

    time: Decimal
    text: str
    size: float = 0.0


@dataclass
class Differences:
    """All that was found between two files. `is_exact` means that no tolerance was needed."""

    rows: tuple[int, int] = (0, 0)
    beyond: int = 0
    """How many rows, or pairs of rows, differ by more than the tolerance."""
    unpaired: int = 0
    """How many rows have no partner in the other file."""
    is_exact: bool = True
    first: Mismatch | None = None
    """The earliest that is beyond the tolerance."""
    largest: Mismatch | None = None
    """The largest between two numbers, whether within the tolerance or not."""
    errors: dict[str, Curve] = field(default_factory=dict)
    """By series. An error is NaN where the values differ in more than their numbers."""
    series_field: str | None = None


class Until(NamedTuple):
    """The time through which two runs are compared, or with `is_open` before which."""

    time: Decimal
    is_open: bool = False

    def includes(self, time: str) -> bool:
        return Decimal(time) < self.time if self.is_open else Decimal(time) <= self.time

    def __str__(self) -> str:
        return f"{'before' if self.is_open else 'through'} {self.time.normalize():f} s"


def find_differences(
    a: Path, b: Path, tolerance: Tolerance, width: int = 1, until: Until | None = None
) -> Differences:
    """Compare two files row by row. The curve of the errors is thinned in buckets of `width`."""
    found = Differences(series_field=_series_field(a) or _series_field(b))
    values = _ValueComparer(found, tolerance)
    rows_a = rows_b = 0
    for count, (row_a, row_b) in enumerate(_pairs(_rows(a), _rows(b), tolerance.time or 0), 1):
        # A pair that lies across the end still counts, as it would in a comparison of the whole.
        if until and not any(each and until.includes(each.time) for each in (row_a, row_b)):
            break
        rows_a, rows_b = rows_a + bool(row_a), rows_b + bool(row_b)
        row = row_a or row_b
        assert row is not None
        cause = values.take(row_a, row_b)
        if row_a != row_b:
            cause = _compare_times(found, row_a, row_b, tolerance) or cause
        if cause:
            found.beyond += 1
            found.first = found.first or Mismatch(Decimal(row.time), cause)
        found.unpaired += not (row_a and row_b)
        if count % _THIN_EVERY == 0:
            _thin(found, width)
    values.measure_waiting()
    _thin(found, width)
    found.rows = rows_a, rows_b
    return found


class _ValueComparer:
    """Measures the errors between two files' values, and notes them in `found`."""

    def __init__(self, found: Differences, tolerance: Tolerance) -> None:
        self._found, self._tolerance = found, tolerance
        self._held: tuple[dict[str, Row], dict[str, Row]] = {}, {}
        """For A and for B, the latest row of each series."""
        self._waiting: dict[str, Row] = {}
        """By series, a row whose partner may yet come at the same time, in another order."""
        self._time = 0.0

    def take(self, a: Row | None, b: Row | None) -> str | None:
        """Take a pair, or a row alone. Describe a pair's first part beyond the tolerance."""
        row = a or b
        assert row is not None
        # Within a time tolerance, the rows of B may lag behind those of A.
        if (time := float(row.time)) > self._time:
            self.measure_waiting()
            self._time = time
        names = [self._series(each) if each else None for each in (a, b)]
        for held, name, each in zip(self._held, names, (a, b), strict=True):
            if each and name is not None:
                held[name] = each
        if names[0] == names[1] or not self._found.series_field:
            name = names[0] or names[1] or ""
            self._waiting.pop(name, None)
            return self._measure(name, row)
        self._waiting |= {name: row for name in names if name is not None}
        if not (a and b):
            return None
        self._found.is_exact = False
        where = f"at {row.time} s in {_short(self._found.series_field)}"
        return f"{where}, A has {_shown(names[0])} and B has {_shown(names[1])}"

    def measure_waiting(self) -> None:
        for name, row in self._waiting.items():
            self._measure(name, row)
        self._waiting.clear()

    def _series(self, row: Row) -> str:
        if key := self._found.series_field:
            value = read_cell_as_json(row.value)
            if isinstance(value, dict) and isinstance(name := value.get(key), str):
                return name
        return ""

    def _measure(self, series: str, row: Row) -> str | None:
        a, b = (held.get(series) for held in self._held)
        if not (a and b):
            return None
        error, cause = 0.0, None
        if a.value != b.value:
            error, cause = _compare_values(self._found, series, row, a, b, self._tolerance)
        errors = self._found.errors
        if series not in errors and len(errors) >= MOST_CURVES:
            series = "(others)"
        if series not in errors:
            errors[series] = Curve(f"{series} |A - B|".strip())
            errors[series].odd_words = "with no numeric error"
        errors[series].add(self._time, float(row.microstep), error)
        return cause


def _series_field(path: Path) -> str | None:
    return next(map(series_field_of, read_blocks(path)), None)


def _thin(found: Differences, width: int) -> None:
    for curve in found.errors.values():
        curve.thin(width)


def _rows(path: Path) -> Iterator[Row]:
    for block in read_blocks(path):
        yield from map(Row, block.times, block.microsteps, block.values)


def _pairs(
    a: Iterator[Row], b: Iterator[Row], slack: Decimal | int
) -> Iterator[tuple[Row | None, Row | None]]:
    """The rows in order: as pairs if within `slack` seconds of each other, and otherwise alone."""
    row_a, row_b = next(a, None), next(b, None)
    while row_a or row_b:
        if row_a and row_b:
            lead = 0 if row_a.time == row_b.time else Decimal(row_a.time) - Decimal(row_b.time)
            takes_a, takes_b = lead <= slack, -lead <= slack
        else:
            takes_a, takes_b = bool(row_a), bool(row_b)
        yield row_a if takes_a else None, row_b if takes_b else None
        row_a = next(a, None) if takes_a else row_a
        row_b = next(b, None) if takes_b else row_b


def _compare_times(
    found: Differences, a: Row | None, b: Row | None, tolerance: Tolerance
) -> str | None:
    """Describe a row that has no partner, or a pair whose microsteps differ where they count."""
    if a and b:
        same_microstep = Decimal(a.microstep) == Decimal(b.microstep)
        found.is_exact &= same_microstep and Decimal(a.time) == Decimal(b.time)
        if same_microstep or tolerance.time is not None:
            return None
        return f"at {a.time} s, A has microstep {a.microstep} and B has microstep {b.microstep}"
    found.is_exact = False
    side, row = ("A", a) if a else ("B", b)
    assert row is not None
    return f"at {row.time} s, only {side} has a row: {_short(row.value)}"


def _compare_values(
    found: Differences, series: str, row: Row, a: Row, b: Row, tolerance: Tolerance
) -> tuple[float, str | None]:
    """The largest error between two values, and the first part that is beyond the tolerance."""
    largest, cause, is_numeric = 0.0, None, True
    for where, part_a, part_b in _unequal(read_cell_as_json(a.value), read_cell_as_json(b.value)):
        found.is_exact = False
        error, allowed = None, False
        if type(part_a) in (int, float) and type(part_b) in (int, float):
            error, allowed = _distance(part_a, part_b, tolerance)
            largest = max(largest, error)
        is_numeric &= error is not None
        is_largest = error is not None and (not found.largest or error > found.largest.size)
        if is_largest or not (allowed or cause):
            place = f"at {row.time} s{f' in {_short(where)}' if where else ''}"
            place += f" of {_short(series)}" if series else ""
            text = f"{place}, A has {_shown(part_a)} and B has {_shown(part_b)}"
            if error is not None and is_largest:
                found.largest = Mismatch(Decimal(row.time), text, error)
            cause = cause or (None if allowed else text)
    return largest if is_numeric else math.nan, cause


def _unequal(a: Any, b: Any) -> Iterator[tuple[str, Any, Any]]:
    """The smallest parts that differ. NaN equals NaN, and 1 equals 1.0 but not true.

    Lists or records of different shapes differ as wholes, and then in the parts that both have.
    """
    stack = [("", a, b)]
    while stack:
        where, a, b = stack.pop()
        if isinstance(a, list) and isinstance(b, list):
            if len(a) != len(b):
                yield where, a, b
            stack += [(f"{where}[{n}]", a[n], b[n]) for n in reversed(range(min(len(a), len(b))))]
        elif isinstance(a, dict) and isinstance(b, dict):
            if a.keys() != b.keys():
                yield where, a, b
            stack += [(f"{where}.{k}" if where else k, a[k], b[k]) for k in reversed(a) if k in b]
        elif isinstance(a, bool) != isinstance(b, bool) or (a != b and (a == a or b == b)):
            yield where, a, b


def _distance(a: float, b: float, tolerance: Tolerance) -> tuple[float, bool]:
    """The error between two unequal numbers, and whether the tolerance allows it.

    No tolerance allows a difference from NaN or from infinity.
    """
    exact_a, exact_b = Decimal(repr(a)), Decimal(repr(b))
    if not (exact_a.is_finite() and exact_b.is_finite()):
        return math.inf, False
    # In the decimals that the files show, so that 1.1 is within 0.1 of 1.
    error = abs(exact_a - exact_b) or abs(Decimal(a) - Decimal(b))
    scaled = Decimal(repr(tolerance.relative)) * max(abs(exact_a), abs(exact_b))
    return float(error), error <= Decimal(repr(tolerance.absolute)) + scaled


def _shown(value: object) -> str:
    spelled = {True: "true", False: "false", None: "null"}
    return spelled[value] if value is None or isinstance(value, bool) else _short(repr(value))


def _short(text: str) -> str:
    return one_line(text if len(text) <= _SHOWN_LENGTH else f"{text[:_SHOWN_LENGTH]}...")
