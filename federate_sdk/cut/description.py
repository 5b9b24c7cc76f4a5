"""A plan in words: what `federate check` prints for a cut model."""

from collections import Counter
from typing import Final

from federate_sdk.cut.plan import Plan, WireGroup
from rti_protocol.names import counted

_MOST_WIRES: Final = 20


def describe(plan: Plan) -> list[str]:
    sizes = Counter(plan.assignment.values())
    lines = [
        f"{name}: {counted(sizes[name], 'actor')}, {_lookahead(plan, name)}"
        for name in plan.federates
    ]
    cut = [group for group in plan.groups if group.is_cut]
    loops = {group: group.source[0] in _reach(cut, group.target[0]) for group in cut}
    cut.sort(key=lambda group: (not loops[group], group.lookahead))
    lines.append("Cut wires, the costliest first:" if cut else "No wire is cut.")
    for group in cut[:_MOST_WIRES]:
        route = f"{group.source[0]} to {group.target[0]}"
        lines.append(f"  {group} ({route}): {_cost(plan, group, loops[group])}")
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


def _cost(plan: Plan, group: WireGroup, in_loop: bool) -> str:
    if not in_loop:
        return "in no loop of federates"
    if group.lookahead:
        return f"in a loop, with a lookahead of {plan.resolution.seconds(group.lookahead):g}"
    return "in a loop, with no lookahead: its events cost a round trip each"


def _reach(groups: list[WireGroup], federate: str) -> set[str]:
    reached, size = {federate}, 0
    while size < (size := len(reached)):
        reached |= {group.target[0] for group in groups if group.source[0] in reached}
    return reached
