"""Waiting for the rtig on the socket itself, which saves a step two turns of the event loop.

The loop stands still meanwhile. So only its one task waits in this way, and only until the loop is
due to turn again. Timers, other sockets and signals are then at most `TURN_SECONDS` late.
"""

import asyncio
import weakref
from collections.abc import Callable, Collection
from time import monotonic
from typing import Any, Final

TURN_SECONDS: Final = 0.001
# With other tasks about, it looks again only this often. There may be thousands of them.
_CROWDED_SECONDS: Final = 0.05
# A wait that runs out has cost a wake-up for nothing, so it must be likely to end in time.
_MARGIN: Final = 1.25

_periodic = weakref.WeakSet[object]()


def allow_beside(task: asyncio.Task[Any]) -> None:
    """For a task of ours that only wakes now and then, and does not mind being late."""
    _periodic.add(task)


class DirectWait:
    """Decides for each of one connection's waits whether it is direct, and makes those that are."""

    def __init__(self, read_within: Callable[[float], bool], own_tasks: Collection[object]) -> None:
        """`own_tasks` are the connection's, which only sleep on timers."""
        self.is_loop_paused = False
        """Set while another thread than the loop's makes a call (see `loop_pause`)."""
        self._read_within = read_within
        self._own_tasks = own_tasks
        self._turn_due = 0.0
        self._is_alone = False
        self._look_again_at = 0.0
        self._began = 0.0
        self._last_wait = 0.0
        """How long the last wait took, directly or not."""

    def read(self) -> bool:
        """Take in the next bytes, if they come soon. If not, the caller must wait in the loop."""
        if self.is_loop_paused:
            return self._read_within(TURN_SECONDS)
        self._began = now = monotonic()
        left = self._turn_due - now
        if left <= _MARGIN * self._last_wait:
            return False
        if now > self._look_again_at:
            self._is_alone = len(asyncio.all_tasks().difference(self._own_tasks, _periodic)) <= 1
            self._look_again_at = self._turn_due if self._is_alone else now + _CROWDED_SECONDS
        if not (self._is_alone and self._read_within(left)):
            return False
        self._last_wait = monotonic() - now
        return True

    def note_turn(self) -> None:
        """The wait that `read` declined has ended, and so the loop has turned."""
        now = monotonic()
        self._last_wait, self._turn_due = now - self._began, now + TURN_SECONDS
