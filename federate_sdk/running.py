"""Running a federation file or a model from Python: for notebooks and parameter sweeps."""

import csv
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

__all__ = ["Recording", "Results", "run"]


@dataclass(frozen=True)
class Recording:
    """One recorder's events, as three columns."""

    times: list[float]
    microsteps: list[int]
    values: list[Any]


class Results(Mapping[str, Recording]):
    """The recordings, by "federate/recorder". A recorder's name alone will do if it is unique."""

    def __init__(self, recordings: dict[str, Recording], requests: dict[str, int]) -> None:
        self._recordings = recordings
        self.requests = requests
        """How many time advances each federate requested."""

    def __getitem__(self, name: str) -> Recording:
        found = [key for key in self._recordings if name in (key, key.partition("/")[2])]
        if len(found) != 1:
            raise KeyError(f"{name!r} names {len(found)} of the recordings {list(self)}.")
        return self._recordings[found[0]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._recordings)

    def __len__(self) -> int:
        return len(self._recordings)

    def __repr__(self) -> str:
        return f"Results({list(self)})"


def run(
    what: str | os.PathLike[str] | Callable[..., object],
    *,
    stop_time: float | str | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    centralized: bool = False,
    rtig: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Results:
    """Run a federation file as `federate run` does, or a model function in this process.

    `stop_time`, `params` and `seed` set those keys of `[federation]`. `settings` sets any dotted
    key, as `--set` does. If `out` names a folder, the CSV files and the report are kept there.
    Raises `ModelError` for bad input, and `RunFailed` if the run fails.
    """
    import tempfile

    from federate_sdk.launcher.library_run import run_embedded, settings_of

    changes = settings_of(stop_time, params, seed, settings)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(out or scratch)
        outcome = run_embedded(what, changes, centralized, rtig, folder, keeps=bool(out))
        recordings = {name.removesuffix(".csv"): _read(folder / name) for name in outcome.rows}
    return Results(recordings, outcome.requests)


def _read(path: Path) -> Recording:
    from federate_sdk.csv_format import read_cell

    # A value may be far longer than the csv module's default limit.
    csv.field_size_limit(max(csv.field_size_limit(), path.stat().st_size))
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    return Recording(
        [float(row[0]) for row in rows],
        [int(row[1]) for row in rows],
        [read_cell(row[2]) for row in rows],
    )
