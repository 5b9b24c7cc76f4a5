"""An algebraic loop at run time.

At the loop's first microstep, each member whose time it is reports its outputs to the *host*, one
of the members. The host sends the values that its solver wants tried, and those who get any report
again: two microsteps a round. At the loop's last microstep all send what they reported last.

A member whose time it is not reports nothing, and keeps its outputs. The loop is then open there.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

from federate_sdk.adapters.exchange.member import Member, Quantity, Reading, Route, send
from federate_sdk.adapters.exchange.solver import Rounds, Solver, Unknown, Values
from federate_sdk.errors import ModelError
from federate_sdk.kernel.ports import Output

_MOST_NAMED: Final = 6


@dataclass
class LoopPart(Reading):
    """One member's outputs in a loop. Its `routes` lead to the host."""

    trials: list[Mapping[int, Any]] = field(default_factory=list)
    """The events of the ports on which the host's values come."""
    settled_routes: list[Route] = field(default_factory=list)
    _values: Sequence[Any] = ()

    def report(self, member: Member) -> None:
        self._values = member._read(self.names)
        send(self.routes, self._values)

    def answer(self, member: Member) -> None:
        if any(self.trials):
            self.report(member)

    def settle(self, member: Member) -> None:
        send(self.settled_routes, self._values)


class LoopLink(NamedTuple):
    """A connection within a loop, as the host sees it."""

    source: int
    target: int
    """The members go by their numbers within the loop."""
    output: str
    input: str
    """For messages, with the member's name."""
    quantity: Quantity
    reports: Mapping[int, Any]
    trial: Output[Any]


def most_rounds(links: Sequence[tuple[object, Quantity]]) -> int:
    """For a loop with these targets. A value may have to pass every connection, one at a time."""
    inputs: dict[object, int] = {}
    for target, quantity in links:
        inputs[target] = inputs.get(target, 0) + math.prod(quantity.shape)
    return 500 + 50 * len(links) + 20 * max(inputs.values())


class LoopHost:
    """Runs the solver of one loop, in the firings of one of its members."""

    def __init__(self, number: int, links: list[LoopLink], tolerance: float, at_start: bool):
        self._number, self._links, self._tolerance = number, links, tolerance
        self._at_start = at_start
        self._most_rounds = most_rounds([(each.target, each.quantity) for each in links])
        self._rounds: Rounds | None = None
        """While the solver waits for answers."""
        self._known: dict[tuple[int, ...], list[Unknown]] = {}

    def __call__(self, member: Member) -> None:
        reports = {n: each.reports[0] for n, each in enumerate(self._links) if each.reports}
        if not reports:
            return
        try:
            if self._rounds is None:
                trial = self._begin(member, reports)
            else:
                self._reported |= reports
                trial = self._go_on(self._rounds)
            while not self._send(trial):
                trial = self._go_on(self._rounds)
        except StopIteration:
            last = [self._reported.get(n, each) for n, each in enumerate(self._last)]
            member._loop_memory[self._number], self._rounds = (self._solver.is_real, last), None

    def _begin(self, member: Member, reports: dict[int, Any]) -> Values:
        links = self._links
        is_real, self._last = member._loop_memory.get(self._number) or (False, [None] * len(links))
        due = {links[n].source for n in reports}
        self._open = tuple(n for n in reports if links[n].target in due)
        if self._open not in self._known:
            self._known = {self._open: [u for n in self._open for u in _unknowns(links[n])]}
        self._unknowns = self._known[self._open]
        self._solver = Solver(self._unknowns, self._tolerance, is_real)
        self._reported, self._count = reports, 0
        self._tried = {n: self._last[n] for n in self._open}
        self._best: tuple[float, Values, Values] | None = None
        is_known = all(each is not None for each in self._tried.values())
        x = self._flat(self._tried) if is_known else None
        self._rounds = self._solver.rounds(x, self._flat(reports))
        return next(self._rounds)

    def _go_on(self, rounds: Rounds | None) -> Values:
        assert rounds
        x, g = self._flat(self._tried), self._flat(self._reported)
        trial = rounds.send(g)
        if (norm := self._solver.norm(x, g)) <= (self._best or (math.inf,))[0]:
            self._best = (norm, x, g) if self._solver.misfits(x, g) else self._best
        self._count += 1
        if self._count >= self._most_rounds:
            raise self._failure(*(self._best[1:] if self._best else (x, g)))
        return trial

    def _send(self, trial: Values) -> bool:
        """Only what has changed. Returns whether anything has."""
        elements, has_sent = iter(trial), False
        for n in self._open:
            link = self._links[n]
            if (value := _nested(elements, _shape(link))) != self._tried[n]:
                self._tried[n], has_sent = value, True
                link.trial.send(value)
        return has_sent

    def _flat(self, values: Mapping[int, Any]) -> Values:
        flat = []
        for n in self._open:
            elements = [values[n]]
            for _ in _shape(self._links[n]):
                elements = [each for row in elements for each in row]
            flat += elements
        return flat

    def _failure(self, x: Values, g: Values) -> ModelError:
        misfits, lines = self._solver.misfits(x, g), []
        outputs = [self._links[n].output for n in self._open for _ in _unknowns(self._links[n])]
        for n in misfits[:_MOST_NAMED]:
            unknown = self._unknowns[n]
            residual = f": a residual of {g[n] - x[n]:.3g}" if unknown.nominal else ""
            lines.append(
                f"  {unknown.name} is {x[n]!r:.40}, and {outputs[n]} gives {g[n]!r:.40}{residual}"
            )
        if len(misfits) > _MOST_NAMED:
            lines.append(f"  and {len(misfits) - _MOST_NAMED:,} more")
        fitting = dict.fromkeys(
            each.name for n, each in enumerate(self._unknowns) if n not in misfits
        )
        if fitting:
            lines.append(f"  Also in the loop: {', '.join([*fitting][:_MOST_NAMED])}")
        remedy = (
            "give one of its connections a delay"
            if self._at_start
            else "give one of its connections a delay, or one of its FMUs feed_through = false"
        )
        return ModelError(
            "\n".join(
                [
                    f"An algebraic loop does not converge{' at the start' * self._at_start}. "
                    f"The nearest of {self._count:,} rounds:",
                    *lines,
                    f"Check that it has a solution. Or raise loop_tolerance, which is "
                    f"{self._tolerance:g}, or {remedy}.",
                ]
            )
        )


def _shape(link: LoopLink) -> tuple[int, ...]:
    """A discrete array is one unknown."""
    return link.quantity.shape if link.quantity.nominal else ()


def _unknowns(link: LoopLink) -> Iterator[Unknown]:
    names = [link.input]
    for length in _shape(link):
        names = [f"{name}[{index}]" for name in names for index in range(length)]
    for name in names:
        yield Unknown(name, link.source, link.target, *link.quantity[2:])


def _nested(elements: Iterator[Any], shape: tuple[int, ...]) -> Any:
    return [_nested(elements, shape[1:]) for _ in range(shape[0])] if shape else next(elements)
