"""What holds a federation up: now, and over its whole run."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Final, NamedTuple

from rti_protocol.diagnostics.status import (
    FederateStatistics,
    FederateStatus,
    FederationStatus,
    explain_cycle,
    explain_deadlock,
    explain_standstill,
    explain_wait,
)
from rti_protocol.time.time_state import ON
from rtig.rules.state.member import Member
from rtig.web.rows import plain_time

STALL_SECONDS: Final = 2.0
"""Federates wait at every step, so a wait counts as a stall only once it has lasted this long."""


class StallDiagnosis(NamedTuple):
    """The worst wait in a federation at one moment. Its fields are keys of the page's JSON."""

    sentence: str | None
    """Who waits for whom, or None if nobody waits."""
    deadlocked: bool
    stalled_seconds: float
    """For how long the sentence's waiter has waited while its root has not moved.

    A long wait alone is no stall: a federate that asks for the stop time waits all through the run.
    """
    causes: list[str]
    """The federates at the roots of a stall, the longest first. Some may not have joined."""
    is_awaited: bool = True
    """False if the worst is a federate that stands still, while nobody waits for it."""


def diagnose_stall(status: FederationStatus, members: Mapping[str, Member]) -> StallDiagnosis:
    """The worst wait, unless that is no stall and a federate is stuck with nobody waiting for it.

    Nobody need wait for a consumer, above all under declared coupling. The run cannot end without
    it all the same.
    """
    found = _worst_wait(status)
    awaited = {name for each in status["federates"] for name in each["waiting_for"]}
    alone = (each for each in status["federates"] if each["name"] not in awaited)
    stuck = [each for each in alone if _is_behind(each, members[each["name"]])]
    if found.deadlocked or not stuck:
        return found
    stuck.sort(key=lambda each: -each["seconds"])
    causes = [*found.causes, *(each["name"] for each in stuck)]
    if found.causes:
        return found._replace(causes=causes)
    return StallDiagnosis(explain_standstill(stuck[0]), False, stuck[0]["seconds"], causes, False)


def _is_behind(status: FederateStatus, member: Member) -> bool:
    """Whether it has long been free to advance, and has not asked to."""
    if status["state"] != "computing" or status["seconds"] < STALL_SECONDS:
        return False
    galt, now = plain_time(status["galt"]), plain_time(status["time"]) or 0
    is_free = not status["parked"] and (galt is None or galt > now)
    return member.clock.constraint is ON and (is_free or status["queued"] > 0)


def _worst_wait(status: FederationStatus) -> StallDiagnosis:
    """Of the federates that wait for nobody, find the one that has stalled another longest."""
    waits = {each["name"]: each["waiting_for"] for each in status["federates"]}
    seconds = {each["name"]: each["seconds"] for each in status["federates"]}
    waiters = _longest_waiters(seconds, waits)
    # For how long each root has not moved. One that has not joined never has.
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
    """For each federate that is awaited, directly or not, who has waited longest for it."""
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
