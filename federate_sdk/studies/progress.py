"""What the user sees of a study: a bar with the time left, failures, warnings and long waits."""

import sys
from collections.abc import Callable
from datetime import timedelta
from time import monotonic
from typing import TYPE_CHECKING, Final, Self

from federate_sdk.monitor.logs import is_quiet, log
from rti_protocol.names import printable

if TYPE_CHECKING:
    from rich.progress import Progress as Bars

FIRST_NOTICE_SECONDS: Final = 10.0
_LINE_SECONDS: Final = 2.0
_MOST_TOLD: Final = 10


class Progress:
    """On a terminal it is a bar. Elsewhere it is a line now and then, if it `has_lines`."""

    def __init__(self, name: str, total: int, done: int, *, has_lines: bool) -> None:
        self._total, self._before, self._ended, self._failed = total, done, done, 0
        self._has_lines = has_lines
        self._began = self._last_end = self._last_line = monotonic()
        self._patience = FIRST_NOTICE_SECONDS
        self._warnings: set[str] = set()
        is_shown = sys.stderr and sys.stderr.isatty() and not is_quiet() and done < total
        self._bar = _bar(name, total, done, self._text()) if is_shown else None

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar:
            self._bar.stop()

    def ended(self, what: str, error: str | None, warnings: list[str]) -> None:
        """Each warning is told once, and only the first failures: the table has them all."""
        now = monotonic()
        self._patience = max(self._patience, 3 * (now - self._last_end))
        self._ended, self._last_end = self._ended + 1, now
        for text in warnings:
            if text not in self._warnings and len(self._warnings) < _MOST_TOLD:
                self._warnings.add(text)
                self._tell(f"{what}: {text}")
        if error is not None:
            self._failed += 1
            if self._failed <= _MOST_TOLD:
                self._tell(f"{what} failed. {error}")
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self._ended, text=self._text())
        elif self._has_lines and not is_quiet() and now - self._last_line >= _LINE_SECONDS:
            self._last_line = now
            print(f"{self._ended / self._total:4.0%}  {self._text()}", file=sys.stderr, flush=True)

    def waiting(self, for_what: Callable[[], str]) -> None:
        """Tell of a wait that is far longer than any so far."""
        if (waited := monotonic() - self._last_end) >= self._patience:
            self._patience = 2 * waited
            self._tell(f"No run has ended for {waited:.0f} s. Waiting for {for_what()}")

    def _text(self) -> str:
        parts = [f"{self._ended:,} of {self._total:,} runs"]
        parts += [f"{self._failed:,} failed"] * bool(self._failed)
        if made := self._ended - self._before:
            left = (self._last_end - self._began) / made * (self._total - self._ended)
            parts.append(f"{timedelta(seconds=round(left))} left")
        return ", ".join(parts)

    def _tell(self, text: str) -> None:
        if self._bar:
            self._bar.console.out(printable(text), highlight=False)
        else:
            log.warning("%s", printable(text))


def _bar(name: str, total: int, done: int, text: str) -> "Bars":
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[text]}"),
        console=Console(stderr=True),
        redirect_stdout=False,
    )
    bar.add_task(printable(name), total=total, completed=done, text=text)
    return bar
