"""Local grants: the rtig lets an rtia grant its federate's requests by itself, within a window.

A window is a *limit*, below which nothing more can come unless the holder provokes it, and copies
of the messages queued below the limit. The originals stay in the inbox until the holder reports
that it has passed them. So either side can close a window at any moment with nothing to give back,
and every call or request of the holder does. A service therefore never finds its caller with one.

A window carries only time-stamp order. A rule that has anything else for the holder's next advance,
or that must know how far the holder has gone, *revokes* the window. On the wire, GRANT_WINDOW opens
a window, ADVANCED reports on it and REVOKE revokes it. The services' names call it a loan.
"""

import math
from collections.abc import Callable
from typing import Final

from rti_protocol.errors import ProtocolError
from rti_protocol.time.logical_time import ROUND, Time
from rti_protocol.time.superdense import SuperdenseTimeType
from rti_protocol.time.time_state import ON, Request
from rti_protocol.wire.messages import GRANT_WINDOW, encode_with
from rtig.rules.limits import Limits
from rtig.rules.state.advance import GrantWindow
from rtig.rules.state.member import Member
from rtig.rules.state.message import RoutedMessage
from rtig.rules.time.coupling import Coupling

_MOST_REPORTED: Final = 2**32


class LocalGrants:
    """The policy of local grants: who is offered a window, when, and how large.

    It decides only how many round trips a federate makes, and never what the federate receives.
    """

    def __init__(
        self,
        members: dict[str, Member],
        about_to_regulate: list[Member],
        coupling: Coupling,
        update_bounds: Callable[[Member], None],
        last_allowed: Callable[[Member], Time],
        limits: Limits,
    ) -> None:
        self.last_requester: Member | None = None
        """Who made the latest request. If it is granted before the next, it did not wait."""
        self._members = members
        self._about_to_regulate = about_to_regulate
        self._coupling = coupling
        self._update_bounds = update_bounds
        self._last_allowed = last_allowed
        self._limits = limits
        self._qualified = 0
        """Grants that qualified for a window since the last GALT or LITS query."""

    def accept_loans(self, member: Member) -> None:
        # Cut models, which use superdense time, get a horizon with each grant instead.
        state = member.local_grants
        state.accepts = member.clock.type.name != SuperdenseTimeType.name and not state.barred

    def return_loan(self, member: Member) -> None:
        """Any call closes the caller's window. This one does nothing else."""

    def note_grant(self, member: Member, request: Request, began: Time) -> None:
        """The member, which was at `began`, is about to get a grant. Perhaps add a window."""
        state = member.local_grants
        state.credit = state.credit + 1 if member is self.last_requester else state.credit // 2
        if state.credit >= self._limits.credit_for_window and state.accepts:
            self._offer(member, request, member.clock.time - began)

    def note_query(self) -> None:
        """Someone asks for GALT or LITS, and the answer lags while others grant locally."""
        if self._qualified > self._limits.grants_before_window:
            self.revoke_all()
        self._qualified = 0

    def take_report(self, member: Member, request: Request, value: object, count: object) -> Time:
        """The holder has granted itself `count` requests. Returns the time of the last."""
        clock, window = member.clock, member.local_grants.window
        time = clock.type.check(value)
        if not (window and request.local and clock.time < time < window.limit):
            raise ProtocolError(f"{member.name!r} holds no grant window that reaches {time}.")
        if type(count) is not int or not 0 < count < _MOST_REPORTED:
            raise ProtocolError("The count of local grants is malformed.")
        clock.finish_advance(clock.begin_advance(request, time))
        window.used = True
        window.passed += member.inbox.pass_through(time, window.messages)
        if member.inbox.held:
            member.local_grants.revoke()
        member.counters.advanced(request.code, count)
        return time

    def close(self, member: Member) -> None:
        """A window that was of use earns the next at once. Any other must be earned anew."""
        state = member.local_grants
        assert state.window
        window, state.window = state.window, None
        state.credit = self._limits.most_credit if window.used and not window.revoked else 0
        state.extra_messages = 2 * window.passed

    def revoke_all(self) -> None:
        for member in self._members.values():
            member.local_grants.revoke()

    def constrained_holders(self) -> list[Member]:
        """Those who may be further on than the rtig knows, and must get nothing in their past."""
        members = self._members.values()
        return [m for m in members if m.local_grants.window and m.clock.constraint is ON]

    def _offer(self, member: Member, request: Request, step: Time) -> None:
        """Open a window, if another step as long as the one just granted would fit into it."""
        state, clock = member.local_grants, member.clock
        state.credit = min(state.credit, self._limits.most_credit)
        self._qualified += 1
        if self._qualified <= self._limits.grants_before_window:
            return
        if self._about_to_regulate or not request.local or member.outbox.withheld is not None:
            return
        # A round waits for all federates, but a declared coupling's limit counts only some.
        if request.level == ROUND and self._coupling.watchlist is not None:
            return
        most = self._last_allowed(member)
        if clock.constraint is not ON:
            self._open(member, math.inf, most, [])
        elif (
            # A removal that comes between advances would void messages that were sent ahead.
            not clock.asynchronous
            and (limit := min(self._coupling.unprovoked_bound(member)[0], most)) > clock.time + step
            and (fitted := self._fit(member, limit, clock.time + step))
        ):
            self._update_bounds(member)
            galt = self._coupling.galt(member)
            self._open(member, math.inf if galt is None else galt, *fitted)
        else:
            state.credit -= 1

    def _fit(
        self, member: Member, limit: Time, wanted: Time
    ) -> tuple[Time, list[RoutedMessage]] | None:
        """A limit above `wanted`, and the messages below it.

        None if they are too many. The next attempt may then carry twice as many.
        """
        state, limits = member.local_grants, self._limits
        fewest = limits.fewest_window_messages
        most = min(fewest + state.extra_messages, limits.most_window_messages)
        limit, messages = member.inbox.preview(limit, most, limits.window_bytes)
        if limit > wanted:
            return limit, messages
        state.extra_messages = 2 * most - fewest
        return None

    @staticmethod
    def _open(member: Member, galt: Time, limit: Time, messages: list[RoutedMessage]) -> None:
        """Below `galt`, nothing comes even if the holder provokes it."""
        member.local_grants.window = GrantWindow(limit, set(messages))
        member.outbox.send(encode_with((GRANT_WINDOW, galt, limit), member.inbox.encoded(messages)))
