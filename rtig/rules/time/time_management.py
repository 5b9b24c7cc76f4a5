"""Time management: who may advance, and when.

Every regulating federate has a *bound*, the earliest stamp that it can send unprovoked. Every
waiting federate has a *need*, the bound that its peers must reach before it is served. LBTS is the
least of all bounds, and there is one rule:

    serve each waiting federate whose need is at most LBTS.

It is safe, because a provoked message answers one stamped LBTS or later. It is also exact, though
LBTS counts the waiter's own bound: that bound is never below its own need, so it cannot be what
holds it back. If all wait, the federate with the least bound is therefore served, at once and with
no null messages, however small the lookaheads are.
"""

import heapq
import math
from collections.abc import Iterator
from typing import Final

from rti_protocol.errors import ProtocolError
from rti_protocol.time.logical_time import AT, ROUND, THROUGH, Bound, Time, TimeType
from rti_protocol.time.superdense import Superdense
from rti_protocol.time.time_state import FQR, NMR_HORIZON, OFF, ON, PENDING, TARA, Request
from rti_protocol.wire.messages import GRANT, encode
from rtig.rules.dispatch import service
from rtig.rules.state.member import Member
from rtig.rules.time.local_grants import EARNED, MOST_CREDIT, PASSED_OVER
from rtig.rules.time.ranking import Ranking

_MOST_REPORTED: Final = 2**32


class TimeManagement:
    is_declared = False

    def __init__(self, members: dict[str, Member], time_type: TimeType) -> None:
        self._members = members
        self._type = time_type
        self._bounds = Ranking()
        self._needs = Ranking()
        self._asker: Member | None = None
        """Who made the latest request. If it is served before the next, it did not wait."""
        self._newcomers: list[Member] = []
        """Those that will regulate once it is known how far the borrowers have gone."""
        self._chances = 0
        """To lend, since the last query."""

    def request(self, member: Member, request: Request, time: object) -> None:
        if member.local_grants.window:
            self.close_window(member)
        until = member.clock.begin_advance(request, time)
        member.counters.requests[request.code] += 1
        self._asker = member
        self._begin_wait(member, request, until)

    def advanced(self, member: Member, request: Request, value: object, count: object) -> None:
        """The member has granted itself `count` requests, of which the last led to `value`."""
        clock, loan = member.clock, member.local_grants.window
        time = clock.type.check(value)
        if not (loan and request.local and clock.time < time < loan.limit):
            raise ProtocolError(f"{member.name!r} holds no loan that lets it advance to {time}.")
        if type(count) is not int or not 0 < count < _MOST_REPORTED:
            raise ProtocolError("The count of local grants is malformed.")
        clock.finish_advance(clock.begin_advance(request, time))
        member.delivered_bound = max(
            member.delivered_bound, (time, THROUGH if request.level == THROUGH else AT)
        )
        member.local_grants.report(time)
        member.counters.advanced(request.code, count)
        self.update_bounds(member)

    def close_window(self, member: Member) -> None:
        member.local_grants.close_window()
        self._admit_newcomers()

    def declarations_changed(self, member: Member) -> None:
        """By the standard, every regulating federate bounds all others, whatever it publishes."""

    def grant_ready(self) -> None:
        """Serve all who can be served. Serving never raises a bound, so one pass is enough."""
        lbts = self._bounds.least()
        for member in self._needs.pop_through(lbts):
            assert member.wait is not None
            goal = self._goal(member, member.wait)
            if self._need(member, member.wait, goal) <= lbts:
                member.inbox.release(goal)
                self._end_wait(member, goal)
                continue
            # A TAR that must wait on still gets the messages that nothing can precede any more.
            while ((stamp := member.inbox.earliest()), THROUGH) <= lbts:
                member.inbox.release(stamp)
                member.delivered_bound = (stamp, THROUGH)
            self.update_bounds(member)

    def update_bounds(self, member: Member) -> None:
        """Work out the member's bound and need anew, after a change to its state or its queue."""
        clock, wait = member.clock, member.wait
        if wait is None:
            if clock.regulation is not ON:
                return
            bound = clock.earliest
        else:
            earliest, goal = member.inbox.earliest(), member.until
            if earliest >= goal and clock.request is not None:
                need, bound = (goal, wait.level), clock.earliest
            elif earliest < goal and not wait.wakes:
                need, bound = (earliest, THROUGH), clock.bound_from(goal, wait.level)
            else:
                goal = min(earliest, goal)
                need, bound = self._need(member, wait, goal), clock.bound_from(goal, wait.level)
            self._needs.set(member, need)
        if clock.regulation is not OFF:
            self._bounds.set(member, bound)

    def leave(self, member: Member) -> None:
        self._forget_bound(member)
        self._needs.discard(member)
        self._newcomers = [each for each in self._newcomers if each is not member]
        self._asker = None
        self._admit_newcomers()

    def waiting_for(self, member: Member) -> list[str]:
        """The federates whose bounds now prevent the member's grant, earliest first."""
        if member in self._newcomers:
            return [each.name for each in self._constrained_borrowers()]
        if member.wait is None:
            return []
        need = self._need(member, member.wait, self._goal(member, member.wait))
        found = {(self._bounds.get(peer), peer.name) for peer in self._blockers(member, need)}
        return [name for _, name in sorted(found)]

    def earliest_new_stamp(self, member: Member) -> Time:
        """The least stamp that the member can still receive in time-stamp order."""
        return self._type.least_start(member.delivered_bound, self._type.zero)

    def galts(self) -> dict[Member, Time | None]:
        earliest = self._earliest_two()
        return {member: self._galt(member, earliest) for member in self._members.values()}

    @service
    def enable_time_regulation(self, member: Member, lookahead: object) -> None:
        member.clock.begin_regulation(lookahead)
        # If it is being constrained, that wait begins anew once it regulates.
        member.wait = None
        self._needs.discard(member)
        member.counters.wait()
        self._newcomers.append(member)
        for borrower in self._constrained_borrowers():
            borrower.local_grants.revoke()
        self._admit_newcomers()

    @service
    def disable_time_regulation(self, member: Member) -> None:
        member.clock.end_regulation()
        self._forget_bound(member)

    @service
    def enable_time_constrained(self, member: Member) -> None:
        member.clock.begin_constraint()
        if member.clock.regulation is not PENDING:
            self._await_constraint(member)

    @service
    def disable_time_constrained(self, member: Member) -> None:
        member.clock.end_constraint()
        member.inbox.release_as_receive_order()
        if member.wait is not None:
            self._cut_short(member)

    @service
    def accept_loans(self, member: Member) -> None:
        # Cut models, which use superdense time, have horizons of their own.
        member.local_grants.accepts = (
            self._type.name != Superdense.name and not member.local_grants.barred
        )

    @service
    def return_loan(self, member: Member) -> None:
        """Any call ends the caller's loan. This one does nothing else."""

    @service
    def modify_lookahead(self, member: Member, lookahead: object) -> None:
        member.clock.modify_lookahead(lookahead)
        self.update_bounds(member)

    @service
    def set_asynchronous_delivery(self, member: Member, on: bool) -> None:
        member.clock.set_asynchronous(on)
        if on:
            member.inbox.release_held()

    @service
    def query_galt(self, member: Member) -> Time | None:
        """The least stamp that any other federate could still send, even if provoked."""
        if self._chances > PASSED_OVER:
            for each in self._members.values():
                each.local_grants.revoke()
        self._chances = 0
        return self._galt_of(member)

    @service
    def query_lits(self, member: Member) -> Time | None:
        galt = self.query_galt(member)
        lits = min(member.inbox.earliest(), math.inf if galt is None else galt)
        return lits if lits < math.inf else None

    def _constrained_borrowers(self) -> list[Member]:
        return [
            m for m in self._members.values() if m.local_grants.window and m.clock.constraint is ON
        ]

    def _admit_newcomers(self) -> None:
        if not self._newcomers or self._constrained_borrowers():
            return
        while self._newcomers:
            member = self._newcomers.pop(0)
            # The newcomer must not be able to send into anyone's past.
            clock, start = member.clock, member.clock.time
            constrained = [m for m in self._members.values() if m.clock.constraint is ON]
            promised = max((m.delivered_bound for m in constrained), default=(start, AT))
            if clock.bound_from(start, AT) < promised:
                start = self._type.least_start(promised, clock.lookahead)
            self._begin_wait(member, TARA, start)

    def _forget_bound(self, member: Member) -> None:
        self._bounds.discard(member)

    def _cut_short(self, member: Member) -> None:
        self._needs.discard(member)
        self._end_wait(member, member.until)

    def _blockers(self, member: Member, need: Bound) -> Iterator[Member]:
        return (peer for peer, bound in self._bounds.items() if bound < need)

    def _galt_of(self, member: Member) -> Time | None:
        return self._galt(member, self._earliest_two())

    def _unprovoked(self, member: Member) -> Bound:
        """The bound on what can reach the member if it sends nothing."""
        return self._bounds.least_without(member)

    def _flush_limit(self, member: Member) -> Time:
        return self._bounds.least()[0]

    def _earliest_two(self) -> list[tuple[Bound, int]]:
        """The least two bounds that hold even under provocation, with their members' numbers."""
        lbts = self._bounds.least()[0]
        return heapq.nsmallest(
            2,
            (
                (min(bound, peer.clock.bound_from(lbts, AT)), peer.number)
                if peer.wait and peer.wait.wakes
                else (bound, peer.number)
                for peer, bound in self._bounds.items()
            ),
        )

    def _galt(self, member: Member, earliest: list[tuple[Bound, int]]) -> Time | None:
        others = (bound[0] for bound, number in earliest if number != member.number)
        return next((min(time, self._type.final) for time in others), None)

    def _begin_wait(self, member: Member, request: Request, until: Time) -> None:
        member.wait, member.until = request, until
        member.counters.wait()
        if member.inbox.held:
            member.inbox.release_held()
        if member.clock.constraint is not ON:
            self._end_wait(member, until)
        elif request is FQR:
            self.update_bounds(member)
            self._needs.discard(member)
            granted = min(self._goal(member, FQR), self._flush_limit(member))
            member.inbox.release(math.inf)
            self._end_wait(member, max(granted, member.clock.time))
        else:
            self.update_bounds(member)

    def _await_constraint(self, member: Member) -> None:
        member.wait, member.until = TARA, member.clock.time
        member.counters.wait()
        self.update_bounds(member)

    @staticmethod
    def _goal(member: Member, wait: Request) -> Time:
        return min(member.until, member.inbox.earliest()) if wait.wakes else member.until

    def _need(self, member: Member, wait: Request, goal: Time) -> Bound:
        if member.clock.request is None:
            # Enabling may move a federate to just above a peer's exclusive bound. It must not
            # then wait for that peer, which can send nothing earlier.
            return (self._type.before(goal), THROUGH)
        return (goal, wait.level)

    def _open_horizon(self, member: Member) -> Time | None:
        """Deliver all below GALT, and promise that nothing more comes there."""
        horizon = self._galt_of(member) if member.clock.constraint is ON else None
        while (stamp := member.inbox.earliest()) < (math.inf if horizon is None else horizon):
            member.inbox.release(stamp)
        member.delivered_bound = max(
            member.delivered_bound, (self._type.final if horizon is None else horizon, AT)
        )
        return horizon

    def _offer_loan(self, member: Member, request: Request, step: Time) -> None:
        """Lend, if another step as long as the one just granted would fit."""
        local_grants, clock = member.local_grants, member.clock
        local_grants.credit = min(local_grants.credit, MOST_CREDIT)
        self._chances += 1
        if self._chances <= PASSED_OVER:
            return
        if self._newcomers or not request.local or (self.is_declared and request.level == ROUND):
            return
        if clock.constraint is not ON:
            local_grants.lend(math.inf, math.inf, [])
        elif (
            # A removal that comes between advances would void messages that are lent.
            not clock.asynchronous
            and (limit := self._unprovoked(member)[0]) > clock.time + step
            and (copied := local_grants.copy_below(limit, clock.time + step))
        ):
            self.update_bounds(member)
            sure = self._galt_of(member)
            local_grants.lend(math.inf if sure is None else sure, *copied)
        else:
            local_grants.credit -= 1

    def _end_wait(self, member: Member, time: Time) -> None:
        assert member.wait is not None
        clock, request = member.clock, member.clock.request
        reached: Bound = (time, THROUGH if member.wait.level == THROUGH else AT)
        member.wait = None
        if reached > member.delivered_bound:
            member.delivered_bound = reached
        member.counters.go_on()
        if request is NMR_HORIZON:
            clock.finish_advance(time)
            member.outbox.send(encode((GRANT, time, self._open_horizon(member))))
        elif request is not None:
            local_grants, began = member.local_grants, clock.time
            clock.finish_advance(time)
            local_grants.credit = (
                local_grants.credit + 1 if member is self._asker else local_grants.credit // 2
            )
            if local_grants.credit >= EARNED and local_grants.accepts:
                self._offer_loan(member, request, time - began)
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
            member.delivered_bound = (
                reached  # The grants that it had unconstrained promised nothing.
            )
            member.outbox.callback("TimeConstrainedEnabled", time)
        self.update_bounds(member)
