"""Fires actors in superdense time.

An event has a time in ticks and a microstep, which orders events at one time. Within a microstep
actors fire by depth, after all that feed them, so each sees all its simultaneous inputs at once.
Nothing else decides the order, and so a model gives the same result on every run.

All events of a microstep leave the calendar before any actor fires in it. So their sequence numbers
order only the sends of one output, and no actor can tell which others share its director.

The director never moves time further than it is told: its caller asks a time regulator first.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from heapq import heapify, heappop, heappush
from typing import Any, Final

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ordering import by_depth
from federate_sdk.kernel.resolution import Resolution
from rti_protocol.names import listing

MICROSTEP_LIMIT: Final = 1_000_000
WATCHED_MICROSTEPS: Final = 1000

Event = tuple[int, int, int, Actor, Callable[..., None], tuple[Any, ...]]
"""Time, microstep, sequence number, the actor that answers for it, an action and its arguments."""


class ActorError(Exception):
    """An actor raised; the cause is what it raised."""


class Director:
    def __init__(self, models: Iterable[Model], resolution: Resolution) -> None:
        self.resolution = resolution
        self.time = 0
        self.microstep = 0
        self.tag = (0, 0)
        self._stops = {
            model: resolution.ticks(model.stop_time) if model.stop_time < math.inf else math.inf
            for model in models
        }
        self.actors = by_depth([a for model in self._stops for a in model._actors.values()])
        for depth, actor in enumerate(self.actors):
            actor._director, actor._depth, actor._stop = self, depth, self._stops[actor._model]
            actor._ready, actor._short_delays = False, 0
            self._guarded(actor, self._fix_delays, actor)
        self._initialized: list[Actor] = []
        self._calendar: list[Event] = []
        self._cancelled: set[int] = set()
        """Sequence numbers of events left in the calendar. Invariant: never that of its first."""
        self._sequence = itertools.count()
        self._ready: list[int] = []
        self._busy: set[tuple[int, str]] = set()

    def initialize(self) -> None:
        for actor in self.actors:
            self._guarded(actor, actor._begin_run)
            self._initialized.append(actor)

    def wrapup(self) -> None:
        """Let every actor finish, even if one raises."""
        failure = None
        while self._initialized:
            actor = self._initialized.pop()
            try:
                self._guarded(actor, actor.wrapup)
            except (ActorError, ModelError) as error:
                failure = failure or error
        if failure:
            raise failure

    def next_time(self, limit: int) -> int:
        """The time of the next event, or `limit` if that is less."""
        return min(self._calendar[0][0], limit) if self._calendar else limit

    def move_to(self, time: int) -> None:
        assert self.time <= time == self.next_time(time)
        if time > self.time:
            self.time, self.microstep = self.tag = (time, 0)

    def run_instant(self) -> None:
        """Fire all that is due at the current time, microstep by microstep."""
        self.run_through(self.time)

    def run_through(self, limit: int) -> None:
        """Fire all that is due up to and at `limit`, and move there. No input may come before."""
        calendar, cancelled, ready = self._calendar, self._cancelled, self._ready
        actors, watch_from = self.actors, MICROSTEP_LIMIT - WATCHED_MICROSTEPS
        while calendar and calendar[0][0] <= limit:
            time, microstep, _, actor, action, arguments = heappop(calendar)
            self.time, self.microstep = time, microstep
            self.tag = (time, microstep)
            if cancelled:
                self._drop_cancelled()
            try:
                action(*arguments)
                # Invariant: no actor fires before the last event of its microstep is out.
                if calendar and calendar[0][0] == time and calendar[0][1] == microstep:
                    continue
                while ready:
                    actor = actors[heappop(ready)]
                    if microstep > watch_from:
                        self._busy.add((time, actor.name))
                    actor.fire()
                    actor._ready = actor.woken = False
                    for port in actor._inputs:
                        port._events.clear()
            except Exception as error:
                raise self._blame(actor, error) from error
            if microstep > MICROSTEP_LIMIT:
                raise self._stuck()
        self.move_to(limit)

    def make_ready(self, actor: Actor) -> None:
        if not actor._ready and self.time <= actor._stop:
            actor._ready = True
            heappush(self._ready, actor._depth)

    def schedule(self, time: int, actor: Actor, action: Callable[..., None], *args: Any) -> Event:
        """Do `action` at the first microstep of `time` that is still to come."""
        microstep = self.microstep + 1 if time == self.time else 1
        # Not through schedule_at: nearly every event comes this way, and the call shows.
        event = (time, microstep, next(self._sequence), actor, action, args)
        if time <= actor._stop:
            heappush(self._calendar, event)
        return event

    def schedule_at(
        self, time: int, microstep: int, actor: Actor, action: Callable[..., None], *args: Any
    ) -> None:
        if time <= actor._stop:
            heappush(self._calendar, (time, microstep, next(self._sequence), actor, action, args))

    def cancel(self, event: Event) -> None:
        """Take back what `schedule` returned, if it is still to come. It leaves no trace."""
        time, microstep, number, actor, _, _ = event
        if (time, microstep) <= self.tag or time > actor._stop:
            return
        calendar, cancelled = self._calendar, self._cancelled
        cancelled.add(number)
        # A timer that is always restarted must not fill the calendar.
        if 2 * len(cancelled) > len(calendar):
            calendar[:] = [each for each in calendar if each[2] not in cancelled]
            heapify(calendar)
            cancelled.clear()
        self._drop_cancelled()

    def _drop_cancelled(self) -> None:
        while self._cancelled and self._calendar[0][2] in self._cancelled:
            self._cancelled.remove(heappop(self._calendar)[2])

    def _fix_delays(self, actor: Actor) -> None:
        for output in actor._outputs:
            output._delay_ticks = self.resolution.ticks(output.delay)

    def _stuck(self) -> ActorError:
        busy = sorted(name for time, name in self._busy if time == self.time)
        return ActorError(
            f"Time is stuck at {self.resolution.text(self.time)}: after {MICROSTEP_LIMIT:,} "
            f"microsteps, {listing(busy)} still fire. Give their loop a TimeDelay, or a condition "
            "that ends it."
        )

    def _guarded(self, actor: Actor, method: Callable[..., None], *args: Any) -> None:
        try:
            method(*args)
        except Exception as error:
            raise self._blame(actor, error) from error

    def _blame(self, actor: Actor, error: Exception) -> Exception:
        name = f"{actor._model.name}.{actor.name}" if len(self._stops) > 1 else actor.name
        if isinstance(error, ModelError) and self.tag == (0, 0):
            return ModelError(f"The actor {name!r}: {error}")
        return ActorError(f"The actor {name!r} failed at time {self.resolution.text(self.time)}.")
