"""Finds the values x of a loop's connections for which the simulators answer g(x) = x.

It first passes the answers on as they are. If the loop only seems to be one, since its FMUs declare
no dependencies, that ends with the exact values, mostly after one round. If the same connections
change a second time, the loop is real, and Newton's method takes over, with a line search.

A simulator's outputs depend on its own inputs alone. So the Jacobian is sparse, and one round moves
an input of every simulator at once: its cost does not grow with the length of the loop.

The arithmetic is Python's own, in a fixed order, so every host comes to the same bits.
"""

import math
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from typing import Any, Final, NamedTuple

_SHORTEST_STEP: Final = 2**-10
_FAST_ENOUGH: Final = 0.01
"""While a step leaves less than this of the residual, the Jacobian serves again."""
_SINGULAR: Final = 1e-9

Values = list[Any]
Rounds = Generator[Values, Values, None]
"""Yields values to try, and is sent the answers. It ends when the last that it tried will do."""


class Unknown(NamedTuple):
    """One number, or other value, that goes from one simulator of a loop to another."""

    name: str
    source: int
    target: int
    nominal: float | None
    """Its usual size. None if it is discrete, and so only ever passed on."""
    precision: float = 2**-52
    """The relative spacing of its type's numbers."""


class Solver:
    """One loop, at one time."""

    def __init__(self, unknowns: Sequence[Unknown], tolerance: float, is_real: bool) -> None:
        self.is_real = is_real
        """Whether the loop has shown that passing values on does not end it."""
        self._unknowns, self._tolerance = unknowns, tolerance

    def rounds(self, x: Values | None, g: Values) -> Rounds:
        """`g` answers the inputs `x`, which are None if they are not known."""
        if x is None:
            x, g = g, (yield g)
        if self.is_real:
            yield from self._newton(x, g)
            return
        tried: dict[tuple[int, ...], tuple[Values, Values]] = {}
        # With no real loop, the first of the changing values in the order of dependency moves on.
        while changing := tuple(_differing(x, g)):
            if changing in tried or len(tried) > len(x):
                self.is_real = True
                best = min([(x, g), *tried.values()], key=lambda pair: self.norm(*pair))[0]
                yield from self._newton(best, g if best is x else (yield best))
                return
            tried[changing] = x, g
            x, g = g, (yield g)

    def misfits(self, x: Values, g: Values) -> list[int]:
        """The unknowns that are beyond the tolerance, the worst first."""
        excess = {n: self._excess(n, x[n], g[n]) for n in _differing(x, g)}
        return sorted((n for n in excess if excess[n] > 1), key=lambda n: -excess[n])

    def _excess(self, number: int, x: Any, g: Any) -> float:
        unknown = self._unknowns[number]
        if unknown.nominal is None or not math.isfinite(g - x):
            return math.inf
        tolerance = max(self._tolerance, 8 * unknown.precision)
        return float(abs(g - x) / (tolerance * max(abs(x), abs(g), unknown.nominal)))

    def norm(self, x: Values, g: Values) -> float:
        pairs = zip(self._unknowns, x, g, strict=True)
        norm = math.hypot(*((b - a) / each.nominal for each, a, b in pairs if each.nominal))
        return norm if math.isfinite(norm) else math.inf

    def _newton(self, x: Values, g: Values) -> Rounds:
        reals = [n for n, each in enumerate(self._unknowns) if each.nominal]
        jacobian: dict[int, dict[int, float]] | None = None
        while misfits := self.misfits(x, g):
            if discrete := {n for n in misfits if not self._unknowns[n].nominal}:
                # The reals go first, or a switch would follow values that are not yet right.
                if len(discrete) == len(misfits) or jacobian == {}:
                    x, jacobian = [g[n] if n in discrete else x[n] for n in range(len(x))], None
                    g = yield x
                    continue
            is_fresh, norm = not jacobian, self.norm(x, g)
            jacobian = jacobian or (yield from self._jacobian(reals, x, g))
            residual = {n: g[n] - x[n] for n in reals}
            step = _solved(jacobian, residual) or residual
            length = 1.0
            while True:
                trial = [v + length * step[n] if n in step else v for n, v in enumerate(x)]
                answer = yield trial
                left = self.norm(trial, answer)
                if left < norm or not is_fresh or length <= _SHORTEST_STEP:
                    break
                length /= 2
            if left < norm:
                x, g, jacobian = trial, answer, jacobian if left < _FAST_ENOUGH * norm else None
            elif not is_fresh:
                g, jacobian = (yield x), None
            else:
                # The slope misleads here, as at the edge of a limit. Any other place may be better.
                x = [(v + g[n]) / 2 if n in step else v for n, v in enumerate(x)]
                g, jacobian = (yield x), {}

    def _jacobian(
        self, reals: list[int], x: Values, g: Values
    ) -> Generator[Values, Values, dict[int, dict[int, float]]]:
        """The rows of the derivative of x - g(x), by forward differences."""
        inputs: dict[int, list[int]] = defaultdict(list)
        for n in reals:
            inputs[self._unknowns[n].target].append(n)
        rows = {n: {n: 1.0} for n in reals}
        for place in range(max(map(len, inputs.values()))):
            moved = {member: own[place] for member, own in inputs.items() if place < len(own)}
            trial = list(x)
            for n in moved.values():
                each = self._unknowns[n]
                # Small enough for a slope, and large enough for an FMU that rounds or iterates.
                trial[n] += each.precision**0.4 * max(abs(x[n]), each.nominal or 0)
            answer = yield trial
            for row in reals:
                if (n := moved.get(self._unknowns[row].source, -1)) >= 0 and answer[row] != g[row]:
                    slope = (answer[row] - g[row]) / (trial[n] - x[n])
                    rows[row][n] = rows[row].get(n, 0.0) - slope
        return rows


def _differing(x: Values, g: Values) -> Iterator[int]:
    """A NaN that stays one has not changed."""
    pairs = enumerate(zip(x, g, strict=True))
    return (n for n, (a, b) in pairs if a != b and (a == a or b == b))


def _solved(
    matrix: dict[int, dict[int, float]], right: dict[int, float]
) -> dict[int, float] | None:
    """By Gaussian elimination on sparse rows. None if the matrix is singular."""
    rows, right = {n: dict(row) for n, row in matrix.items()}, dict(right)
    users: dict[int, dict[int, None]] = defaultdict(dict)
    for n, row in rows.items():
        for column in row:
            users[column][n] = None
    pivots = []
    for column in matrix:
        if not users[column]:
            return None
        chosen = max(users[column], key=lambda n: abs(rows[n][column]))
        pivot = rows.pop(chosen)
        if not pivot[column] or not math.isfinite(pivot[column]):
            return None
        for each in pivot:
            del users[each][chosen]
        for n in users.pop(column):
            row = rows[n]
            ratio = row.pop(column) / pivot[column]
            right[n] -= ratio * right[chosen]
            for each, value in pivot.items():
                if each != column:
                    # What is left of two slopes that cancel is only the error of measuring them.
                    left = row.get(each, 0.0) - ratio * value
                    row[each] = left if abs(left) > _SINGULAR * abs(ratio * value) else 0.0
                    users[each][n] = None
        pivots.append((column, pivot, right[chosen]))
    solution: dict[int, float] = {}
    for column, pivot, value in reversed(pivots):
        for each, factor in pivot.items():
            if each != column:
                value -= factor * solution[each]
        solution[column] = value / pivot[column]
    return solution if all(map(math.isfinite, solution.values())) else None
