"""Declared coupling: a federate waits only for those who can reach it.

A federate's *sources* are those with a path to it. A waiter is held back by each source whose bound
is below its need. A source that waits for its next message may be woken early, so the need passes
on to that source's own sources, less its lookahead. Whoever the standard rule would serve passes
this test too, so it adds no deadlock.

Requests in rounds keep to the standard rule: a round brings the same values on every run only if
all federates begin it together.
"""

import heapq
from collections.abc import Iterator

from rti_protocol.time.logical_time import AT, ROUND, THROUGH, UNBOUNDED, Bound, Time, TimeType
from rti_protocol.time.time_state import ON
from rtig.rules.state.member import Member
from rtig.rules.time.coupling import StandardCoupling, Watchlist
from rtig.rules.time.paths import Paths
from rtig.rules.time.ranking import Ranking


class DeclaredCoupling:
    """The `Coupling` in which bounds count only along paths from publishers to subscribers."""

    def __init__(self, members: dict[str, Member], time_type: TimeType, bounds: Ranking) -> None:
        self.watchlist = Watchlist(members)
        self._members = members
        self._type = time_type
        self._bounds = bounds
        self._paths = Paths(members)
        self._standard = StandardCoupling(members, time_type, bounds)

    def add_paths(self, member: Member) -> bool:
        return self._paths.extend(member)

    def leave(self, member: Member) -> None:
        self._paths.leave(member)
        self.watchlist.unexamined.pop(member, None)

    def galt(self, member: Member) -> Time | None:
        bound = self._reaching(member, provoked=True)
        return None if bound == UNBOUNDED else min(bound[0], self._type.final)

    def galts(self) -> dict[Member, Time | None]:
        return {member: self.galt(member) for member in self._members.values()}

    def unprovoked_bound(self, member: Member) -> Bound:
        return self._reaching(member, provoked=False)

    def flush_limit(self, member: Member) -> Time:
        return self._reaching(member, provoked=True)[0]

    def earliest_new_stamp(self, member: Member) -> Time:
        """The earliest stamp that a new subscription may deliver.

        For a federate in NMR it is raised, so that any reply is later than what its receivers have
        been granted.
        """
        least = self._standard.earliest_new_stamp(member)
        if not self._can_be_woken(member):
            return least
        promised = member.advance.delivered_bound
        for each in self._paths.downstream(member):
            if each.clock.constraint is ON:
                window = each.local_grants.window
                granted = (window.limit, AT) if window else each.advance.delivered_bound
                promised = max(promised, granted)
        safe = self._type.least_start(promised, member.clock.target)
        return max(least, min(safe, member.advance.goal_and_need()[0]))

    def blockers(self, member: Member, need: Bound) -> Iterator[Member]:
        if need[1] == ROUND:
            yield from self._standard.blockers(member, need)
            return
        lbts, asked, frontier = self._bounds.least(), {member: UNBOUNDED}, [(member, need)]
        while frontier:
            receiver, need = frontier.pop()
            for source in self._paths.sources(receiver) if need > lbts else ():
                if source in asked and asked[source] >= need:
                    continue
                asked[source], bound = need, self._bounds.get(source)
                if bound < need:
                    yield source
                if self._can_be_woken(source) and source.clock.floor < need:
                    frontier.append((source, self._passed_on(source, need)))

    def _can_be_woken(self, member: Member) -> bool:
        """Whether an early message could make the member send below its present bound."""
        wait = member.advance.wait
        return bool(wait and wait.wakes and self._bounds.get(member) != UNBOUNDED)

    def _passed_on(self, waiter: Member, need: Bound) -> Bound:
        """What the waiter's sources must reach, so that no wake-up takes it below `need`."""
        assert waiter.advance.wait is not None
        clock, before = waiter.clock, self._type.before
        start = self._type.least_start(need, clock.target)
        if clock.bound_from(before(start), waiter.advance.wait.level) >= need:
            start = before(start)
        # An exclusive bound just below `start` is as safe, but a grant must not pass GALT.
        below = before(start)
        return min((below, THROUGH) if below + clock.target >= need[0] else (start, AT), need)

    def _reaching(self, member: Member, *, provoked: bool) -> Bound:
        """The least bound along any path into the member, by Dijkstra's method.

        With `provoked`, a path may begin at the member itself.
        """
        sources = self._paths.sources
        wakes: dict[Member, list[Member]] = {each: [] for each in sources(member)}
        frontier = list(wakes)
        while frontier:
            if (waiter := frontier.pop()) is not member and self._can_be_woken(waiter):
                for source in sources(waiter):
                    if source not in wakes:
                        frontier.append(source)
                    wakes.setdefault(source, []).append(waiter)
        heap = [
            (self._bounds.get(each), each.number, each)
            for each in wakes
            if provoked or each is not member
        ]
        heapq.heapify(heap)
        while heap and heap[0][0] < UNBOUNDED:
            bound, _, least = heapq.heappop(heap)
            if least in sources(member):
                return bound
            for waiter in wakes.pop(least, ()):
                heapq.heappush(heap, (waiter.clock.bound_from(bound[0], AT), waiter.number, waiter))
        return UNBOUNDED
