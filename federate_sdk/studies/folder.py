"""A study's folder, a stored format: docs/inspecting/studies.md defines it.

Invariant: a run has ended exactly if its folder has a row file. That is written last, in one step,
and says which case it is of and which files it read. So a kill at any moment loses only the runs
under way, and a folder can be moved to another number. Nothing that a run wrote is ever deleted.
"""

import contextlib
import hashlib
import itertools
import json
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Final

from federate_sdk.failures import BadInput
from federate_sdk.results.atomic_write import replace_file
from federate_sdk.results.locks import STATE, is_locked, locked
from federate_sdk.results.placement import make_folder
from rti_protocol import __version__
from rti_protocol.text import decode_text

FORMAT: Final = 1
STUDY_FILE: Final = "study.json"
ROW_FILE: Final = "row.json"
TABLE_FILE: Final = "table.csv"
REPORT_FILE: Final = "report.html"
_RUNS: Final = "runs"
_MOVING: Final = "moving-"


@dataclass
class Row:
    """The row file of one run."""

    key: str
    """A digest of the case, the seed, and all that the study's runs share besides files."""
    case: str
    """For people."""
    metrics: dict[str, float]
    error: str | None
    inputs: dict[str, str]
    """A digest of each file that it depends on, by its path from the model's folder."""
    has_recorders: bool


class StudyFolder:
    """One sweep's hold on the folder. No other sweep can take it within `taken`."""

    def __init__(self, out: Path) -> None:
        self.shown, self.path = out, out.resolve()
        self.lock = self.path / STATE / f"sweep-{os.urandom(12).hex()}"
        self._holding = contextlib.ExitStack()
        self._aside: Path | None = None

    @property
    def aside(self) -> Path | None:
        """Where this sweep has put what it could not use, if there was anything."""
        return self._aside and self.shown / self._aside.relative_to(self.path)

    @contextlib.contextmanager
    def taken(self) -> Iterator[None]:
        earlier = self._read_study()
        make_folder(self.shown)
        with contextlib.ExitStack() as stack:
            self.lock.parent.mkdir(exist_ok=True)
            with locked(self.lock.with_name("study"), wait=True):
                self._refuse_other_sweeps()
                self._holding.enter_context(locked(self.lock))
            stack.callback(self.stop_runs)
            table = self.path / TABLE_FILE
            if table.exists() and _digest_of(table) != earlier.get("table"):
                self.set_aside(table)  # Someone has edited it.
            self._write_study(earlier.get("table"))
            (self.path / _RUNS).mkdir(exist_ok=True)
            yield

    def stop_runs(self) -> None:
        """Every run on this disk ends when it finds the lock gone."""
        # Windows may keep a removed file until it is closed, so the lock is released too.
        with self._holding, contextlib.suppress(OSError):
            self.lock.unlink()

    def run_folder(self, run: int) -> Path:
        return self.path / _RUNS / str(run)

    def arrange(
        self, count: int, key_of: Callable[[int], str], is_usable: Callable[[Row], bool]
    ) -> tuple[bytearray, int]:
        """Give each usable earlier run its number in this sweep, and set all others aside.

        The earlier table and report go too, since they would not tell of the runs to come.
        Returns whether each run is done, and how many that were done had to be set aside.
        """
        is_done, outdated = bytearray(count), 0
        misplaced: dict[str, list[Path]] = {}
        for name in os.listdir(self.path / _RUNS):  # noqa: PTH208
            is_number = name.isascii() and name.isdigit()
            if not (is_number or name.startswith(_MOVING)):
                continue
            row = _read_row(folder := self.path / _RUNS / name)
            if not (row and row.error is None and is_usable(row)):
                outdated += bool(row and row.error is None)
                self.set_aside(folder)
            elif is_number and int(name) < count and row.key == key_of(int(name)):
                is_done[int(name)] = True
            else:
                # Out of the way first, since two may have to swap their numbers.
                moving = folder.with_name(f"{_MOVING}{os.urandom(6).hex()}-{_own_name(folder)}")
                misplaced.setdefault(row.key, []).append(folder.rename(moving))
        for run in range(count if misplaced else 0):
            if not is_done[run] and (folders := misplaced.get(key_of(run))):
                folders.pop().rename(self.run_folder(run))
                is_done[run] = True
        for folder in itertools.chain.from_iterable(misplaced.values()):
            outdated += 1
            self.set_aside(folder)
        for path in (self.path / TABLE_FILE, self.path / REPORT_FILE):
            if outdated and path.exists():
                self.set_aside(path)
            path.unlink(missing_ok=True)
        return is_done, outdated

    def set_aside(self, path: Path) -> None:
        if self._aside is None:
            homes = (self.path / ".previous" / str(number) for number in itertools.count(1))
            self._aside = next(home for home in homes if not home.exists())
        place = (self._aside / path.relative_to(self.path)).with_name(_own_name(path))
        while place.exists():
            place = place.with_name(f"{place.name}+")
        place.parent.mkdir(parents=True, exist_ok=True)
        path.rename(place)

    def write_row(self, run: int, row: Row) -> None:
        metrics = {n: each if _is_finite(each) else repr(each) for n, each in row.metrics.items()}
        (folder := self.run_folder(run)).mkdir(exist_ok=True)
        replace_file(folder / ROW_FILE, json.dumps(asdict(row) | {"metrics": metrics}, indent=2))

    def read_row(self, run: int) -> Row | None:
        return _read_row(self.run_folder(run))

    def note_table(self) -> None:
        self._write_study(_digest_of(self.path / TABLE_FILE))

    def _write_study(self, table: object) -> None:
        study = {"format": FORMAT, "versions": {"tickgate": __version__}, "table": table}
        replace_file(self.path / STUDY_FILE, json.dumps(study, indent=2) + "\n")

    def _read_study(self) -> dict[str, Any]:
        """Empty for a folder that has no study yet. Refuses one whose names are taken."""
        if not (path := self.shown / STUDY_FILE).exists():
            for name in (TABLE_FILE, REPORT_FILE, _RUNS):
                if os.path.lexists(self.path / name):
                    raise BadInput(
                        f"{self.shown / name} is not from a study of Tickgate, which needs that "
                        "name. Move it, or choose another --out."
                    )
            return {}
        try:
            study: dict[str, Any] = json.loads(decode_text(path.read_bytes()))
            is_later, release = study["format"] > FORMAT, study["versions"]["tickgate"]
        except (ValueError, LookupError, TypeError):
            raise BadInput(
                f"{path} is not from a study of Tickgate. Restore it, or choose another --out."
            ) from None
        if is_later:
            raise BadInput(
                f"{path} has format {study['format']}, and this release reads format {FORMAT}. "
                f"Upgrade Tickgate to {release}."
            )
        return study

    def _refuse_other_sweeps(self) -> None:
        for other in self.lock.parent.glob("sweep-*"):
            if is_locked(other):
                raise BadInput(
                    f"Another sweep is writing to {self.shown}. Wait for its end, or choose "
                    f"another --out. If there is none, remove {other}."
                )
            other.unlink()


def _own_name(path: Path) -> str:
    """That which it had before it began to move."""
    return path.name.rpartition("-")[2]


def _read_row(folder: Path) -> Row | None:
    """None if the run has not ended, or its file is damaged."""
    try:
        fields = json.loads(decode_text((folder / ROW_FILE).read_bytes()))
        row = Row(*(fields[name] for name in Row.__annotations__))
        row.metrics = {n: v if type(v) is int else float(v) for n, v in row.metrics.items()}
        row.key, row.inputs = str(row.key), dict(row.inputs)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
    return row


def _is_finite(number: float) -> bool:
    return isinstance(number, int) or math.isfinite(number)


def _digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
