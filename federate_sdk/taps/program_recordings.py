"""The recordings of one program: one for each connection that it opens, in that order."""

import dataclasses
import json
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, Final

from federate_sdk.taps import recording
from federate_sdk.taps.cursor import RecordingCursor
from federate_sdk.taps.replay_outcome import ReplayOutcome
from rti_protocol import errors
from rti_protocol.names import printable

OUTCOMES_VARIABLE: Final = "TICKGATE_REPLAY_VERDICTS"
"""Names the file in which `federate replay` wants a program's outcomes."""

log = logging.getLogger("tickgate.federate")


class ProgramRecordings:
    """Hands out `path`, `path-2`, ... to a program's first, second, ... connection."""

    _of_this_process: ClassVar[dict[Path, "ProgramRecordings"]] = {}

    def __init__(self, path: Path, report: Callable[[ReplayOutcome], None]) -> None:
        """`report` gets each connection's outcome as it closes."""
        self._opened = 0
        self._path, self._report = path, report

    @classmethod
    def of(cls, path: Path) -> "ProgramRecordings":
        """This process's one object for the path, for a program with `TICKGATE_REPLAY` set."""
        return cls._of_this_process.setdefault(path, cls(path, _report_outside))

    def next(self) -> RecordingCursor:
        """Open the next connection's recording, or raise `ConnectionFailed`."""
        path = recording.numbered(self._path, self._opened + 1)
        if self._opened and not path.exists():
            raise errors.ConnectionFailed(
                f"The program opens connection {self._opened + 1}, and there is no {path} for "
                "it. Record again."
            )
        try:
            cursor = RecordingCursor(path, self._report)
        except recording.Unreadable as error:
            raise errors.ConnectionFailed(str(error)) from None
        self._opened += 1
        return cursor


def read_outcomes(path: Path) -> list[ReplayOutcome]:
    """What a program has written to the file that `OUTCOMES_VARIABLE` named."""
    return [ReplayOutcome(**json.loads(line)) for line in path.read_bytes().splitlines()]


def _report_outside(outcome: ReplayOutcome) -> None:
    """Tell whoever started the program: `federate replay` by its file, or a person by the log."""
    if path := os.environ.get(OUTCOMES_VARIABLE):
        with Path(path).open("a", encoding="ascii") as file:
            file.write(json.dumps(dataclasses.asdict(outcome)) + "\n")
    else:
        # Even good news: it is what was asked for, and a program that sets up no logging shows
        # nothing less than a warning.
        log.warning("%s", printable(str(outcome)))
