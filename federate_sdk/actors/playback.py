"""Playing events from a CSV file."""

import itertools
import logging
import numbers
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import tzinfo
from pathlib import Path
from typing import Any, Literal

from federate_sdk.actors.csv_input.series import Columns, read_series
from federate_sdk.actors.csv_input.spool import Spool
from federate_sdk.actors.csv_input.times import NUMBER_FORMATS, TimeOptions
from federate_sdk.actors.values import plain
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import model_of
from federate_sdk.kernel.periods import Period
from federate_sdk.kernel.ports import Output
from federate_sdk.kernel.resolution import check_duration
from federate_sdk.kernel.traits import Traits
from federate_sdk.kernel.values import python_number
from rti_protocol.epoch import parse_zone, shown_date

log = logging.getLogger("tickgate.federate")

_Rows = Iterable[tuple[int, dict[int, Any]]]


class CsvPlayback(Actor):
    """Send the cells of one column of `file`, each at the time in its row. Empty cells are skipped.

    A relative name is looked for in the model's folder. Columns go by heading or by number from 0,
    and a list of them gives a dict. By default the times are in "time" or the first column, and the
    values in "value" or the only other column. Times are seconds, or dates: those count from the
    model's epoch, or else from the first row. Values are floats or truth values, unless `parse`
    reads the cell. The other options settle what a file leaves open; an error names the one needed.

    Timing: rows of one time get microsteps 1, 2, ... in file order. The last value before time 0
    is sent at 0. With `interpolate`, it instead sends the linear value at each multiple of that
    duration, from the first row to the last. The whole file is checked before the run starts.
    """

    output = Output[Any]()

    def __init__(
        self,
        file: str | Path,
        column: str | int | Sequence[str | int] | None = None,
        *,
        time_column: str | int | Sequence[str | int] | None = None,
        time_unit: float | str | None = None,
        decimal: Literal[".", ","] | None = None,
        parse: Callable[[str], Any] | None = None,
        interpolate: float | str | None = None,
        day_first: bool | None = None,
        timezone: str | tzinfo | None = None,
        time_format: str | None = None,
    ) -> None:
        if not isinstance(file, str | Path):
            raise ModelError(f"A playback needs the name of a file, not {file!r:.40}.")
        if decimal not in (None, ".", ","):
            raise ModelError(f'The decimal mark must be "." or ",", not {decimal!r:.40}.')
        if day_first not in (None, True, False):
            raise ModelError(f"day_first must be True or False, not {day_first!r:.40}.")
        if not (time_format in (None, *NUMBER_FORMATS) or "%" in str(time_format)):
            raise ModelError(
                f'time_format must be "seconds", "unix" or a pattern such as "%Y%m%d", not '
                f"{time_format!r:.40}."
            )
        self._file = file
        self._column, self._time_column = _chosen(column), _chosen(time_column)
        self._time_unit = _duration(time_unit, "A time unit")
        self._interpolate = _duration(interpolate, "The period of interpolation")
        self._decimal, self._parse = decimal, parse
        self._day_first, self._time_format = day_first, time_format
        try:
            self._zone = None if timezone is None else parse_zone(timezone)
        except ValueError as error:
            raise ModelError(str(error)) from None

    def initialize(self) -> None:
        model, resolution, path = self._model, self._director.resolution, file_played_by(self)
        columns = Columns(
            _several(self._time_column), _several(self._column), self._decimal, self._parse
        )
        options = TimeOptions(
            self._time_unit,
            self._time_format,
            self._day_first,
            self._zone,
            model.epoch,
            model.stop_time,
        )
        rows = self.__noting_span(read_series(path, columns, options, resolution))
        self.__player: _RowPlayer | _Interpolator
        if self._interpolate:
            self.__player = _Interpolator(rows, Period(self._interpolate, resolution), path)
        else:
            self.__player = _RowPlayer(rows)
        self.__fire_next(self._director.time - 1)
        self.__checksum = _checksum(path) if self._director.keeper and path.is_file() else None

    def fire(self) -> None:
        column, now = self._column, self._director.time
        for values in self.__player.through(now):
            if isinstance(column, tuple):
                self.output.send({column[place]: values[place] for place in sorted(values)})
            else:
                self.output.send(values[0])
        self.__fire_next(now)

    def __fire_next(self, after: int) -> None:
        if (time := self.__player.next_time(after)) is not None:
            self._fire_at(time)

    def __noting_span(self, rows: _Rows) -> _Rows:
        first = None
        for row in rows:
            first = row[0] if first is None else first
            yield row
        model, seconds = self._model, self._director.resolution.seconds
        if row[0] < 0 or seconds(first or 0) > model.stop_time:
            times = [
                shown_date(model.epoch, each) if model.epoch else f"{each:.15g} s"
                for each in (seconds(first or 0), seconds(row[0]), 0, model.stop_time)
            ]
            log.warning(
                "Warning: %s has no row in the run's time: it goes from %s to %s, and the run "
                "from %s to %s. Check federation.epoch, the stop time and the times' unit.",
                self._file,
                *times,
            )

    def __place(self) -> list[int | None]:
        return [self.__player.left, self.__checksum]

    def __go_to(self, place: list[Any]) -> None:
        left, checksum = place
        if checksum != self.__checksum:
            raise ModelError(f"{self._file} has changed since it was saved. Put the old file back.")
        if isinstance(self.__player, _RowPlayer):
            self.__player.go_to(left)

    __traits = Traits(
        rebuilt=("_file", "_parse", "_zone", "_CsvPlayback__player", "_CsvPlayback__checksum"),
        save=__place,
        restore=__go_to,
    )


class _RowPlayer:
    """Gives each row at its time."""

    def __init__(self, rows: _Rows) -> None:
        self._spool, held = Spool(), dict[int, Any]()
        for time, values in rows:
            values = {place: plain(value) for place, value in values.items()}
            if time < 0:
                held |= values
                continue
            if held and time:
                self._spool.append((0, held))
            self._spool.append((time, held | values if held and not time else values))
            held = {}
        if held:
            self._spool.append((0, held))
        self.go_to(len(self._spool))

    def go_to(self, left: int) -> None:
        self.left, self._rows = left, self._spool.items(len(self._spool) - left)
        self._next: tuple[int, dict[int, Any]] | None = next(self._rows, None)

    def next_time(self, after: int) -> int | None:
        return self._next[0] if self._next else None

    def through(self, time: int) -> Iterator[dict[int, Any]]:
        while self._next and self._next[0] <= time:
            yield self._next[1]
            self.left, self._next = self.left - 1, next(self._rows, None)


class _Interpolator:
    """Gives the columns' linear values at the multiples of a period. It needs no saved place."""

    left = 0

    def __init__(self, rows: _Rows, period: Period, path: Path) -> None:
        spools: dict[int, Spool] = {}
        self._period, self._first, self._last = period, None, 0
        for time, values in rows:
            self._first, self._last = time if self._first is None else self._first, time
            for place, value in values.items():
                if not isinstance(value, numbers.Real):
                    raise ModelError(
                        f"{path} has the value {value!r:.40}, and only numbers can be "
                        "interpolated. Leave out `interpolate` or `parse`."
                    )
                if place not in spools or time < 0:
                    spools[place] = Spool()
                spools[place].append((time, plain(value)))
        self._lines = {place: _Line(spool.items()) for place, spool in spools.items()}

    def next_time(self, after: int) -> int | None:
        time = self._period.after(max(after, (self._first or 0) - 1))
        return time if time <= max(self._last, 0) else None

    def through(self, time: int) -> Iterator[dict[int, Any]]:
        values = {place: line.at(time) for place, line in self._lines.items()}
        if values := {place: value for place, value in values.items() if value is not None}:
            yield values


class _Line:
    """The points of one column. It is asked for times that never decrease."""

    def __init__(self, points: Iterator[tuple[int, Any]]) -> None:
        self._pairs = itertools.pairwise(itertools.chain(points, [None]))
        self._pair: Any = next(self._pairs)

    def at(self, time: int) -> Any:
        """None outside its points. A truth value holds until the next, and so does one before 0."""
        while self._pair[1] and self._pair[1][0] <= time:
            self._pair = next(self._pairs)
        (start, value), following = self._pair
        if time < start or not following:
            return value if time == max(start, 0) else None
        if time == start or isinstance(value, bool) or value == following[1]:
            return value
        return value + (following[1] - value) * ((time - start) / (following[0] - start))


def file_played_by(playback: CsvPlayback) -> Path:
    return model_of(playback).folder / playback._file


def _chosen(column: Any) -> Any:
    """A column, or a tuple of several."""
    is_several = isinstance(column, Iterable) and not isinstance(column, str | set | frozenset)
    columns = tuple(map(python_number, column if is_several else [column]))
    if column is not None and not (columns and all(isinstance(c, str | int) for c in columns)):
        raise ModelError(
            f"Give a column's heading or number, or a list of those; not {column!r:.40}."
        )
    return columns if is_several else columns[0]


def _several(column: Any) -> tuple[str | int, ...]:
    return column if isinstance(column, tuple) else () if column is None else (column,)


def _duration(given: float | str | None, what: str) -> float | None:
    return None if given is None else check_duration(given, what, positive=True)


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 16):
            checksum = zlib.crc32(chunk, checksum)
    return checksum
