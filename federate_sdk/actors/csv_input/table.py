"""Finds a CSV file's delimiter, its headings and its rows of data."""

import csv
import itertools
import re
from collections.abc import Collection, Iterable, Iterator
from datetime import tzinfo
from pathlib import Path
from typing import Final, NamedTuple

from federate_sdk.actors.csv_input.dates import is_clock, is_day, match_date
from federate_sdk.csv_format import LOCAL_NUMBER, find_decimal_mark
from federate_sdk.errors import ModelError
from rti_protocol.epoch import parse_zone
from rti_protocol.names import listing, suggest

Column = str | int

# The first wins a tie, so the comma comes after the delimiters that allow a decimal comma.
DELIMITERS: Final = "\t;|, "
_HEAD_ROWS: Final = 200
_MOST_ROWS_ABOVE: Final = 100_000
# A spreadsheet's errors, such as #N/A and #DIV/0!, are bad data rather than comments.
_COMMENT: Final = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")
_WORD: Final = re.compile(r"(?i)(?!(n/?a|nan|nat|null|none|inf)$)[^\W\d]\D*|Unnamed: 0")
_TIME_HEADING: Final = re.compile(r"(time|t)([\W_].*)?")
_DATE_HEADING: Final = re.compile(r"(date|datum|datetime|timestamp)([\W_].*)?")
_ZONE_HEADING: Final = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z]) ?([-+][01]?\d(?::?[0-5]\d)?)?")
_DAY_NUMBER: Final = re.compile(r"[2-6][0-9]{4}([.,][0-9]*)?")
_OTHER_UNIT: Final = re.compile(r".*[\W_](ms|us|\u03bcs|ns|min|minutes|h|hours|d|days)\W*")


class Row(NamedTuple):
    """The cells of one line, with no empty ones at its end. Lines count from 1."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


_NO_ROW: Final = Row(0, [])


class Table:
    """A file split into its headings and its rows of data. No row is wider than the table."""

    def __init__(
        self,
        path: Path,
        lines: Iterable[str],
        times: Collection[Column],
        values: Collection[Column],
    ) -> None:
        """`lines` can be gone through again and again. The columns are those asked for."""
        self.path, self._lines = path, lines
        sample = list(itertools.islice(lines, _HEAD_ROWS))
        # csv.Sniffer is misled by titles and by decimal commas.
        self._delimiter = max(
            DELIMITERS,
            key=lambda each: sum(_has_number(r) or _is_dated(r) for r in split_rows(sample, each)),
        )
        wanted = {_fold(each) for each in (*times, *values) if isinstance(each, str)}
        header, self._units, self.first = self._top(times, wanted)
        self._header = header.cells
        self._headings = header.cells or self._headings_in_comment(sample, wanted)
        self._width = len(self._headings) or len(self.first.cells)
        if not self._headings and len(self.first.cells) < 2:
            self._width = next(len(r.cells) for r in self._all_rows() if len(r.cells) > 1)

    def rows(self) -> Iterator[Row]:
        first, header, width = self.first.line, self._header, self._width
        for row in self._all_rows():
            if row.line >= first and row.cells != header:
                if len(row.cells) > width:
                    raise self.error(
                        row,
                        f"there are {len(row.cells)} cells for {width} columns. Give each "
                        "column a heading, and put quotes around a number that holds a comma.",
                    )
                yield row

    def error(self, row: Row, problem: str) -> ModelError:
        return ModelError(f"{self.path}, line {row.line}: {problem}")

    def time_columns(self, wanted: Collection[Column]) -> list[int]:
        """One, or those of a date and of a clock time."""
        columns = [*map(self.find, wanted)] or [self._usual_time_column()]
        if len(columns) == 1:
            own, cells = columns[0], self.first.cells
            near = sorted(range(len(cells)), key=lambda n: abs(n - own))
            if is_day(self.first.cell(own)):
                return [own, *[n for n in near if is_clock(cells[n])][:1]]
            if is_clock(self.first.cell(own)):
                return [*[n for n in near if is_day(cells[n])][:1], own]
        return columns

    def check_seconds(self, column: int) -> None:
        """For times that are numbers, if no option says what they count."""
        heading, first = self._headings[column : column + 1], self.first.cell(column)
        if _names_date(heading) and _DAY_NUMBER.fullmatch(first) and "stamp" not in _fold(heading):
            raise self.error(
                self.first,
                f"{first} may be a spreadsheet's number for a date. Format the column as dates "
                "and save it again; or if it has seconds, give time_unit=1.",
            )
        for label in (*self._headings[column : column + 1], self._units.cell(column)):
            if match := _OTHER_UNIT.fullmatch(f" {_fold(label)}"):
                unit = {"minutes": "min", "hours": "h", "days": "d"}.get(match[1], match[1])
                raise ModelError(
                    f"{self.path}: the times under {label!r} are not in seconds. Give their unit, "
                    f'as in time_unit="1{unit}".'
                )

    def zone_in_heading(self, columns: list[int]) -> tzinfo | None:
        """As in "time (UTC)" or "GMT+1"."""
        labels = [
            each for n in columns for each in (*self._headings[n : n + 1], self._units.cell(n))
        ]
        match = _ZONE_HEADING.search(_fold(" ".join(labels)))
        return parse_zone(match[1] or "UTC") if match else None

    def value_column(self, times: Collection[int]) -> int:
        """For want of a choice."""
        if "value" in map(_fold, self._headings):
            return self.find("value")
        others = [column for column in self._used() if column not in times]
        if len(others) != 1:
            choices = listing(self._headings[n] for n in others) if self._headings else others
            raise ModelError(
                f"{self.path} has {len(others)} columns of values. Give column= one of {choices}."
            )
        return others[0]

    def find(self, column: Column) -> int:
        if isinstance(column, int):
            if column not in range(self._width):
                raise ModelError(f"{self.path} has columns 0 to {self._width - 1}, not {column}.")
            return column
        found = [n for n, heading in enumerate(self._headings) if _fold(heading) == _fold(column)]
        if len(found) > 1:
            raise ModelError(f"{self.path} has {column!r} twice. Give its number, one of {found}.")
        if not found:
            remedy = suggest(column, self._headings) if self._headings else "Give its number."
            raise ModelError(f"{self.path} has no column {column!r}. {remedy}")
        return found[0]

    def decimal_mark(self, columns: Collection[int]) -> str:
        """The decimal mark that some number in these columns shows beyond doubt, else a point."""

        def refusal(row: Row, cell: str) -> Exception:
            return self.error(
                row, f'{cell!r} may have decimals or thousands. Give decimal="." or decimal=",".'
            )

        cells = (
            (row, cell)
            for row in (self.rows() if columns else ())
            for cell in itertools.filterfalse(str.isdigit, map(row.cell, columns))
        )
        return find_decimal_mark(cells, self._delimiter, refusal) or "."

    def _all_rows(self) -> Iterator[Row]:
        return split_rows(self._lines, self._delimiter)

    def _top(self, times: Collection[Column], wanted: set[str]) -> tuple[Row, Row, Row]:
        """The headings, the row that may have units, and the first row of data."""
        every = self._all_rows()
        rows = list(itertools.islice(every, _HEAD_ROWS))
        # Titles may stand above the headings, and a row of units below them.
        named = _headings_among(rows, {_fold(each) for each in times if isinstance(each, str)})
        start = 0 if named is None else named + 1
        if not any(map(_has_number, rows[start:])):
            rows += itertools.islice(every, _MOST_ROWS_ABOVE)
        below = range(start, len(rows))
        found = (n for test in (_has_number, _is_dated) for n in below if test(rows[n]))
        if (first := next(found, None)) is None:
            raise ModelError(
                f"{self.path} has no row with a time and a value. Save it as CSV, with rows such "
                "as 0.5,12 or 2026-03-28 06:15,12."
            )
        if named is None:
            first = _below_numeric_headings(rows, first, times, wanted)
        # Rows with no value yet, or with one that is no number.
        while first > start and all(match_date(rows[n].cells[0]) for n in (first, first - 1)):
            first -= 1
        above = [_NO_ROW, *(row for row in rows[:first] if len(row.cells) > 1)]
        header = above[-1] if named is None else rows[named]
        units = rows[first - 1] if header.cells else header
        # A row with a digit is data, however bad: it is reported, not taken for units.
        while named is not None and first > start and re.search(r"\d", rows[first - 1].cells[0]):
            first -= 1
        return header, units, rows[first]

    def _headings_in_comment(self, sample: list[str], wanted: set[str]) -> list[str]:
        """As NumPy's `savetxt` writes them: a comment above the data, a word for each column."""
        above = (line.strip() for line in sample[: self.first.line - 1])
        comments = [line.lstrip("#").strip() for line in above if line.startswith("#")]
        fitting = []
        for delimiter in dict.fromkeys((self._delimiter, *",; ")):
            for line in reversed(comments):
                for row in split_rows([line.expandtabs() if delimiter == " " else line], delimiter):
                    is_asked = not wanted.isdisjoint(map(_fold, row.cells))
                    # A sentence such as "speed over time" must not move the times.
                    is_prose = delimiter == " " and _names_time(row.cells[1:]) and not is_asked
                    if len(row.cells) == len(self.first.cells) and not is_prose:
                        fitting.append((is_asked, _names_time(row.cells), row.cells))
        return max(fitting, key=lambda each: each[:2])[2] if fitting else []

    def _usual_time_column(self) -> int:
        folded = [_fold(heading) for heading in self._headings]
        dated = [n for n, cell in enumerate(self.first.cells) if match_date(cell)]
        named = [n for n, heading in enumerate(folded) if _TIME_HEADING.fullmatch(heading)]
        if "time" in folded:
            return folded.index("time")
        # Beside dates, a heading such as "T (C)" is a temperature.
        named = [n for n in named if not dated or folded[n].startswith("time")]
        # And a first column with no heading counts the rows, as that of pandas does.
        dated = [n for n in dated if not n or folded[:1] == [""] or _names_date(folded[n : n + 1])]
        return (named or dated or ([0] if self.first.cell(0) else self._used()))[0]

    def _used(self) -> list[int]:
        used: set[int] = set()
        for row in self.rows():
            used.update(n for n, cell in enumerate(row.cells) if cell)
            if len(used) == self._width:
                break
        return sorted(used)


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for raw in reader:
        cells = [*map(str.strip, raw)]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not _COMMENT.match(cells[0]):
            yield Row(reader.line_num, cells)


def _headings_among(rows: list[Row], times: set[str]) -> int | None:
    """The place of the first row that names the times and has no number."""
    texts = [(n, r.cells) for n, r in enumerate(rows) if len(r.cells) > 1 and not _has_number(r)]
    for number, cells in texts:
        is_title = any(map(match_date, cells))
        if not is_title and (_names_time(cells) or times.intersection(map(_fold, cells))):
            return number
    dated = (n for n, cells in texts if _names_date(cells) and not any(map(match_date, cells)))
    return next(dated, None)


def _below_numeric_headings(
    rows: list[Row], first: int, times: Collection[Column], wanted: set[str]
) -> int:
    """Where the data begin, if the rows from `first` on may be headings such as "Hour,0,1,2"."""
    column = next((each for each in times if isinstance(each, int)), 0)
    for number in range(first, min(len(rows) - 1, _HEAD_ROWS)):
        row = rows[number]
        counts = [f"{n}" for n in range(len(row.cells))]
        is_of_pandas = row.cells == ["", *counts[:-1]] and rows[number + 1].cell(0)
        is_asked = number == first == 0 and wanted.intersection(map(_fold, row.cells))
        if not (_WORD.fullmatch(row.cell(column)) or is_of_pandas or is_asked):
            return number
        following = rows[number + 1].cell(column)
        if LOCAL_NUMBER.fullmatch(following) or match_date(following):
            return number + 1
    return first


def _has_number(row: Row) -> bool:
    return len(row.cells) > 1 and any(map(LOCAL_NUMBER.fullmatch, row.cells))


def _is_dated(row: Row) -> bool:
    return len(row.cells) > 1 and bool(match_date(row.cells[0]))


def _names_time(cells: Iterable[str]) -> bool:
    return any(_TIME_HEADING.fullmatch(_fold(cell)) for cell in cells)


def _names_date(cells: Iterable[str]) -> bool:
    return any(_DATE_HEADING.fullmatch(_fold(cell)) for cell in cells)


def _fold(heading: object) -> str:
    return " ".join(str(heading).casefold().split())
