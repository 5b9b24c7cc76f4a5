"""Inputs and outputs. Declare them in an actor's class body, or assign them in its `__init__`."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

from federate_sdk.errors import ModelError

if TYPE_CHECKING:
    from federate_sdk.kernel.actor import Actor

T = TypeVar("T")


class Port:
    _name = ""
    _actor: Actor

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, actor: object, owner: type | None = None) -> Self:
        """A port in a class body is a template: each actor gets a copy at first use."""
        if actor is None:
            return self
        port = vars(actor)[self._name] = copy.copy(self)
        return port

    def __repr__(self) -> str:
        return f"{self._actor.name}.{self._name}" if hasattr(self, "_actor") else "an unbound port"

    def _bind(self, actor: Actor, name: str) -> None:
        self._actor, self._name = actor, name


class Input(Port, Generic[T]):
    """Holds the events of one time and microstep, at most one for each wire.

    `many=True` allows several wires. With `delayed=True` the actor sees each event one microstep
    after it was sent, which is what makes a feedback loop through this input legal.
    """

    def __init__(self, *, many: bool = False, delayed: bool = False) -> None:
        self._many = many
        self._delayed = delayed

    def _bind(self, actor: Actor, name: str) -> None:
        super()._bind(actor, name)
        self._sources: list[Output[Any]] = []
        self._events: dict[int, T] = {}

    @property
    def present(self) -> bool:
        """Whether this firing has an event here."""
        return bool(self._events)

    def get(self) -> T:
        """The value of the event; with several, that of the wire connected first."""
        if not self._events:
            raise ModelError(f"{self!r} has no event in this firing. Check `.present` first.")
        return self._events[min(self._events)]

    def values(self) -> list[T]:
        """The values of all events, in the order in which their wires were connected."""
        return [self._events[wire] for wire in sorted(self._events)]

    def _receive(self, wire: int, value: T) -> None:
        self._events[wire] = value
        self._actor._director.make_ready(self._actor)


class Output(Port, Generic[T]):
    """Carries one event for each time and microstep, to any number of inputs."""

    def _bind(self, actor: Actor, name: str) -> None:
        super()._bind(actor, name)
        self._wires: list[tuple[Input[Any], int]] = []
        self._taken = (0, 0)
        """The last time and microstep that has an event."""

    def send(self, value: T, *, after: float | None = None) -> None:
        """Send `value` at this time and microstep, or `after` so many seconds, at microstep 1.

        If the output already has an event there, the value takes the next free microstep. With
        `after=0` it goes one microstep from now. Receivers share the value: do not change it.
        """
        director = self._actor._director
        if after is not None:
            time = director.time + director.resolution.ticks(after)
            director.schedule(time, self._actor, self.send, value)
        elif self._taken < director.tag:
            self._taken = director.tag
            self._deliver(value)
        else:
            self._taken = (director.time, self._taken[1] + 1)
            director.schedule_at(*self._taken, self._actor, self._deliver, value)

    def _deliver(self, value: T) -> None:
        director = self._actor._director
        for port, wire in self._wires:
            if port._delayed:
                director.schedule(director.time, port._actor, port._receive, wire, value)
            else:
                port._receive(wire, value)
