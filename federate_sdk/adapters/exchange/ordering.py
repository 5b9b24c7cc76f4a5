"""Works out the microstep by which each output of a member can have all that it depends on.

The graph's nodes are *groups*: the outputs of an FMU that depend on the same wired inputs, a whole
stepper, or any other actor on a way to those. A loop is dealt with by what is in it:

- A stepper and an FMU: the stepper gets that FMU's outputs *early*, from before the new inputs.
- Any other actor: nobody waits for its answer to the members of the loop.
- Only steppers: it is refused.
- Only FMUs: it is solved.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

from federate_sdk.adapters.exchange.components import components
from federate_sdk.adapters.exchange.loop import most_rounds
from federate_sdk.adapters.exchange.member import Member
from federate_sdk.adapters.simpy_model import SimPyModel
from federate_sdk.adapters.stepper import Stepper
from federate_sdk.adapters.units import Conversion
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import actor_of, inputs_of, is_delayed, sources_of
from federate_sdk.kernel.ports import Input

SIMPY_MICROSTEPS: Final = 10_000
"""A SimPy model sends the messages of one time a microstep apart, and may answer another's."""


class Link(NamedTuple):
    """A wire from one member straight to another."""

    source: Member
    output: str
    target: Member
    input: str
    conversion: Conversion | None


Links = Mapping[Input[Any], Link]
"""By the port at which each ends."""


class Edge(NamedTuple):
    """What a group waits for, and for how many microsteps after that has sent."""

    feeder: "Group"
    microsteps: int
    link: Link | None = None


@dataclass(eq=False)
class Group:
    """A node of the graph."""

    actor: Actor
    outputs: list[str] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    ends_start: bool = False
    sends_on: list[Link] = field(default_factory=list)
    """In the start phase, which has wires of its own."""
    microstep: int = 1
    """At which it sends. Before `_assign`, the least that may be."""

    @property
    def is_fmu(self) -> bool:
        return isinstance(self.actor, Member) and self.actor._can_repeat

    @property
    def is_stepper(self) -> bool:
        return isinstance(self.actor, Member) and not self.actor._can_repeat


class Loop(NamedTuple):
    """An algebraic loop. Its groups send at their `microstep`, and it begins at `first`."""

    groups: list[Group]
    links: list[Link]
    first: int


class Order(NamedTuple):
    """The groups of the members, each with its microstep."""

    groups: list[Group]
    loops: list[Loop]
    early: list[Link]

    @property
    def length(self) -> int:
        return max((each.microstep for each in self.groups), default=0)


def order_of_each_time(members: Sequence[Member], links: Links) -> Order:
    own = {member: _groups(member, member.outputs, _wired(member), False) for member in members}
    senders = {
        member.outputs[name]: group
        for member in members
        for group, _ in own[member]
        for name in group.outputs
    }
    others: dict[Actor, Group] = {}
    pending = [
        (group, [member.inputs[name] for name in names])
        for member in members
        for group, names in own[member]
    ]
    for group, ports in pending:
        for port in ports:
            for source in sources_of(port):
                if source.delay:
                    group.microstep = max(group.microstep, 1 + is_delayed(port))
                    continue
                if source not in senders and (actor := actor_of(source)) not in others:
                    others[actor] = Group(actor)
                    pending.append((others[actor], list(inputs_of(actor))))
                feeder = senders.get(source) or others[actor_of(source)]
                group.edges.append(Edge(feeder, is_delayed(port), links.get(port)))
    groups = [group for member in members for group, _ in own[member]]
    early = _open_at_steppers(groups)
    _open_at_other_actors(groups)
    return Order(groups, _assign(groups), early)


def order_of_start(members: Sequence[Member], links: Links) -> Order:
    """The start phase, counted from 1."""
    steppers = _steppers_of_start(members, links)
    used = [
        link
        for link in links.values()
        if all(each._can_repeat or each in steppers for each in (link.source, link.target))
    ]
    ins: dict[Member, dict[str, Link]] = {m: {} for k in used for m in (k.source, k.target)}
    outs: dict[Member, dict[str, None]] = {member: {} for member in ins}
    for link in used:
        ins[link.target][link.input] = link
        if link.target._can_repeat:
            outs[link.source][link.output] = None
    senders: dict[tuple[Member, str], Group] = {}
    lasts: dict[Member, Group] = {}
    pending: list[tuple[Group, Iterable[Link]]] = []
    for member, own in ins.items():
        last = lasts[member] = Group(member, ends_start=member._can_repeat)
        pending.append((last, own.values()))
        for group, names in _groups(member, outs[member], own, True) if member._can_repeat else ():
            senders |= {(member, name): group for name in group.outputs}
            pending.append((group, [own[name] for name in names]))
            last.edges.append(Edge(group, 1))
    feeders = {}
    for link in used:
        # A stepper is called only once, so it gets the outputs of an FMU that has fully started.
        are_fmus = link.source._can_repeat and link.target._can_repeat
        feeders[link] = senders[link.source, link.output] if are_fmus else lasts[link.source]
        feeders[link].sends_on.append(link)
    for group, waits in pending:
        group.edges += [Edge(feeders[link], 1, link) for link in waits]
    groups = [group for group, _ in pending]
    return Order(groups, _assign(groups), [])


def _steppers_of_start(members: Sequence[Member], links: Links) -> set[Member]:
    """Those that feed an FMU, and all of whose inputs of time 0 are known in the start phase."""
    if all(each._can_repeat for each in members):
        return set()

    def feeders(actor: Actor) -> Iterator[Actor]:
        ports = inputs_of(actor) if isinstance(actor, Member) else ()
        return (actor_of(s) for port in ports for s in sources_of(port) if not s.delay)

    known: dict[Actor, None] = {}
    for part in components(list[Actor](members), feeders):
        are_fmus = all(isinstance(each, Member) and each._can_repeat for each in part)
        inside = set(part) if are_fmus else set()
        if isinstance(part[0], Member) and all(
            feeder in known or feeder in inside for each in part for feeder in feeders(each)
        ):
            known |= dict.fromkeys(part)
    needed = {link.source for link in links.values() if link.target._can_repeat}
    for actor in reversed(known):
        if actor in needed:
            needed.update(each for each in feeders(actor) if isinstance(each, Member))
    return {each for each in needed if each in known and not each._can_repeat}


def _wired(member: Member) -> list[str]:
    return [name for name, port in member.inputs.items() if sources_of(port)]


def _groups(
    member: Member, outputs: Iterable[str], inputs: Iterable[str], at_start: bool
) -> list[tuple[Group, tuple[str, ...]]]:
    """Each with those of the `inputs` that it waits for."""
    wired = tuple(inputs)
    if not member._can_repeat:
        return [(Group(member, list(outputs)), wired)]
    groups: dict[tuple[str, ...], Group] = {}
    for name in outputs:
        direct = member._dependencies(name, at_start) if wired else ()
        waits = tuple(each for each in wired if each in direct)
        groups.setdefault(waits, Group(member)).outputs.append(name)
    return [(group, waits) for waits, group in groups.items()]


def _parts(groups: Iterable[Group]) -> list[list[Group]]:
    return list(components(groups, lambda group: (edge.feeder for edge in group.edges)))


def _open_at_steppers(groups: list[Group]) -> list[Link]:
    early = []
    for part in _parts(groups):
        fmus = {group.actor for group in part if group.is_fmu}
        for group in part if fmus else ():
            for edge in list(group.edges) if group.is_stepper else ():
                # What depends on no input is sent at microstep 1 anyway.
                is_late = bool(edge.feeder.edges) or edge.feeder.microstep > 1
                if edge.link and edge.feeder.actor in fmus and is_late:
                    early.append(edge.link)
                    group.edges.remove(edge)
                    group.microstep = max(group.microstep, 2)
    return early


def _open_at_other_actors(groups: list[Group]) -> None:
    for part in _parts(groups):
        members = {group for group in part if isinstance(group.actor, Member)}
        for group in part:
            if group not in members:
                group.edges = [edge for edge in group.edges if edge.feeder not in members]


def _assign(groups: list[Group]) -> list[Loop]:
    loops = []
    for part in _parts(groups):
        inside = set(part)
        edges = [edge for group in part for edge in group.edges]
        first = last = max(
            *(group.microstep for group in part),
            *(e.feeder.microstep + e.microsteps for e in edges if e.feeder not in inside),
            1,
        )
        if not isinstance(part[0].actor, Member):
            last += max(_microsteps_taken(group.actor) for group in part)
        elif links := [*dict.fromkeys(e.link for e in edges if e.feeder in inside and e.link)]:
            if part[0].is_stepper:
                raise _loop_of_steppers(part[0], inside)
            loops.append(Loop(part, links, first))
            last += 2 * most_rounds([(k.target, k.target.quantity(k.input)) for k in links]) + 2
        for group in part:
            group.microstep = last
    return loops


def _microsteps_taken(actor: Actor) -> int:
    """From its last input to its last output."""
    return SIMPY_MICROSTEPS if isinstance(actor, SimPyModel) else int(isinstance(actor, Stepper))


def _loop_of_steppers(start: Group, inside: set[Group]) -> ModelError:
    path: dict[Group, Link] = {}
    group = start
    while group not in path:
        edge = next(each for each in group.edges if each.feeder in inside)
        assert edge.link
        path[group], group = edge.link, edge.feeder
    links = list(path.values())[list(path).index(group) :][::-1]
    names = " -> ".join([links[0].source.name, *(link.target.name for link in links)])
    last = links[-1]
    return ModelError(
        f"The loop {names} has only steppers and no delay, so none of them can be called first. "
        f'Give one of its connections a delay, as in "{last.target.name}.{last.input}" = '
        f'{{ from = "{last.source.name}.{last.output}", delay = T }}, and that input a `start`.'
    )
