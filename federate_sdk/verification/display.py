"""What the user sees while one way is run."""

import logging
from pathlib import Path

from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.monitor.progress import Display


class TrialDisplay(Display):
    """Shows progress and stalls. It keeps what programs print, and drops what models print.

    Warnings would be the same in every way, so they are shown only if it `warns`.
    """

    def __init__(self, federation: FederationSpec, printed: Path, *, warns: bool) -> None:
        super().__init__(federation, list(federation.federates))
        self._programs = {name for name, each in federation.federates.items() if each.is_program}
        self._printed, self._warns = printed, warns
        printed.mkdir(parents=True)

    def announce(self, text: str) -> None:
        if any(self.times.values()):  # Before that, it is the address of the run's rtig.
            super().announce(f"    {text}")

    def notice(self, text: str) -> None:
        # A federate's log line begins with its name in brackets.
        if self._warns or not text.startswith("[") or "No progress" in text:
            super().notice(text)

    def emit(self, record: logging.LogRecord) -> None:
        if self._warns or not hasattr(record, "finding"):
            super().emit(record)

    def output(self, name: str, line: str) -> None:
        if name in self._programs:
            with (self._printed / name).open("a", encoding="utf-8") as file:
                file.write(f"{line}\n")
