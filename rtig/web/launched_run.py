"""What the launcher of a run adds to the page of its own rtig: plots, the verdict, the report."""

import asyncio
import contextlib
import dataclasses
import math
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Final, Literal, NamedTuple

from rtig.web.paging import Paging
from rtig.web.rows import Json

_LOADING_SECONDS: Final = 10.0
"""The time that a page has to load, and to ask for the end."""
_RENEWING_SECONDS: Final = 2.0
"""The time that it has to ask again."""


class Verdict(NamedTuple):
    """How a run has ended. Its fields are keys of the page's JSON."""

    kind: Literal["finished", "incomplete", "failed", "deadlock", "interrupted"]
    text: str | None
    """The error, or why the run stopped early."""
    time: float | None
    """In seconds, if it is not that of the last federate to leave."""
    report: str | None
    """The path of the report's file."""


@dataclasses.dataclass
class LaunchedRun:
    """It outlasts the run's rtig, since the verdict and the report come after that has stopped.

    An open page keeps a request for the end waiting. So even a hidden one hears of it, and the
    launcher knows whether there is anybody to tell.
    """

    tokens: list[str]
    """Any of them opens the page."""
    plots: Callable[[Paging], Json]
    wires: Callable[[], dict[str, str]]
    """For each interaction class of a cut, whose name says nothing, the wires that it carries."""
    paced: Collection[str]
    """The federates that keep to the wall clock."""
    report_digests: tuple[str, str]
    """Of the report's style and script. The page opens a copy, to which its own policy applies."""
    verdict: Verdict | None = None
    _watched_until: float = -math.inf
    _unconfirmed: int = 0
    _confirmed: asyncio.Event = dataclasses.field(default_factory=asyncio.Event)

    @property
    def is_watched(self) -> bool:
        return time.monotonic() < self._watched_until

    def note_opening(self) -> None:
        """A browser begins to load the page."""
        self._watched_until = time.monotonic() + _LOADING_SECONDS

    async def has_ended(self, seconds: float) -> bool:
        """Answer a page's waiting request: at once if there is a verdict, and else after so long.

        The verdict never comes meanwhile. The request is cut off with the rtig, and made again.
        """
        if self.verdict:
            self._unconfirmed += 1
            return True
        try:
            await asyncio.sleep(seconds)
        finally:
            self._watched_until = max(self._watched_until, time.monotonic() + _RENEWING_SECONDS)
        return False

    def report(self) -> bytes | None:
        with contextlib.suppress(OSError):
            if self.verdict and self.verdict.report:
                return Path(self.verdict.report).read_bytes()
        return None

    def confirm(self) -> None:
        """A page has all that there is to have."""
        self._unconfirmed -= 1
        if self.verdict and self._unconfirmed <= 0:
            self._confirmed.set()

    async def until_confirmed(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._confirmed.wait(), seconds)
