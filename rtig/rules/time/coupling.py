"""Which federates can hold back which: what time management asks, and the standard's answer."""

import heapq
from collections.abc import Iterator
from typing import Protocol

from rti_protocol.time.logical_time import AT, Bound, Time, TimeType
from rtig.rules.state.member import Member
from rtig.rules.time.ranking import Ranking


class Watchlist:
    """The waiters that might be served although LBTS has not reached their need.

    Every waiter is either unexamined, or watches one federate that was found to hold it back. It is
    examined again when its own state changes, or when that federate's bound rises.
    """

    def __init__(self, members: dict[str, Member]) -> None:
        self.unexamined: dict[Member, None] = {}
        self._members = members
        self._watchers: dict[Member, dict[Member, None]] = {}

    def watch(self, waiter: Member, blocker: Member) -> None:
        self.unexamined.pop(waiter, None)
        self._watchers.setdefault(blocker, {})[waiter] = None

    def note_change(self, member: Member, bound_rises: bool) -> None:
        if member.advance.wait is not None:
            self.unexamined[member] = None
        if bound_rises:
            self.unexamined |= self._watchers.pop(member, {})

    def examine_all(self) -> None:
        """A path may have been cut in its middle, where nobody watches."""
        self._watchers.clear()
        self.unexamined = dict.fromkeys(self._members.values())


class Coupling(Protocol):
    """Says whose bounds count for a federate. It reads the bounds, and never grants or delivers."""

    @property
    def watchlist(self) -> Watchlist | None:
        """None if LBTS alone decides who is served."""

    def add_paths(self, member: Member) -> bool:
        """Note the member's declarations. Returns whether anyone can now reach someone new."""

    def leave(self, member: Member) -> None: ...

    def blockers(self, member: Member, need: Bound) -> Iterator[Member]:
        """The federates whose bounds keep the member from having `need` met."""

    def galt(self, member: Member) -> Time | None:
        """The least stamp that can still reach the member, even in answer to what it sends."""

    def galts(self) -> dict[Member, Time | None]:
        """The GALT of every member."""

    def unprovoked_bound(self, member: Member) -> Bound:
        """The bound on what can reach the member if it sends nothing."""

    def flush_limit(self, member: Member) -> Time:
        """The greatest time that a flush of the member's queue may be granted."""

    def earliest_new_stamp(self, member: Member) -> Time:
        """The earliest stamp that a new subscription may deliver in time-stamp order."""


class StandardCoupling:
    """The standard's coupling: a regulating federate bounds all others, whatever it publishes."""

    watchlist = None

    def __init__(self, members: dict[str, Member], time_type: TimeType, bounds: Ranking) -> None:
        self._members = members
        self._type = time_type
        self._bounds = bounds

    def add_paths(self, member: Member) -> bool:
        return False

    def leave(self, member: Member) -> None:
        pass

    def blockers(self, member: Member, need: Bound) -> Iterator[Member]:
        return (peer for peer, bound in self._bounds.items() if bound < need)

    def galt(self, member: Member) -> Time | None:
        return self._galt(member, self._earliest_two())

    def galts(self) -> dict[Member, Time | None]:
        earliest = self._earliest_two()
        return {member: self._galt(member, earliest) for member in self._members.values()}

    def unprovoked_bound(self, member: Member) -> Bound:
        return self._bounds.least_without(member)

    def flush_limit(self, member: Member) -> Time:
        return self._bounds.least()[0]

    def earliest_new_stamp(self, member: Member) -> Time:
        return self._type.least_start(member.advance.delivered_bound, self._type.zero)

    def _earliest_two(self) -> list[tuple[Bound, int]]:
        """The least two bounds that hold even under provocation, with their members' numbers.

        Two are enough for every member's GALT, which leaves out only its own bound.
        """
        lbts = self._bounds.least()[0]
        return heapq.nsmallest(
            2,
            (
                (min(bound, peer.clock.bound_from(lbts, AT)), peer.number)
                if peer.advance.wait and peer.advance.wait.wakes
                else (bound, peer.number)
                for peer, bound in self._bounds.items()
            ),
        )

    def _galt(self, member: Member, earliest: list[tuple[Bound, int]]) -> Time | None:
        others = (bound[0] for bound, number in earliest if number != member.number)
        return next((min(time, self._type.final) for time in others), None)
