"""Time-outs and a clock that leave out the time in which this process did not run.

After Ctrl-Z or a laptop's sleep, every ordinary timer is due at once, before any peer has had the
chance to answer. These count short intervals instead, so that a pause of any length costs one.
"""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable
from time import monotonic
from typing import Final

_INTERVALS: Final = 10
_LONGEST_INTERVAL: Final = 1.0


class Timer:
    """Like `loop.call_later`."""

    def __init__(self, seconds: float, callback: Callable[[], object]) -> None:
        self._left, self._callback = seconds, callback
        self._interval = min(seconds / _INTERVALS, _LONGEST_INTERVAL)
        self._handle = asyncio.get_running_loop().call_later(self._interval, self._count)

    def cancel(self) -> None:
        self._handle.cancel()

    def _count(self) -> None:
        self._left -= self._interval
        if self._left <= self._interval / 2:
            self._callback()
        else:
            self._handle = asyncio.get_running_loop().call_later(self._interval, self._count)


@contextlib.asynccontextmanager
async def timeout(seconds: float | None) -> AsyncIterator[None]:
    """Like `asyncio.timeout`."""
    async with asyncio.timeout(None) as limit:
        timer = None if seconds is None else Timer(seconds, lambda: limit.reschedule(0))
        try:
            yield
        finally:
            if timer:
                timer.cancel()


class Clock:
    """Seconds since it was made, for a caller that reads it at least once in each `interval`."""

    def __init__(self, interval: float) -> None:
        self._interval, self._read_at, self._seconds = interval, monotonic(), 0.0

    def read(self, *, paused: bool = False) -> float:
        """If the caller knows that it was `paused`, the time since the last reading is left out."""
        before, self._read_at = self._read_at, monotonic()
        if not paused:
            self._seconds += min(self._read_at - before, self._interval)
        return self._seconds
