"""The CSV format of a recorder's file: its header, and how a cell is written and read.

A file is the header and then one line for each event, `time,microstep,value`. A value is spelled so
that it reads back equal, and so that a spreadsheet never takes it for a formula:

- a number as Python's `repr` gives it, `nan`, `inf` and `-inf` included;
- plain text, such as `climb`, as it is;
- anything else as JSON, with bytes as {"$bytes": HEX} and a complex number as
  {"$complex": [RE, IM]}.

People open these files in spreadsheets and save them again, and write input files there too. So
the end of this module reads numbers as a spreadsheet of any locale spells them.
"""

import json
import math
import numbers
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any, Final, TypeVar

from federate_sdk.errors import ModelError

Place = TypeVar("Place")

COLUMNS: Final = ("time", "microstep", "value")
HEADER: Final = f"{','.join(COLUMNS)}\n".encode()

WRITTEN_NUMBER: Final = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?")
"""A finite number, as `format_cell` spells it."""
_NOT_FINITE: Final = ("nan", "inf", "-inf")
KEYWORDS: Final = frozenset({"true", "false", "null", *_NOT_FINITE})
"""The bare words that stand for a value other than their own text."""

# Text that no reader, a spreadsheet included, takes for anything else.
_NO_KEYWORD: Final = r"(?!(?i:true|false|null|nan|inf|infinity)$)"
_PLAIN: Final = re.compile(rf"{_NO_KEYWORD}[^\W\d]([\w .:/-]*\w)?")
_SAFE_TEXT: Final = re.compile(rf"{_NO_KEYWORD}[^\W\d](.*\S)?|[0-9.]+(ms|s|min|h|d)")
# Where cells end at semicolons, a spreadsheet begins a new one there in spite of the quotes.
_BEFORE_FORMULA: Final = re.compile(r";(?= *[-+=@])")

LOCAL_NUMBER: Final = re.compile(r"[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*([eE][-+\u2212]?\d+)?")
"""Whatever looks like a number in some locale."""
_WITH_POINT: Final = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,3})?")
_DECIMALS_OR_THOUSANDS: Final = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")


def starts_with_header(path: Path) -> bool:
    """Whether the file begins exactly as a recorder begins it. Raises `OSError`."""
    with path.open("rb") as file:
        return file.read(len(HEADER)) == HEADER


def format_cell(value: object) -> str:
    """The text of one cell, with CSV's quotes where it needs them. It never has a line break."""
    if type(value) in (float, int):
        return repr(value)
    return _quoted(spell_cell(value))


def format_table_cell(value: object) -> str:
    """Like `format_cell`, but for people to read: a text is JSON only if it could be misread."""
    is_safe = isinstance(value, str) and value.isprintable() and _SAFE_TEXT.fullmatch(value)
    if is_safe and not _BEFORE_FORMULA.search(str(value)):
        return _quoted(str(value))
    return format_cell(value)


def spell_cell(value: object) -> str:
    """The text of one cell, without CSV's quotes."""
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return value
    if isinstance(value, numbers.Real) and not math.isfinite(value):
        return repr(float(value))
    try:
        text = json.dumps(value, default=_to_json)
    except TypeError:
        text = json.dumps(_with_plain_keys(value), default=_to_json)
    return _BEFORE_FORMULA.sub(r"\\u003b", text) if ";" in text else text


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if '"' in text or "," in text else text


def read_cell(cell: str) -> Any:
    """The value that `format_cell` was given, from a cell whose CSV quotes have been removed."""
    return read_cell_as_json(cell, object_hook=_from_json)


def read_cell_as_json(
    cell: str,
    integer: Callable[[str], Any] = int,
    object_hook: Callable[[dict[str, Any]], object] | None = None,
) -> Any:
    """A cell's value in JSON's types, in which bytes and complex numbers are records.

    `integer` reads the whole numbers. A cell that cannot be read as anything else is text.
    """
    try:
        if WRITTEN_NUMBER.fullmatch(cell) or cell in _NOT_FINITE:
            return integer(cell) if cell.lstrip("-").isdigit() else float(cell)
        if cell.startswith(("[", "{", '"')) or cell in KEYWORDS:
            return json.loads(cell, parse_int=integer, object_hook=object_hook)
    except (ValueError, RecursionError):
        return cell
    return cell


def _to_json(value: Any) -> object:
    if isinstance(value, bytes | bytearray):
        return {"$bytes": value.hex()}
    if isinstance(value, complex):
        return {"$complex": [value.real, value.imag]}
    if hasattr(value, "tolist"):
        listed = value.tolist()
        if type(listed) is not type(value):
            return listed
        # Python has no number as long as NumPy's longest.
        return float(value) if isinstance(value, numbers.Real) else complex(value)
    raise ModelError(
        f"A recorder cannot write the {type(value).__name__} {value!r:.40}. Send it numbers, text, "
        "bytes, or lists and dicts of them."
    )


def _with_plain_keys(value: Any) -> object:
    """JSON takes Python's numbers as keys, but not NumPy's."""
    if isinstance(value, list | tuple):
        return [_with_plain_keys(each) for each in value]
    if not isinstance(value, dict):
        return value
    return {
        _to_json(key) if hasattr(key, "tolist") else key: _with_plain_keys(each)
        for key, each in value.items()
    }


def _from_json(fields: dict[str, Any]) -> object:
    match list(fields.items()):
        case [("$bytes", str(digits))]:
            return bytes.fromhex(digits)
        case [("$complex", [real, imaginary])]:
            return complex(real, imaginary)
    return fields


def read_local_number(cell: str, mark: str) -> Decimal | None:
    """Read a number whose decimal mark is `mark`. Its digits may be in groups of three."""
    if mark == "." and _WITH_POINT.fullmatch(cell):
        return Decimal(cell)
    point, gap = (r"\.", r"[,'\u2019\s]") if mark == "." else (",", r"[.'\u2019\s]")
    text = cell.replace("\u2212", "-")
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({gap}\d{{3}})+({point}\d*)?", text):
        text = re.sub(gap, "", text)
    if re.fullmatch(rf"(?i)[-+]?((\d+({point}\d*)?|{point}\d+)(e[-+]?\d{{1,4}})?|inf|nan)", text):
        return Decimal(text.replace(",", "."))
    return None


def decimal_mark_of(cell: str) -> str | None:
    """The decimal mark, "." or ",", if the cell is a number with only one of the two."""
    marks = [mark for mark in ".," if read_local_number(cell, mark) is not None]
    return marks[0] if len(marks) == 1 else None


def is_ambiguous(cell: str, delimiter: str) -> bool:
    """Whether the mark in a cell such as 1,234 may stand before decimals or before thousands.

    A point is taken for the decimal mark, unless semicolons end the cells: spreadsheets use those
    in the locales that have a decimal comma.
    """
    return bool(_DECIMALS_OR_THOUSANDS.fullmatch(cell)) and ("," in cell or delimiter == ";")


def find_decimal_mark(
    cells: Iterable[tuple[Place, str]], delimiter: str, refusal: Callable[[Place, str], Exception]
) -> str | None:
    """The decimal mark that some cell shows beyond doubt. Each cell comes with its place.

    If none does and one is ambiguous, it raises the `refusal` of the first such place and cell.
    """
    doubtful = None
    for place, cell in cells:
        if mark := decimal_mark_of(cell):
            return mark
        if is_ambiguous(cell, delimiter):
            doubtful = doubtful or (place, cell)
    if doubtful:
        raise refusal(*doubtful)
    return None
