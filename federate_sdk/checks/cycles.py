"""Zero lookahead: where it is not allowed, and the loops in which it stops time."""

import graphlib
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TypeVar

from federate_sdk.bindings.stamps import in_rounds, waits_for_own_events
from federate_sdk.checks.data_flow import DataFlow
from federate_sdk.checks.finding import Finding
from federate_sdk.checks.inspected import Endpoint

T = TypeVar("T")


def missing_lookahead(flow: DataFlow) -> Iterator[Finding]:
    """Federates that publish under NER or TAR with no lookahead.

    After a grant to t by these services, a federate may send only at stamps later than t.
    """
    federation = flow.federation
    receivers: dict[str, dict[str, None]] = defaultdict(dict)
    for publisher, subscriber in flow.pairs():
        if not federation.federates[publisher.federate].lookahead:
            receivers[publisher.federate][subscriber.federate] = None
    for name, own in federation.federates.items():
        inspected = flow.inspected[name]
        publishes = inspected.misnamed or any(each.publishes for each in inspected.endpoints)
        if publishes and own.regulating and not own.lookahead and own.advance in ("NER", "TAR"):
            loop = _shortest_loop(name, receivers)
            stuck = f"The zero-lookahead cycle {' -> '.join(loop)} cannot advance. " if loop else ""
            text = (
                f"{stuck}A federate that publishes under {own.advance} needs a lookahead above 0. "
                f'Set one, or for no delay at all set advance = "{own.advance}A".'
            )
            yield Finding("zero-lookahead", text, (name,))


def endless_rounds(flow: DataFlow) -> Iterator[Finding]:
    """Loops of NERA and TARA federates in which every value is certain to be answered at once."""
    federates = flow.federation.federates
    answers: dict[tuple[str, str], list[Endpoint]] = defaultdict(list)
    for each in flow.publishers:
        own = federates[each.federate]
        if in_rounds(own) and own.constrained and not waits_for_own_events(own):
            for actor in each.answers:
                answers[each.federate, actor].append(each)
    causes: dict[Endpoint, list[Endpoint]] = defaultdict(list)
    for publisher, subscriber in flow.pairs():
        for answer in answers.get((subscriber.federate, subscriber.actor), ()):
            causes[answer].append(publisher)
    while loop := _any_loop(causes):
        yield _endless_loop_finding(flow, loop)
        for each in loop:
            causes.pop(each, None)


def _endless_loop_finding(flow: DataFlow, loop: list[Endpoint]) -> Finding:
    federation = flow.federation
    members = [federation.federates[each.federate] for each in loop]
    # A TARA federate holds a value to the end of its step, so time stops where all steps end.
    common = math.lcm(*(each.time_step for each in members if each.advance == "TARA"))
    entry = min((t.first for each in loop for t in each.send_times if t.is_certain), default=None)
    stuck = None if entry is None else -(-entry // common) * common
    if stuck is not None and stuck <= min(each.stop_time for each in members):
        is_certain, when = True, f"past {federation.resolution.text(stuck)}"
    else:
        is_certain, when = False, "once a value enters it"
    text = (
        f"The zero-lookahead cycle {' -> '.join(each.name for each in members)} cannot advance "
        f"{when}: each federate answers every value at once, through the actors "
        f"{', '.join(f'{each.actor!r} of {each.federate!r}' for each in loop[1:])}. Give the loop "
        "a lookahead, a TimeDelay or a condition that ends it."
    )
    return Finding("zero-lookahead", text, is_error=is_certain)


def _any_loop(predecessors: Mapping[T, list[T]]) -> list[T]:
    """A loop of the graph, whose first node is also its last; or an empty list."""
    try:
        graphlib.TopologicalSorter(predecessors).prepare()
    except graphlib.CycleError as error:
        return list(error.args[1])
    return []


def _shortest_loop(start: str, successors: Mapping[str, Mapping[str, None]]) -> list[str]:
    """A shortest loop through `start`, or an empty list.

    It begins at its least name, so that all its members report it in the same words.
    """
    paths, seen = [[start]], {start}
    for path in paths:
        if start in (following := successors.get(path[-1], {})):
            first = path.index(min(path))
            return [*path[first:], *path[: first + 1]]
        paths += [[*path, each] for each in following if each not in seen]
        seen.update(following)
    return []
