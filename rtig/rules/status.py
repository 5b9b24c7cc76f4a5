"""A federation's state as plain values: what `rtig status` shows."""

from decimal import Decimal

from rti_protocol.logical_time import Time
from rti_protocol.status import FederateStatus, FederationStatus
from rti_protocol.time_state import OFF, PENDING
from rtig.rules.federation import Federation
from rtig.rules.member import Member


def describe(federation: Federation) -> FederationStatus:
    members = sorted(federation.members.items())
    return {
        "name": federation.name,
        "federates": [_describe(federation, member) for _, member in members],
    }


def _describe(federation: Federation, member: Member) -> FederateStatus:
    def shown(time: Time) -> Time:
        if not (resolution := federation.roster.resolution):
            return time
        return float(Decimal(time[0] if isinstance(time, tuple) else time) * Decimal(resolution))

    clock = member.clock
    points = federation.synchronization.waiting_for(member)
    state, request = "computing", None
    if clock.request:
        state, request = "advancing", f"{clock.request.name}({shown(clock.requested)})"
    elif member.wait:
        state = "advancing"
        request = "time regulation" if clock.regulation is PENDING else "time constraint"
    elif points:
        state, request = "synchronizing", ", ".join(points)
    slow = []
    if receivers := member.session.awaited:
        state = "sending"
        slow = [name for name, each in federation.members.items() if each.session in receivers]
    return {
        "name": member.name,
        "time": shown(clock.time),
        "lookahead": None if clock.regulation is OFF else shown(clock.lookahead),
        "state": state,
        "request": request,
        "shed": member.shed,
        "waiting_for": sorted(
            set(federation.time.waiting_for(member)).union(slow, *points.values())
        ),
    }
