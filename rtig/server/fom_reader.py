"""Reads large object models in a thread, so that the other federations go on meanwhile."""

import asyncio
import contextlib
import gc
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import Final

# While a thread computes, the event loop waits this long for the GIL after each system call.
# Python's default of 5 ms would leave the other federations a hundred steps a second.
_SWITCH_SECONDS: Final = 0.0001


class FomReader:
    """A queue of reading jobs. Invariant: only the first runs, which bounds the memory in use."""

    def __init__(self) -> None:
        self._jobs: deque[tuple[Callable[[], None], Callable[[], None]]] = deque()
        self._usual_switch_interval = sys.getswitchinterval()

    def submit(self, job: Callable[[], None], then: Callable[[], None]) -> None:
        """Run `job` in a thread, and afterwards `then` in the loop. `job` must catch its errors."""
        self._jobs.append((job, then))
        if len(self._jobs) == 1:
            self._begin()

    def _begin(self) -> None:
        loop, job = asyncio.get_running_loop(), self._jobs[0][0]

        def work() -> None:
            # A collection stops every thread, and a growing model would cause one after another.
            gc.disable()
            try:
                job()
            finally:
                gc.enable()
                with contextlib.suppress(RuntimeError):  # The rtig has stopped.
                    loop.call_soon_threadsafe(self._finish)

        sys.setswitchinterval(_SWITCH_SECONDS)
        threading.Thread(target=work, name="object model reader", daemon=True).start()

    def _finish(self) -> None:
        _, then = self._jobs.popleft()
        if self._jobs:
            self._begin()
        else:
            sys.setswitchinterval(self._usual_switch_interval)
        then()
