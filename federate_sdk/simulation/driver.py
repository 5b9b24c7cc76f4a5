"""What a `Simulation` needs of the run that it drives."""

import shutil
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.results.outcome import Outcome
from federate_sdk.runtime.driving import Arrival


class Driver(ABC):
    """A run that waits at a hold between any two calls.

    A refusal is `Refused`, and changes nothing. After any other exception, call `abort`.
    """

    def __init__(self, out: Path, results: RunResults | None) -> None:
        self._out, self._results = out, results

    def _discard_rows(self) -> None:
        """Between runs. A mark may have another name for a file, so none is written over."""
        if self._results is None:
            shutil.rmtree(self._out, ignore_errors=True)
        elif self._results.has_begun:
            self._results.clear()

    @abstractmethod
    def start(self, federation: FederationSpec) -> Arrival:
        """End the run, if there is one, and take this one to its first pause."""

    @abstractmethod
    def advance(self, time: int, microstep: int, sends: list[tuple[str, Any]]) -> Arrival:
        """Send at that microstep of the present hold, and go on to a hold at `time`."""

    @abstractmethod
    def prepared(self, port: str, value: object) -> Any:
        """A value as `advance` takes it, which the caller can no longer change."""

    @abstractmethod
    def save(self, folder: Path) -> None: ...

    @abstractmethod
    def reseed(self, seeds: dict[str, int]) -> None: ...

    @abstractmethod
    def finish(self) -> Outcome:
        """End the run at the present hold, as complete."""

    def leave(self) -> None:
        """Like `finish`, for a run whose results nobody keeps."""
        self.finish()

    @abstractmethod
    def abort(self) -> None:
        """End whatever there is of a run, with its threads and processes."""


class Refused(Exception):
    """The run has not done what was asked, and can go on."""
