"""What the page draws: one federation at one instant, as JSON values."""

import re
import time
from collections.abc import Mapping
from typing import Final, NamedTuple, Self

from rti_protocol.diagnostics.bottleneck import find_bottleneck
from rti_protocol.diagnostics.status import FederateStatus, FederationStatus, explain_save
from rti_protocol.epoch import parse_epoch, shown_date
from rtig.rules.federation import Federation
from rtig.rules.gateway import Gateway
from rtig.rules.monitoring.description import describe
from rtig.web.departures import Attendance, Departures
from rtig.web.hold_up import diagnose_stall
from rtig.web.launched_run import LaunchedRun
from rtig.web.paging import Paging
from rtig.web.recent import RecentFigures, Statistics
from rtig.web.rows import Json, federate_row, instance_row, is_timed, plain_time, received, view_of

_FEDERATES_A_PAGE: Final = 64
_INSTANCES_A_PAGE: Final = 25
_PLOTS_A_PAGE: Final = 12
_MOST_OTHERS: Final = 16
_MOST_LOSSES: Final = 6


class Selection(NamedTuple):
    """What the page asks for: a federation, and which of its federates, instances and plots."""

    federation: str | None
    """With none, the first that has federates: an empty one stays until it is destroyed."""
    federates: Paging
    instances: Paging
    plots: Paging

    @classmethod
    def parse(cls, query: Mapping[str, str]) -> Self:
        return cls(
            query.get("federation"),
            Paging.parse(query, "federate", _FEDERATES_A_PAGE),
            Paging.parse(query, "instance", _INSTANCES_A_PAGE),
            Paging.parse(query, "plot", _PLOTS_A_PAGE),
        )


class Snapshots:
    """Gives the pages of one rtig their answers."""

    def __init__(self, gateway: Gateway, departures: Departures, run: LaunchedRun | None) -> None:
        self._gateway, self._departures, self._run = gateway, departures, run
        self._recent = RecentFigures()

    def state(self, selection: Selection) -> Json:
        known, run = self._departures.by_name(), self._run
        names = sorted(known, key=_natural)
        first = min(names, key=lambda name: not known[name].present, default="")
        chosen = known.get(selection.federation or first)
        if run:  # The address may still name the federation of the last run on this port.
            chosen = chosen or known.get(first)
        return {
            "clock": time.monotonic(),
            "federations": names,
            "federation": chosen and self._federation(chosen, selection),
            "run": run
            and {
                "verdict": run.verdict and run.verdict._asdict(),
                "plots": run.plots(selection.plots),
            },
        }

    def _federation(self, attendance: Attendance, selection: Selection) -> Json:
        federation, departed = attendance.federation, attendance.departed
        present, status = present_state(self._gateway, attendance)
        statistics = {name: each.figures for name, each in departed.items()} | present
        has_ended = bool(departed) and not present
        lately = statistics if has_ended else self._recent.since_earlier(federation, present)
        stall, hold = diagnose_stall(status, federation.members), status.get("hold")
        # One that uses no time services stays at 0 for ever.
        timed = [f for f in status["federates"] if is_timed(federation.members[f["name"]])]
        reached = min((_reached(federation, each) for each in timed), default=None)
        if has_ended:
            reached = _reached_at_the_end(attendance)
        losses = [
            {"name": name, "time": each.time, "reason": each.reason}
            for name, each in attendance.losses.items()
        ]
        federates = _federates(
            attendance, status, statistics, lately, stall.causes, selection.federates
        )
        wires = self._run.wires() if self._run else {}
        is_paused = hold and hold["state"] == "paused"
        return {
            "name": federation.name,
            "date": _date(federation, hold["time"] if hold and is_paused else reached),
            "in_seconds": federation.roster.resolution is not None,
            "hold": hold,
            "save": explain_save(status),
            "is_restoring": any(each["state"] == "restoring" for each in status["federates"]),
            "has_ended": has_ended,
            "losses": {"first": losses[:_MOST_LOSSES], "total": len(losses)},
            **stall._asdict(),
            "bottleneck": find_bottleneck(lately, self._run.paced if self._run else ()),
            "totals": {
                "time": reached,
                "grants": sum(each["grants"] for each in statistics.values()),
                "received": sum(map(received, statistics.values())),
                "bytes": sum(each["bytes_sent"] for each in statistics.values()),
            },
            "federates": federates,
            "wires": {name: wires[name] for name in _classes(federates["rows"]) & wires.keys()},
            "instances": _instances(attendance, has_ended, selection.instances),
        }


def present_state(gateway: Gateway, attendance: Attendance) -> tuple[Statistics, FederationStatus]:
    """The figures and the status of those that have not left."""
    name = attendance.federation.name
    if not attendance.present:
        return {}, {"name": name, "federates": []}
    return gateway.statistics(name), describe(attendance.federation)


def _classes(rows: list[Json]) -> set[str]:
    declared = (row[key]["classes"] for row in rows for key in ("publishes", "subscribes"))
    return {name for classes in declared for name, _ in classes}


def _reached_at_the_end(attendance: Attendance) -> float | None:
    """The latest time, if all have resigned. Otherwise that of the first to fall short of it."""
    times = [(each.how, each.time) for each in attendance.departed.values()]
    short = [time for how, time in times if how != "resigned" and time is not None]
    return min(short) if short else max((t for _, t in times if t is not None), default=None)


def _instances(attendance: Attendance, has_ended: bool, paging: Paging) -> Json:
    federation = attendance.federation
    if has_ended:
        kept = list(attendance.instances.values())
        views, place = paging.select(kept, lambda each: f"{each.name}\0{each.cls}")
    else:
        live, place = paging.select(
            federation.instances.live(), lambda each: f"{each.name}\0{each.registered_class.name}"
        )
        views = list(map(view_of, live))
    return {"rows": [instance_row(federation, each) for each in views], **place}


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
    attendance: Attendance,
    status: FederationStatus,
    statistics: Statistics,
    lately: Statistics,
    causes: list[str],
    paging: Paging,
) -> Json:
    """Rows name each other by index: into the rows, followed by the `others` that they await."""
    present, departed = {each["name"]: each for each in status["federates"]}, attendance.departed
    waits = {name: each.waiting_for for name, each in departed.items()}
    waits |= {name: each["waiting_for"] for name, each in present.items()}
    # Visitors that have come and gone must not crowd out those that are there.
    resigned = {name for name, each in departed.items() if each.how == "resigned"}
    last = resigned if len(waits) > paging.size else ()
    names, place = paging.select(sorted(waits, key=lambda n: (n in last, _natural(n))), str)
    listed = {name: n for n, name in enumerate(names)}
    blamed = set(causes)

    def nearness(name: str) -> tuple[bool, float, str]:
        time = plain_time(statistics[name]["time"]) if name in statistics else None
        return name not in blamed, time or 0, name

    awaited = {each for name in names for each in waits[name]}
    others = sorted(awaited - listed.keys(), key=nearness)[:_MOST_OTHERS]
    index = listed | {name: len(names) + n for n, name in enumerate(others)}

    def row(name: str) -> Json:
        if gone := departed.get(name):
            own = gone.row | {"state": gone.how, "reason": gone.reason, "seconds": None}
            own |= {"time": own["time"] if gone.time is None else gone.time, "has_left": True}
        else:
            own = federate_row(attendance.federation, present[name])
        figures, recent = statistics[name], lately.get(name)
        senders = figures["received_from"]
        blocked_by = recent["blocked_by"] if recent else {}
        blockers = [each for each in blocked_by if each not in ("", name)]
        active = recent["computing_seconds"] + recent["blocked_seconds"] if recent else 0
        return own | {
            "waiting_count": len(waits[name]),
            "waits_on": [index[n] for n in sorted(index.keys() & waits[name], key=nearness)],
            "received_from": [[n, senders[each]] for each, n in listed.items() if each in senders],
            "grants": figures["grants"],
            "sent": figures["updates"] + figures["interactions"] + figures["deletes"],
            "received": received(figures),
            "computing": recent["computing_seconds"] / active if recent and active else None,
            "blocker": max(blockers, key=blocked_by.__getitem__, default=None),
        }

    return {
        "rows": [row(name) for name in names],
        "others": [{"name": n, "state": "elsewhere" if n in waits else "absent"} for n in others],
        **place,
    }


def _natural(name: str) -> tuple[list[str | int], str]:
    """So that node2 comes before node10."""
    parts = re.split("([0-9]+)", name.casefold())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)], name
