"""The recordings of one program: one for each connection that it opens, in that order."""

import dataclasses
import json
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar, Final

from federate_sdk.taps import recording
from federate_sdk.taps.script import Script
from federate_sdk.taps.verdict import Verdict
from rti_protocol import errors
from rti_protocol.names import printable

VERDICTS: Final = "TICKGATE_REPLAY_VERDICTS"
"""Names the file in which `federate replay` wants a program's verdicts."""

log = logging.getLogger("tickgate.federate")


class Playlist:
    _of_this_process: ClassVar[dict[Path, "Playlist"]] = {}

    def __init__(self, path: Path, tell: Callable[[Verdict], None]) -> None:
        self._opened = 0
        self._path, self._tell = path, tell

    @classmethod
    def of(cls, path: Path) -> "Playlist":
        """For a program that has the path from its environment."""
        return cls._of_this_process.setdefault(path, cls(path, _tell_the_starter))

    def next(self) -> Script:
        path = recording.numbered(self._path, self._opened + 1)
        if self._opened and not path.exists():
            raise errors.ConnectionFailed(
                f"The program opens connection {self._opened + 1}, and there is no {path} for "
                "it. Record again."
            )
        try:
            script = Script(path, self._tell)
        except recording.Unreadable as error:
            raise errors.ConnectionFailed(str(error)) from None
        self._opened += 1
        return script


def read_verdicts(path: Path) -> list[Verdict]:
    return [Verdict(**json.loads(line)) for line in path.read_bytes().splitlines()]


def _tell_the_starter(verdict: Verdict) -> None:
    if path := os.environ.get(VERDICTS):
        with Path(path).open("a", encoding="ascii") as file:
            file.write(json.dumps(dataclasses.asdict(verdict)) + "\n")
    else:
        # Even good news: it is what was asked for, and a program that sets up no logging shows
        # nothing less than a warning.
        log.warning("%s", printable(str(verdict)))
