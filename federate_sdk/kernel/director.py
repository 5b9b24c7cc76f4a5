"""Fires actors by time, microstep and depth.

An event has a time in ticks and a microstep, which orders events at one time. Within a microstep
actors fire by depth, after all that feed them, so each sees all its simultaneous inputs at once.
Nothing else decides the order, and so a model gives the same result on every run.

All events of a microstep leave the calendar before any actor fires in it. So their sequence numbers
order only the sends of one output, and no actor can tell which others share its director.

The director never fires further than it is told: the federate loop asks a time regulator first.
Where a model is cut, it can be told to stop within a microstep, to wait for a value from outside.
"""

import itertools
import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping
from heapq import heapify, heappop, heappush
from typing import Any, Final, Protocol

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.long_instants import InstantWatch
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ordering import by_depth
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.kernel.rewiring import complete

MICROSTEP_LIMIT: Final = 1_000_000
"""An instant with more microsteps is taken for a loop that never ends."""

Key = tuple[int, int, int]
"""A place in the order of firing: time, microstep, and cut depth (see `cut.plan`)."""
LAST: Final = 2**30 - 1
"""As a key's microstep or cut depth, it comes after all that occur. Larger ints compare slower."""

Event = tuple[int, int, int, Actor, Callable[..., None], tuple[Any, ...]]
"""Time, microstep, sequence number, the actor that answers for it, an action and its arguments."""


class ActorError(Exception):
    """An actor raised; the cause is what it raised."""


class Keeper(Protocol):
    """Keeps what it takes to save the actors of a director."""

    logs: bool
    """Whether it logs the inputs of the actors that cannot state their state."""

    def begin(self, actor: Actor) -> None:
        """The actor has been initialized, and has not fired."""


class Director:
    """The DE kernel: a calendar of events, and the one loop that fires actors.

    Invariant: `now` never goes back, and every event in the calendar is later than `now`.
    """

    def __init__(
        self,
        models: Iterable[Model],
        resolution: Resolution,
        cut_depths: Mapping[str, int] | None = None,
        max_rounds: int | None = None,
    ) -> None:
        """`cut_depths` are by actor name. Without them, every actor has the cut depth 0."""
        self.resolution = resolution
        self.time = 0
        self.microstep = 0
        self.now = (0, 0)
        """The time and the microstep, as a pair that compares."""
        self.acting: Actor | None = None
        """The actor whose code runs, if any."""
        self._stops = {
            model: resolution.ticks(model.stop_time) if model.stop_time < math.inf else math.inf
            for model in models
        }
        self.models = list(self._stops)
        for model in self.models:
            complete(model)
        self._earliest = (0, -max((model._start_length for model in self.models), default=0))
        """What `now` is before the first firing: below 0 if there is a `start_phase`."""
        self.actors = by_depth([a for model in self._stops for a in model._actors.values()])
        """In the order of firing within a microstep."""
        self._cut_depths = [0] * len(self.actors)
        if cut_depths:
            # The sort is stable, and no actor is deeper than one that it feeds at once.
            self.actors.sort(key=lambda actor: cut_depths[actor.name])
            self._cut_depths = [cut_depths[actor.name] for actor in self.actors]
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
        """A heap of the depths of the actors that are still to fire in this microstep."""
        self.watch = InstantWatch(MICROSTEP_LIMIT, max_rounds)
        self.watch_from = self.watch.usual_start
        """The microstep after which `watch` is told of each firing. Any thread may lower it."""
        self.has_ended = False
        """Whether the actors are being wrapped up, or have been. Nothing fires any more."""
        self.resumed_at: int | None = None
        """If the actors' states come from a checkpoint: its time, all of whose events are past."""
        self.on_stop: Callable[[int, str], None] = lambda time, reason: self.end_before(time + 1)
        """What to do when an actor stops the run at a time, for a reason."""
        self._after_instants: list[tuple[int, int, Actor, Callable[[], None]]] = []
        """A heap of what `after_instant` was given, and has not done."""
        self.keeper: Keeper | None = None
        """Set if the actors may be saved."""
        self._aside: dict[int, Event] = {}
        """With a `keeper`: the events that only a saved state needs, by sequence number."""
        self._aside_limit = 0

    def initialize(self) -> None:
        for actor in self.actors:
            self.begin(actor)
            if self.keeper:
                self.keeper.begin(actor)

    def begin(self, actor: Actor) -> None:
        """Initialize one actor. It sees its model's begin time, and sends nothing before that."""
        if actor._model.begin_time:
            self.time, _ = self.now = (self.resolution.ticks(actor._model.begin_time), 0)
            for output in actor._outputs:
                output._taken = self.now
        try:
            self._guarded(actor, actor._begin_run, is_beginning=True)
        finally:
            self.time, _ = self.now = self._earliest
        self._initialized.append(actor)

    def wrapup(self) -> None:
        """Let every actor finish, even if one raises."""
        self.has_ended, failure = True, None
        while self._initialized:
            actor = self._initialized.pop()
            try:
                self._guarded(actor, actor.wrapup)
            except (ActorError, ModelError) as error:
                failure = failure or error
        if failure:
            raise failure

    def end_before(self, time: int) -> None:
        """Drop all that is due at `time` or later, now and from now on."""
        for actor in self.actors:
            actor._stop = min(actor._stop, time - 1)
        events = sorted(each for each in self._calendar if each[2] not in self._cancelled)
        self._calendar[:] = [each for each in events if each[0] < time]
        for event in events[len(self._calendar) :]:
            self._set_aside(event)
        self._cancelled.clear()
        if self.time >= time:
            self._ready.clear()

    def next_time(self, limit: int) -> int:
        """The time of the next event, or `limit` if that is less."""
        return min(self._calendar[0][0], limit) if self._calendar else limit

    def has_event_at(self, time: int) -> bool:
        """Whether an actor's event is next, at `time`. What `after_instant` was given is none."""
        calendar = self._calendar
        if not calendar or calendar[0][0] != time:
            return False
        return bool(calendar[0][1]) or any(
            each[0] == time and each[1] and each[2] not in self._cancelled for each in calendar
        )

    def next_key(self) -> Key | None:
        """The key of what is to be done next, if anything is."""
        if self._ready:
            return (self.time, self.microstep, self._cut_depths[self._ready[0]])
        if self._calendar:
            event = self._calendar[0]
            return (event[0], event[1], 0)
        return None

    def move_to(self, time: int) -> None:
        """Let time pass. No event may lie before `time`."""
        assert self.time <= time == self.next_time(time)
        if time > self.time:
            self.time, self.microstep = self.now = (time, 0)

    def move_within_instant(self, microstep: int) -> None:
        """Let microsteps pass. No event may be left at this time."""
        self.microstep = max(self.microstep, microstep)
        self.now = (self.time, self.microstep)

    def run_through(self, time: int) -> None:
        """Fire all that is due up to and at `time`, and move there."""
        self.fire_through((time, LAST, LAST))
        self.move_to(time)

    def fire_through(self, limit: Key) -> None:
        """Do all whose key is `limit` or less. No input from outside may come for those keys."""
        last_time, last_microstep, last_cut_depth = limit
        calendar, cancelled, ready = self._calendar, self._cancelled, self._ready
        actors = self.actors
        time, microstep = self.now
        stop_depth = len(actors)
        while ready or calendar:
            try:
                if not ready:
                    time, microstep, _, actor, action, arguments = calendar[0]
                    if time >= last_time and (time > last_time or microstep > last_microstep):
                        return
                    heappop(calendar)
                    self.time, self.microstep = time, microstep
                    self.now = (time, microstep)
                    # Invariant: no actor fires before the last event of its microstep is out.
                    while True:
                        if cancelled:
                            self._drop_cancelled()
                        action(*arguments)
                        if not calendar or calendar[0][0] != time or calendar[0][1] != microstep:
                            break
                        _, _, _, actor, action, arguments = heappop(calendar)
                if microstep == last_microstep and time == last_time:
                    stop_depth = bisect_right(self._cut_depths, last_cut_depth)
                is_watched = microstep > self.watch_from
                while ready:
                    if (depth := heappop(ready)) >= stop_depth:
                        heappush(ready, depth)
                        return
                    self.acting = actor = actors[depth]
                    if is_watched:
                        self.watch.note(actor, time, microstep)
                    actor.fire()
                    actor._ready = actor.woken = False
                    for port in actor._inputs:
                        port._events.clear()
            except Exception as error:
                if not microstep:
                    raise  # From `finish_instant`, which has named the actor.
                raise self._blame(actor, error) from error
            finally:
                self.acting = None
            if is_watched and (complaint := self.watch.complaint(time, microstep)):
                raise ActorError(f"Time is stuck at {self.resolution.text(time)}: {complaint}")

    def make_ready(self, actor: Actor) -> None:
        """Have the actor fire in this microstep, once, however many events it gets."""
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
        self._set_aside(event)
        return event

    def schedule_at(
        self, time: int, microstep: int, actor: Actor, action: Callable[..., None], *args: Any
    ) -> None:
        if time <= actor._stop:
            heappush(self._calendar, (time, microstep, next(self._sequence), actor, action, args))

    def after_instant(self, time: int, actor: Actor, action: Callable[[], None]) -> None:
        """Do `action` once all events through `time` are past, and before any later one.

        It sees `time` as the model time. Actions for one time are done in the order given. No wire
        inside an instant is then in use, however the model is cut, so this is where actors are
        changed and saved. It waits at microstep 0 of the next tick, which no other event has, and
        so needs nothing of a regulator. At the stop time, `finish_instant` does it.
        """
        heappush(self._after_instants, (time, next(self._sequence), actor, action))
        self.schedule_at(time + 1, 0, actor, self.finish_instant, time)

    def has_actions_through(self, time: int) -> bool:
        """Whether `finish_instant` would do anything."""
        return bool(self._after_instants) and self._after_instants[0][0] <= time

    def finish_instant(self, time: int) -> None:
        """Do what `after_instant` was given for times up to `time`, through which all has fired."""
        now, pending = self.time, self._after_instants
        try:
            while pending and pending[0][0] <= time:
                self.time, _, actor, action = heappop(pending)
                self._guarded(actor, action)
        finally:
            self.time = now

    def inject(
        self, time: int, microstep: int, actor: Actor, action: Callable[..., None], *args: Any
    ) -> None:
        """Like `schedule_at`, for an event from outside, which may be for this very microstep."""
        if time > actor._stop:
            return
        if (time, microstep) == self.now:
            action(*args)
        else:
            assert (time, microstep) > self.now
            self.schedule_at(time, microstep, actor, action, *args)

    def cancel(self, event: Event) -> None:
        """Take back what `schedule` returned, if it is still to come. It leaves no trace."""
        time, microstep, number, actor, _, _ = event
        if (time, microstep) <= self.now:
            return
        if time > actor._stop:
            self._aside.pop(number, None)
            return
        calendar, cancelled = self._calendar, self._cancelled
        cancelled.add(number)
        # A timer that is always restarted must not fill the calendar.
        if 2 * len(cancelled) > len(calendar):
            calendar[:] = [each for each in calendar if each[2] not in cancelled]
            heapify(calendar)
            cancelled.clear()
        self._drop_cancelled()

    def _set_aside(self, event: Event) -> None:
        """Keep what lies past the stop time or has gone across a cut, until its time is past."""
        if self.keeper:
            self._aside[event[2]] = event
            if len(self._aside) > self._aside_limit:
                self._aside = {n: each for n, each in self._aside.items() if each[0] > self.time}
                self._aside_limit = 2 * len(self._aside) + 16

    def _drop_cancelled(self) -> None:
        while self._cancelled and self._calendar[0][2] in self._cancelled:
            self._cancelled.remove(heappop(self._calendar)[2])

    def _fix_delays(self, actor: Actor) -> None:
        for output in actor._outputs:
            output._delay_ticks = self.resolution.ticks(output.delay)

    def _guarded(
        self, actor: Actor, method: Callable[..., None], *args: Any, is_beginning: bool = False
    ) -> None:
        """Call a method on behalf of an actor, which an error then names."""
        outer, self.acting = self.acting, actor
        try:
            method(*args)
        except Exception as error:
            raise self._blame(actor, error, is_beginning) from error
        finally:
            self.acting = outer

    def _blame(self, actor: Actor, error: Exception, is_beginning: bool = False) -> Exception:
        is_clear = len(self._stops) == 1 or actor.name == actor._model.name
        name = actor.name if is_clear else f"{actor._model.name}.{actor.name}"
        # Before the first firing, it is the model that is wrong, and not the run that has failed.
        if isinstance(error, ModelError) and (is_beginning or self.now <= (0, 0)):
            return ModelError(f"The actor {name!r}: {error}")
        return ActorError(f"The actor {name!r} failed at time {self.resolution.text(self.time)}.")
