"""Naming the loop that keeps an instant from ending, and ending the run if it never does."""

from collections.abc import Callable
from typing import Final, NamedTuple

from federate_sdk.kernel.actor import Actor
from rti_protocol.names import listing

_RECENT_MICROSTEPS: Final = 1000
"""An actor that has not fired for so many microsteps is no part of what keeps the instant going."""


class Loop(NamedTuple):
    """Actors that feed each other in turn with no time passing, and how often they have."""

    names: list[str]
    rounds: int

    def __str__(self) -> str:
        return " -> ".join([*self.names, self.names[0]])


class InstantWatch:
    """Which actors fire late in an instant. Most instants end before it is told of any firing."""

    def __init__(self, max_microsteps: int, max_rounds: int | None) -> None:
        self._max_microsteps, self._max_rounds = max_microsteps, max_rounds
        self.usual_start = min(max_microsteps - _RECENT_MICROSTEPS, max_rounds or max_microsteps)
        """It must be told of the firings after this microstep."""
        self._time = -1
        self._fired: dict[Actor, int] = {}
        """The last microstep of `_time` in which each has fired."""
        self._search_at = 0
        """The microstep at which to look for a loop again."""

    def note(self, actor: Actor, time: int, microstep: int) -> None:
        if time != self._time:
            self._time, self._fired, self._search_at = time, {}, 0
        self._fired[actor] = microstep

    def busy(self, time: int, microstep: int) -> list[Actor]:
        """The actors that have fired lately in this instant, by name. Any thread may ask."""
        fired = self._fired.copy() if time == self._time else {}
        recent = (actor for actor, last in fired.items() if last > microstep - _RECENT_MICROSTEPS)
        return sorted(recent, key=lambda actor: actor.name)

    def complaint(self, time: int, microstep: int) -> str | None:
        """After a microstep: why the instant has gone on for too long, if it has."""
        if microstep > self._max_microsteps:
            names = listing(actor.name for actor in self.busy(time, microstep))
            return (
                f"after {self._max_microsteps:,} microsteps, {names} still fire. Give their loop a "
                "TimeDelay, or a condition that ends it."
            )
        if self._max_rounds is None or microstep <= max(self._max_rounds, self._search_at):
            return None
        # Ever more rarely, since a long instant need not have a loop.
        self._search_at = microstep + (microstep - self._max_rounds) // 4
        busy = self.busy(time, microstep)
        loop = find_loop(busy, set(busy).__contains__, microstep)
        if loop is None or loop.rounds <= self._max_rounds:
            return None
        return (
            f"after {self._max_rounds:,} rounds, values still go round. Give the loop {loop} a "
            "TimeDelay or a condition that ends it, or raise federation.max_rounds."
        )


def find_loop(starts: list[Actor], admits: Callable[[Actor], bool], microstep: int) -> Loop | None:
    """A loop of wires with no fixed delay, among the admitted actors upstream of `starts`.

    A round takes a microstep for each delayed input on the loop.
    """
    cleared: set[Actor] = set()
    for start in starts:
        # Depth first. For each actor on the path: the delayed inputs passed on the way to it.
        path, branches = {start: 0}, [_feeders(start)]
        while branches and start not in cleared:
            actor = next(reversed(path))
            if not branches[-1]:
                cleared.add(path.popitem()[0])
                branches.pop()
                continue
            feeder, is_delayed = branches[-1].pop()
            if feeder in path:
                names = [each.name for each in path]
                names = names[names.index(feeder.name) :][::-1]
                first = names.index(min(names))
                microsteps = max(path[actor] + is_delayed - path[feeder], 1)
                return Loop(names[first:] + names[:first], microstep // microsteps)
            if feeder not in cleared and admits(feeder):
                path[feeder] = path[actor] + is_delayed
                branches.append(_feeders(feeder))
    return None


def _feeders(actor: Actor) -> list[tuple[Actor, bool]]:
    return [
        (source._actor, port._delayed)
        for port in actor._inputs
        for source in port._sources
        if not source.delay
    ]
