"""Turning a recorder's rows into the curves that a page plots.

A page holds a bounded number of points. A longer curve is thinned as it is read: it is cut into
buckets, and the least and the greatest point of each are kept, so that no spike is lost.
"""

import base64
import contextlib
import itertools
import math
import sys
import zlib
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final, NamedTuple

from federate_sdk.csv_format import read_cell_as_json
from federate_sdk.failures import BadInput
from federate_sdk.report.markup import one_line
from federate_sdk.results.rows import Block, count_rows, read_blocks

PAGE_POINTS: Final = 2_000_000
MOST_CURVES: Final = 64
_MOST_LANES: Final = 12
_MOST_LABELS: Final = 10_000
_LABEL_LENGTH: Final = 120
_DEEPEST: Final = 8
ROWS_SAMPLED: Final = 200


class Extent(NamedTuple):
    """How far a plot goes on after its last point, in seconds."""

    axis_end: float = 0.0
    known_until: float | None = None
    """The last value is drawn as holding until then, and with None to the end of the axis."""


class Curve:
    """One line of a plot: the points of one number or one text within a recorder's values.

    The three arrays are equally long, and in order of time. The value of a text is the index of its
    label in `labels`. Where the curve ceases to have a value, it has a point of NaN whose microstep
    m is written as -1 - m.
    """

    def __init__(self, name: str, *, is_text: bool = False) -> None:
        self.name, self.is_text = name, is_text
        self.labels: dict[str, int] = {}
        self.times, self.microsteps, self.values = array("d"), array("d"), array("d")
        self.thinned = False
        self.odd_words = "not finite"
        """What the page calls its values that are NaN or infinite."""
        self._thinned_to = 0
        self._odd_dropped = 0

    def add(self, time: float, microstep: float, value: float | str) -> None:
        if isinstance(value, str):
            label = value if len(value) <= _LABEL_LENGTH else f"{value[:_LABEL_LENGTH]}…"
            if len(self.labels) >= _MOST_LABELS and label not in self.labels:
                label = "(another text)"
            value = self.labels.setdefault(label, len(self.labels))
        self.times.append(time)
        self.microsteps.append(microstep)
        self.values.append(value)

    def add_gap(self, time: float, microstep: float) -> None:
        """The curve has no value from here to its next point."""
        self.add(time, -1 - microstep, math.nan)

    def use_labels(self, labels: list[str]) -> None:
        """Number its texts by their places in `labels`, which has them all."""
        places = {label: place for place, label in enumerate(labels)}
        new = [places[label] for label in self.labels]
        self.values = array("d", (v if math.isnan(v) else new[int(v)] for v in self.values))
        self.labels = places

    def thin(self, width: int, *, again: bool = False) -> None:
        """Thin the points added since the last call, in buckets of `width`. Their two ends stay.

        With `again`, thin all of them.
        """
        start, end = 0 if again else self._thinned_to, len(self.values)
        if width > 2 and end - start > 2:
            kept = {start, end - 1}
            # Texts have no extremes. While they are few enough for the plot to give each a lane, a
            # bucket keeps one point of each, so that a rare text does not vanish.
            pick = _firsts if self.is_text and len(self.labels) <= _MOST_LANES else _extremes
            for first in range(start, end, width):
                kept.update(first + n for n in _kept(self.values[first : first + width], pick))
            order = sorted(kept - {end})
            self._odd_dropped += self._count_odd(start)
            for column in (self.times, self.microsteps, self.values):
                column[start:] = array("d", map(column.__getitem__, order))
            self._odd_dropped -= self._count_odd(start)
            self.thinned = True
        self._thinned_to = len(self.values)

    def packed(self, extent: Extent) -> dict[str, Any]:
        """The curve as `points.js` of `rti_protocol.plots` reads it.

        The first bytes of all the floats go together, then the second, and so on. That compresses
        better.
        """
        last = self.times[-1]
        data = b"".join(each.tobytes() for each in (self.times, self.microsteps, self.values))
        order = range(8) if sys.byteorder == "little" else reversed(range(8))
        planes = zlib.compress(b"".join(data[n::8] for n in order), 1)
        return {
            "name": one_line(self.name),
            "labels": list(map(one_line, self.labels)) if self.is_text else None,
            "span": [self.times[0], max(last, extent.axis_end)],
            "until": None if extent.known_until is None else max(last, extent.known_until),
            "thinned": self.thinned,
            "odd": self._odd_dropped + self._count_odd(0),
            "oddWords": self.odd_words,
            "points": base64.b64encode(planes).decode(),
        }

    def _count_odd(self, start: int) -> int:
        """How many values from the place `start` on are not finite. A gap is no value."""
        if math.isfinite(sum(values := self.values[start:])):
            return 0
        points = zip(self.microsteps[start:], values, strict=True)
        return sum(microstep >= 0 and not math.isfinite(value) for microstep, value in points)


@dataclass
class PlotData:
    """The curves of one recorder, by name and by whether they are text."""

    rows: int = 0
    points: int = 0
    """How many points there were before thinning."""
    series_field: str | None = None
    """The field of the records, if any, each of whose texts has curves of its own."""
    curves: dict[tuple[str, bool], Curve] = field(default_factory=dict)
    has_more_curves: bool = False
    problem: str | None = None
    last_time: float = 0.0
    _present: dict[str, set[Curve]] = field(default_factory=dict)
    """For each series, the curves that its latest row had a value for."""

    @property
    def remarks(self) -> list[str]:
        thinned = any(curve.thinned for curve in self.curves.values())
        found = {
            "Thinned to fit the page. The least and greatest of each stretch are kept.": thinned,
            f"Only the first {MOST_CURVES} lines are plotted.": self.has_more_curves,
        }
        return [text for text, holds in found.items() if holds] + [*filter(None, [self.problem])]

    def take(self, block: Block) -> None:
        """Add the next rows of the file."""
        if not self.rows:
            self.series_field = self.series_field or series_field_of(block)
        self.rows += len(block.times)
        self.last_time = block.seconds[-1]
        if block.only_numbers:
            self.points += len(block.times)
            if curve := self._curve("", is_text=False):
                curve.times.extend(block.seconds)
                curve.microsteps.extend(map(float, block.microsteps))
                curve.values.extend(map(float, block.values))
            self._end_others("", {curve} if curve else set(), block.seconds[0], block.microsteps[0])
            return
        for time, microstep, cell in zip(
            block.seconds, block.microsteps, block.values, strict=True
        ):
            whole, series = read_cell_as_json(cell, float), ""
            if isinstance(whole, dict) and isinstance(whole.get(self.series_field), str):
                series = whole.pop(self.series_field)[:_LABEL_LENGTH]
            present = set()
            for count, (name, value) in enumerate(_leaves(whole, series, 0)):
                if curve := self._curve(name, is_text=isinstance(value, str)):
                    self.points += 1
                    curve.add(time, float(microstep), value)
                    present.add(curve)
                elif count >= MOST_CURVES:
                    break
            self._end_others(series, present, time, microstep)

    def _end_others(self, series: str, present: set[Curve], time: float, microstep: str) -> None:
        """Begin a gap in each curve that the series' previous row had, and this one lacks."""
        for curve in self._present.pop(series, set()) - present:
            self.points += 1
            curve.add_gap(time, float(microstep))
        if present:
            self._present[series] = present

    def _curve(self, name: str, *, is_text: bool) -> Curve | None:
        if (name, is_text) not in self.curves:
            if len(self.curves) == MOST_CURVES:
                self.has_more_curves = True
                return None
            self.curves[name, is_text] = Curve(name, is_text=is_text)
        return self.curves[name, is_text]


def read_plot(path: Path, rows: int, allowance: int, series_field: str | None = None) -> PlotData:
    """Read a file of about `rows` rows, keeping about `allowance` points at most.

    A fault in the file ends the curves there, and becomes the plot's `problem`.
    """
    plot = PlotData(series_field=series_field)
    try:
        for block in read_blocks(path):
            plot.take(block)
            width = bucket_width(rows * plot.points // plot.rows, allowance)
            for curve in plot.curves.values():
                curve.thin(width)
    except BadInput as fault:
        plot.problem = str(fault)
    return plot


def bucket_width(points: int, allowance: int) -> int:
    """The bucket that leaves `allowance` of so many `points`, if each bucket keeps two."""
    return math.ceil(2 * points / max(allowance, 2))


def read_plots(paths: Mapping[str, Path], points: int) -> dict[str, PlotData]:
    """Read several files. Each may keep an equal share of `points`, and what shorter ones leave."""
    rows, plots = dict.fromkeys(paths, 0), {}
    for name, path in paths.items():
        with contextlib.suppress(OSError):  # Its plot will tell why.
            rows[name] = count_rows(path)
    for done, name in enumerate(sorted(rows, key=rows.__getitem__)):
        plots[name] = plot = read_plot(paths[name], rows[name], points // (len(rows) - done))
        points -= sum(len(curve.values) for curve in plot.curves.values())
    return {name: plots[name] for name in paths}


def series_field_of(block: Block) -> str | None:
    """The text field in which the records of one time differ, such as the name of an instance."""
    if block.only_numbers:
        return None
    values = map(read_cell_as_json, block.values[:ROWS_SAMPLED])
    rows = zip(block.times, values, strict=False)
    for (time, one), (next_time, other) in itertools.pairwise(rows):
        if time == next_time and isinstance(one, dict) and isinstance(other, dict):
            if all(isinstance(each, str) for each in one.values()):
                continue
            for key, each in one.items():
                if isinstance(each, str) and isinstance(other.get(key), str) and each != other[key]:
                    return str(key)
    return None


def _kept(bucket: Sequence[float], pick: Callable[[Sequence[float]], list[int]]) -> list[int]:
    """The places to keep: those that `pick` chooses, and where the first and the last break are.

    The point after the last break, at which the line goes on, may be the next bucket's first.
    """
    if math.isfinite(sum(bucket)):
        return pick(bucket)
    odd = [n for n, value in enumerate(bucket) if not math.isfinite(value)]
    finite = [n for n, value in enumerate(bucket) if math.isfinite(value)]
    picked = [finite[n] for n in pick([bucket[n] for n in finite])] if finite else []
    return [*picked, odd[0], odd[-1], odd[-1] + 1] if odd else picked


def _firsts(values: Sequence[float]) -> list[int]:
    return [values.index(each) for each in set(values)]


def _extremes(values: Sequence[float]) -> list[int]:
    return [values.index(min(values)), values.index(max(values))]


def _leaves(value: Any, name: str, depth: int) -> Iterator[tuple[str, float | str]]:
    """The numbers and texts within a value, each with a name such as `position[0]`."""
    match value:
        case bool() | None:
            yield name, {True: "true", False: "false", None: "null"}[value]
        case float() | str():
            yield name, value
        case {"$bytes": str(digits)}:
            yield name, f"0x{digits}"
        case {"$complex": [real, imaginary]}:
            yield from _leaves({"real": real, "imag": imaginary}, name, depth)
        case _ if not value or depth == _DEEPEST:
            yield name, "…" if value else str(value)
        case list():
            for index, each in enumerate(value):
                yield from _leaves(each, f"{name}[{index}]", depth + 1)
        case dict():
            for key, each in value.items():
                yield from _leaves(each, f"{name}.{key}" if name else key, depth + 1)
