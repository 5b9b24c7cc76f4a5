"""The files in which a probe leaves what it saw: a log for each director, and one summary."""

import gzip
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Final, Self

_BATCH_EVENTS: Final = 2000

Send = tuple[int, int, int, str]
"""The time, the microstep, the output's place in `Summary.outputs`, and the value as text."""


@dataclass
class Summary:
    """What one federate's probe knows besides the events. A port is [its actor, its name]."""

    actors: list[str] = field(default_factory=list)
    outputs: list[list[str]] = field(default_factory=list)
    wires: list[list[str]] = field(default_factory=list)
    """Each as the output and then the input. Those to one input are in their order."""
    subscribers: list[str] = field(default_factory=list)
    local_outputs: list[int] = field(default_factory=list)
    """Those that have sent a value which cannot cross a cut."""
    impure_calls: dict[str, str] = field(default_factory=dict)
    """For each kind that the watched actor has made, the first call and its place."""
    events: int = 0
    has_unisolated_fmu: bool = False

    def write(self, folder: Path) -> None:
        """Write it last, since it vouches for the logs."""
        (folder / "summary.part").write_text(json.dumps(asdict(self)))
        (folder / "summary.part").replace(folder / "summary.json")

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """None for a program, and for a federate that was killed or never began."""
        try:
            return cls(**json.loads((folder / "summary.json").read_text()))
        except FileNotFoundError:
            return None


class SendLog:
    """The events of one director's outputs, in the order of their times and microsteps."""

    def __init__(self, folder: Path, number: int) -> None:
        self.events = self._size = 0
        self._path = folder / f"{number}.gz"
        self._lines: list[str] = []

    def add(self, time: int, microstep: int, output: int, text: str) -> None:
        self._lines.append(f"{time} {microstep} {output} {text}\n")
        if len(self._lines) >= _BATCH_EVENTS:
            self.flush()

    def flush(self) -> None:
        """If a signal cuts this short, the next call does it again."""
        # With no date in it, so that equal logs are equal files.
        data = gzip.compress("".join(self._lines).encode(), compresslevel=1, mtime=0)
        with self._path.open("ab") as file:
            file.truncate(self._size)
            file.write(data)
        size, events = self._size + len(data), self.events + len(self._lines)
        self._size, self.events, self._lines = size, events, []


def logs_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.gz"))


def read_log(path: Path) -> Iterator[Send]:
    with gzip.open(path, "rt", encoding="utf-8", newline="\n") as file:
        for line in file:
            time, microstep, output, text = line[:-1].split(" ", 3)
            yield int(time), int(microstep), int(output), text
