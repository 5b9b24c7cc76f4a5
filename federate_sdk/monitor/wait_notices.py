"""Notices of the waits that the rtig cannot see, such as for a model to be built."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from federate_sdk import no_progress
from federate_sdk.monitor.logs import log
from federate_sdk.monitor.output import StallClock
from federate_sdk.watching import watching


@contextlib.contextmanager
def explaining_waits(doing: Callable[[], str | None]) -> Iterator[None]:
    """Within the block, give "No progress" notices for as long as `doing()` stays the same.

    With None, another watches the wait. `doing` is called from another thread, because a user's
    model may hold this one.
    """

    def watch(done: threading.Event) -> None:
        clock = StallClock()
        schedule, last, since = no_progress.NoticeSchedule(), doing(), clock.read()
        while not done.wait(no_progress.POLL_SECONDS):
            if (current := doing()) != last:
                last, since = current, clock.read()
            elif current and schedule.is_due(since, now := clock.read()):
                no_progress.warn(log, now - since, current)

    with watching(watch, "tickgate wait notices"):
        yield
