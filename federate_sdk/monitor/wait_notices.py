"""Notices of the waits that the rtig cannot see, such as for a model to be built."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from time import monotonic

from federate_sdk import no_progress
from federate_sdk.monitor.logs import log


@contextlib.contextmanager
def explaining_waits(doing: Callable[[], str]) -> Iterator[None]:
    """Within the block, give "No progress" notices for as long as `doing()` stays the same.

    `doing` is called from another thread, because a user's model may hold this one.
    """
    done = threading.Event()

    def watch() -> None:
        schedule, last, since = no_progress.NoticeSchedule(), doing(), monotonic()
        while not done.wait(no_progress.POLL_SECONDS):
            if (current := doing()) != last:
                last, since = current, monotonic()
            elif schedule.is_due(since, now := monotonic()):
                no_progress.warn(log, now - since, current)

    thread = threading.Thread(target=watch, name="tickgate wait notices", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
