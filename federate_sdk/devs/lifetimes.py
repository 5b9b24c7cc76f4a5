"""What an atomic model promises about its lifetimes, and the lookahead that follows from it.

The promise is checked at every transition of every run, so a model that breaks it fails in the
same way alone as in a federation.
"""

import math
from collections.abc import Iterable, Mapping

from federate_sdk.errors import ModelError
from federate_sdk.kernel.resolution import Resolution
from rti_protocol.names import suggest


class Lifetimes:
    """Lifetimes are in ticks, or infinite."""

    def __init__(
        self,
        least: float | Mapping[str, float],
        after_input: Mapping[str, Iterable[str]],
        resolution: Resolution,
    ) -> None:
        def ticks(seconds: float) -> float:
            return seconds if seconds == math.inf else resolution.ticks(seconds, "min_lifetime")

        self._resolution = resolution
        by_phase = least if isinstance(least, Mapping) else {}
        self._by_phase = {phase: ticks(seconds) for phase, seconds in by_phase.items()}
        self.least = (
            min(self._by_phase.values(), default=0) if isinstance(least, Mapping) else ticks(least)
        )
        """The least lifetime of all states: min D(S)."""
        if after_input and not (by_phase and isinstance(after_input, Mapping)):
            raise ModelError(
                "`after_input` is a dict from a phase to a list of phases, and needs a "
                "`min_lifetime` that is a dict with every phase."
            )
        self._starts = {
            phase: [then] if isinstance(then, str) else list(then)
            for phase, then in after_input.items()
        }
        for phase, starts in self._starts.items():
            for each in (phase, *starts):
                self.check_phase(each)
        self._reactions = {phase: self._least_reachable(phase) for phase in self._starts}

    def reaction(self, phase: str) -> float:
        """The least time from an input in `phase` to an output that is not already scheduled."""
        return self._reactions.get(phase, self.least)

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
        starts = self._starts.get(before) if left is not None else None
        if starts is not None and phase not in starts and (started or phase != before):
            raise ModelError(
                f"An input in the phase {before!r} started the phase {phase!r}. Add that to "
                f"after_input[{before!r}]."
            )
        if started and lifetime < (least := self._by_phase.get(phase, self.least)):
            promised = "INFINITY" if least == math.inf else self._resolution.text(int(least))
            raise ModelError(
                f"The phase {phase!r} got a lifetime of {self._resolution.text(int(lifetime))}, "
                f"and `min_lifetime` promises {promised}. Lower the promise."
            )

    def _least_reachable(self, phase: str) -> float:
        """Inputs may follow each other at once, so every phase that a chain of them starts counts."""
        reached: set[str] = set()
        waiting = list(self._starts[phase])
        while waiting:
            if (each := waiting.pop()) not in self._starts:
                return self.least
            if each not in reached:
                reached.add(each)
                waiting += self._starts[each]
        return min((self._by_phase[each] for each in reached), default=math.inf)
