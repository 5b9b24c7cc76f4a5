"""Steppers and SimPy models, as `[connections]` runs them."""

import functools
import logging
from collections.abc import Mapping, Sequence
from typing import Any

from federate_sdk.adapters.exchange.converting import Converting
from federate_sdk.adapters.exchange.member import Member
from federate_sdk.adapters.exchange.ordering import SIMPY_MICROSTEPS
from federate_sdk.adapters.simpy_model import SimPyModel
from federate_sdk.adapters.stepper import Stepper
from federate_sdk.kernel import rewiring
from federate_sdk.kernel.graph import (
    actor_of,
    director_of,
    last_event_of,
    name_of,
    outputs_of,
    share_director,
    sources_of,
)
from federate_sdk.kernel.pending import hand_in, stop_of
from federate_sdk.kernel.periods import Period
from federate_sdk.kernel.ports import Input
from federate_sdk.kernel.traits import Traits
from federate_sdk.kernel.values import copy_of

log = logging.getLogger("tickgate.federate")


class WiredStepper(Stepper, Member):
    """Timing: it is called once at each of its times, at its turn, after all that feed it.

    With no `step`, its times are those at which an input comes. One that comes after the turn
    makes the next tick such a time.

    A stepper with a step and one turn may be *direct*, which makes a large population twice as
    fast. It is then woken only at its turn, and what comes before that needs no firing. At the
    end of each instant its state is the same.
    """

    may_skip_firings = False
    """Set by whoever builds the model, if nothing in the run can see a firing."""

    @functools.cached_property
    def _shortened(self) -> set[Input[Any]]:
        return set()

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
        self._direct_turn = self._turn if self._is_direct() else 0
        self._join_start()
        for port in self.inputs.values():
            # One pass shortens the output's wires to all its receivers, however many they are.
            if self.can_shorten(port) and port not in self._shortened:
                rewiring.redirect_all(sources_of(port)[0], _early_end)

    def can_shorten(self, port: Input[Any]) -> bool:
        """Whether the values for this input may be handed over with no event and no firing."""
        sources = sources_of(port)
        return (
            self._is_direct()
            and len(sources) == 1
            and share_director(self, actor_of(sources[0]))
            and not (self.timetable.seen_early or self.conversion_for(name_of(port)))
        )

    def fire(self) -> None:
        director = self._director
        if director.microstep != self._direct_turn or not self.woken:
            Member.fire(self)
            return
        timetable, turn = self.timetable, self._direct_turn
        for events, name, conversion in timetable.arrivals:
            if events:
                for value in events.values():
                    self._take(name, value if conversion is None else conversion(value))
        self._due_at = self._called_at = now = director.time
        assert self._period
        if (following := self._period.after(now)) <= stop_of(self):
            director.schedule_at(following, turn, self, self._wake)
        else:
            director.schedule(following, self, self._wake)  # A checkpoint must know of it.
        if self._has_new_key:
            self._sort_keys()
        results, reading = self._call_step(), timetable.turns[turn]
        # This is `send`, written out since each replica comes this way at each step.
        for place, port, conversion in reading.routes:
            if (value := results.get(reading.names[place])) is not None:
                port.send(value if conversion is None else conversion(value))

    def _is_direct(self) -> bool:
        keeper = self._director.keeper
        is_plain = self._step is not None and len(self.timetable.turns) == 1
        return is_plain and self.may_skip_firings and not (keeper and keeper.logs)

    def _sort_keys(self) -> None:
        """A dict of a pattern lists its sources in the file's order, whichever has sent first."""
        for name, sources in self._sources.items():
            latest = self._latest[name]
            self._latest[name] = {key: latest[key] for key in sources if key in latest} | latest
        self._has_new_key = False

    def _begin_time(self) -> None:
        self._due_at = now = self._director.time
        if self._period and not self._direct_turn:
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
            if self._has_new_key:
                self._sort_keys()
            self._called_at, self._results = now, self._call_step()
        values = [self._results.get(name) for name in names]
        if not is_start:
            self._results = {}
        return values

    def step_length(self) -> float | None:
        return self._step

    __traits = Traits(
        rebuilt=(
            *("_period", "_turn", "_results", "_sources"),
            *("may_skip_firings", "_direct_turn", "_shortened"),
        ),
        given=("_given", "_params", "_start"),
    )


class _EarlyInput(Input[Any]):
    """The end of a shortened wire. Before the stepper's turn it hands a value over at once."""

    __slots__ = ("_input", "_kernel", "_stepper", "_variable")

    def __init__(self, stepper: WiredStepper, input: Input[Any]) -> None:
        super().__init__()
        self._stepper, self._input, self._variable = stepper, input, name_of(input)
        self._kernel = director_of(stepper)

    def _receive(self, wire: int, value: Any) -> None:
        stepper, kernel = self._stepper, self._kernel
        if kernel.microstep < stepper._direct_turn:
            stepper._take(self._variable, value)
        else:
            hand_in(self._input, kernel.time, kernel.microstep + 1, wire, value)


def _early_end(port: Input[Any]) -> Input[Any] | None:
    stepper = actor_of(port)
    if not (isinstance(stepper, WiredStepper) and stepper.can_shorten(port)):
        return None
    stepper._shortened.add(port)
    return _EarlyInput(stepper, port)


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
