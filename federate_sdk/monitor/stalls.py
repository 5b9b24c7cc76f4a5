"""Telling a stall from progress, and a deadlock from a stall, by successive polls of the rtig."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from federate_sdk import no_progress
from federate_sdk.failures import Failure
from rti_protocol.diagnostics.status import (
    FederateStatistics,
    FederateStatus,
    FederationStatus,
    explain_cycle,
    explain_deadlock,
    explain_pause,
    explain_wait,
    few,
)
from rti_protocol.wire.messages import DECLARED_LABEL


class Deadlock(Failure):
    """No federate can ever move again."""


@dataclass(frozen=True)
class Observation:
    """What one poll has shown of a run, at the wall time `now`."""

    now: float
    status: FederationStatus | None
    statistics: Mapping[str, FederateStatistics]
    """By federate, those that have left included."""
    running: Collection[str]
    """The federates of the file whose processes are not known to have ended."""
    times: Mapping[str, int]
    """The models' own times. Below its horizon, a cut federate advances unseen by the rtig."""

    @property
    def joined(self) -> dict[str, FederateStatus]:
        return {each["name"]: each for each in self.status["federates"]} if self.status else {}


class StallDetector:
    """Compares each observation of a run with those before it. It has no I/O and no clock.

    A run has stalled if nothing in it moves, or if a federate waits and all that it waits for,
    directly or through others, stand still. So a federate that runs free does not hide a stall of
    the others.
    """

    def __init__(
        self, name: str | None = None, paced: Collection[str] = (), outside: Collection[str] = ()
    ) -> None:
        """With a `name`, the waits of that federate are told first."""
        self._name = name
        self._outside = outside
        self._paced = paced
        """The federates in real time. While one sleeps, the rtig takes it to be computing."""
        self._schedule = no_progress.NoticeSchedule()
        self._positions: dict[str, tuple[object, float]] = {}
        """Where each federate was last seen, and since when."""
        self._whole: object = None
        """All that counts as progress of the run as a whole, as it was last seen."""
        self._whole_since = 0.0
        self._was_deadlocked = False
        self.deadlock: str | None = None
        """Set once two polls in a row, with nothing changed between them, have shown one."""

    def notice_for(self, seen: Observation) -> str | None:
        """Take the next observation, and return the "No progress" notice if one is due."""
        if seen.status and explain_pause(seen.status):
            self._positions, self._whole, self.deadlock = {}, None, None
            return None
        joined = seen.joined
        positions = {
            name: (each["time"], each["state"], each["request"], seen.times.get(name))
            for name, each in joined.items()
        }
        counts = {name: _counts(each) for name, each in seen.statistics.items()}
        changed = (whole := (positions, counts, sorted(seen.running))) != self._whole
        if changed:
            self._whole, self._whole_since = whole, seen.now
        self._positions = {
            name: known
            if (known := self._positions.get(name)) and known[0] == at
            else (at, seen.now)
            for name, at in positions.items()
        }
        # A process outside the federation may yet join and set the others free.
        deadlock = None
        if seen.status and all(name in joined for name in seen.running):
            deadlock = explain_deadlock(seen.status)
        self.deadlock = deadlock if self._was_deadlocked and not changed else None
        self._was_deadlocked = deadlock is not None

        waiters = [name for name, each in joined.items() if each["waiting_for"]]
        waiters.sort(key=lambda name: name != self._name)
        stills = {name: self._still_since(name, joined) for name in waiters}
        since = min([self._whole_since, *stills.values()])
        if not self._schedule.is_due(since, seen.now):
            return None
        waiter = next((name for name in waiters if stills[name] == since), None)
        why = f"deadlock: {deadlock}" if deadlock else _explain(seen, waiter)
        computing = [name for name, each in joined.items() if each["state"] == "computing"]
        if not deadlock and (paced := [name for name in computing if name in self._paced]):
            why += f"; {_subject(paced, 'is', 'are')} paced to the wall clock"
        starting = waiter and joined[waiter]["request"] == DECLARED_LABEL
        if starting and (unready := [name for name in computing if name in self._outside]):
            why += f"; the run starts when {_subject(unready, 'uses', 'use')} logical time"
        return no_progress.text(seen.now - since, why)

    def _still_since(self, waiter: str, joined: dict[str, FederateStatus]) -> float:
        """The wall time of the last move by `waiter`, or by any federate that it waits for."""
        chain, unvisited = {waiter}, [waiter]
        while unvisited:
            awaited = joined[unvisited.pop()]["waiting_for"]
            unvisited += (found := [n for n in awaited if n in joined and n not in chain])
            chain.update(found)
        return max(self._positions[name][1] for name in chain)


def check_none_is_awaited(status: FederationStatus | None, finished: Collection[str]) -> None:
    """Raise `Deadlock` if a federate waits for one that has `finished` to join.

    A program that exits with status 0 and never took part would leave the others to their time-out.
    """
    joined = {each["name"]: each for each in status["federates"]} if status else {}
    for name in finished:
        waiters = [waiter for waiter, each in joined.items() if name in each["waiting_for"]]
        if waiters and name not in joined:
            raise Deadlock(
                f"The federate {name!r} has ended with status 0, while "
                f"{_subject(waiters, 'waits', 'wait')} for it to join. Its program must join "
                "under that name, and meet the others at the start."
            )


def _counts(each: FederateStatistics) -> tuple[int, ...]:
    sent = each["updates"] + each["interactions"] + each["deletes"]
    return each["grants"], sent, each["reflections"] + each["interactions_received"]


def _explain(seen: Observation, waiter: str | None) -> str:
    """Why the run stands still: the waits if there are any, else what each federate is doing."""
    joined = seen.joined
    absent = [name for name in seen.running if name not in joined and name not in seen.statistics]
    why = seen.status and (explain_cycle(seen.status) or explain_wait(seen.status, waiter))
    parts = [why] if why else []
    if not why:
        for what, parked in (("computing", False), ("waiting for a callback", True)):
            if names := [name for name, each in joined.items() if each["parked"] is parked]:
                at = f" at {joined[names[0]]['time']}" if len(names) == 1 else ""
                parts.append(f"{_subject(names, 'is', 'are')} {what}{at}")
    awaited = {name for each in joined.values() for name in each["waiting_for"]}
    if unmentioned := [name for name in absent if name not in awaited]:
        parts.append(f"{_subject(unmentioned, 'has', 'have')} not joined")
    if not parts:
        return f"{_subject(list(seen.running), 'has', 'have')} left the federation, but not ended"
    return "; ".join(parts)


def _subject(names: list[str], singular: str, plural: str) -> str:
    return f"{few(names)} {singular if len(names) == 1 else plural}"
