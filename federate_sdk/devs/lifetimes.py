"""What an atomic model promises about its lifetimes, and the lookahead that follows from it.

The promise is checked at every transition of every run, so a model that breaks it fails in the
same way alone as in a federation.
"""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from federate_sdk.errors import ModelError
from federate_sdk.kernel.graph import director_of
from federate_sdk.kernel.periods import as_period
from federate_sdk.kernel.resolution import Resolution, check_duration
from rti_protocol.names import suggest

if TYPE_CHECKING:
    from federate_sdk.devs.atomic import Atomic

Successors = Mapping[str, Iterable[str]]


class Lifetimes:
    """One model's least lifetime for each phase, and which phases can follow which.

    Lifetimes are in ticks, or infinite.
    """

    def __init__(
        self,
        least: float | Mapping[str, float],
        after_input: Successors,
        after_lifetime: Successors,
        resolution: Resolution,
    ) -> None:
        def ticks(seconds: float) -> float:
            if seconds == math.inf:
                return seconds
            resolution.ticks(seconds := check_duration(seconds, "min_lifetime"), "min_lifetime")
            return _shortest(seconds, resolution)

        self._resolution = resolution
        by_phase = least if isinstance(least, Mapping) else {}
        self._by_phase = {phase: ticks(seconds) for phase, seconds in by_phase.items()}
        self.least = (
            min(self._by_phase.values(), default=0) if isinstance(least, Mapping) else ticks(least)
        )
        """The least lifetime of all states: min D(S)."""
        self._after_input = self._checked(after_input, "after_input")
        self._reachable = {
            (phase, ending): self._with_inputs(starts)
            for ending, table in (
                (False, self._after_input),
                (True, self._checked(after_lifetime, "after_lifetime")),
            )
            for phase, starts in table.items()
        }
        self._lookaheads = {
            state: min((self._by_phase[phase] for phase in phases), default=math.inf)
            for state, phases in self._reachable.items()
        }

    def lookahead(self, phase: str, *, ending: bool) -> float:
        """The least lifetime that can follow `phase`: by an input, or as its own ends."""
        return self._lookaheads.get((phase, ending), self.least)

    def check_phase(self, phase: str) -> None:
        if self._by_phase and phase not in self._by_phase:
            raise ModelError(
                f"`min_lifetime` does not list the phase {phase!r}. Add it, or correct its name. "
                f"{suggest(phase, self._by_phase)}"
            )

    def check(self, before: str, phase: str, lifetime: float, left: float | None) -> None:
        """Check a transition. `left` is what remained of the lifetime, for an external one."""
        self.check_phase(phase)
        # An input that does not bring the next internal event forward starts no lifetime.
        started = left is None or lifetime < left
        if left is None:
            table, allowed = "after_lifetime", self._reachable.get((before, True))
        else:
            table, allowed = "after_input", self._after_input.get(before)
        if allowed is not None and phase not in allowed and (started or phase != before):
            raise ModelError(
                f"The phase {phase!r} has followed {before!r}. Add it to {table}[{before!r}]."
            )
        if started and lifetime < (least := self._by_phase.get(phase, self.least)):
            promised = "INFINITY" if least == math.inf else self._resolution.text(int(least))
            raise ModelError(
                f"The phase {phase!r} got a lifetime of {self._resolution.text(int(lifetime))}, "
                f"and `min_lifetime` promises {promised}. Lower the promise."
            )

    def _checked(self, table: Successors, name: str) -> dict[str, set[str]]:
        if table and not (
            self._by_phase
            and isinstance(table, Mapping)
            and all(isinstance(each, list | tuple | set | frozenset) for each in table.values())
        ):
            raise ModelError(
                f"`{name}` is a dict from a phase to a list of phases, and needs a `min_lifetime` "
                "that is a dict with every phase."
            )
        for phase, starts in table.items():
            for each in (phase, *sorted(starts, key=str)):
                self.check_phase(each)
        return {phase: set(starts) for phase, starts in table.items()}

    def _with_inputs(self, phases: set[str]) -> set[str]:
        """Inputs may follow each other at once, so every phase in a chain of them counts."""
        reached: set[str] = set()
        waiting = list(phases)
        while waiting:
            if (phase := waiting.pop()) not in reached:
                reached.add(phase)
                waiting += self._after_input.get(phase, self._by_phase)
        return reached


class StateLifetimes:
    """The promise of a model whose `min_lifetime` is a method of its state variables.

    What the method gives in one state counts from the next transition, whenever that comes: no
    lifetime that starts then or later ends sooner. So a state may promise less than the one before,
    but cannot take back what that has promised, just as an HLA lookahead falls only gradually.

    The model keeps the two numbers, since they are state: the method's last answer, and the tick
    before which no new lifetime may end.
    """

    least = 0
    """Nothing is known of the states that the model is not in."""

    def __init__(self, model: "Atomic") -> None:
        if model.after_input or model.after_lifetime:
            raise ModelError(
                "`after_input` and `after_lifetime` go with a `min_lifetime` that is a dict. "
                "Remove them: the method can look at the phase."
            )
        self._model, self._director = model, director_of(model)
        model._promised_ticks = (self._ask(), 0)

    def lookahead(self, phase: str, *, ending: bool) -> float:
        return self._model._promised_ticks[0]

    def check(self, before: str, phase: str, lifetime: float, left: float | None) -> None:
        """Check a transition, as `Lifetimes.check` does, and take the new state's promise."""
        now, text = self._director.time, self._director.resolution.text
        promised, earliest = self._model._promised_ticks
        earliest = max(earliest, now + promised)
        if (left is None or lifetime < left) and now + lifetime < earliest:
            end = "ever" if earliest == math.inf else f"before {text(int(earliest))}"
            raise ModelError(
                f"The phase {phase!r} got a lifetime of {text(int(lifetime))}, and min_lifetime() "
                f"has promised that no new one ends {end}. Let it allow for every state that "
                "inputs can lead to."
            )
        self._model._promised_ticks = (self._ask(), earliest)

    def _ask(self) -> float:
        seconds = self._model.min_lifetime()
        is_number = isinstance(seconds, numbers.Real) and not isinstance(seconds, bool)
        if not (is_number and seconds >= 0):
            raise ModelError(
                f"min_lifetime() returned {seconds!r:.40}. Return zero or more seconds, or "
                "INFINITY."
            )
        resolution = self._director.resolution
        return math.inf if seconds == math.inf else _shortest(float(seconds), resolution)


def _shortest(seconds: float, resolution: Resolution) -> int:
    """A lifetime such as 1/60 is rounded down now and then, so that it does not drift."""
    nearest = resolution.nearest(seconds)
    period = as_period(seconds, resolution) if nearest else None
    return period.shortest if period else nearest
