"""Waiting for the rtig on the socket itself, with no turn of the event loop and no sleep.

A direct wait polls, and offers the processor to other processes between two looks. That saves a
quick answer the cost of waking this process, which is about a third of a step. Sleeping on the
socket would gain nothing: in a virtual machine, a timer of a millisecond costs more than the loop.

The loop stands still meanwhile. So only its one task waits in this way, and only until the loop is
due to turn again. Timers, other sockets and signals are then at most `TURN_SECONDS` late.
"""

import asyncio
import os
import weakref
from collections.abc import Callable, Collection
from time import monotonic
from typing import Any, Final

TURN_SECONDS: Final = 0.001
PAUSE_SECONDS: Final = 0.005
"""The longest pause of a loop that serves nothing but its connection (see `loop_pause`)."""
IS_POSSIBLE: Final = hasattr(os, "sched_yield")

_POLLING_SECONDS: Final = 0.0004
_MOST_SKIPPED: Final = 1024
# With other tasks about, it looks again only this often. There may be thousands of them.
_CROWDED_SECONDS: Final = 0.05

_periodic = weakref.WeakSet[object]()


def allow_beside(task: asyncio.Task[Any]) -> None:
    """For a task of ours that only wakes now and then, and does not mind being late."""
    _periodic.add(task)


class DirectWait:
    """Decides for each of one connection's waits whether it is direct, and makes those that are.

    Where answers are slow or the processors are busy, polling only takes time from the others. So
    each wait that is not answered in time doubles the number that are left to the loop.
    """

    def __init__(self, read_within: Callable[[float], bool], own_tasks: Collection[object]) -> None:
        """`own_tasks` are the connection's, which only sleep on timers."""
        self.is_loop_paused = False
        """Set while another thread than the loop's makes a call."""
        self._read_within = read_within
        self._own_tasks = own_tasks
        self._turn_due = 0.0
        self._is_alone = False
        self._look_again_at = 0.0
        self._backoff = self._to_skip = 0

    def read(self) -> bool:
        """Take in the next bytes, if they come soon. If not, the caller must wait in the loop."""
        if self._to_skip:
            self._to_skip -= 1
        elif (self.is_loop_paused or self._may_hold_the_loop()) and self._poll():
            return True
        return self.is_loop_paused and self._read_within(PAUSE_SECONDS)

    def note_turn(self) -> None:
        """The wait that `read` declined has ended, and so the loop has turned."""
        self._turn_due = monotonic() + TURN_SECONDS

    def _may_hold_the_loop(self) -> bool:
        now = monotonic()
        if now + _POLLING_SECONDS > self._turn_due:
            return False
        if now > self._look_again_at:
            self._is_alone = len(asyncio.all_tasks().difference(self._own_tasks, _periodic)) <= 1
            self._look_again_at = self._turn_due if self._is_alone else now + _CROWDED_SECONDS
        return self._is_alone

    def _poll(self) -> bool:
        deadline, has_read = monotonic() + _POLLING_SECONDS, False
        while not has_read:
            os.sched_yield()
            is_late = monotonic() > deadline
            has_read = self._read_within(0.0)
            if is_late:
                self._to_skip, self._backoff = (
                    self._backoff,
                    min(2 * self._backoff + 1, _MOST_SKIPPED),
                )
                return has_read
        self._backoff = self._backoff * 3 // 4
        return True
