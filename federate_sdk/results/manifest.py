"""Which files of a results folder a run wrote. All others are the user's.

`DIR/.tickgate/NAME.json` says so for `DIR/NAME`. While a run goes on, and after it was killed, it
lists the files that were there before; afterwards, those that the run wrote.
"""

import contextlib
import json
import os
from pathlib import Path
from typing import Any, Final

from federate_sdk.csv_format import starts_with_header
from federate_sdk.results.atomic_write import replace_file
from federate_sdk.results.locks import STATE

RUN_FILES: Final = ("run.json", "report.html", "trace.json")
_FEDERATE_FILES: Final = (*RUN_FILES, "INCOMPLETE", "recording.tgr")


class Manifest:
    """Which files in the folder of one federate a run has written.

    It is open from the start of a run to its end, and stays open if the run is killed. While it is
    open, the run's files are those that are new or changed since the start; of a model's folder,
    only those of a kind that Tickgate writes. With no manifest at all, only that kind counts.
    """

    def __init__(self, out: Path, name: str) -> None:
        self.name = name
        self.folder = out / name
        self._path = out / STATE / f"{name}.json"
        self._entry: dict[str, Any] = {}
        with contextlib.suppress(FileNotFoundError, ValueError):
            if isinstance(entry := json.loads(self._path.read_bytes()), dict):
                self._entry = entry

    @staticmethod
    def names(out: Path) -> list[str]:
        """The federates that have a manifest in the results folder `out`."""
        found = (path.name.removesuffix(".json") for path in (out / STATE).glob("*.json"))
        return sorted(name for name in found if name.strip("."))

    @property
    def exists(self) -> bool:
        return bool(self._entry)

    @property
    def complete(self) -> bool:
        """Whether the run that wrote these files completed."""
        return bool(self._entry.get("complete", not (self.folder / "INCOMPLETE").exists()))

    def present(self) -> dict[str, int]:
        """Every file in the folder, with the time of its last change. Links are not followed."""
        found = {}
        for top, _, names in os.walk(self.folder):
            for path in (Path(top, name) for name in names):
                with contextlib.suppress(FileNotFoundError):
                    found[path.relative_to(self.folder).as_posix()] = path.lstat().st_mtime_ns
        return found

    def written(self) -> list[str]:
        """The run's files that still exist, by their path from the federate's folder."""
        present = self.present()
        if "written" in self._entry:
            return sorted(present.keys() & self._entry["written"])
        before = self._entry.get("before", {})
        new = sorted(name for name, changed in present.items() if before.get(name) != changed)
        if self._entry.get("program"):
            return new
        return [name for name in new if _is_written_by_a_model(self.folder, name)]

    def open(self, *, program: bool) -> None:
        """Note the files that are there at the start. A `program` may write files of any kind."""
        self._write(complete=False, program=program, before=self.present())

    def close(self, *, complete: bool) -> None:
        """Note the files that the run has written."""
        self._write(complete=complete, written=self.written())

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)

    def _write(self, **entry: object) -> None:
        self._entry = {"format": 1, **entry}
        replace_file(self._path, json.dumps(self._entry))


def _is_written_by_a_model(folder: Path, name: str) -> bool:
    is_trace = name.startswith("trace/") and name.endswith(".csv")
    return name in _FEDERATE_FILES or is_trace or is_recording(folder, name)


def is_recording(folder: Path, name: str) -> bool:
    """Whether it is a file that a `Recorder` wrote to this federate's folder."""
    if "/" in name or not name.endswith(".csv") or not (folder / name).is_file():
        return False
    try:
        return starts_with_header(folder / name)
    except OSError:
        return False
