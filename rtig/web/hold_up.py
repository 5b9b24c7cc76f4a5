"""What holds a federation up: now, and over its whole run."""

import math
from collections import defaultdict
from typing import Final, NamedTuple

from rti_protocol.diagnostics.status import (
    FederateStatistics,
    FederationStatus,
    explain_cycle,
    explain_deadlock,
    explain_wait,
)

STALL_SECONDS: Final = 2.0
"""Federates wait at every step, so a wait is newly_found only once it has lasted this long."""


class StallDiagnosis(NamedTuple):
    sentence: str | None
    deadlocked: bool
    stalled_seconds: float
    """For how long the sentence's waiter has waited while its root has not moved.

    A long wait alone is no stall: one who asks for the end of the run waits all through it.
    """
    causes: list[str]
    """The federates at the roots of a stall, the longest first. Some may not have joined."""


def diagnose_stall(status: FederationStatus) -> StallDiagnosis:
    waits = {each["name"]: each["waiting_for"] for each in status["federates"]}
    seconds = {each["name"]: each["seconds"] for each in status["federates"]}
    waiters = _longest_waiters(seconds, waits)
    # One that has not joined has never moved.
    roots = {n: seconds.get(n, math.inf) for n in sorted(waiters) if not waits.get(n)}
    deadlock = explain_deadlock(status)
    if roots:
        # Not simply the idlest root: the wait for that one may have only just begun.
        stalls = {name: min(seconds[waiters[name]], idle) for name, idle in roots.items()}
        worst = sorted(stalls, key=lambda name: (-stalls[name], -roots[name]))
        sentence, stalled = explain_wait(status, waiters[worst[0]]), stalls[worst[0]]
        causes = [name for name in worst if deadlock or stalls[name] >= STALL_SECONDS]
    else:
        causes = sorted(waiters or (waits if deadlock else ()))
        sentence, stalled = explain_cycle(status), min((seconds[n] for n in causes), default=0.0)
    is_notable = deadlock or stalled >= STALL_SECONDS
    return StallDiagnosis(
        deadlock or sentence, bool(deadlock), stalled, causes if is_notable else []
    )


def _longest_waiters(seconds: dict[str, float], waits: dict[str, list[str]]) -> dict[str, str]:
    """For each who is awaited, directly or through others, who has waited for it longest."""
    found: dict[str, str] = {}
    for waiter in sorted(waits, key=lambda name: (-seconds[name], name)):
        frontier = [waiter]
        while frontier:
            newly_found = [name for name in waits.get(frontier.pop(), ()) if name not in found]
            found |= dict.fromkeys(newly_found, waiter)
            frontier += newly_found
    return found


def seconds_waited_for(statistics: dict[str, FederateStatistics]) -> dict[str, float]:
    """For each federate, how long the others have waited for it, added up."""
    seconds: dict[str, float] = defaultdict(float)
    for name, figures in statistics.items():
        for cause, waited in figures["blocked_by"].items():
            if cause not in ("", name) and waited > 0:
                seconds[cause] += waited
    return dict(seconds)


judge = diagnose_stall  # HANDOFF: judge -> diagnose_stall
