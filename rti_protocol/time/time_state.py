"""One federate's own time, and what it may do next.

The rtia keeps a `TimeState` so that a wrong call raises at once. The rtig keeps another and checks
again, since a client may lie. The rtia's changes only when the federate receives a callback, so
it is never the more permissive of the two.
"""

from enum import Enum, auto
from typing import Final, NamedTuple

from rti_protocol import errors
from rti_protocol.names import quoted, request_name
from rti_protocol.time.logical_time import AT, ROUND, THROUGH, Bound, Time, TimeType


class Request(NamedTuple):
    """A kind of advance request. All kinds follow one rule, and differ in these fields alone."""

    code: int
    """Its number on the wire."""
    name: str
    wakes: bool
    """A message with an earlier stamp than the time requested ends the advance there."""
    level: int
    """The level (AT, ROUND or THROUGH) that the others' bounds must reach at the granted time."""
    local: bool = True
    """Whether an rtia that holds a grant window may grant it by itself."""


TAR: Final = Request(0, "TAR", wakes=False, level=THROUGH)
TARA: Final = Request(1, "TARA", wakes=False, level=AT)
NMR: Final = Request(2, "NMR", wakes=True, level=THROUGH)
NMRA: Final = Request(3, "NMRA", wakes=True, level=AT)
FQR: Final = Request(4, "FQR", wakes=True, level=AT, local=False)
# Not in the standard, for the DE kernel: the "available" requests, granted only when no peer is
# still computing at that time. What a grant brings then never depends on who was faster.
TARA_ROUND: Final = Request(5, "TARA", wakes=False, level=ROUND)
NMRA_ROUND: Final = Request(6, "NMRA", wakes=True, level=ROUND)
# Not in the standard, for cut models: NMR whose grant also brings GALT as a horizon, with all
# messages below it. The federate can then handle all below the horizon without asking again.
NMR_HORIZON: Final = Request(7, "NMR", wakes=True, level=THROUGH, local=False)
REQUESTS: Final = {
    r.code: r for r in (TAR, TARA, NMR, NMRA, FQR, TARA_ROUND, NMRA_ROUND, NMR_HORIZON)
}


class Enablement(Enum):
    """Whether a federate is regulating, or constrained. PENDING lasts from call to callback."""

    OFF = auto()
    PENDING = auto()
    ON = auto()


OFF: Final = Enablement.OFF
PENDING: Final = Enablement.PENDING
ON: Final = Enablement.ON


class TimeState:
    """A federate's logical time, its lookahead, and the request that it is waiting on.

    A `begin_` method checks a call and notes it, and its `finish_` method applies the answer. A
    method that raises has changed nothing.

    Invariant: `floor` never falls while the federate regulates, for others may have been granted
    time on the strength of it. That is why a smaller lookahead takes effect only gradually, and why
    a later request cannot allow a stamp that an earlier one has excluded. Only at a hold, where
    nobody has acted on it, does `take_back` lower it.
    """

    def __init__(self, name: str, time_type: TimeType) -> None:
        self.name = name
        self.type = time_type
        self._class = type(time_type.zero) if time_type.is_number else None
        """A value of exactly this class needs only a range check, which is the fast path."""
        self.time = time_type.zero
        self.regulation = OFF
        self.constraint = OFF
        self.asynchronous = False
        self.request: Request | None = None
        """The advance request that has not been granted yet. It asks for the time `requested`."""
        self.requested = time_type.zero
        self.lookahead = time_type.zero
        """The lookahead in force. After a decrease it shrinks to `target` as time advances."""
        self.target = time_type.zero
        """The lookahead that the federate last asked for."""
        self._first_lookahead = time_type.zero
        self.floor: Bound = (time_type.zero, AT)
        """The bound on its stamps that the federate has promised as of its last grant."""
        self.earliest = self.floor
        """The bound on the stamp of a send made now: `floor`, or higher during an advance."""

    def bound_from(self, time: Time, level: int) -> Bound:
        """The bound on this federate's stamps once it has reached `time`."""
        later = time + self.target
        # A positive lookahead that floats round away still excludes `time` itself.
        bound = (later, AT) if later > time else (time, THROUGH if self.target else level)
        return bound if bound > self.floor else self.floor

    def check_stamp(self, value: object) -> Time:
        """Return `value` as the stamp of a send in time-stamp order, or raise."""
        stamp: Time = value
        # Also refuses NaN, which compares false with everything.
        if type(stamp) is not self._class or not stamp <= self.type.final:
            stamp = self.type.check(value)
        if self.regulation is not ON:
            self.check_regulating()
        if (stamp, ROUND) >= self.earliest:
            return stamp
        self.type.check(stamp)
        time, level = self.earliest
        where = f"it has requested {self.requested}" if self.request else f"its time is {self.time}"
        if level != THROUGH:
            remedy = f"Use a stamp of {time} or later, or declare a smaller lookahead."
        elif self.lookahead:
            remedy = f"Use a stamp above {time}."
        else:
            remedy = (
                f"Use a stamp above {time}, or advance with time_advance_request_available or "
                "next_message_request_available, which allow a send at the granted time."
            )
        raise errors.InvalidLogicalTime(
            f"{self.name!r} cannot send at {stamp}: {where} and its lookahead is "
            f"{self.lookahead}. {remedy}"
        )

    def begin_advance(self, request: Request, value: object) -> Time:
        """Note an advance request, and return `value` as the time requested."""
        if self.request is not None or self.regulation is PENDING or self.constraint is PENDING:
            self.check_not_advancing()
            self._check_regulation_not_pending()
            self._check_constraint_not_pending()
        time: Time = value
        if type(time) is not self._class or not self.time <= time <= self.type.final:
            time = self.type.check(value)
            if time < self.time:
                raise errors.LogicalTimeAlreadyPassed(
                    f"{self.name!r} cannot advance to {time}: its time is already {self.time}. "
                    "Request that time or a later one."
                )
        self.request, self.requested = request, time
        self.earliest = self.bound_from(time, request.level)
        return time

    def finish_advance(self, time: Time) -> None:
        """Apply the grant of the pending request."""
        assert self.request is not None
        if self.lookahead != self.target and time != self.time:
            floor = self.floor[0]
            self.lookahead = floor - time if floor > time + self.target else self.target
        level = self.request.level
        if time != self.requested or level == ROUND:
            self.earliest = self.bound_from(time, THROUGH if level == THROUGH else AT)
        self.request, self.time, self.floor = None, time, self.earliest

    def take_back(self, hold: Bound) -> None:
        """Forget the pending request, and every promise past the hold but the first lookahead."""
        self.request, self.time, self.floor = None, min(self.time, hold[0]), hold
        self.lookahead = self.target = self._first_lookahead
        self.earliest = self.floor = self.bound_from(self.time, AT)

    def begin_regulation(self, value: object) -> Time:
        if self.regulation is ON:
            raise errors.TimeRegulationAlreadyEnabled(
                f"{self.name!r} is already regulating. Use modify_lookahead to change its "
                "lookahead."
            )
        self._check_regulation_not_pending()
        self.check_not_advancing()
        self.lookahead = self.target = self._first_lookahead = self._check_lookahead(value)
        self.floor = (self.time, AT)
        self.regulation = PENDING
        return self.lookahead

    def finish_regulation(self, time: Time) -> None:
        self.regulation, self.time = ON, time
        self.earliest = self.floor = self.bound_from(time, AT)

    def end_regulation(self) -> None:
        self.check_regulating()
        self.regulation = OFF

    def modify_lookahead(self, value: object) -> Time:
        self.check_regulating()
        self.check_not_advancing()
        self.target = self._check_lookahead(value)
        self.lookahead = max(self.lookahead, self.target)
        self.earliest = self.floor = self.bound_from(self.time, AT)
        return self.target

    def begin_constraint(self) -> None:
        if self.constraint is ON:
            raise errors.TimeConstrainedAlreadyEnabled(f"{self.name!r} is already constrained.")
        self._check_constraint_not_pending()
        self.check_not_advancing()
        self.constraint = PENDING

    def finish_constraint(self) -> None:
        self.constraint = ON

    def end_constraint(self) -> None:
        self.check_constrained()
        self.constraint = OFF

    def set_asynchronous(self, on: bool) -> None:
        if on and self.asynchronous:
            raise errors.AsynchronousDeliveryAlreadyEnabled(
                f"{self.name!r} has already enabled asynchronous delivery."
            )
        if not on and not self.asynchronous:
            raise errors.AsynchronousDeliveryAlreadyDisabled(
                f"{self.name!r} has not enabled asynchronous delivery."
            )
        self.asynchronous = on

    def check_regulating(self) -> None:
        if self.regulation is not ON:
            raise errors.TimeRegulationIsNotEnabled(
                f"{self.name!r} is not regulating. Call enable_time_regulation, and tick() "
                "until TimeRegulationEnabled."
            )

    def check_constrained(self) -> None:
        if self.constraint is not ON:
            raise errors.TimeConstrainedIsNotEnabled(
                f"{self.name!r} is not constrained. Call enable_time_constrained, and tick() "
                "until TimeConstrainedEnabled."
            )

    def check_retractable(self, stamp: Time) -> None:
        self.check_regulating()
        # At the bound itself, an "available" request may already have delivered the message.
        if stamp <= self.earliest[0]:
            raise errors.MessageCanNoLongerBeRetracted(
                f"{self.name!r} cannot retract its message stamped {stamp}: all up to "
                f"{self.earliest[0]}, its time plus its lookahead, is final. Retract earlier."
            )

    def _check_lookahead(self, value: object) -> Time:
        try:
            if (lookahead := self.type.check(value)) >= 0:
                return abs(lookahead)  # not -0.0
        except errors.InvalidLogicalTime:
            pass
        raise errors.InvalidLookahead(
            f"{self.name!r} cannot have a lookahead of {quoted(value, 40)}. Use a finite "
            f"{self.type.name} number that is zero or more."
        )

    def check_not_advancing(self) -> None:
        if self.request is not None:
            raise errors.InTimeAdvancingState(
                f"{self.name!r} still waits for the grant of {request_name(self.request.name)}"
                f"({self.requested}). Call tick() until TimeAdvanceGrant."
            )

    def _check_regulation_not_pending(self) -> None:
        if self.regulation is PENDING:
            raise errors.RequestForTimeRegulationPending(
                f"{self.name!r} has asked to regulate. Call tick() until TimeRegulationEnabled."
            )

    def _check_constraint_not_pending(self) -> None:
        if self.constraint is PENDING:
            raise errors.RequestForTimeConstrainedPending(
                f"{self.name!r} has asked to be constrained. Call tick() until "
                "TimeConstrainedEnabled."
            )
