"""`params_from`: a CSV file with a heading for each parameter, and a row for each replica."""

import csv
import itertools
import re
from collections import Counter
from pathlib import Path
from typing import Any, Final

from federate_sdk.actors.csv_input.table import DELIMITERS, Row, split_rows
from federate_sdk.csv_format import LOCAL_NUMBER, find_decimal_mark, read_local_number
from federate_sdk.federation_file.limits import MOST_BYTES
from rti_protocol.text import decode_text

_WHOLE: Final = re.compile(r"[-+]?[0-9]{1,100}")
_CODE: Final = re.compile(r"0[0-9]+")
"""A number such as 007 is a name, whose zeros count."""
_TRUTH: Final = {"true": True, "false": False}


def read_parameter_table(path: Path) -> list[dict[str, Any]]:
    """An empty cell is left out. Raises `ValueError`, whose text has the cause and the remedy."""
    try:
        with path.open("rb") as file:
            if len(data := file.read(MOST_BYTES + 1)) > MOST_BYTES:
                raise ValueError(f"{path} has more than {MOST_BYTES >> 20} MiB. Split it.")
        lines = [f"{line}\n" for line in decode_text(data).split("\n")]
        delimiter = max(DELIMITERS.strip(" "), key=lambda each: _fit(lines[:200], each))
        rows = [row for row in split_rows(lines, delimiter) if not row.cells[0].startswith("sep=")]
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}. Check its name.") from None
    except (UnicodeDecodeError, csv.Error):
        raise ValueError(f"{path} is not CSV. Save it so, in UTF-8.") from None
    # Titles may stand above the headings.
    widths = Counter(len(row.cells) for row in rows)
    width = max(widths, key=lambda each: (widths[each], each), default=0)
    start = next((n for n, row in enumerate(rows) if len(row.cells) >= width), 0)
    if len(rows) < start + 2:
        raise ValueError(f"{path} needs a row of headings, and a row for each replica. Add them.")
    header, rows = rows[start], [row for row in rows[start + 1 :] if row.cells != rows[start].cells]
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise _error(path, row, "it has more cells than headings. Give each column a heading.")
    for above, row in itertools.pairwise([header, *rows]) if len(header.cells) == 1 else ():
        if not all(line.strip(' "\n') for line in lines[above.line : row.line - 1]):
            problem = "an empty line above it may be a replica. Fill that in, or remove it."
            raise _error(path, row, problem)
    mark = _decimal_mark(path, rows, delimiter)
    table: list[dict[str, Any]] = [{} for _ in rows]
    for column, heading in enumerate(header.cells):
        cells = [row.cell(column) for row in rows]
        is_count = heading in ("", "index") and cells == [f"{n}" for n in range(len(rows))]
        if is_count or not (heading or any(cells)):
            continue
        if LOCAL_NUMBER.fullmatch(heading) or heading in ("", "index", *header.cells[:column]):
            remedy = "Name each parameter once. A replica's `index` is its row, from 0."
            raise _error(path, header, f"{heading!r:.60} cannot be a heading. {remedy}")
        for own, value in zip(table, _values(path, rows, column, mark), strict=True):
            own |= {} if value is None else {heading: value}
    return table


def _fit(lines: list[str], delimiter: str) -> tuple[int, bool]:
    """How many rows it splits. A table of one column takes the semicolon, and so decimal commas."""
    rows = list(split_rows(lines, delimiter))
    is_split = any(len(r.cells) > 1 and not any(map(LOCAL_NUMBER.fullmatch, r.cells)) for r in rows)
    count = sum(len(row.cells) > 1 for row in rows) * is_split
    return count, not count and delimiter == ";"


def _decimal_mark(path: Path, rows: list[Row], delimiter: str) -> str:
    def refusal(row: Row, cell: str) -> Exception:
        return _error(path, row, f"{cell!r} may have decimals or thousands. Add or drop a digit.")

    cells = ((row, cell) for row in rows for cell in row.cells)
    has_one_column = all(len(row.cells) == 1 for row in rows)
    return find_decimal_mark(cells, "," if has_one_column else delimiter, refusal) or "."


def _values(path: Path, rows: list[Row], column: int, mark: str) -> list[Any]:
    """All of a column are whole numbers, other numbers, truth values or texts."""
    cells = [row.cell(column) for row in rows]
    filled = list(filter(None, cells))
    if all(cell.lower() in _TRUTH for cell in filled):
        return [_TRUTH.get(cell.lower()) for cell in cells]
    numbers = [read_local_number(cell, mark) for cell in cells]
    if 2 * sum(each is not None for each in numbers) < len(filled) or any(
        map(_CODE.fullmatch, filled)
    ):
        return [cell or None for cell in cells]
    for row, cell, number in zip(rows, cells, numbers, strict=True):
        if cell and number is None:
            problem = f"{cell!r:.40} is no number with the decimal mark {mark!r}, as others are."
            raise _error(path, row, f"{problem} Correct it, or empty it for the usual value.")
    kind = int if all(map(_WHOLE.fullmatch, filled)) else float
    return [None if each is None else kind(each) for each in numbers]


def _error(path: Path, row: Row, problem: str) -> ValueError:
    return ValueError(f"{path}, line {row.line}: {problem}")
