"""Which files of a results folder a run wrote. All others are the user's, whatever they look like.

`DIR/.tickgate/NAME.json` says so for `DIR/NAME`. While a run goes on, and after it was killed, it
lists the files that were there before, and `NAME.claims` those that the run has set out to write.
Afterwards it lists the run's files, each with a fingerprint that shows a later change.

Under `federate start`, a federate that runs a share of its table also writes in other folders. Its
manifest names those files as "../FOLDER/FILE".
"""

import contextlib
import json
import os
import re
import stat
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Final

from federate_sdk.csv_format import starts_with_header
from federate_sdk.results.atomic_write import replace_file
from federate_sdk.results.incomplete import MARKER
from federate_sdk.results.locks import STATE
from federate_sdk.results.rescue import clear_the_way

RUN_FILES: Final = ("run.json", "report.html", "trace.json")
TAP_FILES: Final = {
    "record": re.compile(r"recording(-\d+)?\.tgr"),
    "trace": re.compile(r"trace/(calls(-\d+)?|events)\.csv"),
    "live": re.compile(r"live\.tgr"),
}
_OPENINGS: Final = {
    "report.html": b'<!doctype html>\n<html lang="en"><meta charset="utf-8">'
    b'<meta name="generator" content="Tickgate">',
    "trace.json": b'{"displayTimeUnit":"ms","traceEvents":[',
    MARKER: b"The run that wrote these files",
}
_ABOVE: Final = "../"
_MOST_BYTES_SUMMED: Final = 2**28


class Manifest:
    """Which files in the folder of one federate a run has written.

    It is open from the start of a run to its end, and stays open if the run is killed. With no
    manifest at all, the run's files are the recordings that a `run.json` lists.
    """

    def __init__(self, out: Path, name: str) -> None:
        self.name = name
        self.folder = out / name
        self._out = out
        self._path = out / STATE / f"{name}.json"
        self._claims = out / STATE / f"{name}.claims"
        self._entry: dict[str, Any] = _read_json(self._path)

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
        return bool(self._entry.get("complete", not (self.folder / MARKER).exists()))

    def is_of_same_run(self, other: "Manifest") -> bool:
        return self._entry == other._entry

    def path_of(self, name: str) -> Path:
        return path_from(self.folder, name)

    def name_of(self, path: Path) -> str:
        if path.is_relative_to(self.folder):
            return path.relative_to(self.folder).as_posix()
        return _ABOVE + path.relative_to(self._out).as_posix()

    def present(self) -> dict[str, int]:
        """Every file in the folder, with the time of its last change. Links are not followed."""
        found = {}
        for top, _, names in os.walk(self.folder):
            for path in (Path(top, name) for name in names):
                with contextlib.suppress(FileNotFoundError):
                    found[path.relative_to(self.folder).as_posix()] = path.lstat().st_mtime_ns
        return found

    def written(self) -> list[str]:
        """The files that the run has written as far as is known, by their path from the folder."""
        present = self.present().keys()
        known = {name for name in present if is_run_file(self.folder, name)}
        listed = self._entry.get("written") or self._claimed()
        elsewhere = (n for n in listed if n.startswith(_ABOVE))
        known |= {name for name in elsewhere if os.path.lexists(self.path_of(name))}
        if "written" in self._entry:
            known |= present & self._entry["written"]
        elif self._entry.get("program"):
            known |= present - self._entry["before"].keys()
        elif self.exists:
            taps = [TAP_FILES[tap] for tap in self._entry.get("taps", ())]
            known |= {name for name in present if any(tap.fullmatch(name) for tap in taps)}
            known |= present & self._claimed()
        else:
            known |= present & self._listed().keys()
        return sorted(known)

    def doubt(self, name: str) -> str | None:
        """Why a file that is `written` may yet hold the user's work, if it may."""
        path = self.path_of(name)
        if is_run_file(self.folder, name):
            return None
        if (noted := self._entry.get("fingerprints", {}).get(name)) is not None:
            is_intact = _matches(path, noted)
        elif "written" in self._entry:  # Format 1 has no fingerprints.
            is_intact = path.lstat().st_mtime_ns <= self._path.stat().st_mtime_ns
        elif self._entry.get("program"):
            return "appeared during or after a run that was killed"
        elif self.exists:
            is_tapped = any(tap.fullmatch(name) for tap in TAP_FILES.values())
            is_intact = is_tapped or not path.lstat().st_size or self.is_recording(name)
        else:
            from federate_sdk.results.rows import count_rows

            is_intact = is_recording(self.folder, name) and count_rows(path) == self._listed()[name]
        return None if is_intact else "has changed since the run that wrote it"

    def is_recording(self, name: str) -> bool:
        path = self.path_of(name)
        return path.parent.parent == self._out and is_recording(path.parent, path.name)

    def open(self, *, program: bool, taps: list[str]) -> None:
        """Note the files that are there at the start, and move those that would be overwritten.

        A `program` may write files of any name. `taps` are keys of `TAP_FILES`.
        """
        for name in self.present():
            if name == MARKER or any(TAP_FILES[tap].fullmatch(name) for tap in taps):
                clear_the_way(self._out, self.folder / name)
        self._claims.unlink(missing_ok=True)
        self._write(complete=False, program=program, taps=taps, before=self.present())

    def claim(self, names: Iterable[str]) -> None:
        """Note that the run is about to write these files, and move what has their names.

        A folder that no run has taken over, such as a replay's, has its recordings replaced.
        """
        is_open = "before" in self._entry
        for name in (names := list(names)):
            path = self.path_of(name)
            if is_open or path.is_symlink() or not self.is_recording(name):
                clear_the_way(self._out, path)
        if is_open:
            with self._claims.open("a", encoding="utf-8") as file:
                file.write("".join(f"{name}\n" for name in names))

    def close(self, *, complete: bool) -> None:
        """Note the files that the run has written."""
        self._note(self.written(), self, complete=complete)
        self._claims.unlink(missing_ok=True)

    def add(self, names: Iterable[str]) -> None:
        """Note files that were made from those of a run that has ended, and are to go with them."""
        if earlier := self._entry.get("fingerprints"):
            self._note(list(names), self, self.complete, earlier)

    def adopt(self, other: "Manifest", names: list[str]) -> None:
        """Note that these files of `other` are about to move here."""
        self._path.parent.mkdir(parents=True, exist_ok=True)
        if "fingerprints" in other._entry:
            self._write(**other._entry)
        else:
            earlier = self._entry.get("fingerprints", {})
            self._note(names, other, complete=other.complete, earlier=earlier)

    def take_over(self, other: "Manifest", paths: Iterable[Path]) -> None:
        """These files are this federate's from now on, so `other` must not move them again."""
        names = {other.name_of(path): self.name_of(path) for path in paths}
        if names.keys() & (claimed := other._claimed()):
            replace_file(other._claims, "".join(f"{n}\n" for n in claimed if n not in names))
        theirs = other._entry.get("fingerprints", {})
        if moved := {names[name]: theirs.pop(name) for name in names.keys() & theirs.keys()}:
            other._note([], other, other.complete, theirs)
            if "before" not in self._entry:
                complete = self.complete if self.exists else other.complete
                self._note([], self, complete, self._entry.get("fingerprints", {}) | moved)

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)
        self._claims.unlink(missing_ok=True)
        self._entry = {}

    def _claimed(self) -> list[str]:
        try:
            return self._claims.read_text("utf-8").split("\n")[:-1]
        except FileNotFoundError:
            return []

    def _listed(self) -> dict[str, object]:
        """The number of rows in each recording here that a `run.json` lists."""
        rows = {}
        for home, prefix in ((self._out, f"{self.name}/"), (self.folder, "")):
            with contextlib.suppress(LookupError, TypeError, AttributeError):
                for name, recorder in _read_json(home / "run.json")["recorders"].items():
                    if name.startswith(prefix):
                        rows[name.removeprefix(prefix)] = recorder["rows"]
        return rows

    def _note(
        self,
        names: list[str],
        of: "Manifest",
        complete: bool,
        earlier: dict[str, Any] | None = None,
    ) -> None:
        fingerprints = dict(earlier or {})
        for name in names:
            with contextlib.suppress(FileNotFoundError):
                status = (path := of.path_of(name)).lstat()
                fingerprints[name] = [status.st_size, status.st_mtime_ns, _checksum(path)]
        self._write(complete=complete, written=sorted(fingerprints), fingerprints=fingerprints)

    def _write(self, **entry: object) -> None:
        self._entry = {"format": 2, **entry}
        replace_file(self._path, json.dumps(self._entry))


def path_from(folder: Path, name: str) -> Path:
    """Not by way of "..", since a federate's own folder may be absent, or a link."""
    return folder.parent / name[len(_ABOVE) :] if name.startswith(_ABOVE) else folder / name


def is_run_file(folder: Path, name: str) -> bool:
    """Whether it is a `run.json`, report, trace or marker, and says itself that it is ours."""
    if name not in (*RUN_FILES, MARKER) or not _is_plain_file(path := folder / name):
        return False
    try:
        if name == "run.json":
            return "tickgate" in _read_json(path)["versions"]
        with path.open("rb") as file:
            opening = file.read(len(_OPENINGS[name]))
        return opening == _OPENINGS[name] or (name == MARKER and not opening)
    except (OSError, LookupError, TypeError):
        return False


def is_recording(folder: Path, name: str) -> bool:
    """Whether it looks like a file that a `Recorder` wrote to this federate's folder."""
    if "/" in name or not name.endswith(".csv") or not (folder / name).is_file():
        return False
    try:
        return starts_with_header(folder / name)
    except OSError:
        return False


def recordings_in(out: Path) -> Iterator[Path]:
    """All that look like recorders' files in the federates' folders, whoever wrote them."""
    yield from (
        path for path in sorted(out.glob("*/*.csv")) if is_recording(path.parent, path.name)
    )


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _matches(path: Path, fingerprint: list[Any]) -> bool:
    """A copy of a results folder has other times, and the same contents."""
    status, (size, changed, checksum) = path.lstat(), fingerprint
    if checksum is None:
        return (status.st_size, status.st_mtime_ns) == (size, changed)
    return bool(status.st_size == size and _checksum(path) == checksum)


def _checksum(path: Path) -> int | None:
    """None for what is no plain file, cannot be read, or would take long to read."""
    status, checksum = path.lstat(), 0
    if not stat.S_ISREG(status.st_mode) or status.st_size > _MOST_BYTES_SUMMED:
        return None
    try:
        with path.open("rb") as file:
            while block := file.read(2**20):
                checksum = zlib.crc32(block, checksum)
    except OSError:
        return None
    return checksum


def _read_json(path: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError):
        if isinstance(found := json.loads(path.read_bytes()), dict):
            return found
    return {}
