"""A plan in words: what `federate check` prints for a cut model."""

from typing import Final

from federate_sdk.cut.plan import Plan, WireGroup
from federate_sdk.folding import folded
from rti_protocol.names import counted

_MOST_WIRES: Final = 20


def describe(plan: Plan) -> list[str]:
    lines = folded(
        f"{name}: {counted(len(actors), 'actor')}, {_lookahead(plan, name)}"
        for name, actors in plan.actors.items()
    )
    cut = [group for group in plan.groups if group.is_cut]
    reached = {name: _reach(plan, name) for name in plan.federates}
    loops = {group: group.source[0] in reached[group.target[0]] for group in cut}
    cut.sort(key=lambda group: (not loops[group], group.lookahead))
    lines.append("Cut wires, the costliest first:" if cut else "No wire is cut.")
    wires = folded(_line(plan, group, loops[group]) for group in cut)
    more = [f"  and {len(wires) - _MOST_WIRES} more"] * (len(wires) > _MOST_WIRES)
    return [*lines, *wires[:_MOST_WIRES], *more]


def _line(plan: Plan, group: WireGroup, in_loop: bool) -> str:
    inputs = ", ".join(folded(repr(port) for port, _ in group.wires))
    route = f"{group.source[0]} to {group.target[0]}"
    return f"  {group.output!r} -> {inputs} ({route}): {_cost(plan, group, in_loop)}"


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


def _reach(plan: Plan, federate: str) -> set[str]:
    reached, frontier = {federate}, [federate]
    for name in frontier:
        new = {group.target[0] for group in plan.outputs(name)} - reached
        reached |= new
        frontier += new
    return reached
