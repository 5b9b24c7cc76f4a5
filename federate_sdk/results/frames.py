"""Recordings as the tables of pandas. Only those who ask for a table import this module."""

import io
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any, Final, NamedTuple, Self

from federate_sdk.csv_format import read_cell
from federate_sdk.errors import ModelError
from federate_sdk.results.recordings import Recording, Results

try:
    import numpy
    import pandas
    from numpy.typing import NDArray
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"Tables need {error.name}: pip install 'tickgate[pandas]'", name=error.name
    ) from None

_EXACT_IN_A_FLOAT: Final = 2**53


class Events(NamedTuple):
    """One recorder's columns. Values that are known to be numbers are an array already."""

    times: NDArray[numpy.float64]
    microsteps: NDArray[numpy.int64]
    values: Sequence[Any] | NDArray[Any]

    @classmethod
    def of(cls, times: Sequence[float], microsteps: Sequence[int], values: Sequence[Any]) -> Self:
        return cls(numpy.array(times, numpy.float64), numpy.array(microsteps, numpy.int64), values)


def events_of(results: Results, key: str) -> Events:
    """A file of numbers goes straight into arrays, with no Python object for each cell."""
    file = results._files.get(key)
    if file and file.looks_numeric and (events := _read_numbers(file.data)):
        return events
    recording = results[key]
    return Events.of(recording.times, recording.microsteps, recording.values)


def recording_of(data: bytes) -> Recording | None:
    """The lists of a file of numbers. None if this way would not be exact, or not be fast."""
    if not (events := _read_numbers(data)):
        return None
    numbers = numpy.asarray(events.values)
    values = numbers.tolist()
    # Among floats, only its spelling tells whether a whole number is an int.
    if numbers.dtype.kind == "f" and len(rows := numpy.flatnonzero(numbers == numbers.round())):
        ends = numpy.flatnonzero(numpy.frombuffer(data, numpy.uint8) == ord("\n"))
        if len(rows) > len(values) // 10 or len(ends) != len(values) + 1:
            return None
        for row in rows.tolist():
            values[row] = read_cell(data[ends[row] : ends[row + 1]].rpartition(b",")[2].decode())
    return Recording(events.times.tolist(), events.microsteps.tolist(), values)


def of_events(events: Events, epoch: datetime | None = None) -> pandas.DataFrame:
    """A row for each event. With an `epoch`, the first column has its date."""
    dates = {"date": _dates(events.times, epoch)} if epoch else {}
    columns = dates | {"microstep": events.microsteps} | _columns("value", events.values)
    return pandas.DataFrame(columns, pandas.Index(events.times, name="time"))


def of_recorder(results: Results, key: str) -> pandas.DataFrame:
    return of_events(events_of(results, key), results._epoch)


def of_rows(rows: Sequence[Mapping[str, Any]]) -> pandas.DataFrame:
    return pandas.DataFrame(rows)


def array_of(values: Sequence[Any]) -> NDArray[Any]:
    columns = _columns("value", values)
    return columns["value"] if [*columns] == ["value"] else pandas.DataFrame(columns).to_numpy()


def joined(recorders: Mapping[str, Events], epoch: datetime | None) -> pandas.DataFrame:
    """A row for each time, with each recorder's last value of that time."""
    tables = [_by_time(key, events) for key, events in recorders.items()]
    if not tables:
        tables = [pandas.DataFrame(index=pandas.Index([], numpy.float64, name="time"))]
    table = pandas.concat(tables, axis=1, sort=True) if len(tables) > 1 else tables[0]
    if table.columns.has_duplicates:
        raise _clash(table.columns[table.columns.duplicated()][0])
    if epoch:
        table.index = _dates(table.index.to_numpy(), epoch)
    return table


def _read_numbers(data: bytes) -> Events | None:
    """None if the file is not what it seems, or a float could not hold one of its numbers."""
    try:
        try:
            table = pandas.read_csv(io.BytesIO(data), engine="pyarrow")
        except ImportError:  # The default precision would be wrong in the last digit.
            table = pandas.read_csv(io.BytesIO(data), float_precision="round_trip")
    except ValueError:
        return None
    times, microsteps, values = (table[name].to_numpy() for name in table)
    if (
        times.dtype.kind not in "if"
        or microsteps.dtype.kind != "i"
        or values.dtype.kind not in "if"
    ):
        return None
    is_huge = (abs(values) >= _EXACT_IN_A_FLOAT) & numpy.isfinite(values)
    has_empty_cell = numpy.isnan(values).any() and b",\n" in data
    if is_huge.any() or has_empty_cell or not (times[1:] >= times[:-1]).all():
        return None
    return Events(times.astype(numpy.float64), microsteps, values)


def _by_time(key: str, events: Events) -> pandas.DataFrame:
    times, values = events.times, events.values
    if not (is_last := numpy.diff(times, append=numpy.inf) != 0).all():
        last = numpy.flatnonzero(is_last)
        times = times[last]
        values = (
            values[last]
            if isinstance(values, numpy.ndarray)
            else [values[n] for n in last.tolist()]
        )
    return pandas.DataFrame(_columns(key, values), pandas.Index(times, name="time"))


def _columns(name: str, values: Sequence[Any] | NDArray[Any]) -> dict[str, NDArray[Any]]:
    """A column for each part of the values. An event that lacks a part has NaN or None there."""
    if isinstance(values, numpy.ndarray):
        return {name: values}
    if not {list, dict} & set(map(type, values)):
        return {name: _array(values)}
    columns: dict[str, list[Any]] = {}
    for row, value in enumerate(values):
        for heading, part in _parts(name, value):
            if heading not in columns:
                columns[heading] = [None] * len(values)
            elif columns[heading][row] is not None:
                raise _clash(heading)
            columns[heading][row] = part
    return {n: _array(each) for n, each in (columns or {name: [None] * len(values)}).items()}


def _parts(name: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, list):
        for index, each in enumerate(value):
            yield from _parts(f"{name}[{index}]", each)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield from _parts(f"{name}.{key}", each)
    else:
        yield name, value


def _array(values: Sequence[Any]) -> NDArray[Any]:
    """Of the narrowest type that holds every value exactly, also once a join has added NaN."""
    kinds = set(map(type, values))
    if kinds == {bool}:
        return numpy.array(values, bool)
    is_huge = int in kinds and any(type(v) is int and abs(v) > _EXACT_IN_A_FLOAT for v in values)
    if not is_huge and (kinds <= {int, float, type(None)} or kinds <= {int, float, complex}):
        return numpy.array(
            values, complex if complex in kinds else int if kinds == {int} else float
        )
    return numpy.fromiter(values, object, len(values))


def _dates(times: NDArray[numpy.float64], epoch: datetime) -> pandas.DatetimeIndex:
    """In microseconds, which reach any year, unless that would give two times one date."""
    spans = numpy.round(times * 1e6).astype("timedelta64[us]")
    if numpy.count_nonzero(numpy.diff(spans)) < numpy.count_nonzero(numpy.diff(times)):
        spans = numpy.round(times * 1e9).astype("timedelta64[ns]")
    return (pandas.Timestamp(epoch) + pandas.TimedeltaIndex(spans)).rename("date")


def _clash(heading: object) -> ModelError:
    return ModelError(f"Two columns would be called {heading!r}. Rename a recorder or a field.")
