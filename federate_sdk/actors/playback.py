"""Playing events from a CSV file."""

import zlib
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from federate_sdk.actors.time_series import read_series
from federate_sdk.actors.values import plain
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import model_of
from federate_sdk.kernel.ports import Output
from federate_sdk.kernel.resolution import check_duration
from federate_sdk.kernel.traits import Traits
from federate_sdk.kernel.values import python_number


class CsvPlayback(Actor):
    """Send the cells of one column of `file`, each at the time in its row. Empty cells are skipped.

    A relative name is looked for in the model's folder. Columns go by heading or by number from 0.
    By default the times are in "time" or the first column, in seconds (else give `time_unit`), and
    the values in "value" or the only other column. They are floats, unless `parse` reads the cell.
    `decimal` settles whether 1,234 is about one or about a thousand, where the file does not.

    Timing: rows of one time get microsteps 1, 2, ... in file order. The whole file is read and
    checked before the run starts.
    """

    output = Output[Any]()

    def __init__(
        self,
        file: str | Path,
        column: str | int | None = None,
        *,
        time_column: str | int | None = None,
        time_unit: float | None = None,
        decimal: Literal[".", ","] | None = None,
        parse: Callable[[str], Any] | None = None,
    ) -> None:
        if not isinstance(file, str | Path):
            raise ModelError(f"A playback needs the name of a file, not {file!r:.40}.")
        if decimal not in (None, ".", ","):
            raise ModelError(f'The decimal mark must be "." or ",", not {decimal!r:.40}.')
        if time_unit is not None:
            time_unit = check_duration(time_unit, "A time unit", positive=True)
        self._file = file
        self._column, self._time_column = python_number(column), python_number(time_column)
        self._time_unit, self._decimal, self._parse = time_unit, decimal, parse

    def initialize(self) -> None:
        series = read_series(
            file_played_by(self),
            self._column,
            time_column=self._time_column,
            time_unit=self._time_unit,
            decimal=self._decimal,
            parse=self._parse,
        )
        nearest = self._director.resolution.nearest
        self._rows = deque((nearest(time), plain(value)) for time, value in series)
        self._fire_at(self._rows[0][0])
        path = file_played_by(self)
        is_needed = self._director.keeper and path.is_file()
        self.__checksum = zlib.crc32(path.read_bytes()) if is_needed else None

    def fire(self) -> None:
        while self._rows and self._rows[0][0] <= self._director.time:
            self.output.send(self._rows.popleft()[1])
        if self._rows:
            self._fire_at(self._rows[0][0])

    def __place(self) -> list[int | None]:
        return [len(self._rows), self.__checksum]

    def __go_to(self, place: list[Any]) -> None:
        left, checksum = place
        if checksum != self.__checksum:
            raise ModelError(f"{self._file} has changed since it was saved. Put the old file back.")
        while len(self._rows) > left:
            self._rows.popleft()

    __traits = Traits(
        rebuilt=("_file", "_parse", "_rows", "_CsvPlayback__checksum"),
        save=__place,
        restore=__go_to,
    )


def file_played_by(playback: CsvPlayback) -> Path:
    return model_of(playback).folder / playback._file
