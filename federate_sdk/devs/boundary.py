"""One federate's part of a model: the couplings that cross, and what it may promise about them."""

import math
import re
from collections.abc import Mapping
from typing import Any, Final, NamedTuple, cast

from federate_sdk.cut import values
from federate_sdk.cut.piece import _Tap
from federate_sdk.devs.atomic import Atomic
from federate_sdk.devs.ports import BagOutput
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Input, Output


class Posted(NamedTuple):
    """An event on its way out."""

    port: Output[Any]
    microstep: int
    values: dict[str, bytes]
    is_state: bool


class Outlook(NamedTuple):
    """What a federate can promise. Times are in ticks."""

    due: float
    """The time of the earliest output that is already scheduled."""
    lookahead: float
    """The least time from a transition to any other output."""


NO_PROMISE: Final = Outlook(math.inf, 0)


class Boundary:
    """Cuts out of `model` the actors whose home is the federate `own`.

    Every federate builds the whole model, so all give the same names to the same couplings.
    """

    def __init__(self, model: Model, homes: Mapping[str, str], own: str) -> None:
        self.posted: list[Posted] = []
        self.couplings: dict[Output[Any], str] = {}
        """The outputs that feed another federate, in all federates, and a name for each."""
        self.tracked: dict[Atomic, str] = {}
        """The models with tracked state, in all federates, and a name for each."""
        self.incoming: dict[Output[Any], list[tuple[Input[Any], int]]] = {}
        self.outgoing: list[Output[Any]] = []
        taken: set[str] = set()
        for actor in model._actors.values():
            here = homes[actor.name] == own
            for port in actor._outputs:
                if crossing := _crossing(port, homes):
                    self.couplings[port] = _free_name(repr(port), taken)
                    if here:
                        port._wires = [w for w in port._wires if homes[w[0]._actor.name] == own]
                        self.outgoing.append(port)
                        self._tap(port, is_state=False)
                    elif wires := [w for w in crossing if homes[w[0]._actor.name] == own]:
                        self.incoming[port] = wires
            if isinstance(actor, Atomic) and actor.tracked:
                self.tracked[actor] = _free_name(actor.name, taken)
                if here:
                    self._tap(actor.tracked_state, is_state=True)
        self.part = model._part(own, (a for n, a in model._actors.items() if homes[n] == own))
        self.own_tracked = [actor for actor in self.tracked if homes[actor.name] == own]
        self._senders = list(dict.fromkeys(port._actor for port in self.outgoing))
        self._predictable = all(map(_follows_lifetimes, self.outgoing))

    def outlook(self, by_state: bool) -> Outlook:
        """Only the models that send across count. What lies behind them may be of any speed."""
        due = lookahead = math.inf
        if not self._predictable:
            return NO_PROMISE
        for model in self._senders:
            assert isinstance(model, Atomic)
            # It awaits its turn, or has yet to report the end of it.
            if model._select_turn and model._select_turn.asking:
                return NO_PROMISE
            if not model._has_output:
                due = min(due, model._next_tick)
            if by_state and not model._has_output and not _has_sources(model):
                continue
            if model._promise is None:
                return NO_PROMISE
            promise, ending = model._promise, model._has_output
            least = promise.lookahead(model.phase, ending=ending) if by_state else promise.least
            lookahead = min(lookahead, least)
        return Outlook(due, lookahead)

    def _tap(self, port: Output[Any], *, is_state: bool) -> None:
        def post(value: object) -> None:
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
            self.posted.append(Posted(port, port._actor._director.microstep, data, is_state))

        port._wires.append((_Tap(post), 0))


def _crossing(port: Output[Any], homes: Mapping[str, str]) -> list[tuple[Input[Any], int]]:
    home = homes[port._actor.name]
    crossing = [wire for wire in port._wires if homes[wire[0]._actor.name] != home]
    for end, _ in crossing:
        if not end._delayed:
            raise ModelError(
                f"The wire from {port!r} in {home!r} to {end!r} in {homes[end._actor.name]!r} "
                "does not end at a DEVS model, and only such a wire can cross under a DEVS "
                f"algorithm. Give {end._actor.name!r} to {home!r}, or leave out "
                "federation.algorithm."
            )
    return crossing


def _follows_lifetimes(port: Output[Any]) -> bool:
    """Whether the port has events only at the end of a lifetime of its model."""
    model = port._actor
    if not isinstance(model, Atomic):
        return False
    turn = model._select_turn
    return isinstance(port, BagOutput) or (turn is not None and port is turn.report)


def _has_sources(actor: Actor) -> bool:
    return any(port._sources for port in actor._inputs)


def _free_name(wanted: str, taken: set[str]) -> str:
    """With no dots, which in an object model would make subclasses."""
    name = stem = re.sub(r"\W", "_", wanted[-200:])
    while name in taken:
        name = f"{stem}_{len(taken)}" if name == stem else f"{name}_"
    taken.add(name)
    return name
