"""The time of each row, in exact seconds from time 0. Only with an epoch can one be below 0."""

import decimal
import logging
import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Final, NamedTuple

from federate_sdk.actors.csv_input import dates
from federate_sdk.actors.csv_input.table import Row, Table
from federate_sdk.csv_format import read_local_number
from federate_sdk.errors import ModelError
from rti_protocol.epoch import parse_zone, zone_name

log = logging.getLogger("tickgate.federate")

EXACT: Final = decimal.Context(prec=80)
"""A model may have lowered the precision of the usual one."""
NUMBER_FORMATS: Final = ("seconds", "unix")
_UNIX_START: Final = datetime(1970, 1, 1)
_LEAST_UNIX: Final = 10**8
"""March 1973, or three years into a run."""
_MOST_UNIX: Final = 10**11
_COMPACT_DATE: Final = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d\d){0,3}")
_HOUR: Final = timedelta(hours=1)
_SECOND: Final = timedelta(seconds=1)


class TimeOptions(NamedTuple):
    """The options of `CsvPlayback` that bear on times, and the model's epoch and stop time."""

    unit: float | None
    format: str | None
    day_first: bool | None
    zone: tzinfo | None
    epoch: datetime | None
    stop_time: float


def has_dates(table: Table, columns: list[int], options: TimeOptions) -> bool:
    if options.format:
        return options.format not in NUMBER_FORMATS
    return bool(dates.match_date(_text(table.first, columns)))


def numbered_times(
    table: Table, column: int, mark: str, options: TimeOptions
) -> Iterator[tuple[Row, Decimal]]:
    if options.unit is None:
        table.check_seconds(column)
    unit, origin, latest = Decimal(str(options.unit or 1)), None, None
    for row in table.rows():
        time = read_local_number(cell := row.cell(column), mark)
        if time is None or not math.isfinite(time) or (time < 0 and not options.epoch):
            raise table.error(
                row,
                f"the time {cell!r:.40} must be a number, zero or more, or all must be dates. For "
                'a date in an unusual form, give a time_format such as "%d %B %Y %H.%M".',
            )
        if latest is not None and time < latest:
            raise table.error(row, f"the time {time} comes after {latest}. Sort the rows by time.")
        latest, seconds = time, EXACT.multiply(time, unit)
        if origin is None:
            origin = _origin_of_numbers(table, row, cell, seconds, options)
        yield row, EXACT.subtract(seconds, origin)


def dated_times(
    table: Table, columns: list[int], options: TimeOptions
) -> Iterator[tuple[Row, Decimal]]:
    if options.unit is not None:
        raise ModelError(f"{table.path} has dates, which take no time_unit. Remove it.")
    zone = options.zone or table.zone_in_heading(columns)
    clock, origin = _Clock(table, options._replace(zone=zone)), None
    day_first = bool(options.format) or _is_day_first(table, columns, options)
    for row in table.rows():
        text = _text(row, columns)
        try:
            if options.format:
                stamp = dates.stamp_in_format(text, options.format)
            elif match := dates.match_date(text):
                stamp = dates.stamp_of(match, day_first)
            else:
                raise ValueError("it is no date")
            seconds = clock.seconds(row, stamp)
        except (ValueError, OverflowError, re.error) as error:
            raise table.error(
                row, f"cannot read the time {text!r:.60}: {error}. Correct it, or the time_format."
            ) from None
        if origin is None:
            origin = _epoch_seconds(table, row, clock.offset, options) if options.epoch else seconds
        yield row, EXACT.subtract(seconds, origin)


class _Clock:
    """Turns the dates of successive rows into seconds since 1970, and checks their order."""

    def __init__(self, table: Table, options: TimeOptions) -> None:
        epoch = options.epoch
        self.offset: timedelta | None = None
        """That of the latest row. None if nothing gives it a zone."""
        self._table, self._zone = table, options.zone or (epoch.tzinfo if epoch else None)
        self._knows_summer_time = bool(options.zone or (epoch and zone_name(epoch)))
        self._offsets: dict[str, timedelta] = {}
        self._latest: tuple[dates.Stamp, datetime] | None = None
        self._step: timedelta | None = None
        """Between the latest two times that differ."""

    def seconds(self, row: Row, stamp: dates.Stamp) -> Decimal:
        had_zone, self.offset = self.offset is not None, self._offset_of(row, stamp)
        moment = stamp.wall - self.offset if self.offset else stamp.wall
        if self._latest:
            if had_zone != (self.offset is not None):
                raise self._table.error(row, "only some times have a zone. Give the timezone=.")
            self._check_order(row, stamp, moment)
        self._latest = stamp, moment
        return EXACT.add((moment - _UNIX_START) // _SECOND, stamp.fraction)

    def _offset_of(self, row: Row, stamp: dates.Stamp) -> timedelta | None:
        name, wall, zone = stamp.zone, stamp.wall, self._zone
        if name and name[0] in "+-":
            if name not in self._offsets:
                self._offsets[name] = parse_zone(name).utcoffset(None) or timedelta()
            return self._offsets[name]
        both = [wall.replace(tzinfo=zone, fold=fold) for fold in (0, 1)]
        if name:
            for each in both:
                if each.tzname() == name.upper():
                    return each.utcoffset()
            if name.upper() not in dates.ZONE_HOURS:
                remedy = 'Give the zone that uses it, as in timezone="America/Chicago".'
                raise self._table.error(row, f"{name!r} names no one time zone. {remedy}")
            return dates.ZONE_HOURS[name.upper()] * _HOUR
        first, second = (each.utcoffset() for each in both)
        if first is None or second is None or first == second:
            return first
        if first < second:
            raise self._table.error(
                row,
                f"the clocks of {zone} skip {wall}. If the file has no summer time, give its "
                'offset, as in timezone="+01:00".',
            )
        if self._latest is None:
            return first
        # The clocks repeat this hour, and it is their second time once the first would be past.
        ahead = wall - first - self._latest[1]
        is_hourly = self._step is None or self._step >= first - second
        return second if ahead.days < 0 or (not ahead and is_hourly) else first

    def _check_order(self, row: Row, stamp: dates.Stamp, moment: datetime) -> None:
        assert self._latest
        (before, then), step = self._latest, self._step
        if before.zone and stamp.zone != before.zone == f"-{stamp.wall:%H:%M}":
            problem = "these times are intervals, such as 00:15-00:30. Keep one end of each."
            raise self._table.error(row, problem)
        gap = moment - then
        is_back = (gap, stamp.fraction) < (timedelta(), before.fraction)
        is_unusual = is_back or (step and gap != step)
        if is_unusual and not (stamp.zone or self._knows_summer_time) and step and step <= _HOUR:
            wall = stamp.wall
            # All of today's changes are in the small hours of a weekend in spring or autumn.
            is_then = wall.month in (3, 4, 9, 10, 11) and wall.weekday() > 3 and wall.hour < 5
            if is_then and abs(gap - step) == _HOUR:
                raise self._table.error(
                    row,
                    f"{wall} follows {before.wall}, which may be a change to or from summer time. "
                    'Give the zone, as in timezone="Europe/Berlin", or if there is no summer '
                    'time the offset, as in timezone="+01:00".',
                )
        if is_back:
            raise self._table.error(
                row,
                f"the time {stamp.wall} comes after {before.wall}. Sort the rows by time. If the "
                "clocks went back, give the timezone=.",
            )
        if not (gap or stamp.has_clock):
            raise self._table.error(
                row,
                "two rows have this date, and no clock time. If another column has the hour, give "
                'time_column=("date", "hour") and a time_format such as "%Y-%m-%d %H".',
            )
        self._step = gap or step


def _text(row: Row, columns: list[int]) -> str:
    return " ".join(map(row.cell, columns)).strip()


def _is_day_first(table: Table, columns: list[int], options: TimeOptions) -> bool:
    """What some date with a day above 12 shows, unless it makes no difference."""
    first = dates.match_date(_text(table.first, columns))
    if options.day_first is not None or not (first and dates.day_and_month(first)):
        return bool(options.day_first)
    doubtful, days = None, set()
    for row in table.rows():
        if (match := dates.match_date(_text(row, columns))) and (
            pair := dates.day_and_month(match)
        ):
            if max(pair) > 12:
                return pair[0] > 12
            days.add((pair, match["year"]))
            doubtful = doubtful or (row if pair[0] != pair[1] else None)
    if doubtful and (len(days) > 1 or options.epoch or options.zone):
        raise table.error(
            doubtful,
            f"{doubtful.cell(columns[0])!r} may have its day or its month first. Give "
            "day_first=True or day_first=False.",
        )
    return True


def _origin_of_numbers(
    table: Table, row: Row, cell: str, seconds: Decimal, options: TimeOptions
) -> Decimal:
    """What to take from each time, given the first."""
    if options.format == "seconds" or not (options.format or options.epoch):
        return Decimal(0)
    if not options.epoch:
        return seconds
    if not options.format:
        if _COMPACT_DATE.fullmatch(cell):
            pattern = "%Y%m%d%H%M%S"[: len(cell) - 2]
            raise table.error(
                row,
                f'{cell} may be a date or a number. Give time_format="{pattern}", "unix" or '
                '"seconds".',
            )
        if seconds < _LEAST_UNIX:
            return Decimal(0)
        if seconds <= options.stop_time < _LEAST_UNIX * 10:
            raise table.error(
                row,
                f'{cell} may count from 1970 or from the epoch. Give time_format="unix" or '
                'time_format="seconds".',
            )
    if seconds >= _MOST_UNIX:
        remedy = "If it is in milliseconds, give time_unit=0.001."
        raise table.error(row, f"{cell} is too large for a Unix time in seconds. {remedy}")
    return _epoch_seconds(table, row, timedelta(), options)


def _epoch_seconds(
    table: Table, row: Row, offset: timedelta | None, options: TimeOptions
) -> Decimal:
    """Since 1970, for a file whose first row has this offset."""
    epoch = options.epoch
    assert epoch
    if epoch.tzinfo is None:
        remedy = 'Give the epoch its offset, or give its zone here, as in timezone="Europe/Berlin".'
        if offset and not options.zone:
            raise table.error(row, f"the time has an offset, and the epoch has none. {remedy}")
        if offset is not None and not options.zone:
            log.warning(
                "Warning: %s is in UTC, so the epoch is taken to be. %s", table.path, remedy
            )
        epoch = epoch.replace(tzinfo=options.zone or UTC)
    passed = epoch - _UNIX_START.replace(tzinfo=UTC)
    return EXACT.divide(passed // timedelta(microseconds=1), 10**6)
