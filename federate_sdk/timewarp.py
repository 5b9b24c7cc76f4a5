"""Time Warp for an optimistic federate: state saving, rollback and fossil collection.

The federate handles events without waiting for the RTI, and undoes them when a message turns up
in their past or is retracted. Its own wrong messages it retracts. The RTI keeps those from
conservative federates, so they need not know. After section 10 of Fujimoto (1996).
"""

import copy
import heapq
import inspect
import itertools
import math
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.connection import connection_of
from rti_protocol import errors
from rti_protocol.time.logical_time import Time
from rti_protocol.time.superdense import SuperdenseTimeType
from rtia.callbacks import (
    Callback,
    MessageRetractionHandle,
    ReceiveDirectedInteraction,
    ReceiveInteraction,
    ReflectAttributeValues,
    RequestRetraction,
)

__all__ = ["Event", "TimeWarp"]

S = TypeVar("S")

# The first part of an event's rank.
_MESSAGE, _LOCAL = 0, 1


@dataclass(eq=False)
class Event:
    """What the handler gets. All its effects go through these methods, so they can be undone."""

    time: float
    payload: Any
    """The callback of an interaction, directed or not, or of an update; or what was scheduled."""
    _rank: tuple[int, str, int, int]
    """Orders the events of one time: messages by sender and send order, then local events."""
    _cancelled: bool = False
    _scheduled: list[tuple[float, Any]] = field(default_factory=list)
    _sends: list[tuple[str, str, dict[str, bytes], float]] = field(default_factory=list)
    _outputs: list[Any] = field(default_factory=list)

    def schedule(self, time: float, payload: Any) -> None:
        """Add a local event, at this time or later."""
        if not time >= self.time:
            raise errors.InvalidLogicalTime(
                f"An event at {self.time} cannot schedule one at {time}."
            )
        self._scheduled.append((time, payload))

    def send_interaction(self, cls: str, values: Mapping[str, bytes], time: float) -> None:
        """Send at `time`, which must be above this event's time plus the lookahead."""
        self._sends.append(("send_interaction", cls, dict(values), time))

    def update_attribute_values(
        self, instance: str, values: Mapping[str, bytes], time: float
    ) -> None:
        """Update at `time`, which must be above this event's time plus the lookahead."""
        self._sends.append(("update_attribute_values", instance, dict(values), time))

    def output(self, value: Any) -> None:
        """Add to the results of `run`, once this event can no longer be undone."""
        self._outputs.append(value)

    def __lt__(self, other: "Event") -> bool:
        return (self.time, self._rank) < (other.time, other._rank)


@dataclass
class _Handled(Generic[S]):
    """An event that has been handled and not yet committed, with all that undoing it needs."""

    event: Event
    state: S
    """The state before the event."""
    sequence: int
    """The count of local events before it, so that a second handling ranks its own alike."""
    children: list[Event] = field(default_factory=list)
    """The local events that it scheduled."""
    handles: list[MessageRetractionHandle] = field(default_factory=list)
    """Those of the messages that it sent."""
    failure: Exception | None = None


class TimeWarp(Generic[S]):
    """Runs `handler(state, event)` for local events and time-stamp-ordered messages.

    `rti` must be regulating and constrained. The handler changes the state that it is given, and
    has no other effect but through the event. `save` copies the state before each event, and a
    rollback swaps it for a copy: read it as `state` here, not through the object passed. Events
    run at most `window` ahead of the committed time, `batch` of them between looks at the RTI.
    A window of 0 makes the federate conservative; the results are the same for every window. On
    superdense time it counts ticks.
    """

    def __init__(
        self,
        rti: Ambassador,
        state: S,
        handler: Callable[[S, Event], object],
        *,
        window: float = math.inf,
        batch: int = 32,
        save: Callable[[S], S] = copy.deepcopy,
        on_callback: Callable[[Callback], object] = lambda callback: None,
    ) -> None:
        if not window >= 0 or batch < 1:
            raise errors.InvalidArgument(
                "Time Warp needs a window of 0 or more, and a batch of 1 or more."
            )
        if inspect.iscoroutinefunction(handler):
            raise errors.InvalidArgument("A Time Warp handler is a plain function. Remove `async`.")
        self.state = state
        self.rollbacks = 0
        self.undone = 0
        """How many events the rollbacks undid."""
        self.retractions = 0
        self._rti, self._handler, self._save, self._on_callback = rti, handler, save, on_callback
        self._window, self._batch = window, batch
        self._pending: list[Event] = []
        """A heap. A cancelled event stays in it until it reaches the top."""
        self._history: deque[_Handled[S]] = deque()
        """The events that may yet be undone, in the order in which they were handled."""
        self._received: dict[MessageRetractionHandle, list[Event]] = {}
        """The uncommitted messages, by the handle that would retract them."""
        self._sequence = 0
        self._arrivals = itertools.count()

    def schedule(self, time: float, payload: Any) -> None:
        """Add a first local event, before `run`."""
        self._add_local(time, payload)

    async def run(self, until: float) -> list[Any]:
        """Handle all events through `until`, and return the committed outputs in order."""
        rti, outputs = self._rti, list[Any]()
        connection_of(rti).member().clock.check_constrained()
        until = self._as_time(until)
        lookahead, gvt = await rti.query_lookahead(), await rti.query_logical_time()
        while True:
            # Retractions of messages at GALT or below have all arrived once it is known.
            galt = await rti.query_galt()
            await self._receive(await rti.tick(0))
            retractable = (
                handled.event.time
                for handled in self._history
                if handled.event._rank[0] == _MESSAGE
                and galt is not None
                and handled.event.time > galt
            )
            failed = self._failed()
            next_time = failed.event.time if failed else self._next_time()
            # The promise: unless a new message comes, nothing before this time is handled again.
            promise = min(next(retractable, until), next_time, until)
            # With work to do, look without waiting; with none, wait as a conservative would.
            busy = self._window > 0 and not failed and next_time <= min(self._reach(gvt), until)
            gvt, callbacks = await rti.advance(promise, "FQR" if busy else "NMR")
            await self._receive(callbacks)
            for _ in range(self._batch):
                if self._failed() or self._next_time() > min(self._reach(gvt), until):
                    break
                await self._handle(heapq.heappop(self._pending), lookahead)
            outputs += self._collect_fossils(gvt, inclusive=not busy)
            if not busy and gvt >= until and self._next_time() > until:
                return outputs

    def _reach(self, gvt: Time) -> Time:
        """How far events may run while `gvt` is committed."""
        if not isinstance(gvt, tuple):
            return gvt + self._window
        return max(gvt, gvt[0] + self._window)

    @staticmethod
    def _as_time(time: Time) -> Time:
        """Users write a superdense time as a plain tuple, which neither adds nor meets infinity."""
        if isinstance(time, tuple | list):
            return SuperdenseTimeType().check(time)
        return time

    def _failed(self) -> _Handled[S] | None:
        """The last event handled, if its handler raised.

        The exception may stem from a state that a rollback will undo, so it is raised only on
        commit.
        """
        return self._history[-1] if self._history and self._history[-1].failure else None

    def _next_time(self) -> float:
        while self._pending and self._pending[0]._cancelled:
            heapq.heappop(self._pending)
        return self._pending[0].time if self._pending else math.inf

    def _add_local(self, time: float, payload: Any) -> Event:
        self._sequence += 1
        event = Event(self._as_time(time), payload, (_LOCAL, "", self._sequence, 0))
        heapq.heappush(self._pending, event)
        return event

    async def _receive(self, callbacks: list[Callback]) -> None:
        """Queue new messages and cancel retracted ones, rolling back where either comes late."""
        for callback in callbacks:
            if isinstance(callback, RequestRetraction):
                for event in self._received.pop(callback.retraction, []):
                    event._cancelled = True
                    await self._roll_back(event)
            elif (
                isinstance(
                    callback,
                    ReceiveInteraction | ReceiveDirectedInteraction | ReflectAttributeValues,
                )
                and callback.order == "timestamp"
                and (handle := callback.retraction)
            ):
                rank = (_MESSAGE, handle.sender, handle.serial, next(self._arrivals))
                event = Event(handle.time, callback, rank)
                self._received.setdefault(handle, []).append(event)
                await self._roll_back(event)
                heapq.heappush(self._pending, event)
            else:
                self._on_callback(callback)

    async def _handle(self, event: Event, lookahead: float) -> None:
        """Save the state, run the handler, and then carry out what it asked of the event."""
        handled = _Handled(event, self._save(self.state), self._sequence)
        self._history.append(handled)
        event._scheduled, event._sends, event._outputs = [], [], []
        try:
            self._handler(self.state, event)
        except Exception as error:
            handled.failure = error
            return
        handled.children = [self._add_local(*each) for each in event._scheduled]
        for service, subject, values, time in event._sends:
            if not time > event.time + lookahead:
                raise errors.InvalidLogicalTime(
                    f"An event at {event.time} cannot send at {time}: only a stamp above its time "
                    f"plus the lookahead, {lookahead}, can be retracted. Declare a smaller one."
                )
            handle = await getattr(self._rti, service)(subject, values, time=time)
            if handle is None:
                raise errors.InvalidArgument(
                    f"A send of {subject!r} went in receive order, and so cannot be retracted. "
                    'Change its order type to "timestamp".'
                )
            handled.handles.append(handle)

    async def _roll_back(self, to: Event) -> None:
        """Undo `to`, if it was handled, and every event after it."""
        undone = self.undone
        while self._history and not self._history[-1].event < to:
            handled = self._history.pop()
            self.state, self._sequence = handled.state, handled.sequence
            for child in handled.children:
                child._cancelled = True
            for handle in handled.handles:
                await self._rti.retract(handle)
            heapq.heappush(self._pending, handled.event)
            self.retractions += len(handled.handles)
            self.undone += 1
        self.rollbacks += self.undone > undone

    def _collect_fossils(self, gvt: float, *, inclusive: bool) -> list[Any]:
        """Commit what nothing can undo any more. After a flush, more may still come at `gvt`."""
        outputs = []
        while self._history:
            handled = self._history[0]
            if handled.event.time > gvt or (handled.event.time == gvt and not inclusive):
                break
            if handled.failure:
                raise handled.failure
            outputs += self._history.popleft().event._outputs
            if handled.event._rank[0] == _MESSAGE:
                self._received.pop(handled.event.payload.retraction, None)
        return outputs
