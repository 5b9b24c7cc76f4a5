"""Gives the members of a complete model their timetables, and the wires that those need."""

from collections.abc import Iterator
from typing import Any, Final

from federate_sdk.adapters import units
from federate_sdk.adapters.exchange.loop import LoopHost, LoopLink, LoopPart
from federate_sdk.adapters.exchange.member import Member, Timetable, Turn
from federate_sdk.adapters.exchange.ordering import (
    Group,
    Link,
    Loop,
    Order,
    order_of_each_time,
    order_of_start,
)
from federate_sdk.errors import ModelError
from federate_sdk.kernel import rewiring, start_phase
from federate_sdk.kernel.graph import actor_of, actors_of, events_of, sources_of
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.wiring import wire
from rti_protocol.diagnostics.status import few

LAST_MICROSTEP: Final = 900_000
"""All turns lie before it, and it lies well before the kernel's limit."""


def plan_exchange(model: Model) -> None:
    """For `rewiring.on_completion`."""
    members = [each for each in actors_of(model).values() if isinstance(each, Member)]
    links = {link.target.inputs[link.input]: link for link in _links(members)}
    each_time, start = order_of_each_time(members, links), order_of_start(members, links)
    if max(each_time.length, start.length) >= LAST_MICROSTEP:
        raise ModelError(
            "Too many algebraic loops and SimPy models feed each other within one time. Give a "
            "connection between them a delay."
        )
    for member in members:
        member.timetable = _plain_timetable(member)
    _plan_each_time(each_time)
    if start.groups and start_phase.is_allowed(model):
        start_phase.reserve(model, start.length + 1)
        _plan_start(start, -start.length - 1)
    for member in members:
        member.timetable.later = sorted(each for each in member.timetable.turns if each > 1)


def _links(members: list[Member]) -> Iterator[Link]:
    outputs = {port: (each, name) for each in members for name, port in each.outputs.items()}
    for target in members:
        for name, port in target.inputs.items():
            for source, output in filter(None, map(outputs.get, sources_of(port))):
                if name not in target._conversions:
                    _compare_units(source, output, target, name)
                yield Link(source, output, target, name, target.conversion_for(name))


def _compare_units(source: Member, output: str, target: Member, name: str) -> None:
    """For a wire that the user's model function has made."""
    pair = source.quantity(output).unit, target.quantity(name).unit
    wire = f"The wire from {source.outputs[output]!r} to {target.inputs[name]!r}"
    if not target._converts_units:
        if mismatch := units.mismatch(*pair):
            remedy = "Check the wire, and give the receiving Fmu convert_units=True."
            target.warnings.append(f"{wire}: {mismatch} {remedy}")
        return
    try:
        target.convert(name, units.conversion(*pair))
    except ModelError as error:
        raise ModelError(f"{wire}: {error} Check the wire, or put a Scale in it.") from None
    if doubt := units.doubt(*pair):
        target.warnings.append(f"{wire}: {doubt} If it needs a factor, put a Scale in it.")


def _plain_timetable(member: Member) -> Timetable:
    arrivals = [
        (events_of(port), name, member.conversion_for(name)) for name, port in member.inputs.items()
    ]
    sources = (actor_of(each) for port in member.inputs.values() for each in sources_of(port))
    step = member.step_length()
    is_regular = all(isinstance(s, Member) and s.regular_step() == step for s in sources)
    turns = {1: Turn()} if member._can_repeat else {}
    return Timetable(turns, arrivals, has_irregular_source=not is_regular)


def _plan_each_time(order: Order) -> None:
    parts = _plan_loops(order, 0)
    for group in order.groups:
        member = _member(group)
        reading = parts.get(group) or _turn(member, group.microstep)
        routes = parts[group].settled_routes if group in parts else reading.routes
        routes += [(reading.place_of(name), member.outputs[name], None) for name in group.outputs]
    for link in order.early:
        turn, port = _turn(link.source, 1), _add_link(link, "early")
        turn.routes.append((turn.place_of(link.output), port, link.conversion))
        link.target.timetable.seen_early.add(link.input)
        link.target.notes.append(
            f"{link.target.name} is in a loop with {link.source.name}, and sees {link.output!r} "
            "from before that FMU's new inputs."
        )


def _plan_start(order: Order, shift: int) -> None:
    parts = _plan_loops(order, shift)
    for group in order.groups:
        turn = _turn(_member(group), group.microstep + shift)
        turn.ends_start |= group.ends_start
        reading = parts.get(group) or turn
        routes = parts[group].settled_routes if group in parts else reading.routes
        for link in group.sends_on:
            port = _add_link(link, "at the start")
            routes.append((reading.place_of(link.output), port, link.conversion))


def _plan_loops(order: Order, shift: int) -> dict[Group, LoopPart]:
    """The part that reads the outputs of each group that is in a loop."""
    return {
        group: parts[_member(group)]
        for number, loop in enumerate(order.loops, 1)
        for parts in [_plan_loop(loop, -number if shift else number, shift)]
        for group in loop.groups
    }


def _plan_loop(loop: Loop, number: int, shift: int) -> dict[Member, LoopPart]:
    # Groups are found against the flow.
    parts = {_member(group): LoopPart() for group in reversed(loop.groups)}
    places, host = {member: place for place, member in enumerate(parts)}, next(iter(parts))
    when, links = " at the start" * bool(shift), []
    for link in loop.links:
        source, target = parts[link.source], parts[link.target]
        input, output = _label(link.target, link.input), _label(link.source, link.output)
        report, reports = _add_wire(link.source, host, f"{input} (reported{when})")
        trial, trials = _add_wire(host, link.target, f"{input} (tried{when})")
        source.routes.append((source.place_of(link.output), report, link.conversion))
        target.trials.append(events_of(trials))
        link.target.timetable.arrivals.append((events_of(trials), link.input, None))
        quantity, given = link.target.quantity(link.input), link.source.quantity(link.output)
        quantity = quantity._replace(
            nominal=given.nominal and quantity.nominal,
            precision=max(quantity.precision, given.precision),
        )
        ends = places[link.source], places[link.target]
        links.append(LoopLink(*ends, output, input, quantity, events_of(reports), trial))
    for member, part in parts.items():
        _turn(member, loop.first + shift).duties.append(part.report)
        _turn(member, loop.groups[0].microstep + shift).duties.append(part.settle)
        member.timetable.duties.append(part.answer)
    if not shift:
        inputs = few([each.input for each in links])
        host.notes.append(f"An algebraic loop may lead through {inputs}, and is solved.")
    tolerance = min(member._loop_tolerance for member in parts)
    host.timetable.duties.append(LoopHost(number, links, tolerance, at_start=bool(shift)))
    return parts


def _member(group: Group) -> Member:
    assert isinstance(group.actor, Member)
    return group.actor


def _turn(member: Member, microstep: int) -> Turn:
    return member.timetable.turns.setdefault(microstep, Turn())


def _label(member: Member, variable: str) -> str:
    """An `Fmu` is known by the name of its composite."""
    return f"{member.label or member.name}.{variable}"


def _add_link(link: Link, purpose: str) -> Output[Any]:
    """A second wire beside the link, which no other receiver of that output shares."""
    name = f"{_label(link.target, link.input)} ({purpose})"
    output, port = _add_wire(link.source, link.target, name)
    link.target.timetable.arrivals.append((events_of(port), link.input, None))
    return output


def _add_wire(source: Member, target: Member, name: str) -> tuple[Output[Any], Input[Any]]:
    output = rewiring.add_output(source, f"to {name}", Output[Any]())
    port = rewiring.add_input(target, f"for {name}", Input[Any](delayed=True))
    wire(output, port)
    source.timetable.own_outputs.append(output)
    return output, port
