"""Reading a recorder's file a block at a time, as it was written or as a spreadsheet saved it."""

import contextlib
import csv
import io
import math
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Final, NamedTuple

from federate_sdk.csv_format import (
    COLUMNS,
    HEADER,
    KEYWORDS,
    LOCAL_NUMBER,
    WRITTEN_NUMBER,
    find_decimal_mark,
    read_local_number,
)
from federate_sdk.failures import BadInput
from rti_protocol.text import decode_text

_BLOCK_BYTES: Final = 1 << 20
_HEAD_BYTES: Final = 1 << 14
_DELIMITERS: Final = ",;\t| "
_ONLY_NUMBERS: Final = re.compile(rf"(?:[0-9]+(?:\.[0-9]+)?,[0-9]+,{WRITTEN_NUMBER.pattern}\n)+")


class Block(NamedTuple):
    """One or more rows, by column. The cells are spelled as a recorder spells them.

    `seconds` has the times as floats. If `only_numbers` is true, every value is a finite number.
    """

    times: list[str]
    microsteps: list[str]
    values: list[str]
    seconds: list[float]
    only_numbers: bool


def has_header(path: Path) -> bool:
    """Whether the file has a recorder's headings, in whatever way a spreadsheet has saved them."""
    with _reading(path), path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        for end in (None, -2, -1, -3):  # The cut may fall within a character.
            with contextlib.suppress(UnicodeDecodeError):
                return _Layout.find(path, decode_text(head[:end]).split("\n")) is not None
    return False


def count_rows(path: Path) -> int:
    """The number of lines below the first: that of the rows, if the file is as it was written."""
    with path.open("rb") as file:
        blocks = iter(lambda: file.read(_BLOCK_BYTES), b"")
        return max(0, sum(block.count(b"\n") for block in blocks) - 1)


def read_blocks(path: Path, content: bytes | None = None) -> Iterator[Block]:
    """The rows of a file, in order of time. Raises `BadInput` at the first fault.

    If its `content` has been read already, `path` is only for messages.
    """
    latest = 0.0
    with _reading(path):
        for block in _blocks(path, content):
            seconds = [latest, *block.seconds]
            if seconds != sorted(seconds):
                at = next(n for n, now in enumerate(block.seconds) if now < seconds[n])
                raise BadInput(
                    f"{path}: the time {block.times[at]} comes after {seconds[at]}. Sort the rows "
                    "by time and microstep."
                )
            latest = seconds[-1]
            yield block


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}.") from None
    except (UnicodeDecodeError, csv.Error):
        raise BadInput(f"{path} is not CSV text. Save it as CSV in UTF-8.") from None


def _blocks(path: Path, content: bytes | None) -> Iterator[Block]:
    with path.open("rb") if content is None else io.BytesIO(content) as file:
        if (head := file.readline(len(HEADER))) != HEADER:
            # A spreadsheet holds a million rows at most, so its files can be read whole.
            lines = decode_text(head + file.read()).split("\n")
            if (found := _Layout.find(path, lines)) is None:
                raise BadInput(
                    f"{path} is not a recorder's file. It needs the headings time, microstep and "
                    "value."
                )
            yield from found.read(lines[found.line :])
            return
        layout = _Layout(path, ",", list(COLUMNS), 1)
        while data := file.read(_BLOCK_BYTES) + file.readline():
            if _ONLY_NUMBERS.fullmatch(text := decode_text(data)):
                cells = text[:-1].replace("\n", ",").split(",")
                times = cells[::3]
                layout.line += len(times)
                yield Block(times, cells[1::3], cells[2::3], list(map(float, times)), True)
            else:
                yield from layout.read(text.removesuffix("\n").split("\n"))


class _Layout:
    """Where a file has its three columns, and how it spells numbers.

    The first number that shows a decimal mark settles the mark for the rest of the file.
    """

    def __init__(self, path: Path, delimiter: str, headings: list[str], line: int) -> None:
        self.line = line
        """The number of the last line read."""
        self._path, self._delimiter, self._headings = path, delimiter, headings
        self._columns = [headings.index(name) for name in COLUMNS]
        self._mark: str | None = None

    @classmethod
    def find(cls, path: Path, lines: list[str]) -> "_Layout | None":
        """The layout that the headings among the first lines give, if there are any."""
        for number, line in enumerate(lines[:100], 1):
            for delimiter in _DELIMITERS if "microstep" in line.casefold() else "":
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                headings = [cell.strip().casefold() for cell in cells]
                if all(headings.count(name) == 1 for name in COLUMNS):
                    return cls(path, delimiter, headings, number)
        return None

    def read(self, lines: list[str]) -> Iterator[Block]:
        """Read the next lines of the file: one block, or none if they hold no row."""
        rows = list(self._split(lines))
        self.line += len(lines)
        self._mark = self._mark or self._find_mark(rows)
        times, microsteps, values = [], [], []
        for line, (time, microstep, value) in rows:
            times.append(self._time_or_microstep(line, time, "time"))
            microsteps.append(self._time_or_microstep(line, microstep, "microstep"))
            values.append(self._value(line, value))
        if rows:
            yield Block(times, microsteps, values, list(map(float, times)), False)

    def _split(self, lines: list[str]) -> Iterator[tuple[int, list[str]]]:
        # A value may be far longer than the csv module's default limit.
        csv.field_size_limit(max(csv.field_size_limit(), *map(len, lines), 0))
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        width, line = len(self._headings), self.line
        for row in reader:
            line += 1
            if line != self.line + reader.line_num:
                raise self._error(line, "a cell runs over several lines. Close its quote.")
            cells = [cell.strip() for cell in row] + [""] * (width - len(row))
            if not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
                continue
            if any(cells[width:]):
                raise self._error(
                    line, f"there are more than {width} cells. Put quotes around the value."
                )
            if cells[self._columns[0]].casefold() != "time":
                yield line, [cells[column] for column in self._columns]

    def _find_mark(self, rows: list[tuple[int, list[str]]]) -> str | None:
        def refusal(line: int, cell: str) -> Exception:
            return self._error(
                line,
                f"{cell!r} may have decimals or thousands. Save the file with commas "
                "between the cells, a decimal point and no thousands separator.",
            )

        numbers = (
            (line, cell)
            for line, cells in rows
            for cell in cells
            if ("." in cell or "," in cell) and LOCAL_NUMBER.fullmatch(cell)
        )
        return find_decimal_mark(numbers, self._delimiter, refusal)

    def _is_as_written(self, cell: str) -> bool:
        return self._mark != "," and WRITTEN_NUMBER.fullmatch(cell) is not None

    def _time_or_microstep(self, line: int, cell: str, column: str) -> str:
        is_time = column == "time"
        if cell.isascii() and cell.isdigit():
            return cell
        if is_time and self._is_as_written(cell) and 0 < float(cell) < math.inf:
            return cell
        number = self._read_number(line, cell) if LOCAL_NUMBER.fullmatch(cell) else None
        if number is not None and 0 <= float(number) < math.inf:
            text = f"{number:f}"
            text = text.rstrip("0").removesuffix(".") if "." in text else text
            if is_time or text.isdigit():
                return text
        kind = "a number of seconds" if is_time else "a whole number"
        raise self._error(line, f"the {column} {cell!r:.40} must be {kind}, zero or more.")

    def _value(self, line: int, cell: str) -> str:
        if not cell:
            raise self._error(line, "the value is missing. Fill it in, or remove the row.")
        if cell[0] in '[{"' or self._is_as_written(cell):
            return cell
        if cell.lower() in KEYWORDS:
            return cell.lower()
        if not LOCAL_NUMBER.fullmatch(cell):
            return cell
        number = self._read_number(line, cell)
        return str(number) if number.as_tuple().exponent == 0 else repr(float(number))

    def _read_number(self, line: int, cell: str) -> Decimal:
        if (number := read_local_number(cell, mark := self._mark or ".")) is None:
            raise self._error(
                line, f"{cell!r:.40} is not a number with the decimal mark {mark!r}. Correct it."
            )
        return number

    def _error(self, line: int, problem: str) -> BadInput:
        return BadInput(f"{self._path}, line {line}: {problem}")
