"""Atomic DEVS models, as actors of the kernel."""

from __future__ import annotations

import copy
import functools
import logging
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Final

from federate_sdk.actors.values import are_equal, plain
from federate_sdk.devs.lifetimes import Lifetimes, StateLifetimes
from federate_sdk.devs.ports import BagOutput, InPort, OutPort
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import director_of, events_of, wires_of
from federate_sdk.kernel.periods import as_period
from federate_sdk.kernel.ports import Output, Wire
from federate_sdk.kernel.rewiring import deliver, emit, receive, share
from federate_sdk.kernel.traits import Traits, declare
from rti_protocol.names import suggest

if TYPE_CHECKING:
    from federate_sdk.devs.select import Turn
    from federate_sdk.kernel.director import Event

log = logging.getLogger("tickgate.federate")

INFINITY: Final = math.inf
_PYTHONPDEVS_NAMES: Final = {
    "timeAdvance": "ta",
    "outputFnc": "lambdaf",
    "intTransition": "deltint",
    "extTransition": "deltext",
    "confTransition": "deltcon",
}


class Atomic(Actor):
    """A state with a lifetime. Define `initialize`, `deltint`, `deltext` and `lambdaf`.

    When the lifetime `ta()` runs out the model is imminent: `lambdaf` fills its output ports, and
    `deltint` follows. Inputs bring `deltext`, or `deltcon` if the model was imminent as well.

    Timing: a step of Parallel DEVS is a microstep. A lifetime ends at microstep 1 of its time.
    Outputs sent at microstep m cause their transitions, the sender's too, at m + 1, and a model
    that then has a lifetime of zero sends at m + 1. Lifetimes are rounded to whole ticks, and one
    above zero is at least a tick.
    """

    __slots__ = (
        "__input_events",
        "__lifetime",
        "_expiry",
        "_has_output",
        "_last_tick",
        "_next_tick",
        "_out_ports",
        "_promise",
        "_promised_ticks",
        "_select_turn",
    )

    phase: str = "passive"
    sigma: float = INFINITY
    """The lifetime that `ta` returns, in seconds from the last transition."""

    min_lifetime: Any = 0
    """A promise, which gives a federate lookahead: no lifetime is shorter than so many seconds.
    A dict gives them for each phase. A method gives them from the state variables, and is called
    after each transition: no lifetime that starts from the next on ends sooner after that one."""
    after_input: Mapping[str, Iterable[str]] = {}
    """A promise: the phases that an input can start from a phase. One not listed can start any."""
    after_lifetime: Mapping[str, Iterable[str]] = {}
    """The same for the phases that `deltint` can start."""
    tracked: Sequence[str] = ()
    """The names of the state variables that `tracked_state` and the federation follow."""
    tracked_state: Output[dict[str, Any]]
    """All tracked variables, at the start and whenever a transition has changed one."""

    _next_tick: float
    """The tick of the next internal event."""
    _has_output: bool
    """`lambdaf` has been called, and its transition is still to come."""
    _promised_ticks: tuple[float, float]
    """Only if `min_lifetime` is a method: see `StateLifetimes`."""
    _select_turn: Turn | None
    _expiry: Event | None

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        # Here, so that a subclass need not call __init__.
        model = super().__new__(cls)
        model._select_turn, model._has_output = None, False
        model.tracked_state = Output()
        return model

    def initialize(self) -> None:
        """Set the initial state. The default is passive."""

    def ta(self) -> float:
        """The lifetime of the current state: seconds, or `INFINITY`."""
        return self.sigma

    def lambdaf(self) -> None:
        """Add the outputs of the state that is ending. Do not change the state."""

    def deltint(self) -> None:
        """The internal transition. The default is to passivate."""
        self.passivate()

    def deltext(self, e: float) -> None:
        """The external transition, `e` seconds after the last. The default ignores the input."""
        self.continuef(e)

    def deltcon(self) -> None:
        """The confluent transition. The default is the internal one, then the external one."""
        self.deltint()
        self.deltext(0.0)

    def exit(self) -> None:
        """Called once at the end, also when the run fails."""

    def hold_in(self, phase: str, sigma: float) -> None:
        """Enter `phase`, and stay in it for `sigma` unless an input comes."""
        self.phase, self.sigma = phase, sigma

    def activate(self, phase: str = "active") -> None:
        """Enter `phase`, and leave it at once."""
        self.phase, self.sigma = phase, 0

    def passivate(self, phase: str = "passive") -> None:
        """Enter `phase`, and stay in it until an input comes."""
        self.phase, self.sigma = phase, INFINITY

    def continuef(self, e: float) -> None:
        """Keep the time of the next internal event, exactly: take `e` off `sigma`."""
        if e and 0 < self.sigma < INFINITY:
            resolution = self._director.resolution
            length, past = max(resolution.nearest(self.sigma), 1), resolution.nearest(e)
            if resolution.seconds(length) != self.sigma and (
                period := as_period(self.sigma, resolution)
            ):
                length = period.length_from(self._director.time - past)
            self.sigma = resolution.seconds(max(length - past, 0))

    @property
    def elapsed(self) -> float:
        """The seconds since the last transition."""
        director = self._director
        return director.resolution.seconds(director.time - self._last_tick)

    def wrapup(self) -> None:
        self.exit()

    def _begin_run(self) -> None:
        self._check_definition()
        self.__input_events = [events_of(p) for p in self._inputs if isinstance(p, InPort)]
        self._out_ports = [port for port in self._outputs if isinstance(port, OutPort)]
        for port in self._outputs:
            if isinstance(port, BagOutput):
                port._sort_wires()
            elif isinstance(port, OutPort):
                port._feeds_plain_inputs = bool(wires_of(port))
        self._last_tick, self._expiry = self._director.time, None
        self.initialize()
        self._promise: Lifetimes | StateLifetimes | None = None
        if callable(self.min_lifetime):
            self._promise = StateLifetimes(self)
        elif self.min_lifetime or self.after_input or self.after_lifetime:
            resolution = self._director.resolution
            self._promise = Lifetimes(
                self.min_lifetime, self.after_input, self.after_lifetime, resolution
            )
            self._promise.check_phase(self.phase)
        self._next_tick = self._after(lifetime := self.ta())
        self.__lifetime = lifetime
        self._set_expiry(self._next_tick)
        if self.tracked:
            self._last_tracked: dict[str, Any] | None = None
            self._send_tracked()

    def fire(self) -> None:
        now, internal, external = self._director.time, self._has_output, any(self.__input_events)
        if internal or external:
            phase, self._has_output = self.phase, False
            if not external:
                self.deltint()
            elif internal:
                self.deltcon()
            else:
                self.deltext(self.elapsed if now > self._last_tick else 0.0)
            lifetime = self.ta()
            # The two common cases stay out of _after: the call shows.
            due = (
                now
                if lifetime == 0
                else INFINITY
                if lifetime == INFINITY
                else self._after(lifetime)
            )
            if internal:
                self.__lifetime = lifetime
            elif due != self._next_tick:
                due = self.__after_input(due, lifetime)
            if self._promise:
                left = None if internal else self._next_tick - now
                self._promise.check(phase, self.phase, due - now, left)
            # A model that is imminent at once is already firing, and needs no timer.
            if (self._expiry or now < due < INFINITY) and due != self._next_tick:
                self._set_expiry(due if due > now else INFINITY)
            self._last_tick, self._next_tick = now, due
            if self.tracked:
                self._send_tracked()
        imminent = self._next_tick == now
        if imminent if self._select_turn is None else self._select_turn.take(imminent, internal):
            self._send_outputs()

    def _send_outputs(self) -> None:
        self._has_output = True
        self.lambdaf()
        bags = []
        for port in self._out_ports:
            if bag := port._bag:
                port._bag = []
                if (whole := port._whole) is not None:
                    bags.append((deliver if port._needs_copies else share, whole._receivers, bag))
                    for forwarder, number in whole._forwarders:
                        receive(forwarder, number, bag)
                if port._feeds_plain_inputs:
                    for value in bag:
                        emit(port, value)
        # One event in the calendar, where the wires would make one for each receiver.
        self._director.schedule(self._director.time, self, self._hand_over, bags)

    def _hand_over(self, bags: list[tuple[Callable[..., None], list[Wire], list[Any]]]) -> None:
        self._director.make_ready(self)
        for hand, receivers, bag in bags:
            hand(receivers, bag)

    def _after(self, lifetime: float) -> float:
        """The tick at which a lifetime that starts now ends."""
        if not isinstance(lifetime, float | int | numbers.Real) or not lifetime >= 0:
            raise ModelError(
                f"The lifetime of the phase {self.phase!r} is {lifetime!r:.40}. Make it zero or "
                "more seconds, or INFINITY."
            )
        return INFINITY if lifetime == INFINITY else self._director.time + self._ticks(lifetime)

    def __after_input(self, due: float, lifetime: float) -> float:
        """What is left of a lifetime such as 1/60 ends when that would have, however it rounds."""
        is_near = abs(due - self._next_tick) == 1 and lifetime and 0 < self.__lifetime < INFINITY
        if is_near and as_period(self.__lifetime, self._director.resolution):
            return self._next_tick
        self.__lifetime = lifetime
        return due

    def _set_expiry(self, due: float) -> None:
        director = self._director
        if self._expiry is not None:
            director.cancel(self._expiry)
            self._expiry = None
        if due < INFINITY:
            self._expiry = director.schedule(int(due), self, director.make_ready, self)

    def _send_tracked(self) -> None:
        for name in self.tracked:
            if not hasattr(self, name):
                own = [each for each in ("phase", "sigma", *vars(self)) if each[0] != "_"]
                raise ModelError(
                    f"It tracks {name!r}, which initialize() has not set. {suggest(name, own)}"
                )
        state = {name: plain(getattr(self, name)) for name in self.tracked}
        if not are_equal(state, self._last_tracked, _is_unchanged):
            self._last_tracked = copy.deepcopy(state)
            self.tracked_state.send(self._last_tracked)

    @classmethod
    @functools.lru_cache  # once for a class, however many models it has
    def _warn_of_foreign_names(cls) -> None:
        """Every function has a default, so one under another name is otherwise lost in silence."""
        for theirs, ours in _PYTHONPDEVS_NAMES.items():
            if hasattr(cls, theirs) and getattr(cls, ours) is getattr(Atomic, ours):
                log.warning(
                    "%s.%s() is never called. Define %s() instead.", cls.__name__, theirs, ours
                )

    def _check_definition(self) -> None:
        self._warn_of_foreign_names()
        if type(self).fire is not Atomic.fire:
            raise ModelError("An Atomic has no fire() of its own. Define deltint() and deltext().")
        if isinstance(self.tracked, str):
            raise ModelError(f"Give `tracked` as a list of names: [{self.tracked!r}].")
        ours = [self.tracked_state, *(self._select_turn.ports if self._select_turn else ())]
        for port in (*self._inputs, *self._outputs):
            if not isinstance(port, InPort | OutPort | BagOutput) and port not in ours:
                raise ModelError(f"{port!r} is a port of an Atomic. Make it an InPort or OutPort.")


def change_at_next_tick(model: Atomic, transition: Callable[[float], None]) -> None:
    """After an instant, make an external transition that counts for the next tick.

    The model must promise no lifetimes.
    """
    director = director_of(model)
    transition(director.resolution.seconds(director.time + 1 - model._last_tick))
    model._last_tick, model._next_tick = director.time + 1, model._after(model.ta()) + 1
    model._set_expiry(model._next_tick)


_FIXED: Final = {
    **dict.fromkeys(("phase", "sigma"), "Only a transition can set it. Send the model an input."),
    **dict.fromkeys(
        ("min_lifetime", "after_input", "after_lifetime", "tracked"),
        "The federation relies on it, so it cannot change during a run. Change it in the model.",
    ),
}
declare(Atomic, Traits(rebuilt=("_out_ports", "_promise"), parameters=lambda _: _FIXED))


def _is_unchanged(new: Any, old: Any) -> bool:
    """A NaN that stays one is no change."""
    return bool(new == old or (new != new and old != old))
