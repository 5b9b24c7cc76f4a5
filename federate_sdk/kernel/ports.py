"""Inputs and outputs.

Declare them in an actor's class body, or assign them, alone or in lists, in its `__init__`.
"""

from __future__ import annotations

import copy
import logging
from collections.abc import Callable
from heapq import heappush
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

from federate_sdk.errors import ModelError
from federate_sdk.kernel.graph import has_director, is_bound
from federate_sdk.kernel.resolution import check_duration
from federate_sdk.kernel.values import SCALARS, copy_of

if TYPE_CHECKING:
    from federate_sdk.kernel.actor import Actor

T = TypeVar("T")

log = logging.getLogger("tickgate.federate")


class _PortBase:
    """What every event touches of a port.

    The three base classes are compiled, and those that users extend stay ordinary classes.
    """

    __slots__ = ("_actor",)

    _actor: Actor

    def __getstate__(self) -> object:
        return object.__getstate__(self)  # Python copies a compiled object only if it says how.


class Port(_PortBase):
    """An end of wires. It belongs to one actor, from the moment that the actor is added."""

    __slots__ = ("__dict__",)

    _name = ""
    _many = False

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, actor: object, owner: type | None = None) -> Self:
        """A port in a class body is a template: each actor gets a copy at first use."""
        if actor is None:
            return self
        port = vars(actor)[self._name] = copy.copy(self)
        return port

    def __repr__(self) -> str:
        return f"{self._actor.name}.{self._name}" if is_bound(self) else "an unbound port"

    def _bind(self, actor: Actor, name: str) -> None:
        self._actor, self._name = actor, name


class _InputBase(_PortBase):
    """What every event touches of an input."""

    __slots__ = ("_delayed", "_events")

    _delayed: bool
    _events: dict[int, Any]

    def _receive(self, wire: int, value: Any) -> None:
        self._events[wire] = value
        actor = self._actor
        # This is `Director.make_ready`, written out since every event comes this way.
        if not actor._ready and actor._director.time <= actor._stop:
            actor._ready = True
            heappush(actor._director._ready, actor._depth)


class Input(_InputBase, Port, Generic[T]):
    """Holds the events of one time and microstep, at most one for each wire.

    `many=True` allows several wires. With `delayed=True` the actor sees each event one microstep
    after it was sent, which is what makes a feedback loop through this input legal.
    """

    __slots__ = ()

    _events: dict[int, T]
    _needs_copy = True
    """False only for an input of ours that neither changes its values nor passes them on."""

    def __init__(self, *, many: bool = False, delayed: bool = False) -> None:
        self._many = many
        self._delayed = delayed

    def _bind(self, actor: Actor, name: str) -> None:
        super()._bind(actor, name)
        self._sources: list[Output[Any]] = []
        self._events = {}

    @property
    def present(self) -> bool:
        """Whether this firing has an event here."""
        return bool(self._events)

    def get(self) -> T:
        """The value of the event; with several, that of the wire connected first."""
        events = self._events
        if not events:
            raise ModelError(f"{self!r} has no event in this firing. Check `.present` first.")
        return events[0] if 0 in events else events[min(events)]

    def values(self) -> list[T]:
        """The values of all events, in the order in which their wires were connected."""
        events = self._events
        return [events[wire] for wire in sorted(events)] if len(events) > 1 else [*events.values()]

    def items(self) -> list[tuple[str, T]]:
        """Like `values`, each with the name of the actor that has sent it."""
        events, sources = self._events, self._sources
        return [(sources[wire]._actor.name, events[wire]) for wire in sorted(events)]

    def _source_for(self, output: Output[Any]) -> Output[Any]:
        """Where the next wire starts, if it is connected to `output`."""
        return output


Wire = tuple[Input[Any], int]
"""An input, and the wire's number among those that end there."""


class _OutputBase(_PortBase):
    """What every event touches of an output."""

    __slots__ = ("_delay_ticks", "_early_receivers", "_taken", "_wires")

    _wires: list[Wire]
    _early_receivers: list[Callable[[int, Any], None]]
    """Those beyond a cut, which get a send that is put off as soon as it is made."""
    _delay_ticks: int
    """Set by the director."""
    _taken: tuple[int, int]
    """The last time and microstep that has an event."""

    def _send_at(self, time: int, value: Any) -> None:
        """The one place where a send is put off. Those for one time leave in the order made."""
        director = self._actor._director
        assert time >= director.time + self._delay_ticks
        if director.has_ended:
            self._warn_of_late_send()
            return
        if type(value) not in SCALARS:
            value = copy_of(value)
        if self._early_receivers:
            for receiver in self._early_receivers:
                receiver(time, value)
            if not self._wires:
                if director.keeper:
                    number = next(director._sequence)
                    director._set_aside((time, 1, number, self._actor, self._emit, (value,)))
                return
        director.schedule(time, self._actor, self._emit, value)

    def _emit(self, value: Any) -> None:
        """Give the value the first free microstep of the current time."""
        director = self._actor._director
        if director.has_ended:
            self._warn_of_late_send()
        elif self._taken < director.now:
            self._taken = director.now
            self._deliver(value)
        else:
            # Before its model's begin time, the first free microstep is one of that time.
            self._taken = (self._taken[0], self._taken[1] + 1)
            director.schedule_at(*self._taken, self._actor, self._deliver, copy_of(value))

    def _deliver(self, value: Any) -> None:
        """The one place where a value passes to the wires."""
        if type(value) not in SCALARS or value != value:
            self._deliver_copies(value)
            return
        for port, wire in self._wires:
            if port._delayed:
                director = self._actor._director
                director.schedule(director.time, port._actor, port._receive, wire, value)
            else:
                port._receive(wire, value)

    def _deliver_copies(self, value: Any) -> None:
        """A loop of its own, so that numbers pay for one test and no more."""
        director = self._actor._director
        for port, wire in self._wires:
            own = copy_of(value) if port._needs_copy else value
            if port._delayed:
                director.schedule(director.time, port._actor, port._receive, wire, own)
            else:
                port._receive(wire, own)

    def _warn_of_late_send(self) -> None:
        raise NotImplementedError


class Output(_OutputBase, Port, Generic[T]):
    """Carries one event for each time and microstep, to any number of inputs.

    With a `delay`, every event leaves at least so many seconds after its `send`. That makes a
    feedback loop through this output legal, and is lookahead where the model is cut.
    """

    __slots__ = ()

    _delay: float = 0
    __has_warned = False

    def __init__(self, *, delay: float | str = 0) -> None:
        self.delay = delay

    @property
    def delay(self) -> float:
        """The least seconds from a `send` to its event. It is fixed once the model is built."""
        return self._delay

    @delay.setter
    def delay(self, seconds: float | str) -> None:
        if is_bound(self) and has_director(self._actor):
            raise ModelError(
                f"The delay of {self!r} is fixed once the model is built. Set it in __init__, "
                "and use send(value, after=...) for the part that varies."
            )
        self._delay = check_duration(seconds, "An output's delay")

    def _bind(self, actor: Actor, name: str) -> None:
        super()._bind(actor, name)
        self._wires, self._early_receivers, self._delay_ticks, self._taken = [], [], 0, (0, 0)

    def send(self, value: T, *, after: float | str | None = None) -> None:
        """Send `value` at this time and microstep, or `after` so many seconds, at microstep 1.

        If the output already has an event there, the value takes the next free microstep. With
        `after=0` it goes one microstep from now. The output's `delay` is added to `after`.
        Each receiver gets its own copy of the lists, dicts and arrays in the value as it is now.
        """
        if after is None and not self._delay_ticks:
            self._emit(value)
        else:
            actor = self._actor
            wait = self._delay_ticks + (0 if after is None else actor._ticks(after))
            self._send_at(actor._director.time + wait, value)

    def _warn_of_late_send(self) -> None:
        if not self.__has_warned:
            self.__has_warned = True
            log.warning(
                "Warning: The actor %r sent on %r in wrapup(), after the run had ended, so nothing "
                "receives that value. Send it in a firing, at the stop time at the latest.",
                self._actor.name,
                self._name,
            )
