"""The base of all actors."""

from __future__ import annotations

import functools
from datetime import datetime
from heapq import heappush
from random import Random
from typing import TYPE_CHECKING, Any, Final

from federate_sdk.errors import ModelError
from federate_sdk.kernel.periods import USUAL_DENOMINATORS, as_period
from federate_sdk.kernel.resolution import check_duration
from rti_protocol.epoch import date_at

if TYPE_CHECKING:
    from federate_sdk.kernel.director import Director, Event
    from federate_sdk.kernel.model import Model
    from federate_sdk.kernel.ports import Input, Output

# Chance gives one delay below the resolution now and then, but never this many in a row.
_SHORT_DELAY_LIMIT: Final = 100


class _NoEpoch(ModelError, AttributeError):
    """It is also what `hasattr` expects."""


class _Datetime:
    """Unlike a property, it lets an actor have an attribute of its own under this name."""

    def __get__(self, actor: Actor | None, owner: type | None = None) -> Any:
        return self if actor is None else datetime_of(actor)


class _ActorBase:
    """_ActorBase()\n--\n
    What every event touches of an actor. It is compiled, and `Actor` stays an ordinary class.

    From the first line, `inspect` learns the signature of an actor that has no `__init__`.
    """

    __slots__ = ("_depth", "_director", "_inputs", "_ready", "_short_delays", "_stop")

    _director: Director
    _inputs: list[Input[Any]]
    _depth: int
    _stop: float
    """The last tick at which it fires."""
    _ready: bool
    _short_delays: int

    def __getstate__(self) -> object:
        return object.__getstate__(self)  # Python copies a compiled object only if it says how.

    @property
    def time(self) -> float:
        """The model time in seconds."""
        director = self._director
        return director.resolution.seconds(director.time)

    def _wake(self) -> None:
        self.woken = True  # type: ignore[misc]  # It is public, and so `Actor` has it.
        # This is `Director.make_ready`, written out since most events come this way.
        if not self._ready and self._director.time <= self._stop:
            self._ready = True
            heappush(self._director._ready, self._depth)

    def _ticks(self, delay: float | str) -> int:
        """A delay chosen during the run, which is one tick at least unless it is zero.

        One such as 1/60 is rounded up or down so that a series of them does not drift.
        """
        resolution = self._director.resolution
        # The quick parts of `nearest` and `as_period`, since each of those calls shows.
        seconds = delay if type(delay) is float else 0.0
        if 1.0 <= (scaled := seconds * resolution._per_second) < 1e14:
            nearest = ticks = round(scaled)
            if nearest == scaled or (
                abs(scaled - nearest) < 0.5 - scaled * 1e-15
                and 1e-4 < seconds * USUAL_DENOMINATORS % 1.0 < 0.9999
                and 1e-7 < 1.0 / seconds % 1.0 < 0.9999999
            ):
                self._short_delays = 0
                return ticks
        if isinstance(delay, str):
            delay = check_duration(delay, "A delay")
        if (ticks := resolution.nearest(delay)) or not delay:
            self._short_delays = 0
            is_whole = ticks > 2**53 or ticks / resolution._per_second == delay
            if not is_whole and (period := as_period(delay, resolution)):
                return period.length_from(self._director.time)
            return ticks
        self._short_delays += 1
        if self._short_delays >= _SHORT_DELAY_LIMIT:
            raise ModelError(
                f"Time has all but stopped (a Zeno run): {_SHORT_DELAY_LIMIT} delays in a row are "
                f"finer than the resolution {resolution.text(1)}, the last {delay:.3g}. End the "
                "series with a condition, or set a finer federation.resolution."
            )
        return 1


class Actor(_ActorBase):
    """A part of a model: ports, and a `fire` method that reads inputs and sends outputs.

    An actor is initialized once, at time 0 or its federate's `begin_time`. It then fires once for
    each time and microstep at which an input has an event or it has asked to be woken, after every
    actor that feeds it. It shares no state with other actors, so it does the same in whichever
    process it runs.
    """

    __slots__ = ("__dict__", "__weakref__")

    name: str = ""
    """Given by `Model.add`; inside composites it is dotted, as in "plant.engine.gain"."""
    woken: bool = False
    """Whether this firing was asked for with `fire_after`."""

    _model: Model
    _outputs: list[Output[Any]]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>" if self.name else f"<{type(self).__name__}>"

    def initialize(self) -> None:
        """Set up state. What is sent here goes out at the same time, microstep 1."""

    def fire(self) -> None:
        """React to the events on the inputs."""

    def wrapup(self) -> None:
        """Release what the actor holds. Called once, also when the run fails."""

    datetime = _Datetime()
    """The model time as a `datetime`, if the federation has an epoch."""

    @property
    def microstep(self) -> int:
        """The index of this firing among those at one time, from 1."""
        return self._director.microstep

    @functools.cached_property
    def random(self) -> Random:
        """The actor's own random stream, which depends only on the model's seed and its name."""
        if not self.name:
            raise ModelError("An actor gets its random stream with its name. Draw in initialize().")
        return random_stream(self._model.seed, self.name)

    def fire_after(self, delay: float | str) -> Firing:
        """Ask to fire `delay` seconds from now at microstep 1; for 0, at the next microstep."""
        director = self._director
        event = director.schedule(director.time + self._ticks(delay), self, self._wake)
        return Firing(director, event)

    def stop_run(self, reason: str = "") -> None:
        """End the run, as complete, after all events of this time. The summary gives `reason`."""
        self._director.on_stop(self._director.time, f"{self.name!r}: {reason}".removesuffix(": "))

    def _begin_run(self) -> None:
        """For a kind of actor that has work of its own around its subclasses' `initialize`."""
        self.initialize()

    def _fire_at(self, ticks: int) -> Firing:
        """A time before the model's begin time stands for that."""
        director = self._director
        return Firing(director, director.schedule(max(ticks, director.time), self, self._wake))


class Firing:
    """A firing that an actor has asked for with `fire_after`."""

    __slots__ = ("_director", "_event")

    def __init__(self, director: Director, event: Event | None) -> None:
        self._director = director
        self._event = event

    @property
    def due(self) -> bool:
        """Whether this is the firing under way, for an actor that has asked for several."""
        return self._event is not None and self._event[:2] == self._director.now

    def cancel(self) -> None:
        """Take the request back. It does no harm if the firing is past or already cancelled."""
        if self._event is not None:
            self._director.cancel(self._event)
            self._event = None


def datetime_of(actor: Actor) -> datetime:
    if (epoch := actor._model.epoch) is None:
        raise _NoEpoch("The model has no dates. Set federation.epoch, which is the date of time 0.")
    return date_at(epoch, actor.time)


def random_stream(seed: int, name: str) -> Random:
    # Random digests a text with SHA-512, not with hash(), so every process gets the same stream.
    return Random(f"{seed}/{name}")
