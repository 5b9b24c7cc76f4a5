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
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final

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
_ROWS_SAMPLED: Final = 200


class Curve:
    """One line of a plot: the points of one number or one text within a recorder's values.

    The three arrays are equally long, and in order of time. The value of a text is the index of its
    label in `labels`.
    """

    def __init__(self, name: str, *, is_text: bool = False) -> None:
        self.name, self.is_text = name, is_text
        self.labels: dict[str, int] = {}
        self.times, self.microsteps, self.values = array("d"), array("d"), array("d")
        self.thinned = False
        self._thinned_to = 0

    def add(self, time: float, microstep: float, value: float | str) -> None:
        if isinstance(value, str):
            label = value if len(value) <= _LABEL_LENGTH else f"{value[:_LABEL_LENGTH]}…"
            if len(self.labels) >= _MOST_LABELS and label not in self.labels:
                label = "(another text)"
            value = self.labels.setdefault(label, len(self.labels))
        self.times.append(time)
        self.microsteps.append(microstep)
        self.values.append(value)

    def thin(self, width: int) -> None:
        """Thin the points added since the last call, in buckets of `width`. Their two ends stay."""
        start, end = self._thinned_to, len(self.values)
        if width > 2 and end - start > 2:
            kept = {start, end - 1}
            # Texts have no extremes. While they are few enough for the plot to give each a lane, a
            # bucket keeps one point of each, so that a rare text does not vanish.
            pick = _firsts if self.is_text and len(self.labels) <= _MOST_LANES else _extremes
            for first in range(start, end, width):
                kept.update(first + n for n in pick(self.values[first : first + width]))
            order = sorted(kept)
            for column in (self.times, self.microsteps, self.values):
                column[start:] = array("d", map(column.__getitem__, order))
            self.thinned = True
        self._thinned_to = len(self.values)

    def packed(self) -> dict[str, Any]:
        """The curve as `static/points.js` reads it.

        The first bytes of all the floats go together, then the second, and so on. That compresses
        better.
        """
        data = b"".join(each.tobytes() for each in (self.times, self.microsteps, self.values))
        order = range(8) if sys.byteorder == "little" else reversed(range(8))
        planes = zlib.compress(b"".join(data[n::8] for n in order), 1)
        return {
            "name": one_line(self.name),
            "labels": list(map(one_line, self.labels)) if self.is_text else None,
            "span": [self.times[0], self.times[-1]],
            "points": base64.b64encode(planes).decode(),
        }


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
        if not (self.rows or block.only_numbers):
            self.series_field = _series_field(block)
        self.rows += len(block.times)
        if block.only_numbers:
            self.points += len(block.times)
            if curve := self._curve("", is_text=False):
                curve.times.extend(block.seconds)
                curve.microsteps.extend(map(float, block.microsteps))
                curve.values.extend(map(float, block.values))
            return
        for time, microstep, cell in zip(
            block.seconds, map(float, block.microsteps), block.values, strict=True
        ):
            whole, series = read_cell_as_json(cell, float), ""
            if isinstance(whole, dict) and isinstance(whole.get(self.series_field), str):
                series = whole.pop(self.series_field)[:_LABEL_LENGTH]
            for count, (name, value) in enumerate(_leaves(whole, series, 0)):
                if curve := self._curve(name, is_text=isinstance(value, str)):
                    self.points += 1
                    curve.add(time, microstep, value)
                elif count >= MOST_CURVES:
                    break

    def _curve(self, name: str, *, is_text: bool) -> Curve | None:
        if (name, is_text) not in self.curves:
            if len(self.curves) == MOST_CURVES:
                self.has_more_curves = True
                return None
            self.curves[name, is_text] = Curve(name, is_text=is_text)
        return self.curves[name, is_text]


def read_plot(path: Path, rows: int, allowance: int) -> PlotData:
    """Read a file of about `rows` rows, keeping about `allowance` points at most.

    A fault in the file ends the curves there, and becomes the plot's `problem`.
    """
    plot = PlotData()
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


def _series_field(block: Block) -> str | None:
    """The text field in which the records of one time differ, such as the name of an instance."""
    values = map(read_cell_as_json, block.values[:_ROWS_SAMPLED])
    rows = zip(block.times, values, strict=False)
    for (time, one), (next_time, other) in itertools.pairwise(rows):
        if time == next_time and isinstance(one, dict) and isinstance(other, dict):
            if all(isinstance(each, str) for each in one.values()):
                continue
            for key, each in one.items():
                if isinstance(each, str) and isinstance(other.get(key), str) and each != other[key]:
                    return str(key)
    return None


def _firsts(values: Sequence[float]) -> list[int]:
    return [values.index(each) for each in set(values)]


def _extremes(values: Sequence[float]) -> list[int]:
    """The places of the least, the greatest, and the first value that is not finite."""
    if math.isfinite(sum(values)):
        return [values.index(min(values)), values.index(max(values))]
    finite = [value for value in values if math.isfinite(value)]
    odd = [n for n, value in enumerate(values) if not math.isfinite(value)][:1]
    return [values.index(min(finite)), values.index(max(finite)), *odd] if finite else odd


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
