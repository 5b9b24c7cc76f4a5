"""The rows of a CSV file as ticks and values."""

import contextlib
import csv
import shutil
import tempfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, Final, NamedTuple

from federate_sdk.actors.csv_input import times
from federate_sdk.actors.csv_input.table import Column, Row, Table
from federate_sdk.csv_format import read_local_number
from federate_sdk.errors import ModelError
from federate_sdk.kernel.resolution import Resolution
from rti_protocol.names import suggest
from rti_protocol.text import TextLines

_TRUTH: Final = {"true": True, "false": False}


class Columns(NamedTuple):
    """The options of `CsvPlayback` that say which cells are read, and how."""

    times: tuple[Column, ...]
    values: tuple[Column, ...]
    """Either may be empty, for the usual one."""
    decimal: str | None
    parse: Callable[[str], Any] | None


def read_series(
    path: Path, columns: Columns, options: times.TimeOptions, resolution: Resolution
) -> Iterator[tuple[int, dict[int, Any]]]:
    """The rows that have a value: each one's tick, and its values by their places in `columns`.

    There is at least one, and the ticks never decrease.
    """
    try:
        with _seekable(path) as file:
            table = Table(path, TextLines(file), columns.times, columns.values)
            yield from _series(table, columns, options, Decimal(resolution.text(1)))
    except UnicodeDecodeError:
        raise ModelError(f"{path} is not text. Save it as CSV in UTF-8.") from None
    except csv.Error as error:
        raise ModelError(f"{path} is not CSV: {error}. Look for an unclosed quote.") from None


def _series(
    table: Table, columns: Columns, options: times.TimeOptions, tick: Decimal
) -> Iterator[tuple[int, dict[int, Any]]]:
    clock = table.time_columns(columns.times)
    chosen = [*map(table.find, columns.values)] or [table.value_column(clock)]
    is_dated = times.has_dates(table, clock, options)
    numeric = [*([] if is_dated else clock), *([] if columns.parse else chosen)]
    mark = columns.decimal or table.decimal_mark(numeric)
    if is_dated:
        timed = times.dated_times(table, clock, options)
    else:
        timed = times.numbered_times(table, clock[0], mark, options)
    parse, is_empty = columns.parse or (lambda cell: _value(cell, mark)), True
    for row, seconds in timed:
        if values := _values(table, row, chosen, parse):
            is_empty = False
            yield round(times.EXACT.divide(seconds, tick)), values
    if is_empty:
        raise ModelError(
            f"{table.path}: the column of values is empty. Choose another with column=."
        )


def _values(
    table: Table, row: Row, columns: list[int], parse: Callable[[str], Any]
) -> dict[int, Any]:
    values = {}
    for place, column in enumerate(columns):
        if cell := row.cell(column):
            try:
                values[place] = parse(cell)
            except ValueError as error:
                raise table.error(row, f"cannot read the value {cell!r:.40}: {error}") from None
    return values


def _value(cell: str, mark: str) -> float | bool:
    if (truth := _TRUTH.get(cell.lower())) is not None:
        return truth
    if (number := read_local_number(cell, mark)) is None:
        raise ValueError(
            f"it is not a number with the decimal mark {mark!r}. Correct it, or for text give "
            "parse=str."
        )
    return float(number)


@contextlib.contextmanager
def _seekable(path: Path) -> Iterator[IO[bytes]]:
    with contextlib.ExitStack() as stack:
        try:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            if not file.seekable():
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, file)
                file.seek(0)
        except OSError as error:
            near = sorted(each.name for each in path.parent.glob("*.csv"))
            remedy = suggest(path.name, near) if near else "Check its name and folder."
            raise ModelError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
        yield file
