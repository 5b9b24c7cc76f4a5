"""What an atomic model promises about its lifetimes, and the lookahead that follows from it.

The promise is checked at every transition of every run, so a model that breaks it fails in the
same way alone as in a federation.
"""

import math
from collections.abc import Iterable, Mapping

from federate_sdk.errors import ModelError
from federate_sdk.kernel.periods import as_period
from federate_sdk.kernel.resolution import Resolution
from rti_protocol.names import suggest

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
            nearest = resolution.ticks(seconds, "min_lifetime")
            # A lifetime such as 1/60 is rounded down now and then, so that it does not drift.
            period = as_period(seconds, resolution) if nearest else None
            return period.shortest if period else nearest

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
