"""The notice "No progress for N s: why", which keeps a hang from ever being silent.

This module has the notice's words, its schedule, and the rule for who gives it. Finding the reason
is the job of whoever watches the wait: an ambassador's watchdog for its own federate, and the
monitor for a whole run.

A run has one line for a stall, however many federates it holds up. So where the run's observer
watches, the watchdogs' notices are left out. In a process of Tickgate's own, the log handler knows
them by an attribute of their records. A hand-written program is told by its environment.
"""

import logging
import os
from typing import Final, TypeAlias

FIRST_NOTICE_SECONDS = 4.0
"""For how long a run may stand still before it says so."""
POLL_SECONDS = 1.0
"""How often a run checks whether it stands still."""

_TEXT: Final = "No progress for %.0f s: %s."
_OBSERVED: Final = "TICKGATE_OBSERVED"
_FROM_WATCHDOG: Final = "from_watchdog"

_Log: TypeAlias = "logging.Logger | logging.LoggerAdapter[logging.Logger]"


class NoticeSchedule:
    """When a wait is due for a notice: after `first` seconds, and then each time it has doubled.

    It follows one wait at a time, which it knows by when that began. A caller that asks late gets
    one notice, however many it has missed.
    """

    def __init__(self, first: float | None = None) -> None:
        self._first = self._next = first or FIRST_NOTICE_SECONDS
        self._since = 0.0

    def is_due(self, since: float, now: float) -> bool:
        """Whether to give a notice now of the wait that began at `since`. If so, it counts."""
        if since != self._since:
            self._since, self._next = since, self._first
        if now - since < self._next:
            return False
        while self._next <= now - since:
            self._next *= 2
        return True


def text(seconds: float, why: str) -> str:
    return _TEXT % (seconds, why)


def warn(log: _Log, seconds: float, why: str) -> None:
    log.warning(_TEXT, seconds, why)


def watchdog_log(logger: logging.Logger) -> _Log:
    """A view of `logger` whose records `is_from_watchdog` recognizes."""
    return logging.LoggerAdapter(logger, {_FROM_WATCHDOG: True})


def is_from_watchdog(record: logging.LogRecord) -> bool:
    return hasattr(record, _FROM_WATCHDOG)


def mark_observed() -> None:
    """Tell the programs that this process starts that the run's observer reports their stalls."""
    os.environ[_OBSERVED] = "1"


def is_left_to_observer(log: _Log) -> bool:
    """Whether a watchdog's notice would only repeat the observer's in the output of the run.

    A program that has set up logging of its own still gets the notice there.
    """
    return _OBSERVED in os.environ and not log.hasHandlers()
