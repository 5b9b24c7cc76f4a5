"""One federate's part of a model: the couplings that cross, and what it may promise about them."""

import math
import re
from collections.abc import Mapping
from typing import Any, Final, NamedTuple, cast

from federate_sdk.cut import values
from federate_sdk.devs.atomic import Atomic
from federate_sdk.devs.ports import BagOutput
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import (
    actor_of,
    actors_of,
    director_of,
    inputs_of,
    is_delayed,
    outputs_of,
    sources_of,
    wires_of,
)
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Output, Wire
from federate_sdk.kernel.rewiring import forward, remove_wires, split_off


class OutgoingEvent(NamedTuple):
    """An event for another federate, or a new tracked state, that is still to be sent."""

    port: Output[Any]
    microstep: int
    values: dict[str, bytes]
    is_state: bool


class OutputBound(NamedTuple):
    """How soon a federate may send, which is what it can promise the rtig. Times are in ticks."""

    due: float
    """The time of the earliest output that is already scheduled."""
    lookahead: float
    """The least time from a transition to any other output."""


NO_BOUND: Final = OutputBound(math.inf, 0)


class Boundary:
    """Cuts out of `model` the actors that `assignment` gives to the federate `own`.

    Every federate builds the whole model, so all give the same names to the same couplings.
    """

    def __init__(
        self, model: Model, assignment: Mapping[str, str], own: str, folder: str = ""
    ) -> None:
        """`folder` is that of its results, if it shares one."""
        self.unsent: list[OutgoingEvent] = []
        self.couplings: dict[Output[Any], str] = {}
        """The outputs that feed another federate, in all federates, and a name for each."""
        self.tracked: dict[Atomic, str] = {}
        """The models with tracked state, in all federates, and a name for each."""
        self.incoming: dict[Output[Any], list[Wire]] = {}
        self.outgoing: list[Output[Any]] = []
        taken: set[str] = set()
        for actor in actors_of(model).values():
            here = assignment[actor.name] == own
            for port in outputs_of(actor):
                if crossing := _crossing(port, assignment):
                    self.couplings[port] = _free_name(repr(port), taken)
                    if here:
                        remove_wires(port, crossing)
                        self.outgoing.append(port)
                        self._collect(port, is_state=False)
                    elif wires := [w for w in crossing if assignment[actor_of(w[0]).name] == own]:
                        self.incoming[port] = wires
            if isinstance(actor, Atomic) and actor.tracked:
                self.tracked[actor] = _free_name(actor.name, taken)
                if here:
                    self._collect(actor.tracked_state, is_state=True)
        self.part = split_off(
            model, own, (a for n, a in actors_of(model).items() if assignment[n] == own), folder
        )
        self.own_tracked = [actor for actor in self.tracked if assignment[actor.name] == own]
        self._senders = list(dict.fromkeys(actor_of(port) for port in self.outgoing))
        self._predictable = all(map(_follows_lifetimes, self.outgoing))

    def output_bound(self, by_state: bool) -> OutputBound:
        """Only the models that send across count. What lies behind them may be of any speed."""
        due = lookahead = math.inf
        if not self._predictable:
            return NO_BOUND
        for model in self._senders:
            assert isinstance(model, Atomic)
            # It awaits its turn, or has yet to report the end of it.
            if model._select_turn and model._select_turn.asking:
                return NO_BOUND
            if not model._has_output:
                due = min(due, model._next_tick)
            if by_state and not model._has_output and not _has_sources(model):
                continue
            if model._promise is None:
                return NO_BOUND
            promise, ending = model._promise, model._has_output
            least = promise.lookahead(model.phase, ending=ending) if by_state else promise.least
            lookahead = min(lookahead, least)
        return OutputBound(due, lookahead)

    def _collect(self, port: Output[Any], *, is_state: bool) -> None:
        def collect(value: object) -> None:
            try:
                data = (
                    {name: values.pack(each) for name, each in cast(dict[str, Any], value).items()}
                    if is_state
                    else {"value": values.pack(value)}
                )
            except (TypeError, ValueError, RecursionError) as error:
                raise ModelError(
                    f"A value of {port!r} cannot leave its federate: {error}. Use numbers, text, "
                    "bytes, NumPy arrays, or lists, tuples and dicts of them."
                ) from None
            self.unsent.append(
                OutgoingEvent(port, director_of(actor_of(port)).microstep, data, is_state)
            )

        forward(port, collect)


def _crossing(port: Output[Any], assignment: Mapping[str, str]) -> list[Wire]:
    home = assignment[actor_of(port).name]
    crossing = [wire for wire in wires_of(port) if assignment[actor_of(wire[0]).name] != home]
    for end, _ in crossing:
        if not is_delayed(end):
            receiver = actor_of(end).name
            raise ModelError(
                f"The wire from {port!r} in {home!r} to {end!r} in {assignment[receiver]!r} "
                "does not end at a DEVS model, and only such a wire can cross under a DEVS "
                f"algorithm. Give {receiver!r} to {home!r}, or leave out "
                "federation.algorithm."
            )
    return crossing


def _follows_lifetimes(port: Output[Any]) -> bool:
    """Whether the port has events only at the end of a lifetime of its model."""
    model = actor_of(port)
    if not isinstance(model, Atomic):
        return False
    turn = model._select_turn
    return isinstance(port, BagOutput) or (turn is not None and port is turn.report)


def _has_sources(actor: Actor) -> bool:
    return any(sources_of(port) for port in inputs_of(actor))


def _free_name(wanted: str, taken: set[str]) -> str:
    """With no dots, which in an object model would make subclasses."""
    name = stem = re.sub(r"\W", "_", wanted[-200:])
    while name in taken:
        name = f"{stem}_{len(taken)}" if name == stem else f"{name}_"
    taken.add(name)
    return name
