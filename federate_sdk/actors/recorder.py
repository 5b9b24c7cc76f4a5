"""Writing events to CSV files."""

import contextlib
import json
import math
import numbers
import re
from pathlib import Path
from typing import Any, Final

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input

_BATCH_ROWS: Final = 1000
# Text that no reader, a spreadsheet included, takes for anything else.
_PLAIN: Final = re.compile(r"(?!(?i:true|false|null|nan|inf|infinity)$)[^\W\d]([\w .:/-]*\w)?")
# Where cells end at semicolons, a spreadsheet begins a new one there in spite of the quotes.
_BEFORE_FORMULA: Final = re.compile(r";(?= *[-+=@])")


class Recorder(Actor):
    """Write each event to `<results>/<federate>/<name>.csv` as `time,microstep,value`.

    Times are exact decimals. Numbers are written so that they read back equal, plain words as
    they are, and any other value as JSON, with bytes as {"$bytes": HEX} and a complex number as
    {"$complex": [RE, IM]}. The file only ever holds whole rows.

    Timing: each row has the time and microstep of its event.
    """

    input = Input[Any]()
    _path: Path

    def initialize(self) -> None:
        self._count = 0
        self._rows: list[str] = []
        self._path.write_bytes(b"time,microstep,value\n")

    def fire(self) -> None:
        director = self._director
        time = director.resolution.text(director.time)
        self._rows.append(f"{time},{director.microstep},{_cell(self.input.get())}\n")
        self._count += 1
        if len(self._rows) >= _BATCH_ROWS:
            self._flush()

    def wrapup(self) -> None:
        self._flush()

    def _flush(self) -> None:
        if self._rows:
            with self._path.open("ab", buffering=0) as file:
                rows, self._rows = self._rows, []
                size, data = file.tell(), "".join(rows).encode()
                try:
                    while data:
                        data = data[file.write(data) :]
                except OSError:
                    # A full disk takes a part, and a number cut short would read as another.
                    self._rows = rows
                    with contextlib.suppress(OSError):
                        file.truncate(size)
                    raise


def record_to(recorder: Recorder, path: Path) -> None:
    """Name the recorder's file, before the run begins."""
    recorder._path = path


def file_of(recorder: Recorder) -> Path:
    return recorder._path


def rows_recorded(recorder: Recorder) -> int:
    return recorder._count


def write_rows(recorder: Recorder) -> None:
    """Append the rows that are still in memory to the recorder's file."""
    recorder._flush()


def _cell(value: object) -> str:
    if type(value) in (float, int):
        return repr(value)
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return value
    if isinstance(value, numbers.Real) and not math.isfinite(value):
        return repr(float(value))
    text = json.dumps(value, default=_plain)
    if ";" in text:
        text = _BEFORE_FORMULA.sub(r"\\u003b", text)
    return '"' + text.replace('"', '""') + '"' if '"' in text or "," in text else text


def _plain(value: Any) -> object:
    if isinstance(value, bytes | bytearray):
        return {"$bytes": value.hex()}
    if isinstance(value, complex):
        return {"$complex": [value.real, value.imag]}
    if hasattr(value, "tolist"):
        return value.tolist()
    raise ModelError(
        f"A recorder cannot write the {type(value).__name__} {value!r:.40}. Send it numbers, text, "
        "bytes, or lists and dicts of them."
    )
