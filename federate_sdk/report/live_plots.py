"""The plots of the live page, read from the recorders' files while the run still writes them.

The federates know nothing of it, so it can change no result. Nothing is read until a page asks.
"""

import time
from pathlib import Path
from typing import Any, Final

from federate_sdk.csv_format import HEADER
from federate_sdk.failures import BadInput
from federate_sdk.report.curves import ROWS_SAMPLED, Extent, PlotData, bucket_width
from federate_sdk.report.figures import axis_end, packed_plots
from federate_sdk.results.rows import read_blocks
from rti_protocol.names import counted

_POINTS: Final = 4000
"""Of one recorder, or up to twice as many."""
_CHUNK_BYTES: Final = 1 << 16
_MOST_FOLLOWED: Final = 64


class _FollowedFile:
    """The curves of one recorder's file, as far as it has been read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.plot, self._offset = PlotData(), len(HEADER)
        self.is_behind = False

    def read_on(self) -> None:
        """Read one more chunk of whole rows."""
        self.is_behind = False
        try:
            size = self._path.stat().st_size
            # Rows are removed after a failure. And the first rows decide what the series are.
            is_early = self.plot.rows < ROWS_SAMPLED and self._offset < min(size, _CHUNK_BYTES)
            if size < self._offset or is_early:
                self.plot, self._offset = PlotData(), len(HEADER)
            with self._path.open("rb") as file:
                file.seek(self._offset)
                chunk = file.read(_CHUNK_BYTES) + file.readline()
            rows = chunk[: chunk.rfind(b"\n") + 1]
            for block in read_blocks(self._path, HEADER + rows):
                self.plot.take(block)
        except (OSError, BadInput) as fault:
            self.plot.problem = str(fault)
            return
        self._offset += len(rows)
        self.is_behind = len(rows) >= _CHUNK_BYTES and self._offset < size
        curves = self.plot.curves.values()
        for curve in curves:
            curve.thin(bucket_width(self.plot.points, _POINTS))
        if sum(len(curve.values) for curve in curves) > 2 * _POINTS:
            for curve in curves:
                curve.thin(4, again=True)


class LivePlots:
    """Follows the files that pages have lately asked for."""

    def __init__(self, out: Path) -> None:
        self._out = out
        self._files: dict[Path, _FollowedFile] = {}

    def figures(self, paths: list[Path], seconds: float, until: float = 0) -> list[dict[str, Any]]:
        """Read on in each file, for about so many seconds in all, and give their figures.

        The files have every row before the time `until`, so their last values hold that far.
        """
        files = {path: self._files.pop(path, _FollowedFile(path)) for path in paths}
        self._files = dict([*self._files.items(), *files.items()][-_MOST_FOLLOWED:])
        behind, deadline = list(files.values()), time.thread_time() + seconds
        while behind:
            for file in behind:
                file.read_on()
            behind = [each for each in behind if each.is_behind and time.thread_time() < deadline]
        return [self._figure(path, file, until) for path, file in files.items()]

    def title(self, path: Path) -> str:
        return path.relative_to(self._out).as_posix().removesuffix(".csv")

    def _figure(self, path: Path, file: _FollowedFile, until: float) -> dict[str, Any]:
        plot = file.plot
        end = plot.last_time if file.is_behind else max(plot.last_time, until)
        lag = "The file has later rows, which are not read yet. The report will have them all."
        return {
            "title": self.title(path),
            "size": counted(plot.rows, "row"),
            "plots": packed_plots(plot.curves.values(), Extent(axis_end(end, plot.last_time), end)),
            "remarks": plot.remarks + [lag] * file.is_behind,
        }
