"""A plan in words: what `federate check` prints for a cut model."""

from collections import Counter
from typing import Final

from federate_sdk.cut.plan import Channel, Plan
from rti_protocol.names import counted

_MOST_WIRES: Final = 20


def describe(plan: Plan) -> list[str]:
    sizes = Counter(plan.homes.values())
    lines = [
        f"{name}: {counted(sizes[name], 'actor')}, {_lookahead(plan, name)}"
        for name in plan.federates
    ]
    cut = [channel for channel in plan.channels if channel.is_cut]
    loops = {channel: channel.source[0] in _reach(cut, channel.target[0]) for channel in cut}
    cut.sort(key=lambda channel: (not loops[channel], channel.lookahead))
    lines.append("Cut wires, the costliest first:" if cut else "No wire is cut.")
    for channel in cut[:_MOST_WIRES]:
        route = f"{channel.source[0]} to {channel.target[0]}"
        lines.append(f"  {channel} ({route}): {_cost(plan, channel, loops[channel])}")
    if len(cut) > _MOST_WIRES:
        lines.append(f"  and {len(cut) - _MOST_WIRES} more")
    return lines


def _lookahead(plan: Plan, federate: str) -> str:
    if (lookahead := plan.lookahead(federate)) is None:
        return "sends nothing, and holds nobody back"
    if not plan.inputs(federate):
        return "receives nothing, and runs ahead freely"
    if not lookahead[0]:
        return "lookahead 0: it meets the others within an instant"
    return f"lookahead {plan.resolution.seconds(lookahead[0]):g}"


def _cost(plan: Plan, channel: Channel, in_loop: bool) -> str:
    if not in_loop:
        return "in no loop of federates"
    if channel.lookahead:
        return f"in a loop, with a lookahead of {plan.resolution.seconds(channel.lookahead):g}"
    return "in a loop, with no lookahead: its events cost a round trip each"


def _reach(channels: list[Channel], federate: str) -> set[str]:
    reached, size = {federate}, 0
    while size < (size := len(reached)):
        reached |= {channel.target[0] for channel in channels if channel.source[0] in reached}
    return reached
