"""The epoch, which is the date of time 0, and the dates of later times.

An epoch with an offset or a zone names an instant, and model time is the time that has passed
since. One with neither is a wall clock that has no summer time.
"""

import contextlib
import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Final

_WITH_ZONE: Final = re.compile(r"(.*?) ?\[([^\]]*)\]")
_OFFSET: Final = re.compile(r"(?:UTC|GMT)? ?([-+])([0-9]{1,2})(?::?([0-9]{2}))?")


def parse_epoch(given: object) -> datetime:
    """From a date, or its ISO text, which may end in a zone in brackets. Raises `ValueError`."""
    text = (epoch_text(given) if isinstance(given, date) else str(given)).strip()
    match = _WITH_ZONE.fullmatch(text)
    try:
        epoch = datetime.fromisoformat((match[1] if match else text).upper())
    except ValueError:
        epoch = None
    if epoch is None or not isinstance(given, date | str) or not 1 < epoch.year < 9999:
        raise ValueError(
            f"{given!r:.60} is no date. Write one such as 2026-03-28T06:00:00+01:00, or with a "
            'zone "2026-03-28T06:00[Europe/Berlin]".'
        )
    if not match:
        return epoch
    zone = parse_zone(match[2])
    if epoch.tzinfo:
        return epoch.astimezone(zone)
    if (epoch := epoch.replace(tzinfo=zone)).utcoffset() != epoch.replace(fold=1).utcoffset():
        raise ValueError(f"The clocks of {zone} skip or repeat {match[1]}. Add its offset.")
    return epoch


def parse_zone(name: object) -> tzinfo:
    """A name such as "Europe/Berlin", or an offset such as "+01:00". Raises `ValueError`."""
    import zoneinfo
    from datetime import timezone

    if isinstance(name, tzinfo):
        return name
    with contextlib.suppress(LookupError, ValueError, OSError):
        if match := _OFFSET.fullmatch(text := str(name).strip()):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(-offset if match[1] == "-" else offset)
        return UTC if text.upper() in ("UTC", "Z") else zoneinfo.ZoneInfo(text)
    raise ValueError(
        f'{name!r:.60} is no time zone. Write one such as "Europe/Berlin" or "+01:00".'
    )


def epoch_text(epoch: date) -> str:
    """As `parse_epoch` reads it."""
    zone = zone_name(epoch) if isinstance(epoch, datetime) else None
    return epoch.isoformat() + (f"[{zone}]" if zone else "")


def zone_name(epoch: datetime) -> str | None:
    """None unless its zone has rules of its own, and so may have a summer time."""
    return getattr(epoch.tzinfo, "key", None)


def date_at(epoch: datetime, seconds: float) -> datetime:
    """To the nearest microsecond. Raises `OverflowError` past the year 9999."""
    if epoch.tzinfo is None:
        return epoch + timedelta(seconds=seconds)
    # Python would add to the wall clock, and so be an hour off after a change to summer time.
    return (epoch.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(epoch.tzinfo)


def shown_date(epoch: datetime, seconds: float) -> str:
    """For people, to the second."""
    try:
        moment = date_at(epoch, seconds)
    except (OverflowError, ValueError):
        return f"{seconds:g} s"
    zone = f" {moment.tzname()}" if zone_name(epoch) else ""
    return moment.replace(tzinfo=None).isoformat(" ", "seconds") + zone
