"""The rtig's counts in Prometheus's text format. They are read when asked for, and never kept."""

import re
from collections.abc import Iterator
from typing import Final

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from rti_protocol import __version__
from rti_protocol.diagnostics.status import FederateStatistics, FederateStatus
from rti_protocol.names import printable
from rtig.rules.gateway import Gateway
from rtig.web.departures import Departures
from rtig.web.hold_up import diagnose_stall, seconds_waited_for
from rtig.web.rows import plain_time
from rtig.web.snapshot import present_state

CONTENT_TYPE: Final = "text/plain; version=0.0.4; charset=utf-8"

# Those that end in _total are counters, and the others gauges.
_HELP: Final = {
    "build_info": "Always 1, with the version as a label.",
    "federations": "Federations on this rtig.",
    "federates": "Federates that have joined.",
    "federates_lost": "Federates that were lost, and have not joined again.",
    "ended": "1 if federates had joined, and all have left.",
    "instances": "Object instances that are registered.",
    "deadlocked": "1 if it is certain that nothing can happen any more.",
    "stalled_seconds": "Wall time for which the cause of the worst stall has not moved.",
    "federate_holding_up": "1 if it is at a root of a stall, even if it has not joined.",
    "federate_lost": "1 if it was lost, and 0 while it is joined or once it has resigned.",
    "federate_lost_time": "The logical time at which it was lost.",
    "federate_time": "Its logical time.",
    "federate_lookahead": "Its lookahead, if it is regulating.",
    "federate_galt": "The least stamp that another federate could still send.",
    "federate_state": "1 for the state that it is in.",
    "federate_state_seconds": "Wall time since it last began or ceased to wait.",
    "federate_waiting_for": "How many federates it waits for.",
    "federate_waited_for_seconds": "Wall time that the present federates have waited for it.",
    "federate_queued_messages": "Messages that wait for it at the rtig, by order.",
    "federate_backlog_bytes": "Bytes sent to it that it is not known to have taken.",
    "federate_requests_total": "Time advance requests, by kind.",
    "federate_grants_total": "Time advance grants.",
    "federate_sent_messages_total": "Messages that it has sent, by kind.",
    "federate_sent_bytes_total": "Bytes of values, names and tags that it has sent.",
    "federate_received_messages_total": "Messages delivered to it, by kind.",
    "federate_shed_messages_total": "Best-effort messages dropped because it was slow.",
    "federate_computing_seconds_total": "Wall time from each grant to the next request.",
    "federate_blocked_seconds_total": "Wall time from each request to its grant.",
}
_STATES: Final = (
    "computing",
    "advancing",
    "synchronizing",
    "sending",
    "acquiring",
    "saving",
    "restoring",
    "paused",
)
_ESCAPE: Final = re.compile(r"\\(r|[xuU][0-9a-f]{2})")

_Sample = tuple[str, dict[str, str], float | None]


def exposition(gateway: Gateway, departures: Departures) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Collector(gateway, departures))
    return generate_latest(registry)


class _Collector(Collector):
    """Gives the Prometheus client the metrics of one request."""

    def __init__(self, gateway: Gateway, departures: Departures) -> None:
        self._gateway, self._departures = gateway, departures

    def collect(self) -> list[Metric]:
        families = {
            name: Metric(
                f"tickgate_{name.removesuffix('_total')}",
                text,
                "counter" if name.endswith("_total") else "gauge",
            )
            for name, text in _HELP.items()
        }
        for name, labels, value in _samples(self._gateway, self._departures):
            if value is not None:
                families[name].add_sample(f"tickgate_{name}", labels, value)
        return list(families.values())


def _samples(gateway: Gateway, departures: Departures) -> Iterator[_Sample]:
    yield "build_info", {"version": __version__}, 1
    yield "federations", {}, len(gateway.federations)
    for name, attendance in sorted(departures.by_name().items()):
        federation, departed, losses = attendance.federation, attendance.departed, attendance.losses
        statistics, status = present_state(gateway, attendance)
        stall, waited_for = (
            diagnose_stall(status, federation.members),
            seconds_waited_for(statistics),
        )
        where = {"federation": _label(name)}
        yield "federates", where, len(statistics)
        yield "federates_lost", where, len(losses)
        yield "ended", where, int(bool(departed) and not statistics)
        for each in sorted(departed.keys() | statistics.keys()):
            who = where | {"federate": _label(each)}
            yield "federate_lost", who, int(each in losses)
            yield "federate_lost_time", who, losses[each].time if each in losses else None
        yield "instances", where, len(federation.instances.live())
        yield "deadlocked", where, int(stall.deadlocked)
        yield "stalled_seconds", where, stall.stalled_seconds
        causes = set(stall.causes)
        for each in sorted(causes | statistics.keys()):
            yield "federate_holding_up", where | {"federate": _label(each)}, int(each in causes)
        for federate in status["federates"]:
            who = where | {"federate": _label(federate["name"])}
            yield "federate_waited_for_seconds", who, waited_for.get(federate["name"], 0)
            for metric, labels, value in _of_federate(federate, statistics[federate["name"]]):
                yield f"federate_{metric}", who | labels, value


def _of_federate(status: FederateStatus, figures: FederateStatistics) -> Iterator[_Sample]:
    yield "time", {}, plain_time(status["time"])
    yield "lookahead", {}, plain_time(status["lookahead"])
    yield "galt", {}, plain_time(status["galt"])
    for state in _STATES:
        yield "state", {"state": state}, int(status["state"] == state)
    yield "state_seconds", {}, status["seconds"]
    yield "waiting_for", {}, len(status["waiting_for"])
    yield "queued_messages", {"order": "timestamp"}, status["queued"]
    yield "queued_messages", {"order": "receive"}, status["held"]
    yield "backlog_bytes", {}, status["backlog"]
    for kind, count in figures["requests"].items():
        yield "requests_total", {"kind": kind}, count
    yield "grants_total", {}, figures["grants"]
    yield "sent_messages_total", {"kind": "update"}, figures["updates"]
    yield "sent_messages_total", {"kind": "interaction"}, figures["interactions"]
    yield "sent_messages_total", {"kind": "delete"}, figures["deletes"]
    yield "sent_bytes_total", {}, figures["bytes_sent"]
    yield "received_messages_total", {"kind": "update"}, figures["reflections"]
    yield "received_messages_total", {"kind": "interaction"}, figures["interactions_received"]
    yield "shed_messages_total", {}, status["shed"]
    yield "computing_seconds_total", {}, figures["computing_seconds"]
    yield "blocked_seconds_total", {}, figures["blocked_seconds"]


def _label(name: str) -> str:
    """The name, unable to drive a terminal. No two names get one label, which would be one series.

    So a name that only looks escaped has its backslashes doubled, as one that is escaped has.
    """
    if printable(name) == name and not _ESCAPE.search(name):
        return name
    return printable(name.replace("\\", "\\\\"))
