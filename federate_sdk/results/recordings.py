"""A run's recordings as Python programs get them.

The files' bytes are read at once, so a later run into the same folder changes nothing. They become
values only when asked for, since most programs use a few of many recorders.
"""

import html
import json
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

from federate_sdk.csv_format import HEADER, read_cell
from federate_sdk.errors import ModelError
from rti_protocol.names import counted, printable, quoted, suggest

if TYPE_CHECKING:
    import pandas
    from numpy.typing import NDArray

_MOST_SHOWN: Final = 20
_LARGE_BYTES: Final = 1 << 20


@dataclass(frozen=True)
class Recording:
    """One recorder's events, as three columns."""

    times: list[float]
    microsteps: list[int]
    values: list[Any]

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each event, by its time in seconds, with the columns `microstep` and `value`.

        Vectors and dicts become columns such as `value[0]` and `value.x`.
        """
        from federate_sdk.results import frames

        return frames.of_events(frames.Events.of(self.times, self.microsteps, self.values))

    def to_numpy(self) -> "NDArray[Any]":
        """The values. Vectors and dicts give a row for each event, and a column for each part."""
        from federate_sdk.results import frames

        return frames.array_of(self.values)


@dataclass(frozen=True)
class RecorderFile:
    """The bytes of a recorder's file, and where they were read."""

    path: Path
    data: bytes
    is_of_program: bool = False

    @property
    def looks_numeric(self) -> bool:
        """Whether it is spelled as a recorder spells numbers. A word such as "e" passes too."""
        if not (self.data.startswith(HEADER) and self.data.endswith(b"\n")):
            return False
        letters = self.data.translate(None, b"0123456789.,-+e\n").partition(b"valu")[2]
        return not letters.replace(b"nan", b"").replace(b"inf", b"")

    def parse(self) -> Recording:
        """Raises `ModelError` if the file is damaged."""
        from federate_sdk.failures import BadInput
        from federate_sdk.results.rows import read_blocks

        if self.looks_numeric and (recording := self._parse_numbers()):
            return recording
        recording = Recording([], [], [])
        try:
            for block in read_blocks(self.path, self.data):
                recording.times.extend(block.seconds)
                recording.microsteps.extend(map(int, block.microsteps))
                recording.values.extend(map(read_cell, block.values))
        except BadInput as fault:
            raise ModelError(str(fault)) from None
        return recording

    def _parse_numbers(self) -> Recording | None:
        """As one JSON array, which is several times faster than a cell at a time.

        For a large file pandas is faster still, unless it has to be imported first.
        """
        if len(self.data) > _LARGE_BYTES and sys.modules.get("pandas"):
            from federate_sdk.results.frames import recording_of

            if recording := recording_of(self.data):
                return recording
        body = self.data[len(HEADER) : -1].replace(b"nan", b"NaN").replace(b"inf", b"Infinity")
        try:
            cells = json.loads(b"[%b]" % body.replace(b"\n", b","))
        except ValueError:
            return None
        times = list(map(float, cells[::3]))
        is_sound = len(cells) == 3 * (self.data.count(b"\n") - 1) and times == sorted(times)
        return Recording(times, cells[1::3], cells[2::3]) if is_sound else None


class Results(Mapping[str, Recording]):
    """The recordings, by "federate/recorder". A recorder's name alone will do if it is unique.

    A file that a program wrote goes by its full key only.
    """

    _epoch: datetime | None = None
    _files: Mapping[str, RecorderFile] = {}
    """If they came from files. `_recordings` then has those that have been parsed."""

    def __init__(self, recordings: dict[str, Recording], requests: dict[str, int]) -> None:
        self._recordings = recordings
        self.requests = requests
        """How many time advances each federate requested."""

    def __getitem__(self, name: str) -> Recording:
        if name in self._recordings:
            return self._recordings[name]
        found = [name] if name in self._files else [k for k in self if name in self._names_of(k)]
        if len(found) != 1:
            raise KeyError(f"{name!r} names {len(found)} of the recordings {list(self)}.")
        if (key := found[0]) not in self._recordings:
            self._recordings[key] = self._files[key].parse()
        return self._recordings[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._files or self._recordings)

    def __len__(self) -> int:
        return len(self._files or self._recordings)

    def __repr__(self) -> str:
        return f"Results({list(self)})"

    def to_pandas(self, pattern: str = "*") -> "pandas.DataFrame":
        """A column for each recorder that matches, under its key, and a row for each time.

        A cell has that time's last value, or NaN if the recorder had no event then. Vectors and
        dicts become columns such as `KEY[0]` and `KEY.x`. The index is the time in seconds, or the
        date if the federation has an epoch. It needs the extra `pandas`.
        """
        from federate_sdk.results import frames

        def matches(name: str) -> bool:
            return name == pattern or fnmatchcase(name, pattern)

        # `run` and `load` list the recorders in different orders, and must give one table.
        keys = sorted((k for k in self if any(map(matches, self._names_of(k)))), key=_by_number)
        if not keys and pattern != "*":
            raise KeyError(f"{pattern!r} matches no recording. {suggest(pattern, self)}")
        return frames.joined({key: frames.events_of(self, key) for key in keys}, self._epoch)

    def _names_of(self, key: str) -> tuple[str, ...]:
        is_of_program = key in self._files and self._files[key].is_of_program
        return (key,) if is_of_program else (key, key.partition("/")[2])

    def _repr_html_(self) -> str:
        def line(kind: str, *cells: object) -> str:
            texts = (html.escape(printable(str(cell))) for cell in cells)
            return f"<tr>{''.join(f'<{kind}>{text}</{kind}>' for text in texts)}</tr>"

        lines = [line("th", "Recorder", "Rows", "From (s)", "To (s)", "Last value")]
        for key in islice(self, _MOST_SHOWN):
            times, values = self[key].times, self[key].values
            ends = (times[0], times[-1], quoted(values[-1], 60)) if times else ("", "", "")
            lines.append(line("td", key, f"{len(times):,}", *ends))
        if len(self) > _MOST_SHOWN:
            lines.append(line("td", f"and {counted(len(self) - _MOST_SHOWN, 'other')}"))
        # The classes keep a notebook from taking the text between two dollar signs for a formula.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</table>'


def _by_number(key: str) -> list[tuple[int, str]]:
    """So that "house2" comes before "house10"."""
    return [(len(part) * (n % 2), part) for n, part in enumerate(re.split("([0-9]+)", key))]


def results_of(
    files: Mapping[str, RecorderFile], requests: dict[str, int], epoch: datetime | None
) -> Results:
    """`files` go by their keys."""
    results = Results({}, requests)
    results._files, results._epoch = files, epoch
    return results
