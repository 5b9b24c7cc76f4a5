"""Measures each actor's work and each output's traffic, in a short run in one kernel."""

import dataclasses
import statistics
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Final, NamedTuple

from federate_sdk.cut import values
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import outputs_of, wires_of
from federate_sdk.kernel.rewiring import forward
from federate_sdk.runtime.centralized import run_centralized

_ENOUGH_SECONDS: Final = 1.0
_LONGEST_SECONDS: Final = 20.0
_ENOUGH_FIRINGS: Final = 10_000
_MOST_FIRINGS: Final = 1_000_000
_LEAST_INSTANTS: Final = 6
_VALUES_WEIGHED: Final = 20
_KERNEL_SECONDS: Final = 1e-6
"""What a firing takes beside its actor's own code."""


class Firing(NamedTuple):
    """One that was measured."""

    actor: str
    time: int
    microstep: int
    seconds: float


@dataclass
class Traffic:
    """What one output has sent."""

    events: int = 0
    size: int = 0
    """The bytes of the largest of its first values."""
    can_cross: bool = True

    def note(self, value: object) -> None:
        self.events += 1
        if self.events <= _VALUES_WEIGHED or not self.events % _VALUES_WEIGHED:
            try:
                self.size = max(self.size, len(values.pack(value)))
            except (TypeError, ValueError, RecursionError):
                self.can_cross = False


@dataclass
class Profile:
    """The stretch that was run. Outputs go by their `repr`."""

    firings: list[Firing] = field(default_factory=list)
    traffic: dict[str, Traffic] = field(default_factory=lambda: defaultdict(Traffic))
    ticks: int = 0
    """The model time that it stands for."""
    is_whole_run: bool = False

    def work(self) -> dict[str, float]:
        seconds = defaultdict[str, float](float)
        for firing in self.firings:
            seconds[firing.actor] += firing.seconds
        return seconds


async def measure(federation: FederationSpec, until: int | None) -> Profile:
    """Through the tick `until`, or else for as long as it takes to see enough."""
    recording = _Recording(until)
    federates = {n: dataclasses.replace(f, realtime=None) for n, f in federation.federates.items()}
    with tempfile.TemporaryDirectory(prefix="tickgate-") as out:
        unpaced = dataclasses.replace(federation, federates=federates)
        await run_centralized(unpaced, Path(out), lambda time: None, recording.attach)
    profile = recording.profile
    profile.is_whole_run = not recording.has_stopped
    profile.ticks = profile.ticks if recording.has_stopped else federation.latest_stop
    _replace_first_firings(profile.firings)
    return profile


class _Recording:
    """Wraps each actor's `fire`, and ends the run before the first instant that is not needed."""

    def __init__(self, until: int | None) -> None:
        self.profile, self.has_stopped = Profile(), False
        self._until, self._instants, self._seconds = until, 0, 0.0

    def attach(self, director: Director) -> None:
        self._director = director
        for actor in director.actors:
            self._time(actor)
            for output in filter(wires_of, outputs_of(actor)):
                forward(output, self.profile.traffic[repr(output)].note)

    def _time(self, actor: Actor) -> None:
        fire, director, firings = actor.fire, self._director, self.profile.firings

        def timed() -> None:
            if director.time > self.profile.ticks and self._has_enough():
                director.end_before(director.time)
                return
            began = perf_counter()
            fire()
            seconds = perf_counter() - began + _KERNEL_SECONDS
            self._seconds += seconds
            firings.append(Firing(actor.name, director.time, director.microstep, seconds))

        vars(actor)["fire"] = timed

    def _has_enough(self) -> bool:
        """Asked as each instant begins."""
        self.profile.ticks, firings = self._director.time, len(self.profile.firings)
        self._instants += 1
        if self._until is not None:
            self.has_stopped = self._director.time > self._until or firings > _MOST_FIRINGS
        else:
            is_enough = self._seconds > _ENOUGH_SECONDS or firings > _ENOUGH_FIRINGS
            is_long = self._seconds > _LONGEST_SECONDS
            self.has_stopped = is_long or (is_enough and self._instants >= _LEAST_INSTANTS)
        return self.has_stopped


def _replace_first_firings(firings: list[Firing]) -> None:
    """An actor's first may import or compile, so it counts for at most twice its others."""
    places = defaultdict[str, list[int]](list)
    for place, firing in enumerate(firings):
        places[firing.actor].append(place)
    for first, *others in places.values():
        if len(others) > 1:
            usual = statistics.fmean(firings[each].seconds for each in others)
            firings[first] = firings[first]._replace(seconds=min(firings[first].seconds, 2 * usual))
