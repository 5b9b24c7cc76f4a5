"""What the page draws: one federation at one instant, as JSON values."""

import math
import re
import time
from collections.abc import Mapping
from typing import Any, Final, NamedTuple, Self

from rti_protocol.diagnostics.bottleneck import find_bottleneck
from rti_protocol.diagnostics.status import FederateStatistics, FederateStatus, show_request
from rti_protocol.epoch import parse_epoch, shown_date
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import OFF
from rtig.rules.federation import Federation
from rtig.rules.gateway import Gateway
from rtig.rules.monitoring.description import describe
from rtig.rules.state.instance import Instance
from rtig.rules.state.member import Member
from rtig.web import values
from rtig.web.hold_up import diagnose_stall
from rtig.web.paging import Paging

_FEDERATES_A_PAGE: Final = 64
_INSTANCES_A_PAGE: Final = 25
_MOST_OTHERS: Final = 16
_MOST_ATTRIBUTES: Final = 40

Json = dict[str, Any]


class Selection(NamedTuple):
    """What the page asks for: a federation, and which of its federates and instances."""

    federation: str | None
    """With none, the first that has federates: an empty one stays until it is destroyed."""
    federates: Paging
    instances: Paging

    @classmethod
    def parse(cls, query: Mapping[str, str]) -> Self:
        return cls(
            query.get("federation"),
            Paging.parse(query, "federate", _FEDERATES_A_PAGE),
            Paging.parse(query, "instance", _INSTANCES_A_PAGE),
        )


def state(gateway: Gateway, selection: Selection) -> Json:
    names = sorted(gateway.federations, key=_natural)
    first = min(names, key=lambda name: not gateway.federations[name].members, default="")
    chosen = gateway.federations.get(selection.federation or first)
    return {
        "clock": time.monotonic(),
        "federations": names,
        "federation": chosen and _federation(chosen, gateway.statistics(chosen.name), selection),
    }


def plain_time(shown: Time | None) -> float | None:
    """A time as one finite number: a superdense time has no place of its own on an axis."""
    number: float | None = shown[0] if isinstance(shown, tuple) else shown
    return number if number is not None and math.isfinite(number) else None


def _federation(
    federation: Federation, statistics: dict[str, FederateStatistics], selection: Selection
) -> Json:
    status = describe(federation)
    stall = diagnose_stall(status)
    # One that uses no time services stays at 0 for ever.
    timed = [f for f in status["federates"] if _is_timed(federation.members[f["name"]])]
    instances, place = selection.instances.select(
        federation.instances.live(), lambda each: f"{each.name}\0{each.registered_class.name}"
    )
    reached = min((_reached(federation, each) for each in timed), default=None)
    hold = status.get("hold")
    return {
        "name": federation.name,
        "date": _date(federation, hold["time"] if hold and hold["state"] == "paused" else reached),
        "in_seconds": federation.roster.resolution is not None,
        "hold": hold,
        **stall._asdict(),
        "bottleneck": find_bottleneck(statistics),
        "totals": {
            "time": reached,
            "grants": sum(each["grants"] for each in statistics.values()),
            "received": sum(map(_received, statistics.values())),
            "bytes": sum(each["bytes_sent"] for each in statistics.values()),
        },
        "federates": _federates(
            federation, status["federates"], statistics, stall.causes, selection.federates
        ),
        "instances": {"rows": [_instance(federation, each) for each in instances], **place},
    }


def _date(federation: Federation, seconds: float | None) -> str | None:
    if seconds is None or not federation.roster.epoch:
        return None
    try:
        return shown_date(parse_epoch(federation.roster.epoch), seconds)
    except ValueError:
        return None


def _reached(federation: Federation, status: FederateStatus) -> float:
    """How far a federate has got. One that waits for a distant time has got to its GALT."""
    clock, now = federation.members[status["name"]].clock, plain_time(status["time"]) or 0
    if not clock.request or (galt := plain_time(status["galt"])) is None:
        return now
    return max(now, min(galt, plain_time(federation.shown(clock.requested)) or now))


def _federates(
    federation: Federation,
    everyone: list[FederateStatus],
    statistics: dict[str, FederateStatistics],
    causes: list[str],
    paging: Paging,
) -> Json:
    """Rows name each other by index: into the rows, followed by the `others` that they await."""
    ordered = sorted(everyone, key=lambda each: _natural(each["name"]))
    rows, place = paging.select(ordered, lambda each: each["name"])
    listed = {each["name"]: n for n, each in enumerate(rows)}
    blamed = set(causes)
    times = {each["name"]: plain_time(each["time"]) or 0 for each in everyone}

    def nearness(name: str) -> tuple[bool, float, str]:
        return name not in blamed, times.get(name, 0), name

    awaited = {name for each in rows for name in each["waiting_for"]}
    others = sorted(awaited - listed.keys(), key=nearness)[:_MOST_OTHERS]
    index = listed | {name: len(rows) + n for n, name in enumerate(others)}

    def row(status: FederateStatus) -> Json:
        figures, waits = statistics[status["name"]], status["waiting_for"]
        senders = figures["received_from"]
        return _federate(federation, status, figures) | {
            "waits_on": [index[name] for name in sorted(index.keys() & waits, key=nearness)],
            "received_from": [[n, senders[name]] for name, n in listed.items() if name in senders],
        }

    return {
        "rows": [row(each) for each in rows],
        "others": [{"name": n, "state": "elsewhere" if n in times else "absent"} for n in others],
        **place,
    }


def _federate(federation: Federation, status: FederateStatus, figures: FederateStatistics) -> Json:
    member = federation.members[status["name"]]
    until = federation.shown(member.clock.requested) if member.clock.request else None
    blocked_by = {n: s for n, s in figures["blocked_by"].items() if n not in ("", member.name)}
    return {key: value for key, value in status.items() if key != "waiting_for"} | {
        "time": plain_time(status["time"]),
        "lookahead": plain_time(status["lookahead"]),
        "galt": plain_time(status["galt"]),
        "request": show_request(status),
        "until": plain_time(until),
        "timed": _is_timed(member),
        "waiting_count": len(status["waiting_for"]),
        "grants": figures["grants"],
        "sent": figures["updates"] + figures["interactions"] + figures["deletes"],
        "received": _received(figures),
        "computing_seconds": figures["computing_seconds"],
        "blocked_seconds": figures["blocked_seconds"],
        "blocker": max(blocked_by, key=blocked_by.__getitem__, default=None),
    }


def _instance(federation: Federation, instance: Instance) -> Json:
    cls, attributes = instance.registered_class.name, sorted(instance.latest)

    def value(attribute: str) -> Json:
        data, stamp, size = instance.latest[attribute]
        return {
            "attribute": attribute,
            "size": size,
            "stamp": None if stamp is None else plain_time(federation.shown(stamp)),
            **values.read(federation.model, cls, attribute, data, size)._asdict(),
        }

    return {
        "name": instance.name,
        "class": cls,
        "owners": sorted({owner.name for owner in instance.owners.values()}),
        "values": [value(each) for each in attributes[:_MOST_ATTRIBUTES]],
        "more": len(attributes[_MOST_ATTRIBUTES:]),
    }


def _received(figures: FederateStatistics) -> int:
    return figures["reflections"] + figures["interactions_received"]


def _is_timed(member: Member) -> bool:
    return member.clock.regulation is not OFF or member.clock.constraint is not OFF


def _natural(name: str) -> tuple[list[str | int], str]:
    """So that node2 comes before node10."""
    parts = re.split("([0-9]+)", name.casefold())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)], name
