"""A federation of separate federates in words: how each advances, and how late its values fire."""

from collections import defaultdict
from typing import Final

from federate_sdk.checks.delays import routes
from federate_sdk.checks.network import Network
from rti_protocol.diagnostics.status import few
from rti_protocol.names import counted

_MOST_LINES: Final = 20


def describe(network: Network) -> list[str]:
    federates = [_federate(network, n) for n in network.interfaces]
    lines = _shortened(list(filter(None, federates)))
    if flows := _flows(network):
        lines += ["From a publisher's event to a subscriber's:", *_shortened(flows, "  ")]
    return lines


def _federate(network: Network, name: str) -> str | None:
    own, text = network.federation.federates[name], network.federation.resolution.text
    interface = network.interfaces[name]
    if own.outside:
        return (
            f"{name}: an outside federate, which the run waits for and which may publish anything"
        )
    if interface.is_opaque:
        return f"{name}: a program, which may publish anything" if own.command else None
    step = f", step {text(own.time_step)}" if own.advance.startswith("TAR") else ""
    actors = counted(interface.actors, "actor")
    return f"{name}: {actors}, {own.advance}{step}, lookahead {text(own.lookahead)}"


def _flows(network: Network) -> list[str]:
    hearers: dict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)
    heard = set()
    for publisher, sender, receiver, delay in routes(network):
        heard.add(publisher)
        if delay is None:
            timing = "never arrives"
        elif delay.most:
            timing = f"delayed by {delay.text(network.federation.resolution)}"
        else:
            timing = "no delay"
        hearers[publisher.subject, sender.name, timing][receiver.name] = None
    lines = [
        f"{subject}, {sender} to {few(list(receivers))}: {timing}"
        for (subject, sender, timing), receivers in hearers.items()
    ]
    unheard = (each for each in network.publishers if each not in heard)
    return lines + [f"{each.subject}, from {each.federate}: no model hears it" for each in unheard]


def _shortened(lines: list[str], indent: str = "") -> list[str]:
    if len(lines) > _MOST_LINES + 1:
        lines = [*lines[:_MOST_LINES], f"and {len(lines) - _MOST_LINES:,} more"]
    return [indent + line for line in lines]
