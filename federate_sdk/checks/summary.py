"""The notes of `federate check` on separate federates: how each advances, and each delay."""

from collections import defaultdict
from typing import Final

from federate_sdk.bindings.stamps import step_of, waits_for_own_events
from federate_sdk.checks import repeatability
from federate_sdk.checks.data_flow import DataFlow
from federate_sdk.checks.delays import Route, routes
from federate_sdk.folding import folded
from federate_sdk.kernel.resolution import Resolution
from rti_protocol.diagnostics.status import few
from rti_protocol.names import counted

_MOST_LINES: Final = 20


def describe(flow: DataFlow) -> list[str]:
    federates = [_federate_line(flow, n) for n in flow.inspected]
    lines = shortened(list(filter(None, federates)))
    if any(route.simulator and (route.shown is None or route.shown.most) for route in routes(flow)):
        lines.append("Simulators that are wired in [connections] have none of the delays below.")
    if delays := _delay_lines(flow):
        lines += ["From a publisher's event to a subscriber's:", *shortened(delays, "  ")]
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
    step = f", step {text(own.time_step)}" if step_of(own) else ""
    if waits_for_own_events(own):
        step = " to each event"
    elif step and own.fires_before_request:
        step += ", with events at its end before the request"
    actors = counted(inspected.actors, "actor")
    line = f"{name}: {actors}, {own.advance}{step}, lookahead {text(own.lookahead)}"
    return "; ".join([line, *repeatability.remarks(flow, name)])


def _delay_lines(flow: DataFlow) -> list[str]:
    receivers_of: dict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)
    received = set()
    for route in routes(flow):
        received.add(route.publisher)
        timing = _timing(route, flow.federation.resolution)
        if route.period and route.delay:
            timing += (
                f", and then by up to a period of {flow.federation.resolution.text(route.period)}"
            )
        receivers_of[route.publisher.subject, route.sender.name, timing][route.receiver.name] = None
    lines = [
        f"{subject}, {sender} to {few(list(receivers))}: {timing}"
        for (subject, sender, timing), receivers in receivers_of.items()
    ]
    unreceived = (each for each in flow.publishers if each not in received)
    return lines + [
        f"{each.subject}, from {each.federate}: no model hears it" for each in unreceived
    ]


def _timing(route: Route, resolution: Resolution) -> str:
    if not (route.sender.regulating and route.receiver.constrained):
        return "in receive order, at a time that differs from run to run"
    if route.delay and waits_for_own_events(route.receiver):
        return "delayed until the receiver's own next event"
    if route.delay is None:
        return "never arrives"
    if route.taken is None:
        return "comes after the simulator's last step"
    text = f"delayed by {route.taken.text(resolution)}" if route.taken.most else "no delay"
    if (simulator := route.simulator) is None:
        return text
    if (route.taken.least, route.taken.most) != (route.delay.least, route.delay.most):
        text += f", with the wait for a step of {resolution.text(simulator.step)}"
    if simulator.is_fmu:
        after = f"after {route.shown.text(resolution)}" if route.shown else "in no step"
        text += f"; the FMU's outputs show it {after}"
    return text


def shortened(lines: list[str], indent: str = "") -> list[str]:
    if len(lines := folded(lines)) > _MOST_LINES + 1:
        lines = [*lines[:_MOST_LINES], f"and {len(lines) - _MOST_LINES:,} more"]
    return [indent + line for line in lines]
