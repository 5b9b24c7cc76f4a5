"""Select: the atomic models of a Classic DEVS model take turns.

They share nothing but wires with their arbiter, so the turns are the same wherever a model is cut.
One turn takes three microsteps:

    m       each model reports that it has become imminent, or no longer is
    m + 1   the arbiter picks one
    m + 2   that one sends its outputs
    m + 3   it and its receivers make their transitions, and report
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output

if TYPE_CHECKING:
    from federate_sdk.devs.coupled import Coupled

Lineage = list[tuple["Coupled", int]]
"""From the top down: each coupled model, and the place in it of the way to an atomic model."""


class Turn:
    """An atomic model's end of the wires to its arbiter."""

    def __init__(self, number: int) -> None:
        self.report = Output[list[Any]]()
        self.grant = Input[bool](delayed=True)
        self.ports = [self.report, self.grant]
        self._number = number
        self.asking = False

    def take(self, imminent: bool, had_turn: bool) -> bool:
        """Report any change, and return whether it is this model's turn."""
        # A grant may cross with the report of an input from outside. It then counts for nothing.
        if imminent and self.asking and self.grant.present:
            return True
        if had_turn or imminent != self.asking:
            self.asking = imminent
            self.report.send([self._number, imminent])
        return False


class Arbiter(Actor):
    """Grants one turn at a time. It waits for the report of the model that it picked last."""

    reports = Input[list[Any]](many=True, delayed=True)

    def __init__(self, lineages: list[Lineage]) -> None:
        self.grants = [Output[bool]() for _ in lineages]
        self._lineages = lineages

    def initialize(self) -> None:
        self._imminent: set[int] = set()
        self._picked: int | None = None

    def fire(self) -> None:
        for number, imminent in self.reports.values():
            if imminent:
                self._imminent.add(number)
            else:
                self._imminent.discard(number)
            if number == self._picked:
                self._picked = None
        if self._picked is None and self._imminent:
            self._picked = self._pick()
            self.grants[self._picked].send(True)

    def _pick(self) -> int:
        """Each coupled model, from the top down, selects among its own components."""
        candidates, depth = sorted(self._imminent), 0
        while len(candidates) > 1:
            coupled = self._lineages[candidates[0]][depth][0]
            groups: dict[int, list[int]] = {}
            for number in candidates:
                groups.setdefault(self._lineages[number][depth][1], []).append(number)
            imminent = [coupled._components[place][1] for place in groups]
            chosen = coupled.select(list(imminent)) if len(groups) > 1 else imminent[0]
            if chosen not in imminent:
                raise ModelError(
                    f"select() of {coupled.name!r} returned {chosen!r:.60}. Return one of the "
                    "components that it is given."
                )
            candidates, depth = [*groups.values()][imminent.index(chosen)], depth + 1
        return candidates[0]
