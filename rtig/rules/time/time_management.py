"""Time management: who may advance, and when.

Every regulating federate has a *bound*, the earliest stamp that it can send unprovoked. Every
waiting federate has a *need*, the bound that its peers must reach before it is served. LBTS is the
least of all bounds, and there is one rule:

    serve each waiting federate whose need is at most LBTS.

It is safe, because a provoked message answers one stamped LBTS or later. It is also exact, though
LBTS counts the waiter's own bound: that bound is never below its own need, so it cannot be what
holds it back. If all wait, the federate with the least bound is therefore served, at once and with
no null messages, however small the lookaheads are.

To *serve* a waiter is to grant it, or to deliver the messages that are safe ahead of its grant. A
waiter in NMR or NMRA is *woken* by a message below its request, and what it then sends is
*provoked*. Under declared coupling, some waiters are served before LBTS reaches their need.

Three things delay a grant that this rule allows: a hold and a save, which each count as one more
bound, and for a model the ceiling.
"""

import math
from collections.abc import Callable

from rti_protocol.time.logical_time import AT, ROUND, THROUGH, UNBOUNDED, Bound, Time, TimeType
from rti_protocol.time.time_state import FQR, NMR_HORIZON, OFF, ON, PENDING, TARA, Request
from rti_protocol.wire.messages import GRANT, encode
from rtig.rules.limits import Limits
from rtig.rules.state.counters import WallTime
from rtig.rules.state.member import Member
from rtig.rules.time.ceiling import Ceiling
from rtig.rules.time.coupling import Coupling, Watchlist
from rtig.rules.time.local_grants import LocalGrants
from rtig.rules.time.ranking import Ranking

NewCoupling = Callable[[dict[str, Member], TimeType, Ranking], Coupling]
"""Makes a coupling from the members, the time type and the bounds."""


class TimeManagement:
    """The time services of one federation, and the rule by which it grants.

    Whoever changes a member's clock, or the head of a waiter's queue, calls `update_bounds`. The
    gateway calls `grant_ready` after each frame. So between frames no waiter's need is met.
    """

    def __init__(
        self,
        members: dict[str, Member],
        time_type: TimeType,
        new_coupling: NewCoupling,
        limits: Limits,
        wall: WallTime,
    ) -> None:
        self.hold = UNBOUNDED
        """No constrained federate and no model is served past it: the lesser of the next two."""
        self._operators_hold = self._save_bound = UNBOUNDED
        self.ceiling = Ceiling(time_type, wall, limits)
        self._put_off: dict[Member, None] = {}
        """The unconstrained models whose request waits, as if it were still on its way here."""
        self._members = members
        self._type = time_type
        self._bounds = Ranking()
        self._needs = Ranking()
        self._about_to_regulate: list[Member] = []
        """Those that will regulate once it is known how far the holders of windows have gone."""
        self.coupling = new_coupling(members, time_type, self._bounds)
        self._watchlist = self.coupling.watchlist
        self.is_declared = self._watchlist is not None
        """A federate waits only for those who can reach it, and so may be far ahead of others."""
        self.local_grants = LocalGrants(
            members,
            self._about_to_regulate,
            self.coupling,
            self.update_bounds,
            self._last_allowed,
            limits,
        )

    def request(self, member: Member, request: Request, time: object) -> None:
        """Take an advance request of any kind."""
        if member.local_grants.window:
            self.close_window(member)
        until = member.clock.begin_advance(request, time)
        member.counters.requests[request.code] += 1
        self.local_grants.last_requester = member
        self._begin_wait(member, request, until)

    def advanced(self, member: Member, request: Request, value: object, count: object) -> None:
        """The member has granted itself `count` requests, of which the last led to `value`."""
        time = self.local_grants.take_report(member, request, value, count)
        complete: Bound = (time, THROUGH if request.level == THROUGH else AT)
        member.advance.delivered_bound = max(member.advance.delivered_bound, complete)
        self.update_bounds(member)

    def close_window(self, member: Member) -> None:
        self.local_grants.close(member)
        self._begin_regulating()

    def declarations_changed(self, member: Member) -> None:
        # A window's limit counted only the paths that there were.
        if self.coupling.add_paths(member):
            self.local_grants.revoke_all()

    def grant_ready(self) -> None:
        """Serve all who can be served. Serving never raises a bound, so one pass is enough."""
        lbts, ceiling = self._bounds.least(), self.ceiling
        if self.hold is not UNBOUNDED:
            lbts = min(lbts, self.hold)
        for member in self._needs.pop_through(lbts):
            goal, need = member.advance.goal_and_need()
            if need <= lbts:
                if member.model and goal > ceiling.time and ceiling.defers(member, goal):
                    continue
                member.inbox.release(goal)
                self._end_wait(member, goal)
                continue
            # A TAR that must wait on still gets the messages that nothing can precede any more.
            while ((stamp := member.inbox.earliest()), THROUGH) <= lbts:
                member.inbox.release(stamp)
                member.advance.delivered_bound = (stamp, THROUGH)
            self.update_bounds(member)
        if (watchlist := self._watchlist) is not None:
            while watchlist.unexamined:
                member, _ = watchlist.unexamined.popitem()
                if (wait := member.advance.wait) is not None and wait.level != ROUND:
                    self._serve_or_watch(member, watchlist)
        if ceiling.deferred and (freed := ceiling.freed()):
            self._try_again(freed)
            self.grant_ready()

    def set_hold(self, hold: Bound) -> None:
        self._operators_hold, self.ceiling.hold = hold, hold[0]
        self._move_hold()

    def set_save_bound(self, bound: Bound) -> None:
        self._save_bound = bound
        self._move_hold()

    def waits_for_save(self, member: Member, time: Time | None) -> bool:
        """Whether it waits for a grant past the save, and nothing can still come through `time`."""
        if member.advance.wait is None or time is None:
            return member.advance.wait is not None
        through = (time, THROUGH)
        return (
            min(member.advance.goal_and_need()[1], self._operators_hold) >= through
            and next(self.coupling.blockers(member, through), None) is None
        )

    def serve_through(self, member: Member, time: Time, then: Callable[[], None]) -> None:
        """For one that `waits_for_save`: its messages through `time`, `then`, and a grant of it."""
        goal = member.advance.goal_and_need()[0]
        member.inbox.release(time)
        member.advance.delivered_bound = max(member.advance.delivered_bound, (time, THROUGH))
        then()
        if goal == time:
            # With its messages gone from the inbox, nothing else would say where an NMR ends.
            self._needs.discard(member)
            self._end_wait(member, goal)
        else:
            self.update_bounds(member)

    def rebuild(self) -> None:
        """Work out all bounds and needs anew, after a restore."""
        self._bounds.clear()
        self._needs.clear()
        self.ceiling.deferred.clear()
        for member in self._members.values():
            self.update_bounds(member)
        self._examine_all()

    def _move_hold(self) -> None:
        hold = min(self._operators_hold, self._save_bound)
        if hold < self.hold:
            self.local_grants.revoke_all()
        self.hold = hold
        self._examine_all()
        flushing = [each for each in self._members.values() if each.advance.wait is FQR]
        self._try_again([*self._put_off, *flushing])
        self.grant_ready()

    def promise(self, member: Member, time: Time) -> None:
        """The member, which has no request, sends nothing more that is stamped `time` or less."""
        clock = member.clock
        clock.earliest = clock.floor = max(clock.floor, (time, THROUGH))
        self.update_bounds(member)

    def take_back(self, member: Member, hold: Bound) -> None:
        """Undo the member's request and its promises past the hold, which nobody has passed."""
        if member.local_grants.window:
            self.close_window(member)
        if request := member.clock.request:
            member.counters.requests[request.code] -= 1
        member.counters.go_on()
        member.clock.take_back(hold)
        member.advance.wait = None
        member.advance.delivered_bound = min(member.advance.delivered_bound, hold)
        self._needs.discard(member)
        self._put_off.pop(member, None)
        self.ceiling.deferred.pop(member, None)
        self.update_bounds(member)

    def update_bounds(self, member: Member) -> None:
        """Work out the member's bound and need anew, after a change to its state or its queue."""
        clock, advance = member.clock, member.advance
        if (wait := advance.wait) is None:
            if clock.regulation is not ON:
                return
            bound = clock.earliest
        else:
            earliest, until = member.inbox.earliest(), advance.until
            if earliest < until and wait.wakes:
                # It will be granted the time of its first message, and may send from there.
                need, bound = (earliest, wait.level), clock.bound_from(earliest, wait.level)
            elif earliest < until:
                # Its first message can be delivered ahead of the grant.
                need, bound = (earliest, THROUGH), clock.bound_from(until, wait.level)
            elif clock.request is not None:
                need, bound = (until, wait.level), clock.earliest
            else:
                need, bound = advance.goal_and_need()[1], clock.bound_from(until, wait.level)
            self._needs.set(member, need)
        if self._watchlist is not None:
            rises = clock.regulation is not OFF and bound > self._bounds.get(member)
            self._watchlist.note_change(member, rises)
        if clock.regulation is not OFF:
            self._bounds.set(member, bound)

    def leave(self, member: Member) -> None:
        self._drop_bound(member)
        self._needs.discard(member)
        self._put_off.pop(member, None)
        self.ceiling.leave(member)
        self._about_to_regulate[:] = [
            each for each in self._about_to_regulate if each is not member
        ]
        self.local_grants.last_requester = None
        self._begin_regulating()
        self.coupling.leave(member)

    def waiting_for(self, member: Member) -> list[str]:
        """The federates whose bounds now prevent the member's grant, earliest first."""
        if member in self._about_to_regulate:
            return [each.name for each in self.local_grants.constrained_holders()]
        if member.advance.wait is None:
            return []
        blockers = self.coupling.blockers(member, member.advance.goal_and_need()[1])
        return [name for _, name in sorted({(self._bounds.get(b), b.name) for b in blockers})]

    def enable_time_regulation(self, member: Member, lookahead: object) -> int | None:
        """Returns the serial from which the member must count on, if it has been joined before."""
        member.clock.begin_regulation(lookahead)
        # If it is being constrained, that wait begins anew once it regulates.
        member.advance.wait = None
        self._needs.discard(member)
        member.counters.wait()
        self._about_to_regulate.append(member)
        for holder in self.local_grants.constrained_holders():
            holder.local_grants.revoke()
        self._begin_regulating()
        return member.numbering.inherited_serial or None

    def disable_time_regulation(self, member: Member) -> None:
        member.clock.end_regulation()
        self._drop_bound(member)

    def enable_time_constrained(self, member: Member) -> None:
        member.clock.begin_constraint()
        if member.clock.regulation is not PENDING:
            self._await_constraint(member)

    def disable_time_constrained(self, member: Member) -> None:
        member.clock.end_constraint()
        member.inbox.release_as_receive_order()
        if member.advance.wait is not None:
            self._needs.discard(member)
            self._end_wait(member, member.advance.until)
            self._examine_all()

    def modify_lookahead(self, member: Member, lookahead: object) -> None:
        member.clock.modify_lookahead(lookahead)
        self.update_bounds(member)

    def set_asynchronous_delivery(self, member: Member, on: bool) -> None:
        member.clock.set_asynchronous(on)
        if on:
            member.inbox.release_held()

    def query_galt(self, member: Member) -> Time | None:
        """The least stamp that any other federate could still send, even if provoked."""
        self.local_grants.note_query()
        return self.coupling.galt(member)

    def query_lits(self, member: Member) -> Time | None:
        galt = self.query_galt(member)
        lits = min(member.inbox.earliest(), math.inf if galt is None else galt)
        return lits if lits < math.inf else None

    def _serve_or_watch(self, member: Member, watchlist: Watchlist) -> None:
        """Serve a waiter as far as its own blockers allow, whatever LBTS is."""
        blockers = self.coupling.blockers
        goal, need = member.advance.goal_and_need()
        blocker = next(blockers(member, need), None)
        if blocker is None and need <= self.hold:
            self._needs.discard(member)
            if not (goal > self.ceiling.time and self.ceiling.defers(member, goal)):
                member.inbox.release(goal)
                self._end_wait(member, goal)
            return
        while (stamp := member.inbox.earliest()) < goal and (stamp, THROUGH) <= self.hold:
            if nearer := next(blockers(member, (stamp, THROUGH)), None):
                blocker = nearer
                break
            member.inbox.release(stamp)
            member.advance.delivered_bound = (stamp, THROUGH)
        self.update_bounds(member)
        if blocker:
            watchlist.watch(member, blocker)
        else:
            watchlist.unexamined.pop(member, None)  # Until the hold moves.

    def _last_allowed(self, member: Member) -> Time:
        """The latest time that the hold and the ceiling let the member be granted."""
        is_held = member.model or member.clock.constraint is ON
        return min(self.hold[0], self.ceiling.time_for(member)) if is_held else math.inf

    def _try_again(self, members: list[Member]) -> None:
        """What has delayed their grants may have gone."""
        for member in members:
            request = member.clock.request
            if request and (member in self._put_off or request is FQR):
                self._put_off.pop(member, None)
                self._begin_wait(member, request, member.clock.requested)
            else:
                self.update_bounds(member)

    def _drop_bound(self, member: Member) -> None:
        self._bounds.discard(member)
        self._examine_all()

    def _examine_all(self) -> None:
        if self._watchlist is not None:
            self._watchlist.examine_all()

    def _begin_regulating(self) -> None:
        """Start each at a time from which it cannot send into any constrained federate's past."""
        if not self._about_to_regulate or self.local_grants.constrained_holders():
            return
        while self._about_to_regulate:
            member = self._about_to_regulate.pop(0)
            clock, start = member.clock, member.clock.time
            constrained = [m for m in self._members.values() if m.clock.constraint is ON]
            promised = max((m.advance.delivered_bound for m in constrained), default=(start, AT))
            if clock.bound_from(start, AT) < promised:
                start = self._type.least_start(promised, clock.lookahead)
            self._begin_wait(member, TARA, start)

    def _begin_wait(self, member: Member, request: Request, until: Time) -> None:
        advance = member.advance
        advance.wait, advance.until = request, until
        member.counters.wait()
        if member.inbox.held:
            member.inbox.release_held()
        if member.clock.constraint is not ON:
            if member.model and self._must_put_off(member, until):
                advance.wait, self._put_off[member] = None, None
                self.update_bounds(member)
            else:
                self._end_wait(member, until)
        elif request is FQR:
            self.update_bounds(member)
            granted = min(advance.goal_and_need()[0], self.coupling.flush_limit(member))
            if granted <= self.hold[0]:  # Otherwise it waits as in NMRA, or until the hold moves.
                self._needs.discard(member)
                self._end_wait(member, max(granted, member.clock.time))
        else:
            self.update_bounds(member)

    def _must_put_off(self, member: Member, until: Time) -> bool:
        ceiling = self.ceiling
        return until > self.hold[0] or (until > ceiling.time and ceiling.defers(member, until))

    def _await_constraint(self, member: Member) -> None:
        member.advance.wait, member.advance.until = TARA, member.clock.time
        member.counters.wait()
        self.update_bounds(member)

    def _end_wait(self, member: Member, time: Time) -> None:
        """Answer what the member waits for: with a grant, or by enabling a time service."""
        clock, advance = member.clock, member.advance
        assert advance.wait is not None
        request = clock.request
        complete: Bound = (time, THROUGH if advance.wait.level == THROUGH else AT)
        advance.wait = None
        if complete > advance.delivered_bound:
            advance.delivered_bound = complete
        member.counters.go_on()
        if member.model:
            member.model.last_advance = (clock.time, time)
            self.ceiling.deferred.pop(member, None)
        if request is NMR_HORIZON:
            clock.finish_advance(time)
            member.outbox.send(encode((GRANT, time, self._deliver_to_horizon(member))))
        elif request is not None:
            if request is FQR:
                member.inbox.release(math.inf)
            began = clock.time
            clock.finish_advance(time)
            self.local_grants.note_grant(member, request, began)
            member.outbox.send(encode((GRANT, time)))
            if self._bounds.get(member) is clock.earliest:
                return  # It got all that it asked for, so its bound stands.
        elif clock.regulation is PENDING:
            clock.finish_regulation(time)
            member.outbox.callback("TimeRegulationEnabled", time)
            if clock.constraint is PENDING:
                self._await_constraint(member)
        else:
            clock.finish_constraint()
            # The grants that it had while unconstrained promised nothing.
            advance.delivered_bound = complete
            member.outbox.callback("TimeConstrainedEnabled", time)
        self.update_bounds(member)

    def _deliver_to_horizon(self, member: Member) -> Time | None:
        """Deliver all below GALT, and return that as the horizon: nothing more comes below it."""
        horizon = self.coupling.galt(member) if member.clock.constraint is ON else None
        if (last := self.ceiling.time_for(member)) < (math.inf if horizon is None else horizon):
            horizon = last
        while (stamp := member.inbox.earliest()) < (math.inf if horizon is None else horizon):
            member.inbox.release(stamp)
        complete: Bound = (self._type.final if horizon is None else horizon, AT)
        member.advance.delivered_bound = max(member.advance.delivered_bound, complete)
        return horizon
