"""Merges the federates' call logs into one timeline, in the Chrome trace format of Perfetto."""

import csv
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Final

from federate_sdk.results.atomic_write import draft_for
from federate_sdk.results.manifest import TAP_FILES
from federate_sdk.taps.call_log import COLUMNS, EVENT_COLUMNS, EVENTS_FILE_NAME, FILE_NAME

FOLDER_NAME: Final = "trace"

_Row = dict[str, str]
_Event = dict[str, Any]
_DETAILS: Final = ("peer", "time", "stamp", "added_delay", "values")
_EVENT_DETAILS: Final = ("time", "microstep", "source", "value")


def merge(out: Path, names: Iterable[str]) -> Path:
    """Write `out/trace.json`, with a track for each log that the federates have left."""
    logs = [
        (_track_name(name, path), path)
        for name in names
        for path in sorted((out / name / FOLDER_NAME).glob("*.csv"), key=lambda p: p.stem)
        if TAP_FILES["trace"].fullmatch(f"{FOLDER_NAME}/{path.name}")
    ]
    target, partial = out / "trace.json", draft_for(out / "trace.json")
    with partial.open("w", encoding="ascii") as file:
        file.write('{"displayTimeUnit":"ms","traceEvents":[')
        for place, event in enumerate(_events(logs)):
            file.write(f"{',' * bool(place)}\n{json.dumps(event, separators=(',', ':'))}")
        file.write("\n]}\n")
    return partial.replace(target)


def _track_name(federate: str, path: Path) -> str:
    if path.name == EVENTS_FILE_NAME:
        return f"{federate}: kernel"
    return federate + path.stem.removeprefix(Path(FILE_NAME).stem)


def _events(logs: list[tuple[str, Path]]) -> Iterator[_Event]:
    firsts = (next(_rows(path), None) for _, path in logs)
    origin = min((_wall(row) for row in firsts if row), default=0)
    tracks = [_Track(number) for number in range(1, len(logs) + 1)]
    for track, (name, path) in zip(tracks, logs, strict=True):
        for kind in ("process_name", "thread_name"):
            yield track.event("M", kind, args={"name": name})
        for row in _rows(path):
            yield from track.follow(row, _wall(row) - origin)
    last = max((track.reached for track in tracks), default=0)
    for track in tracks:
        # A killed federate logs no end, and what it was last doing is what its reader looks for.
        yield from track.close_span(last, "its log ends here")


class _Track:
    """Turns one call log into trace events: spans of computing or being blocked, and instants.

    Spans never overlap: with several tasks, a federate is blocked while any of them waits.
    """

    def __init__(self, number: int) -> None:
        self.reached = 0
        """The time of the last row."""
        self._number = number
        self._waits = 0
        self._span: tuple[str, int, dict[str, str]] | None = None
        """The open span's name, beginning and details."""

    def event(self, phase: str, name: str, **fields: object) -> _Event:
        return {"ph": phase, "name": name, "pid": self._number, "tid": self._number, **fields}

    def follow(self, row: _Row, wall: int) -> Iterator[_Event]:
        """The events of the log's next row, whose time on the timeline is `wall` microseconds."""
        if "actor" in row:
            label = ".".join(_text(row[key]) for key in ("actor", "port") if row[key])
            details = {key: _text(row[key]) for key in _EVENT_DETAILS if row[key]}
            yield self.event("i", label, cat="event", ts=wall, s="t", args=details)
            return
        kind, name, self.reached = row["kind"], _text(row["name"]), wall
        details = {key: _text(row[key]) for key in _DETAILS if row[key]}
        if kind in ("call", "wait"):
            self._waits += 1
            if self._waits == 1:
                yield from self.close_span(wall)
                self._span = ("blocked", wall, {"for": name, **details})
        elif kind in ("begin", "return", "resume"):
            self._waits = max(self._waits - 1, 0)
            if not self._waits:
                yield from self.close_span(wall)
                self._span = ("computing", wall, details)
        else:
            label = f"{kind} {_text(row['subject']) or name}".strip()
            yield self.event("i", label, cat=kind, ts=wall, s="t", args=details)
            if kind == "end":
                yield from self.close_span(wall)

    def close_span(self, wall: int, note: str = "") -> Iterator[_Event]:
        if self._span:
            (name, began, details), self._span = self._span, None
            label = f"{name} ({note})" if note else name
            yield self.event("X", label, cat=name, ts=began, dur=wall - began, args=details)


def _rows(path: Path) -> Iterator[_Row]:
    """The log's rows, of one line each. One that a full disk has cut short is left out."""
    columns = EVENT_COLUMNS if path.name == EVENTS_FILE_NAME else COLUMNS
    with path.open(encoding="utf-8", errors="replace", newline="\n") as file:
        for cells in csv.reader(line for line in file if line.endswith("\n")):
            if len(cells) == len(columns) and cells[0].replace(".", "", 1).isdecimal():
                yield dict(zip(columns, cells, strict=True))


def _wall(row: _Row) -> int:
    """The row's wall time in microseconds. The log always writes six decimals."""
    return int(row["wall"].replace(".", ""))


def _text(cell: str) -> str:
    return str(json.loads(cell)) if cell.startswith('"') else cell
