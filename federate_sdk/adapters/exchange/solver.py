"""Finds the values x of a loop's connections for which the simulators answer g(x) = x.

It first passes the answers on as they are. If the loop only seems to be one, since its FMUs declare
no dependencies, that ends with the exact values, mostly after one round. If the same connections
change a second time, the loop is real, and Newton's method takes over.

If a whole step of that does not help, the loop is *torn*: only the connections that lead back to an
earlier simulator are searched for, and the others are passed on from there. That takes more rounds,
but a steep curve or a limit then misleads the line search far less.

A simulator's outputs depend on its own inputs alone. So the Jacobian is sparse, and one round moves
an input of every simulator at once: its cost does not grow with the length of the loop.

The arithmetic is Python's own, in a fixed order, so every host comes to the same bits.
"""

import math
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from typing import Any, Final, NamedTuple

_MOST_HALVINGS: Final = 40
_GOOD_ENOUGH: Final = 0.5
"""A step that leaves more than this of the residual has not helped."""
_FAST_ENOUGH: Final = 0.01
"""While a step leaves less than this of the residual, the Jacobian serves again."""
_SINGULAR: Final = 1e-7
_MOST_GROWTH: Final = 1e5
"""Far enough out, x + 1 is within any relative tolerance of x. So that follows x only so far."""

Values = list[Any]
Matrix = dict[int, dict[int, float]]
Search = Generator[Values, Values, tuple[Values, Values]]
"""Like `Rounds`, and returns the values that it tried last, with their answers."""
Rounds = Generator[Values, Values, None]
"""Yields values to try, and is sent the answers. It ends when the last that it tried will do."""


class Unknown(NamedTuple):
    """One number, or other value, that goes from one simulator of a loop to another."""

    name: str
    source: int
    target: int
    """The simulators, numbered along the flow as far as a loop allows."""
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
        self._largest = math.inf
        """In nominal values, the most to which the tolerance is relative."""

    def rounds(self, x: Values | None, g: Values) -> Rounds:
        """`g` answers the inputs `x`, which are None if they are not known."""
        if x is None:
            x, g = g, (yield g)
        sizes = (
            abs(v) / u.nominal
            for u, *both in zip(self._unknowns, x, g, strict=True)
            if u.nominal
            for v in both
        )
        self._largest = _MOST_GROWTH * max([1, *filter(math.isfinite, sizes)])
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
        excess = {n: self._excess(n, x[n], g[n]) for n in range(len(x))}
        return sorted((n for n in excess if excess[n] > 1), key=lambda n: -excess[n])

    def _excess(self, number: int, x: Any, g: Any) -> float:
        unknown = self._unknowns[number]
        if unknown.nominal is None:
            return 0 if x == g else math.inf
        size = max(abs(x), abs(g), unknown.nominal)
        largest = self._largest * unknown.nominal
        if not math.isfinite(g - x) or size > 100 * _MOST_GROWTH * largest:
            return math.inf
        allowed = self._tolerance * min(size, largest)
        return float(abs(g - x) / max(allowed, 8 * unknown.precision * size))

    def norm(self, x: Values, g: Values) -> float:
        pairs = zip(self._unknowns, x, g, strict=True)
        norm = math.hypot(*((b - a) / each.nominal for each, a, b in pairs if each.nominal))
        return norm if math.isfinite(norm) else math.inf

    def _newton(self, x: Values, g: Values) -> Rounds:
        """Invariant: `x` is what was tried last."""
        reals = [n for n, each in enumerate(self._unknowns) if each.nominal]
        jacobian: Matrix | None = None
        is_torn = False
        while misfits := self.misfits(x, g):
            # The reals go first, or a switch would follow values that are not yet right.
            if not any(self._unknowns[n].nominal for n in misfits):
                x, g = yield from self._tried(x, g, switches=True)
                jacobian = None
                continue
            is_fresh, norm = jacobian is None, self.norm(x, g)
            jacobian = jacobian or (yield from self._jacobian(reals, x, g))
            step = _step(jacobian, x, g)
            if is_torn:
                x, g = yield from self._line_search(x, g, step)
                jacobian = None
                continue
            answer = yield (trial := _moved(x, step, 1))
            if (left := self.norm(trial, answer)) < norm * _GOOD_ENOUGH:
                x, g, jacobian = trial, answer, jacobian if left < _FAST_ENOUGH * norm else None
            else:
                is_torn, jacobian = is_fresh, None
                x, g = yield from self._passed_on(x)
        if not jacobian or self.norm(x, g) <= 16 * math.ulp(max(abs(x[n]) for n in reals)):
            return
        # One more round takes a linear loop from the tolerance to the last digits.
        if self.misfits(trial := _moved(x, _step(jacobian, x, g), 1), (yield trial)):
            yield x

    def _tried(self, x: Values, g: Values, *, switches: bool) -> Search:
        """Pass on the discrete values, or else the reals that lead forward."""
        trial = [
            g[n] if (not u.nominal if switches else u.nominal and u.source < u.target) else x[n]
            for n, u in enumerate(self._unknowns)
        ]
        return trial, (yield trial)

    def _passed_on(self, x: Values) -> Search:
        forward = {n for n, u in enumerate(self._unknowns) if u.nominal and u.source < u.target}
        g = yield x
        while not forward.isdisjoint(_differing(x, g)):
            x, g = yield from self._tried(x, g, switches=False)
        return x, g

    def _line_search(self, x: Values, g: Values, step: dict[int, float]) -> Search:
        """Halve the step until it helps. If the residual turns round, close in on that place."""
        norm, short, long, has_turned = self.norm(x, g), 0.0, 2.0, False
        weights = {n: (g[n] - x[n]) / (self._unknowns[n].nominal or 1) ** 2 for n in step}
        for _ in range(_MOST_HALVINGS):
            length = (short + long) / 2
            trial, answer = yield from self._passed_on(_moved(x, step, length))
            left = self.norm(trial, answer)
            is_past = sum(weights[n] * (answer[n] - trial[n]) for n in step) < 0
            has_turned |= is_past
            is_narrow = long - short < long / 16
            if left < norm * (_GOOD_ENOUGH / 4 if has_turned and not is_narrow else 1):
                return trial, answer
            short, long = (length, long) if has_turned and not is_past else (short, length)
        # The slope misleads here, as it does at a maximum. Any other place may be better.
        return (yield from self._passed_on(_moved(x, {n: g[n] - x[n] for n in step}, 0.5)))

    def _jacobian(
        self, reals: list[int], x: Values, g: Values
    ) -> Generator[Values, Values, Matrix]:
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
                    rows[row][n] = _less(rows[row].get(n, 0.0), slope)
        return rows


def _step(jacobian: Matrix, x: Values, g: Values) -> dict[int, float]:
    """Newton's; or where that has none, to the answers."""
    residual = {n: g[n] - x[n] for n in jacobian}
    return _solved(jacobian, residual) or residual


def _moved(x: Values, step: dict[int, float], length: float) -> Values:
    return [value + length * step[n] if n in step else value for n, value in enumerate(x)]


def _differing(x: Values, g: Values) -> Iterator[int]:
    """A NaN that stays one has not changed."""
    pairs = enumerate(zip(x, g, strict=True))
    return (n for n, (a, b) in pairs if a != b and (a == a or b == b))


def _less(one: float, other: float) -> float:
    """What is left of two slopes that cancel is only the error of measuring them."""
    return one - other if abs(one - other) > _SINGULAR * abs(other) else 0.0


def _solved(matrix: Matrix, right: dict[int, float]) -> dict[int, float] | None:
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
                    row[each] = _less(row.get(each, 0.0), ratio * value)
                    users[each][n] = None
        pivots.append((column, pivot, right[chosen]))
    solution: dict[int, float] = {}
    for column, pivot, value in reversed(pivots):
        for each, factor in pivot.items():
            if each != column:
                value -= factor * solution[each]
        solution[column] = value / pivot[column]
    return solution if all(map(math.isfinite, solution.values())) else None
