"""What a running federate does now and then: write rows, tell its time, explain a long instant."""

import asyncio
import contextlib
import contextvars
import logging
import threading
from collections.abc import Callable, Iterator
from time import monotonic
from typing import Final

from federate_sdk import no_progress
from federate_sdk.actors.recorder import Recorder, write_rows
from federate_sdk.ambassador.direct_wait import allow_beside
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.long_instants import find_loop
from rti_protocol.names import listing

_REPORT_SECONDS: Final = 0.1
_OVERDUE_SECONDS: Final = 0.25

log = logging.getLogger("tickgate.federate")

Progress = Callable[[int], None]
"""Told the model time now and then, by any thread. The rows below that time are on the disk."""


class Reporter:
    """It reports from the event loop, or from a thread of its own while an actor holds that loop.

    The thread does not do it always, because it waits for the interpreter's lock at every write.
    """

    def __init__(
        self, directors: list[Director], recorders: list[Recorder], progress: Progress
    ) -> None:
        self._directors, self._recorders, self._progress = directors, recorders, progress
        self._reported = monotonic()
        self._instants = [_LongInstant(each) for each in directors]
        self._done = threading.Event()

    @contextlib.contextmanager
    def running(self, has_event_loop: bool = True) -> Iterator[None]:
        task = asyncio.create_task(self._from_the_loop()) if has_event_loop else None
        if task:
            allow_beside(task)
        run = contextvars.copy_context().run  # The log names the federate by its context.
        thread = threading.Thread(
            target=run, args=(self._from_the_thread,), name="tickgate reporter", daemon=True
        )
        thread.start()
        try:
            yield
        finally:
            if task:
                task.cancel()
            self._done.set()
            thread.join()

    async def _from_the_loop(self) -> None:
        while True:
            self._report()
            await asyncio.sleep(_REPORT_SECONDS)

    def _from_the_thread(self) -> None:
        while not self._done.wait(_OVERDUE_SECONDS):
            if monotonic() - self._reported > _OVERDUE_SECONDS:
                self._report()
            for instant in self._instants:
                instant.poll(monotonic())

    def _report(self) -> None:
        self._reported = monotonic()
        time = min((each.time for each in self._directors), default=0)
        for recorder in self._recorders:
            # The rows stay in the recorder, whose own next write raises and ends the run.
            with contextlib.suppress(OSError):
                write_rows(recorder)
        self._progress(time)


class _LongInstant:
    """Gives the notice for a director whose microsteps go on while its time stands still."""

    def __init__(self, director: Director) -> None:
        self._director = director
        self._schedule = no_progress.NoticeSchedule()
        self._seen, self._since = director.now, monotonic()

    def poll(self, now: float) -> None:
        director, before = self._director, self._seen
        time, microstep = self._seen = director.now
        if time != before[0]:
            self._since, director.watch_from = now, director.watch.usual_start
        elif microstep > max(before[1], 1):
            director.watch_from = 0
            busy = director.watch.busy(time, microstep)
            if busy and self._schedule.is_due(self._since, now):
                self._explain(busy, time, microstep, now - self._since)

    def _explain(self, busy: list[Actor], time: int, microstep: int, seconds: float) -> None:
        own, fired = set(self._director.actors), set(busy)
        # Whether an actor of another federate fires cannot be seen from here.
        loop = find_loop(busy, lambda actor: actor in fired or actor not in own, microstep)
        names = [actor.name for actor in busy]
        if loop and loop.names[0] not in names:
            return  # The federate that has the loop's first actor speaks for all.
        cause = f"{microstep:,} microsteps, with firings of {listing(names)}"
        if loop:
            cause = f"{loop.rounds:,} rounds of the loop {loop}"
        at = self._director.resolution.text(time)
        no_progress.warn(log, seconds, f"time stands at {at} after {cause}")
