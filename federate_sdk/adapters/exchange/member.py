"""A simulator that takes part in the exchange, and the turns that it takes at each of its times."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple, Protocol

from federate_sdk.adapters.exchange.converting import Converting
from federate_sdk.adapters.units import Conversion, Unit
from federate_sdk.kernel import start_phase
from federate_sdk.kernel.ports import Output
from federate_sdk.kernel.traits import Traits

LOOP_TOLERANCE: Final = 1e-9


class Quantity(NamedTuple):
    """What the exchange needs to know of an FMU's variable."""

    unit: Unit | None = None
    shape: tuple[int, ...] = ()
    nominal: float | None = None
    """Its usual size, if it is a real number."""
    precision: float = 2**-52


# Plain tuples, which unpack much faster than named ones.
Route = tuple[int, Output[Any], Conversion | None]
"""Where one of the values goes that have been read, given by its place among them."""
Arrival = tuple[Mapping[int, Any], str, Conversion | None]
"""The events of a port, and the simulator's input for which they come."""


@dataclass
class Reading:
    """Some outputs of one member, which are read together."""

    names: tuple[str, ...] = ()
    routes: list[Route] = field(default_factory=list)
    _places: dict[str, int] = field(default_factory=dict)

    def place_of(self, name: str) -> int:
        """Have this output read too."""
        if name not in self._places:
            self._places[name] = len(self.names)
            self.names += (name,)
        return self._places[name]


def send(routes: Iterable[Route], values: Sequence[Any]) -> None:
    """A None is left out."""
    for place, port, conversion in routes:
        if (value := values[place]) is not None:
            port.send(value if conversion is None else conversion(value))


class Duty(Protocol):
    """Work for an algebraic loop."""

    def __call__(self, member: "Member", /) -> None: ...


@dataclass
class Turn(Reading):
    """What a member does at one microstep of each of its times."""

    duties: list[Duty] = field(default_factory=list)
    ends_start: bool = False
    """Whether the FMU leaves initialization mode, before it is read."""


@dataclass
class Timetable:
    """A member's share of the exchange. It holds nothing from one time to the next."""

    turns: dict[int, Turn]
    """By microstep. Those of the start phase are below 0."""
    arrivals: list[Arrival]
    duties: list[Duty] = field(default_factory=list)
    """Done in every firing, after the arrivals are taken."""
    own_outputs: list[Output[Any]] = field(default_factory=list)
    """Those that the exchange has added."""
    later: list[int] = field(default_factory=list)
    """The microsteps of the turns after microstep 1."""
    seen_early: set[str] = field(default_factory=set)
    """A stepper's inputs whose settled values come after its turn."""
    has_irregular_source: bool = True
    """Whether an input may come between two of the member's own times."""


class Member(Converting):
    """An FMU, or a stepper of `[connections]`. With no wire to another it has one turn, at 1.

    A subclass wakes itself at microstep 1 of its times, and then calls `_begin_turns`.
    """

    _can_repeat = False
    """Whether it may be asked for its outputs again and again at one time, as an FMU may."""
    label = ""
    """What the user calls it, if that is not its name."""
    _converts_units = False
    _loop_tolerance = LOOP_TOLERANCE

    def __init__(self, inputs: Iterable[str], outputs: Iterable[str]) -> None:
        super().__init__(inputs, outputs)
        self.timetable = Timetable({}, [])
        self._loop_memory: dict[int, tuple[bool, list[Any]]] = {}
        """For each loop that it solves: whether that is real, and its connections' last values."""

    def fire(self) -> None:
        # Its inputs are delayed, so at microstep 1 it has only been woken.
        if (microstep := self._director.microstep) == 1:
            self._begin_time()
            return
        timetable = self.timetable
        for events, name, conversion in timetable.arrivals:
            if events:
                for value in events.values():
                    self._take(name, value if conversion is None else conversion(value))
        for duty in timetable.duties:
            duty(self)
        if self.woken:
            turn = timetable.turns[microstep]
            if turn.ends_start:
                self._end_start()
            if turn.names or not self._can_repeat:
                send(turn.routes, self._read(turn.names))
            for duty in turn.duties:
                duty(self)

    def _join_start(self) -> bool:
        """For `initialize`. Returns whether it has turns in the start phase."""
        if microsteps := [each for each in self.timetable.turns if each < 0]:
            start_phase.take_part(self, microsteps, self.timetable.own_outputs)
        return bool(microsteps)

    def _begin_turns(self, first: Turn, values: Sequence[Any]) -> None:
        """Take the turn of microstep 1, whose outputs have these values, and ask for the others."""
        # This is `send`, written out since most steps come only this way.
        for place, port, conversion in first.routes:
            if (value := values[place]) is not None:
                port.send(value if conversion is None else conversion(value))
        if later := self.timetable.later:
            for duty in first.duties:
                duty(self)
            director = self._director
            for microstep in later:
                director.schedule_at(director.time, microstep, self, self._wake)

    def _begin_time(self) -> None:
        """It has been woken at microstep 1."""
        raise NotImplementedError

    def _take(self, name: str, value: Any) -> None:
        """A value has come for this input."""
        raise NotImplementedError

    def _read(self, names: tuple[str, ...]) -> Sequence[Any]:
        """These outputs, given all that it has taken."""
        raise NotImplementedError

    def _end_start(self) -> None:
        """All its inputs have their first values."""

    def _dependencies(self, output: str, at_start: bool) -> Collection[str]:
        """The inputs on which this output depends directly."""
        return self.inputs

    def quantity(self, name: str) -> Quantity:
        return Quantity()

    def step_length(self) -> float | None:
        """In seconds, if it has a step."""
        raise NotImplementedError

    def regular_step(self) -> float | None:
        """The same, if it sends at no other times than the multiples of that."""
        return self.step_length()

    __traits = Traits(rebuilt=("timetable", "label", "_converts_units", "_loop_tolerance"))
