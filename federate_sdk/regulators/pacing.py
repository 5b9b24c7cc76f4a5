"""The regulators that tie a kernel to the wall clock, or to what that clock did in an earlier run.

A request cannot be withdrawn, so each shortens a proposed time *before* the RTI is asked for it:

    paced               to what the wall clock shows in a quarter of a second. The kernel gets its
                        grant early, and sleeps then
    paced, live values  to what the wall clock shows now, after a short step or at a live value
    replayed, repeated  to the time that was recorded

Invariant: a live value gets a time past all that has been allowed, so it is in nobody's past.
"""

import asyncio
import heapq
import logging
import math
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from time import monotonic
from typing import TYPE_CHECKING, Final, NamedTuple

from federate_sdk.actors.live import LiveInput, Reading, SourceReader
from federate_sdk.cut.values import unpack
from federate_sdk.failures import BadInput, Failure
from federate_sdk.federation_file.spec import RepeatSpec
from federate_sdk.realtime import LONGEST_WAIT_SECONDS, WallClock
from federate_sdk.regulators.live_values import LiveValues, Packed
from rti_protocol.names import counted

if TYPE_CHECKING:
    from federate_sdk.taps.replay_connection import ReplayConnection

MOST_WAITING: Final = 100_000
"""Of the values that came in receive order. Their sender cannot be made to wait."""
# An event loop's timers are good to a millisecond, which is a whole step. So a wait for a live
# value blocks the loop, in slices of this length.
_SLICE_SECONDS: Final = 0.002

log = logging.getLogger("tickgate.federate")


class Position(NamedTuple):
    """What a pacing regulator asks of the kernel's own."""

    reached: Callable[[], int]
    """The tick up to which the kernel has come."""
    step_end: Callable[[int], int]
    """Under TAR, the end of the step that must be requested on the way to a tick. Otherwise 0."""


class Pacing(ABC):
    """Shortens proposals, and makes events of the live values that are due at the new time."""

    clock: WallClock | None = None

    def __init__(self, live: LiveValues, start: int) -> None:
        self.polls = False
        """Whether a federate within a time step should now ask for what came in receive order."""
        self.live = live
        self._allowed = start

    async def propose_time(self, time: int) -> int:
        self.polls = False
        if time > self._allowed:
            time = await self._allow(time)
            self._allowed = max(self._allowed, time)
        return time

    async def reach(self, time: int) -> None:
        """Wait until `time`, which is allowed and granted, is due."""
        return

    def go_on(self, time: int) -> None:
        self._allowed = time

    def receive(self, key: str, value: object) -> None:
        """A value has come in receive order. With no wall clock, a recorded one stands for it."""
        return

    def notes(self) -> list[str]:
        return []

    def close(self) -> None:
        self.live.close()

    @abstractmethod
    async def _allow(self, time: int) -> int: ...


class WallPacing(Pacing):
    """Keeps a kernel to the wall clock, and gives each live value the time that it shows."""

    clock: WallClock

    def __init__(
        self,
        live: LiveValues,
        clock: WallClock,
        position: Position,
        step_seconds: float,
        record: Callable[[int, Packed, bool], None] | None,
        *,
        listens: bool,
    ) -> None:
        """It `listens` if values may come in receive order. The first that does also tells it."""
        super().__init__(live, position.reached())
        self.clock, self._position, self._record = clock, position, record
        self._step_seconds, self._listens = min(step_seconds, LONGEST_WAIT_SECONDS), listens
        self._first_step = monotonic()
        self._arrival = threading.Event()
        self._readers = {
            key: SourceReader(actor, self._arrival.set)
            for key, actor in live.actors.items()
            if isinstance(actor, LiveInput)
        }
        self._received = deque[tuple[float, str, Reading]]()
        """In receive order, each with the moment that decides its time."""
        self._unstamped: list[tuple[str, Reading]] = []
        self._latest_value = 0
        self._has_fired = False
        """Whether the time last allowed had an event, whose sends may wait for a request."""
        self._empty_step: tuple[int, float | None] = (-1, None)
        """The last time allowed with no event, and when that step was due, if it was waited for."""
        self._poll_at = self._went_on = 0.0
        self._paused = 0
        self._warned: set[str] = set()
        if self._readers or listens:
            live.open()

    async def propose_time(self, time: int) -> int:
        self._has_fired |= self._position.reached() < self._allowed
        return await super().propose_time(time)

    async def reach(self, time: int) -> None:
        step, due = self._empty_step
        if time != step or due is not None:
            await self.clock.reach(due if time == step and due is not None else time)

    def go_on(self, time: int) -> None:
        super().go_on(time)
        self.clock.restart(time)
        self._went_on = monotonic()

    def receive(self, key: str, value: object) -> None:
        self._listens = True
        self._unstamped.append((key, Reading(monotonic(), value)))
        if len(self._received) + len(self._unstamped) > MOST_WAITING:
            raise Failure(
                f"{MOST_WAITING:,} values that came in receive order wait to be fired, the last "
                f"for {key!r}. Let their sender send less often, or in time-stamp order."
            )

    def notes(self) -> list[str]:
        live, waiting = self.live, len(self._received) + len(self._unstamped)
        waiting += sum(len(reader.queue) for reader in self._readers.values())
        notes = [str(live)] if self._readers or live.taken or waiting else []
        if self._paused:
            notes.append(f"{counted(self._paused, 'live value')} waited for the end of a pause")
        if unfired := waiting + live.taken - live.fired:
            notes.append(f"{counted(unfired, 'live value')} came too late to fire before the end")
        full = (key for key, reader in self._readers.items() if reader.was_full)
        return notes + [f"the source of {key!r} had to wait for the model" for key in full]

    def close(self) -> None:
        for reader in self._readers.values():
            reader.close()
        super().close()

    async def _allow(self, time: int) -> int:
        packed: Packed = []
        if self._readers or self._listens:
            allowed = await self._wait(time)
            if allowed > self._allowed:
                packed = self._schedule(allowed)
                self._has_fired = bool(packed) or allowed == time
                self.polls = self._is_time_to_poll()
        else:
            allowed = await self._look_ahead(time)
        is_news = packed or self.polls or self._position.reached() < allowed < time
        if self._record and is_news:
            self._record(allowed, packed, self.polls)
        return allowed

    async def _look_ahead(self, time: int) -> int:
        """A step is requested whole, since the peers could not pass its start until then."""
        soon = math.floor(self.clock.time_at(monotonic() + LONGEST_WAIT_SECONDS))
        time = min(time, max(soon, self._allowed, self._position.step_end(time)))
        if time <= self._position.reached():  # A tick lasts longer than the longest wait.
            left = self.clock.moment_of(time + 1) - monotonic() - LONGEST_WAIT_SECONDS
            await asyncio.sleep(min(left, LONGEST_WAIT_SECONDS))
        return time

    async def _wait(self, time: int) -> int:
        """Until `time`, a live value or the end of a step. Returns the time that has come."""
        clock, began, least = self.clock, monotonic(), self._allowed + 1
        if self._unstamped:
            # Those of one request share a time, so that a fast sender costs no more requests.
            moment = self._unstamped[-1][1].moment
            self._received.extend((moment, *each) for each in self._unstamped)
            self._unstamped.clear()
        # Steps keep to a grid, so that lateness does not lengthen them.
        since = max(clock.moment_of(self._allowed), self._first_step) - self._first_step
        due = self._first_step + (since // self._step_seconds + 1) * self._step_seconds
        # A peer gets what was sent only once this federate has asked for a later time.
        step_end = max(began if self._has_fired else due, clock.moment_of(least))
        while True:
            self._arrival.clear()
            event, now = min(time, self._next_value_time()), monotonic()
            if now >= clock.moment_of(event):
                return int(event)
            if now >= step_end:
                reached = int(min(event, max(least, clock.time_at(now))))
                if reached < event:
                    late_from = None if self._has_fired else min(clock.time_at(step_end), reached)
                    self._empty_step = (reached, late_from)
                return reached
            if now >= began + LONGEST_WAIT_SECONDS:
                return self._allowed
            await asyncio.sleep(0)
            left = min(clock.moment_of(event), step_end) - monotonic()
            self._arrival.wait(min(left, _SLICE_SECONDS))

    def _time_of(self, moment: float) -> int:
        return max(math.floor(self.clock.time_at(moment)), self._allowed + 1, self._latest_value)

    def _next_value_time(self) -> float:
        moments = [reader.queue[0].moment for reader in self._readers.values() if reader.queue]
        if self._received:
            moments.append(self._received[0][0])
        return self._time_of(min(moments)) if moments else math.inf

    def _schedule(self, time: int) -> Packed:
        """Make events of the values that are due at `time`."""
        due = []
        for key, reader in self._readers.items():
            # Counted first, since a fast source refills the queue as it is emptied.
            for _ in range(len(reader.queue)):
                if self._time_of(reader.queue[0].moment) > time:
                    break
                due.append((key, reader.take()))
            if reader.was_full and key not in self._warned:
                self._warned.add(key)
                log.warning(
                    "Warning: %s of %r wait for the model, so its source is read no faster than "
                    "they fire. Later values come late, and the device may drop some. Send less "
                    "often, or raise `backlog`.",
                    counted(reader.backlog, "value"),
                    key,
                )
        while self._received and self._time_of(self._received[0][0]) <= time:
            due.append(self._received.popleft()[1:])
        if not due:
            return []
        self._latest_value = time
        for place, (key, reading) in enumerate(due):
            if reading.moment < self._went_on:  # The pause is no latency.
                due[place] = key, reading._replace(moment=math.nan)
                self._paused += 1
        return self.live.schedule(time, due)

    def _is_time_to_poll(self) -> bool:
        if not self._listens or (now := monotonic()) < self._poll_at:
            return False
        self._poll_at = now + self._step_seconds / 2
        return True


class ReplayedPacing(Pacing):
    """Does what the wall clock did in the recorded run, so that the requests are the same."""

    def __init__(self, live: LiveValues, start: int, replay: "ReplayConnection") -> None:
        super().__init__(live, start)
        self._replay = replay

    async def _allow(self, time: int) -> int:
        if (record := self._replay.take_live(time)) is None:
            return time
        time, packed, self.polls = int(record[1]), record[2], record[3]
        for key, data in packed:
            if data is None or key not in self.live.actors:
                raise BadInput(
                    f"The recording has a live value for {key!r} that "
                    f"{'it could not keep' if data is None else 'no actor takes'}. Record again."
                )
        self.live.schedule(time, [(key, Reading(math.nan, unpack(data))) for key, data in packed])
        return time


class RepeatedPacing(Pacing):
    """Sends an earlier run's live values at their times, and waits for nothing."""

    def __init__(
        self,
        live: LiveValues,
        start: int,
        repeat: RepeatSpec,
        record: Callable[[int, Packed, bool], None] | None,
    ) -> None:
        super().__init__(live, start)
        self._record = record
        series = [
            [(time, key, data) for time, data in repeat.values.get(key, ()) if time > start]
            for key in live.actors
        ]
        self._values = deque(heapq.merge(*series, key=lambda each: each[0]))
        live.open()

    def notes(self) -> list[str]:
        return [f"{counted(self.live.fired, 'live value')} of the earlier run"]

    async def _allow(self, time: int) -> int:
        if not self._values or self._values[0][0] > time:
            return time
        time, due = self._values[0][0], []
        while self._values and self._values[0][0] == time:
            _, key, data = self._values.popleft()
            due.append((key, Reading(math.nan, unpack(data))))
        packed = self.live.schedule(time, due)
        if self._record:
            self._record(time, packed, False)
        return time
