"""Steppers and SimPy models, as `[connections]` runs them."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from federate_sdk.adapters.exchange.converting import Converting
from federate_sdk.adapters.exchange.member import Member
from federate_sdk.adapters.exchange.ordering import SIMPY_MICROSTEPS
from federate_sdk.adapters.simpy_model import SimPyModel
from federate_sdk.adapters.stepper import Stepper
from federate_sdk.kernel.graph import last_event_of, outputs_of
from federate_sdk.kernel.periods import Period
from federate_sdk.kernel.traits import Traits
from federate_sdk.kernel.values import copy_of

log = logging.getLogger("tickgate.federate")


class WiredStepper(Stepper, Member):
    """Timing: it is called once at each of its times, at its turn, after all that feed it.

    With no `step`, its times are those at which an input comes. One that comes after the turn
    makes the next tick such a time.
    """

    fire = Member.fire

    def initialize(self) -> None:
        super().initialize()
        self._sources: dict[str, list[str]] = {}
        """Of each input that gets a dict, in the order of its keys."""
        for name, source in self.gathered.values():
            self._sources.setdefault(name, []).append(source)
        for name, sources in self._sources.items():
            start = self._start.get(name, {})
            self._latest[name] = (
                dict(start) if type(start) is dict else dict.fromkeys(sources, start)
            )
        self._has_new_key = False
        self._due_at = self._called_at = self._woken_at = -1
        self._results: Mapping[str, Any] = {}
        """Of this time's call. One in the start phase also serves for the turn that follows."""
        self._period = Period(self._step, self._director.resolution) if self._step else None
        self._turn = max(self.timetable.turns)
        self._join_start()

    def _begin_time(self) -> None:
        self._due_at = now = self._director.time
        if self._period:
            self._director.schedule(self._period.after(now), self, self._wake)
        if first := self.timetable.turns.get(1):
            self._begin_turns(first, self._read(first.names))
        else:
            self._director.schedule_at(now, self._turn, self, self._wake)

    def _take(self, name: str, value: Any) -> None:
        if (gathered := self.gathered.get(name)) is None:
            self._latest[name] = value
        else:
            values = self._latest[gathered[0]]
            self._has_new_key |= gathered[1] not in values
            values[gathered[1]] = value
        if self._step is not None:
            return
        director = self._director
        now, microstep = director.time, director.microstep
        if microstep < 0:
            if self._woken_at < 0:
                self._woken_at = 0
                director.schedule_at(0, 1, self, self._wake)
        elif 0 < microstep <= self._turn and self._called_at < now:
            if self._due_at < now:
                self._due_at = now
                director.inject(now, self._turn, self, self._wake)
        elif self._is_late(name, microstep) and self._woken_at <= now:
            self._woken_at = now + 1
            self._fire_at(now + 1)

    def _is_late(self, name: str, microstep: int) -> bool:
        return not 0 < microstep <= self._turn and name not in self.timetable.seen_early

    def _read(self, names: tuple[str, ...]) -> Sequence[Any]:
        now, is_start = self._director.time, self._director.microstep < 0
        if self._called_at < now and not (is_start and self._step is None and self._woken_at < 0):
            for name, sources in self._sources.items() if self._has_new_key else ():
                latest = self._latest[name]
                self._latest[name] = {key: latest[key] for key in sources if key in latest} | latest
            self._has_new_key = False
            self._called_at, self._results = now, self._call_step()
        values = [self._results.get(name) for name in names]
        if not is_start:
            self._results = {}
        return values

    def step_length(self) -> float | None:
        return self._step

    __traits = Traits(rebuilt=("_period", "_turn", "_results", "_sources"))


class WiredSimPyModel(SimPyModel, Converting):
    """Timing: that of a `SimPyModel`. FMUs and steppers wait for its messages of their time."""

    is_waited_for = False
    """Whether it feeds an FMU or a stepper with no delay, and has not been warned of."""

    def fire(self) -> None:
        super().fire()
        now, microstep = self._director.now
        for port in outputs_of(self) if self.is_waited_for else ():
            if last_event_of(port) > (now, microstep + SIMPY_MICROSTEPS):
                self.is_waited_for = False
                log.warning(
                    "Warning: %r sends over %s messages at one time, and FMUs and steppers see "
                    "the later ones only from their next time on. Send them as one list.",
                    port,
                    f"{SIMPY_MICROSTEPS:,}",
                )

    def initialize(self) -> None:
        self._gathered_values: dict[str, Any] = {}
        """The latest, by port."""
        super().initialize()

    def _arrivals(self) -> dict[str, Any]:
        arrivals = {
            name: conversion(value) if (conversion := self.conversion_for(name)) else value
            for name, value in super()._arrivals().items()
        }
        new = {port: arrivals.pop(port) for port in list(arrivals) if port in self.gathered}
        self._gathered_values |= new
        names = {self.gathered[port][0] for port in new}
        for port, (name, source) in self.gathered.items() if new else ():
            if name in names and port in self._gathered_values:
                arrivals.setdefault(name, {})[source] = copy_of(self._gathered_values[port])
        return arrivals

    __traits = Traits(rebuilt=("is_waited_for",))
