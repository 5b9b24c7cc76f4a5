"""Time management under declared coupling: a federate waits only for those who can reach it.

A waiter is held back by each source whose bound is below its need. A source that waits for its next
message may be woken early, so the need passes on to that source's own sources, less its lookahead.
Whoever the standard rule would serve passes this test too, so it adds no deadlock.

Requests in rounds keep to the standard rule: a round brings the same values on every run only if
all federates begin it together.
"""

import heapq
from collections.abc import Iterator

from rti_protocol.time.logical_time import AT, ROUND, THROUGH, UNBOUNDED, Bound, Time, TimeType
from rti_protocol.time.time_state import ON
from rtig.rules.state.member import Member
from rtig.rules.time.paths import Paths
from rtig.rules.time.time_management import TimeManagement


class DeclaredTime(TimeManagement):
    is_declared = True

    def __init__(self, members: dict[str, Member], time_type: TimeType) -> None:
        super().__init__(members, time_type)
        self._paths = Paths(members)
        self._unexamined: dict[Member, None] = {}
        self._watchers: dict[Member, dict[Member, None]] = {}
        """For each federate, the waiters that were last found to be held back by it."""

    def declarations_changed(self, member: Member) -> None:
        if self._paths.extend(member):
            for each in self._members.values():
                each.local_grants.revoke()

    def grant_ready(self) -> None:
        super().grant_ready()
        while self._unexamined:
            member, _ = self._unexamined.popitem()
            if member.wait is not None and member.wait.level != ROUND:
                self._examine(member)

    def update_bounds(self, member: Member) -> None:
        before = self._bounds.get(member)
        super().update_bounds(member)
        if member.wait is not None:
            self._unexamined[member] = None
        if self._bounds.get(member) > before:
            self._unexamined |= self._watchers.pop(member, {})

    def leave(self, member: Member) -> None:
        super().leave(member)
        self._paths.leave(member)
        self._unexamined.pop(member, None)

    def earliest_new_stamp(self, member: Member) -> Time:
        """Nor may a new source wake it so early that its answer would be in another's past."""
        least = super().earliest_new_stamp(member)
        if member.wait is None or not self._can_be_woken(member):
            return least
        promised = member.delivered_bound
        for each in self._paths.downstream(member):
            if each.clock.constraint is ON:
                loan = each.local_grants.window
                promised = max(promised, (loan.limit, AT) if loan else each.delivered_bound)
        safe = self._type.least_start(promised, member.clock.target)
        return max(least, min(safe, self._goal(member, member.wait)))

    def galts(self) -> dict[Member, Time | None]:
        return {member: self._galt_of(member) for member in self._members.values()}

    def _forget_bound(self, member: Member) -> None:
        super()._forget_bound(member)
        self._examine_all()

    def _cut_short(self, member: Member) -> None:
        super()._cut_short(member)
        self._examine_all()

    def _examine_all(self) -> None:
        """A path may have been cut in its middle, where nobody watches."""
        self._watchers.clear()
        self._unexamined = dict.fromkeys(self._members.values())

    def _examine(self, member: Member) -> None:
        assert member.wait is not None
        goal = self._goal(member, member.wait)
        blocker = next(self._blockers(member, self._need(member, member.wait, goal)), None)
        if blocker is None:
            self._needs.discard(member)
            member.inbox.release(goal)
            self._end_wait(member, goal)
            return
        while (stamp := member.inbox.earliest()) < goal:
            if nearer := next(self._blockers(member, (stamp, THROUGH)), None):
                blocker = nearer
                break
            member.inbox.release(stamp)
            member.delivered_bound = (stamp, THROUGH)
        super().update_bounds(member)
        self._watchers.setdefault(blocker, {})[member] = None

    def _blockers(self, member: Member, need: Bound) -> Iterator[Member]:
        if need[1] == ROUND:
            yield from super()._blockers(member, need)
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
        return bool(member.wait and member.wait.wakes and self._bounds.get(member) != UNBOUNDED)

    def _passed_on(self, waiter: Member, need: Bound) -> Bound:
        """What the waiter's sources must reach, so that no wake-up takes it below `need`."""
        assert waiter.wait is not None
        clock, before = waiter.clock, self._type.before
        start = self._type.least_start(need, clock.target)
        if clock.bound_from(before(start), waiter.wait.level) >= need:
            start = before(start)
        # An exclusive bound just below `start` is as safe, but a grant must not pass GALT.
        below = before(start)
        return min((below, THROUGH) if below + clock.target >= need[0] else (start, AT), need)

    def _galt_of(self, member: Member) -> Time | None:
        bound = self._reaching(member, provoked=True)
        return None if bound == UNBOUNDED else min(bound[0], self._type.final)

    def _unprovoked(self, member: Member) -> Bound:
        return self._reaching(member, provoked=False)

    def _flush_limit(self, member: Member) -> Time:
        return self._reaching(member, provoked=True)[0]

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
