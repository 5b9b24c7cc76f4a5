"""The actor that writes events to a CSV file, and the functions by which a run manages it.

Those are no methods, because users hold recorders and every public member would be a promise.
"""

import contextlib
import os
import threading
from pathlib import Path
from typing import Any, Final

from federate_sdk.csv_format import HEADER, format_cell
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import model_of, results_folder_of
from federate_sdk.kernel.ports import Input

_BATCH_ROWS: Final = 1000
_WRITING: Final = threading.Lock()
"""While an actor computes for long, another thread writes the rows."""


class Recorder(Actor):
    """Write each event to `<results>/<federate>/<name>.csv` as `time,microstep,value`.

    Times are exact decimals. Numbers are written so that they read back equal, plain words as
    they are, and any other value as JSON, with bytes as {"$bytes": HEX} and a complex number as
    {"$complex": [RE, IM]}. The file only ever holds whole rows.

    Timing: each row has the time and microstep of its event. With `settled`, each time has one
    row, with its last value and the microstep 1. That is written once a later time has an event.
    """

    input = Input[Any]()
    _path: Path
    _count: int
    _rows: list[str]
    _process: int
    __is_settled = False
    __last = None
    """With `settled`: the tick and the cell of the row that a later event may still replace."""

    def __init__(self, *, settled: bool = False) -> None:
        if settled:
            self.__is_settled = True

    def initialize(self) -> None:
        begin_file(self)

    def fire(self) -> None:
        director, cell = self._director, format_cell(self.input.get())
        if not self.__is_settled:
            self._add_row(director.time, director.microstep, cell)
            return
        if self.__last and self.__last[0] < director.time:
            self._add_row(self.__last[0], 1, self.__last[1])
        self.__last = director.time, cell

    def wrapup(self) -> None:
        if self.__last:
            self._add_row(self.__last[0], 1, self.__last[1])
        self._flush()

    def _add_row(self, time: int, microstep: int, cell: str) -> None:
        self._rows.append(f"{self._director.resolution.text(time)},{microstep},{cell}\n")
        self._count += 1
        if len(self._rows) >= _BATCH_ROWS:
            self._flush()

    def _flush(self) -> None:
        # A child that the model has forked has a copy of the rows, which its parent will write.
        if not self._rows or self._process != os.getpid():
            return
        with _WRITING, self._path.open("ab", buffering=0) as file:
            # In place, since another thread may be appending.
            rows = self._rows[:]
            del self._rows[: len(rows)]
            size, data = file.tell(), "".join(rows).encode()
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError:
                # A full disk may take part of a row, and a number cut short reads as another.
                self._rows[:0] = rows
                with contextlib.suppress(OSError):
                    file.truncate(size)
                raise


class SettledRecorder(Recorder):
    """Records an output of `[connections]`. Its name is "FEDERATE/FILE", wherever it runs.

    Timing: one row for each time, with the microstep 1. If the source may send several values at
    one time, the row has the last of those that come before the microstep `waits_until`.
    """

    def __init__(self, waits_until: int | None = None) -> None:
        self._waits_until = waits_until
        self._cell = ""
        """Of the row that is still to be written."""

    def fire(self) -> None:
        director, until = self._director, self._waits_until
        if until is None:
            self._add_row(director.time, 1, format_cell(self.input.get()))
            return
        is_asked = bool(self._cell)
        if self.input.present:
            self._cell = format_cell(self.input.get())
        if self.woken and director.microstep == until:
            self._add_row(director.time, 1, self._cell)
            self._cell = ""
        elif self.woken or not is_asked:
            if 0 < director.microstep < until:
                director.schedule_at(director.time, until, self, self._wake)
            else:
                self._fire_at(director.time + 1)


def place_of(recorder: Recorder) -> tuple[str, str]:
    """The folder below the results folder that has its file, and the file's name less ".csv"."""
    if isinstance(recorder, SettledRecorder):
        folder, _, name = recorder.name.partition("/")
        return folder, name
    return results_folder_of(model_of(recorder)), recorder.name


def record_to(recorder: Recorder, path: Path) -> None:
    """Name the recorder's file, before the run begins."""
    recorder._path = path


def begin_file(recorder: Recorder) -> None:
    """Write the header. A run does so for all at once, since an `initialize` may raise."""
    recorder._count, recorder._rows, recorder._process = 0, [], os.getpid()
    recorder._path.write_bytes(HEADER)


def continue_file(recorder: Recorder, count: int) -> None:
    """In place of `begin_file`, for a file that has the first `count` rows already."""
    recorder._count, recorder._rows, recorder._process = count, [], os.getpid()


def file_of(recorder: Recorder) -> Path:
    """The file that `record_to` named."""
    return recorder._path


def rows_recorded(recorder: Recorder) -> int:
    """How many events it has recorded, those still in memory included."""
    return recorder._count


def write_rows(recorder: Recorder) -> None:
    """Append the rows that are still in memory to the recorder's file."""
    recorder._flush()
