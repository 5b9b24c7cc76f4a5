"""The notes of `federate check` on separate federates: how each advances, and each delay."""

from collections import defaultdict
from typing import Final

from federate_sdk.checks.data_flow import DataFlow
from federate_sdk.checks.delays import routes
from rti_protocol.diagnostics.status import few
from rti_protocol.names import counted

_MOST_LINES: Final = 20


def describe(flow: DataFlow) -> list[str]:
    federates = [_federate_line(flow, n) for n in flow.inspected]
    lines = _shortened(list(filter(None, federates)))
    if delays := _delay_lines(flow):
        lines += ["From a publisher's event to a subscriber's:", *_shortened(delays, "  ")]
    return lines


def _federate_line(flow: DataFlow, name: str) -> str | None:
    own, text = flow.federation.federates[name], flow.federation.resolution.text
    inspected = flow.inspected[name]
    if own.outside:
        return (
            f"{name}: an outside federate, which the run waits for and which may publish anything"
        )
    if inspected.is_opaque:
        return f"{name}: a program, which may publish anything" if own.command else None
    step = f", step {text(own.time_step)}" if own.advance.startswith("TAR") else ""
    actors = counted(inspected.actors, "actor")
    return f"{name}: {actors}, {own.advance}{step}, lookahead {text(own.lookahead)}"


def _delay_lines(flow: DataFlow) -> list[str]:
    receivers_of: dict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)
    received = set()
    for publisher, sender, receiver, delay in routes(flow):
        received.add(publisher)
        if delay is None:
            timing = "never arrives"
        elif delay.most:
            timing = f"delayed by {delay.text(flow.federation.resolution)}"
        else:
            timing = "no delay"
        receivers_of[publisher.subject, sender.name, timing][receiver.name] = None
    lines = [
        f"{subject}, {sender} to {few(list(receivers))}: {timing}"
        for (subject, sender, timing), receivers in receivers_of.items()
    ]
    unreceived = (each for each in flow.publishers if each not in received)
    return lines + [
        f"{each.subject}, from {each.federate}: no model hears it" for each in unreceived
    ]


def _shortened(lines: list[str], indent: str = "") -> list[str]:
    if len(lines) > _MOST_LINES + 1:
        lines = [*lines[:_MOST_LINES], f"and {len(lines) - _MOST_LINES:,} more"]
    return [indent + line for line in lines]
