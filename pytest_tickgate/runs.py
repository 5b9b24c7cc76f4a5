"""Running federation files from a test."""

import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import federate_sdk
from federate_sdk.checks import Finding

__all__ = ["Runner"]


class Runner:
    """Call it as `federate_sdk.run`. A relative path is first sought beside the test's file."""

    def __init__(self, address: str, folder: Path, scratch: Path) -> None:
        self.out: Path | None = None
        """The results folder of the latest run. Each run has its own."""
        self._address, self._folder, self._scratch = address, folder, scratch
        self._count = 0

    def __call__(
        self, what: str | os.PathLike[str] | Callable[..., object], **options: Any
    ) -> federate_sdk.Results:
        __tracebackhide__ = True
        if not callable(what) and (self._folder / what).exists():
            what = self._folder / what
        self._count += 1
        self.out = Path(options.get("out") or self._scratch / f"results-{self._count}")
        warnings, log = _NoPublisherWarnings(), logging.getLogger("tickgate")
        if "rtig" not in options:
            log.addHandler(warnings)
        try:
            results = federate_sdk.run(what, **{"rtig": self._address, **options, "out": self.out})
        finally:
            log.removeHandler(warnings)
        if warnings.found:
            raise federate_sdk.errors.ModelError("\n".join(warnings.found))
        return results


class _NoPublisherWarnings(logging.Handler):
    """Collects a run's warnings of a subscriber that has no publisher.

    A run takes a given rtig for a shared one, where a publisher may yet join, and so only warns.
    The test's rtig is not shared, so the test must fail as `federate run` would.
    """

    def __init__(self) -> None:
        super().__init__()
        self.found: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        match record.args:
            case (Finding(kind="no-publisher") as finding,):
                self.found.append(str(finding))
