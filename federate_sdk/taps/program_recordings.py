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
    _of_this_process: ClassVar[dict[Path, "ProgramRecordings"]] = {}

    def __init__(self, path: Path, report: Callable[[ReplayOutcome], None]) -> None:
        self._opened = 0
        self._path, self._report = path, report

    @classmethod
    def of(cls, path: Path) -> "ProgramRecordings":
        """For a program that has the path from its environment."""
        return cls._of_this_process.setdefault(path, cls(path, _report_outside))

    def next(self) -> RecordingCursor:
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
    return [ReplayOutcome(**json.loads(line)) for line in path.read_bytes().splitlines()]


def _report_outside(outcome: ReplayOutcome) -> None:
    if path := os.environ.get(OUTCOMES_VARIABLE):
        with Path(path).open("a", encoding="ascii") as file:
            file.write(json.dumps(dataclasses.asdict(outcome)) + "\n")
    else:
        # Even good news: it is what was asked for, and a program that sets up no logging shows
        # nothing less than a warning.
        log.warning("%s", printable(str(outcome)))
