"""A federation's state and statistics as plain values: what `rtig status` and reports show."""

import math

from rti_protocol.diagnostics.status import (
    FederateStatistics,
    FederateStatus,
    FederationStatus,
    few,
)
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import OFF, PENDING
from rtig.rules.federation import Federation
from rtig.rules.state.member import Member


def describe(federation: Federation) -> FederationStatus:
    federation.bundles.undo()  # So that a queue's length counts each update.
    galts = federation.time.coupling.galts()
    members = sorted(federation.members.items())
    status: FederationStatus = {
        "name": federation.name,
        "federates": [
            describe_federate(federation, member, galts[member]) for _, member in members
        ],
    }
    if federation.orders.is_busy:
        status["hold"] = hold = federation.orders.status()
        for each in status["federates"] if hold["state"] == "paused" else ():
            if each["name"] not in hold["not_held"]:
                each |= {"state": "paused", "request": None, "waiting_for": []}
                if federation.members[each["name"]].model:
                    each["time"] = hold["time"]
    return status


def summarize(federation: Federation, member: Member) -> FederateStatistics:
    return member.counters.summary(
        federation.shown(member.clock.time),
        advancing=member.clock.request is not None,
        awaited=next(iter(_waiting_for(federation, member)), None),
    )


def _waiting_for(federation: Federation, member: Member) -> list[str]:
    """Those whose bounds prevent its grant, earliest first; then all others that it waits for."""
    if saving := federation.saves.activity(member):
        return saving[2]
    awaited = federation.time.waiting_for(member)
    if member in federation.time.ceiling.deferred:
        awaited += federation.time.ceiling.waiting_for()
    elif not awaited and federation.orders.is_busy:
        awaited += federation.orders.waiting_for(member)
    for missing in federation.synchronization.waiting_for(member).values():
        awaited += missing
    if receivers := member.outbox.awaited:
        awaited += [name for name, each in federation.members.items() if each.outbox in receivers]
    return awaited


def describe_federate(federation: Federation, member: Member, galt: Time | None) -> FederateStatus:
    clock, shown, now = member.clock, federation.shown, federation.wall.now
    state, request = "computing", None
    if saving := federation.saves.activity(member):
        state, request, _ = saving
    elif clock.request:
        state, request = "advancing", f"{clock.request.name}({shown(clock.requested)})"
    elif PENDING in (clock.regulation, clock.constraint):
        state = "advancing"
        request = "time regulation" if clock.regulation is PENDING else "time constraint"
    elif member.model and member.model.reached is not None:
        state, request = "advancing", "a hold" if member.model.reached < math.inf else "its end"
    elif points := federation.synchronization.waiting_for(member):
        state, request = "synchronizing", ", ".join(points)
    awaited = set(_waiting_for(federation, member))
    if member.ownership.acquiring and not (awaited or saving) and member.outbox.is_parked(now):
        # An acquisition blocks nobody by itself. But this federate has nothing else to wait for.
        state, request = (
            "acquiring",
            few(sorted(instance.name for instance in member.ownership.acquiring)),
        )
        acquiring = member.ownership.acquiring.items()
        awaited = {each.owners[name].name for each, names in acquiring for name in names}
    queued, held = member.inbox.sizes()
    return {
        "name": member.name,
        "time": shown(clock.time),
        "lookahead": None if clock.regulation is OFF else shown(clock.lookahead),
        "state": "sending" if member.outbox.awaited else state,
        "request": request,
        "galt": None if galt is None else shown(galt),
        "queued": queued,
        "held": held,
        "backlog": member.outbox.backlog,
        "shed": member.best_effort.shed,
        "seconds": round(now - member.counters.since, 3),
        "parked": member.outbox.is_parked(now),
        "waiting_for": sorted(awaited),
    }
