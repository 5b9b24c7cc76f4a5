"""Turns a tree of coupled models into atomic actors and plain wires, in one kernel.

Nothing here recurses, so the depth of a model has no limit.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from federate_sdk.devs.atomic import Atomic
from federate_sdk.devs.select import Arbiter, Lineage, Turn
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import inputs_of, name_of
from federate_sdk.kernel.model import Model, members_of
from federate_sdk.kernel.ports import Input, Output, Port

if TYPE_CHECKING:
    from federate_sdk.devs.coupled import Coupled


@dataclass(eq=False)
class _Node:
    """A component, at its place in the tree of coupled models."""

    actor: Actor
    path: str
    """Its dotted name below the top."""
    parent: _Node | None = None
    place: int = 0
    coupled: Coupled | None = None
    classic_root: _Node | None = None
    """The outermost model around it, itself included, that defines `select`."""
    ports: dict[Port, str] = field(default_factory=dict)


def flatten(top: Coupled, model: Model) -> None:
    problems: list[str] = []
    nodes = list(_walk(top, problems))
    owners: dict[Port, _Node] = {}
    for node in nodes:
        for name, port in members_of(node.actor):
            # A coupled model may keep a reference to a component's port. The deepest owns it.
            if isinstance(port, Port):
                owners[port] = node
                node.ports.setdefault(port, name)
    onward: dict[Port, list[Port]] = defaultdict(list)
    for node in nodes:
        for start, end in node.coupled._couplings if node.coupled else ():
            if problem := _mistake(node, start, end, owners, onward):
                problems.append(f"In {node.actor.name!r}, {problem}")
            elif isinstance(start, Port) and isinstance(end, Port):
                onward[start].append(end)
    if problems:
        raise ModelError("\n".join(problems))
    leaves = [node for node in nodes if not node.coupled]
    groups = _give_turns(leaves)
    for leaf in leaves:
        model.add(leaf.path, leaf.actor)
    for root, members in groups.items():
        _add_arbiter(root, members, model)
    starts: list[Any] = list(inputs_of(top))
    starts += [port for leaf in leaves for port in leaf.ports if isinstance(port, Output)]
    for start in dict.fromkeys(starts):
        waiting: list[Any] = onward[start][::-1]
        while waiting:
            if owners[end := waiting.pop()].coupled and owners[end].parent:
                waiting += onward[end][::-1]
            else:
                model.connect(start, end)


def _walk(top: Coupled, problems: list[str]) -> Iterator[_Node]:
    """Depth first, in the order added."""
    from federate_sdk.devs.coupled import Coupled

    waiting, seen = [_Node(top, "")], {id(top)}
    while waiting:
        yield (node := waiting.pop())
        if not isinstance(coupled := node.actor, Coupled):
            continue
        node.coupled = coupled
        if node.parent:
            coupled.name = f"{top.name}.{node.path}"
        problems += [
            f"{coupled.name!r} is a coupled model, so its {method}() would never be called. Add "
            "its parts in __init__, and keep state in an atomic model."
            for method in ("build", "initialize", "fire", "wrapup")
            if getattr(type(coupled), method) is not getattr(Coupled, method)
        ]
        if node.classic_root is None and coupled._is_classic:
            node.classic_root = node
        children: dict[str, _Node] = {}
        for place, (name, actor) in enumerate(coupled._components):
            if name in children:
                problems.append(f"{coupled.name!r} has two components {name!r}. Rename one.")
            elif id(actor) in seen or actor.name:
                problems.append(
                    f"The component {name!r} of {coupled.name!r} is used twice. Make a new one."
                )
            else:
                seen.add(id(actor))
                path = f"{node.path}.{name}" if node.path else name
                children[name] = _Node(actor, path, node, place, classic_root=node.classic_root)
        waiting += reversed(children.values())


def _mistake(
    node: _Node,
    start: object,
    end: object,
    owners: dict[Port, _Node],
    onward: dict[Port, list[Port]],
) -> str | None:
    if not isinstance(start, Port) or not isinstance(end, Port):
        return f"a coupling has {end if isinstance(start, Port) else start!r:.60} for a port."

    def named(port: Port) -> str:
        if (owner := owners.get(port)) is None:
            return name_of(port) or "a port"
        return f"{owner.path}.{owner.ports[port]}".lstrip(".")

    coupling = f"the coupling from {named(start)} to {named(end)}"
    for port in (start, end):
        if port not in owners:
            return f"{coupling} leaves the model. Add the owner of {named(port)} as a component."
        if node not in (owners[port], owners[port].parent):
            return f"{coupling} skips a level. Pass it through ports of the models between."
    if owners[start] is owners[end]:
        return f"{coupling} joins a model to itself, which DEVS forbids. Put a component between."
    if not isinstance(start, Input if owners[start] is node else Output):
        return f"{coupling} runs backwards. Start at a component's output, or an input of its own."
    if not isinstance(end, Output if owners[end] is node else Input):
        return f"{coupling} runs backwards. End at a component's input, or an output of its own."
    if end in onward[start]:
        return f"{coupling} is made twice. Remove one."
    return None


def _give_turns(leaves: list[_Node]) -> dict[_Node, list[tuple[_Node, Turn]]]:
    groups: dict[_Node, list[tuple[_Node, Turn]]] = defaultdict(list)
    for leaf in leaves:
        if leaf.classic_root and isinstance(leaf.actor, Atomic):
            members = groups[leaf.classic_root]
            leaf.actor._select_turn = turn = Turn(len(members))
            vars(leaf.actor).update(select_report=turn.report, select_grant=turn.grant)
            members.append((leaf, turn))
    return groups


def _add_arbiter(root: _Node, members: list[tuple[_Node, Turn]], model: Model) -> None:
    arbiter = Arbiter([_lineage(leaf, root) for leaf, _ in members])
    model.add(f"{root.path}.select".lstrip("."), arbiter)
    for (_, turn), grant in zip(members, arbiter.grants, strict=True):
        model.connect(turn.report, arbiter.reports)
        model.connect(grant, turn.grant)


def _lineage(node: _Node, root: _Node) -> Lineage:
    lineage = []
    while node is not root:
        assert node.parent and node.parent.coupled
        lineage.append((node.parent.coupled, node.place))
        node = node.parent
    return lineage[::-1]
