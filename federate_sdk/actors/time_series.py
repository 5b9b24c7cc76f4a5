"""Reads times and values from a CSV file, as editors and spreadsheets of any locale save it."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, Final, NamedTuple

from federate_sdk.csv_format import LOCAL_NUMBER, decimal_mark_of, is_ambiguous, read_local_number
from federate_sdk.errors import ModelError
from rti_protocol.names import listing, suggest
from rti_protocol.text import decode_text

# The first wins a tie, so the comma comes after the delimiters that allow a decimal comma.
_DELIMITERS: Final = "\t;|, "
_HEAD_ROWS: Final = 200
# A spreadsheet's errors, such as #N/A and #DIV/0!, are bad data rather than comments.
_COMMENT: Final = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")
_TIME_HEADING: Final = re.compile(r"(time|t)([\W_].*)?")
_OTHER_UNIT: Final = re.compile(r".*[\W_](ms|us|\u03bcs|ns|min|minutes|h|hours|d|days)\W*")


class _Row(NamedTuple):
    """The cells of one line, with no empty ones at its end. Lines count from 1."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_series(
    path: Path,
    column: str | int | None,
    *,
    time_column: str | int | None,
    time_unit: float | None,
    decimal: str | None,
    parse: Callable[[str], Any] | None,
) -> list[tuple[Any, Any]]:
    """The rows as (time, value). There is at least one, and the times never decrease.

    Times are exact decimals, in seconds. The arguments are those of `CsvPlayback`.
    """
    table = _Table(path)
    times = table.time_column(time_column, unit_known=time_unit is not None)
    values = table.value_column(column, times)
    mark = decimal or table.decimal_mark([times] if parse else [times, values])
    unit, series = Decimal(str(time_unit or 1)), []
    latest = Decimal(0)
    for row in table.rows:
        time = read_local_number(row.cell(times), mark)
        if time is None or not math.isfinite(time) or time < 0:
            raise table.error(
                row, f"the time {row.cell(times)!r:.40} must be a number, zero or more."
            )
        if time < latest:
            raise table.error(row, f"the time {time} comes after {latest}. Sort the rows by time.")
        latest = time
        if cell := row.cell(values):
            try:
                series.append((time * unit, parse(cell) if parse else _float(cell, mark)))
            except ValueError as error:
                raise table.error(row, f"cannot read the value {cell!r:.40}: {error}") from None
    if not series:
        raise ModelError(f"{path}: the column of values is empty. Choose another with column=.")
    return series


class _Table:
    """A file split into its headings and its rows of data. No row is wider than the table."""

    def __init__(self, path: Path) -> None:
        self._path = path
        text = _read(path)
        try:
            self._delimiter, rows = _split(text)
        except csv.Error as error:
            raise ModelError(f"{path} is not CSV: {error}. Look for an unclosed quote.") from None
        # Titles may stand above the headings, and a row of units below them.
        named = next((n for n, row in enumerate(rows[:_HEAD_ROWS]) if _names_time(row)), None)
        start = 0 if named is None else named + 1
        first = next((n for n in range(start, len(rows)) if _is_data(rows[n])), None)
        if first is None:
            raise ModelError(
                f"{path} has no row with a time in seconds and a value. Save it as CSV, with rows "
                "such as 0.5,12."
            )
        above = [_Row(0, []), *(row for row in rows[:first] if len(row.cells) > 1)]
        header = above[-1] if named is None else rows[named]
        self._headings = header.cells
        self._units = rows[first - 1] if header.cells else header
        # A row with a digit is data, however bad: it is reported, not taken for units.
        while named is not None and first > start and re.search(r"\d", rows[first - 1].cells[0]):
            first -= 1
        self.rows = [row for row in rows[first:] if row.cells != header.cells]
        self._width = len(header.cells) or len(self.rows[0].cells)
        for row in self.rows:
            if len(row.cells) > self._width:
                raise self.error(
                    row,
                    f"there are {len(row.cells)} cells for {self._width} columns. Give each "
                    "column a heading, and put quotes around a number that holds a comma.",
                )

    def error(self, row: _Row, problem: str) -> ModelError:
        return ModelError(f"{self._path}, line {row.line}: {problem}")

    def time_column(self, wanted: str | int | None, *, unit_known: bool) -> int:
        folded = [_fold(heading) for heading in self._headings]
        if wanted is not None:
            column = self._find(wanted)
        elif "time" in folded:
            column = folded.index("time")
        else:
            named = (n for n, heading in enumerate(folded) if _TIME_HEADING.fullmatch(heading))
            column = next(named, self._used()[0])
        for label in (*self._headings[column : column + 1], self._units.cell(column)):
            if not unit_known and _OTHER_UNIT.fullmatch(f" {_fold(label)}"):
                raise ModelError(
                    f"{self._path}: the times under {label!r} are not in seconds. Give their unit "
                    "in seconds, such as time_unit=0.001."
                )
        return column

    def value_column(self, wanted: str | int | None, times: int) -> int:
        if wanted is not None:
            return self._find(wanted)
        if "value" in map(_fold, self._headings):
            return self._find("value")
        others = [column for column in self._used() if column != times]
        if len(others) != 1:
            choices = listing(self._headings[n] for n in others) if self._headings else others
            raise ModelError(
                f"{self._path} has {len(others)} columns of values. Give column= one of {choices}."
            )
        return others[0]

    def decimal_mark(self, columns: list[int]) -> str:
        """The decimal mark that some number in these columns shows beyond doubt, else a point."""
        doubtful = None
        for row in self.rows:
            for cell in map(row.cell, columns):
                if mark := decimal_mark_of(cell):
                    return mark
                if is_ambiguous(cell, self._delimiter):
                    doubtful = doubtful or (row, cell)
        if doubtful:
            raise self.error(
                doubtful[0],
                f'{doubtful[1]!r} may have decimals or thousands. Give decimal="." or decimal=",".',
            )
        return "."

    def _used(self) -> list[int]:
        return [n for n in range(self._width) if any(row.cell(n) for row in self.rows)]

    def _find(self, column: str | int) -> int:
        if isinstance(column, int):
            if column not in range(self._width):
                raise ModelError(f"{self._path} has columns 0 to {self._width - 1}, not {column}.")
            return column
        found = [n for n, heading in enumerate(self._headings) if _fold(heading) == _fold(column)]
        if len(found) > 1:
            raise ModelError(f"{self._path} has {column!r} twice. Give its number, one of {found}.")
        if not found:
            remedy = suggest(column, self._headings) if self._headings else "Give its number."
            raise ModelError(f"{self._path} has no column {column!r}. {remedy}")
        return found[0]


def _read(path: Path) -> str:
    try:
        return decode_text(path.read_bytes())
    except OSError as error:
        near = sorted(each.name for each in path.parent.glob("*.csv"))
        remedy = suggest(path.name, near) if near else "Check its name and folder."
        raise ModelError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    except UnicodeDecodeError:
        raise ModelError(f"{path} is not text. Save it as CSV in UTF-8.") from None


def _split(text: str) -> tuple[str, list[_Row]]:
    """Split at the delimiter that gives the most rows of data.

    csv.Sniffer is misled by titles and by decimal commas.
    """
    sample = "\n".join(text.split("\n", _HEAD_ROWS)[:_HEAD_ROWS])
    delimiter = max(_DELIMITERS, key=lambda each: sum(map(_is_data, _rows(sample, each))))
    return delimiter, list(_rows(text, delimiter))


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for raw in reader:
        cells = [cell.strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not _COMMENT.match(cells[0]):
            yield _Row(reader.line_num, cells)


def _is_data(row: _Row) -> bool:
    return len(row.cells) > 1 and any(map(LOCAL_NUMBER.fullmatch, row.cells))


def _names_time(row: _Row) -> bool:
    headings = (_TIME_HEADING.fullmatch(_fold(cell)) for cell in row.cells)
    return len(row.cells) > 1 and not _is_data(row) and any(headings)


def _fold(heading: object) -> str:
    return " ".join(str(heading).casefold().split())


def _float(cell: str, mark: str) -> float:
    if (number := read_local_number(cell, mark)) is None:
        raise ValueError(
            f"it is not a number with the decimal mark {mark!r}. Correct it, or for text give "
            "parse=str."
        )
    return float(number)
