"""Iteration within one time, until a guess and its result agree."""

import heapq
import logging
import math
import numbers
from collections.abc import Iterator
from typing import Any, Final

from federate_sdk.actors.parameters import check_count
from federate_sdk.actors.values import plain
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import check_amount
from federate_sdk.kernel.traits import Setter, Traits, declare, setter
from federate_sdk.kernel.values import is_array
from rti_protocol.names import counted

log = logging.getLogger("tickgate.federate")

_MOST_NAMED: Final = 5

_Leaves = dict[str, Any]
"""The single values within a guess or a result, by names such as "['bus3'][0]"."""


class Converge(Actor):
    """Find the guess for which a loop of actors answers with that same value as its `result`.

    Values are real or complex numbers, or arrays, lists and dicts of them. They agree when no
    number differs by more than `tolerance`, and all else is equal. The first new guess moves by
    `damping` times the residual, and with `accelerate` Aitken's method chooses the later factors.
    After `max_iterations` results the run fails, or with `warn` goes on with the last.

    Timing: on `start` it sends its last settled value, or `initial`, on `guess` at once. It takes a
    `result` a microstep after that was sent, and answers on `guess`, or sends it on `settled`. A
    later result of the same time that disagrees takes the iteration up again.
    """

    start = Input[object]()
    result = Input[Any](delayed=True)
    guess = Output[Any]()
    settled = Output[Any]()

    def __init__(
        self,
        initial: Any,
        tolerance: float,
        max_iterations: int = 50,
        *,
        damping: float = 1.0,
        accelerate: bool = True,
        warn: bool = False,
    ) -> None:
        self._latest = plain(initial)
        """The guess that is out, or else the last settled value."""
        self._tolerance, self._damping = _check_tolerance(tolerance), _check_damping(damping)
        self._max_iterations = _check_iterations(max_iterations)
        self._accelerates, self._warns = accelerate, warn
        self._began: int | None = None
        """The tick at which the iteration under way has begun."""
        self._settled_at = -1
        self._iterations = self._failures = 0
        self._factor, self._residuals = self._damping, dict[str, complex]()

    def fire(self) -> None:
        now = self._director.time
        if self.start.present:
            if self._began is not None and self._began < now and not self._iterations:
                raise ModelError(
                    f"Its guess of time {self._director.resolution.text(self._began)} has had no "
                    "result. Wire `guess` to actors that answer each one on `result`."
                )
            if self._began is not None and self._began < now:
                self._give_up("by its next start", {})
            self._begin()
            self.guess.send(self._latest)
        elif self._began is not None or self._settled_at == now:
            self._take(self.result.get())

    def wrapup(self) -> None:
        if self._failures > 1:
            log.warning("Warning: %r has not converged %s times.", self.name, f"{self._failures:,}")

    def _begin(self) -> None:
        self._began, self._iterations = self._director.time, 0
        self._factor, self._residuals = self._damping, {}

    def _take(self, result: Any) -> None:
        guessed, got = dict(_leaves(self._latest)), dict(_leaves(result))
        misfits = {
            name: pair
            for name in guessed | got
            if not _distance(*(pair := (guessed.get(name), got.get(name)))) <= self._tolerance
            or (name in guessed) != (name in got)
        }
        if self._began is None:
            if not misfits:
                return
            self._begin()
        self._iterations += 1
        is_finite = all(math.isfinite(abs(each)) for each in got.values() if _is_number(each))
        if misfits and is_finite and self._iterations < self._max_iterations:
            self._latest = self._better(guessed, got, result)
            self.guess.send(self._latest)
            return
        if misfits:
            self._give_up(f"in {counted(self._iterations, 'iteration')}", misfits)
        # A value that is not finite would spoil every later start.
        self._latest = result if is_finite else self._latest
        self._began, self._settled_at = None, self._director.time
        self.settled.send(result)

    def _better(self, guessed: _Leaves, got: _Leaves, result: Any) -> Any:
        """Aitken's factor for vectors is that of Irons and Tuck (1969)."""
        residuals = {
            name: value - guessed[name]
            for name, value in got.items()
            if _is_number(value) and _is_number(guessed.get(name))
        }
        before, self._residuals = self._residuals, residuals
        if self._accelerates and before and before.keys() == residuals.keys():
            changes = [(before[name], each - before[name]) for name, each in residuals.items()]
            scale = max(abs(change) for _, change in changes) or math.inf
            scaled = [(old / scale, change / scale) for old, change in changes]
            along = math.fsum((old.conjugate() * change).real for old, change in scaled)
            factor = -self._factor * along / (math.fsum(abs(c) ** 2 for _, c in scaled) or 1)
            self._factor = factor if factor and math.isfinite(factor) else self._damping
        if self._factor == 1:
            return result
        moved = {name: guessed[name] + self._factor * each for name, each in residuals.items()}
        return _with_leaves(result, got | moved)

    def _give_up(self, when: str, misfits: dict[str, tuple[Any, Any]]) -> None:
        worst = heapq.nlargest(_MOST_NAMED, misfits, key=lambda name: _distance(*misfits[name]))
        lines = [f"It has not converged {when}, to a tolerance of {self._tolerance:g}."]
        for name in worst:
            guess, result = misfits[name]
            size = (
                f": a residual of {abs(result - guess):.3g}" if _are_numbers(guess, result) else ""
            )
            lines.append(f"  guess{name} is {guess!r:.40}, and the result {result!r:.40}{size}")
        if len(misfits) > _MOST_NAMED:
            lines.append(f"  and {len(misfits) - _MOST_NAMED:,} more")
        lines.append("Check that it has a solution. Or lower damping, or raise max_iterations.")
        if not self._warns:
            raise ModelError("\n".join([*lines, "With warn=True the run goes on."]))
        self._failures += 1
        if self._failures == 1:
            time = self._director.resolution.text(self._director.time)
            log.warning("Warning: %r at time %s: %s", self.name, time, "\n".join(lines))


def _leaves(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict | list | tuple):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(each, f"{name}[{key!r}]")
    else:
        yield name, value


def _with_leaves(form: Any, leaves: _Leaves, name: str = "") -> Any:
    """A value in the form of another."""
    if hasattr(form, "tolist"):
        listed = _with_leaves(form.tolist(), leaves, name)
        if not is_array(form):
            return listed
        import numpy

        return numpy.array(listed)
    if isinstance(form, dict):
        return {key: _with_leaves(each, leaves, f"{name}[{key!r}]") for key, each in form.items()}
    if isinstance(form, list | tuple):
        return [_with_leaves(each, leaves, f"{name}[{n}]") for n, each in enumerate(form)]
    return leaves[name]


def _is_number(value: object) -> bool:
    return type(value) is float or (type(value) is not bool and isinstance(value, numbers.Complex))


def _are_numbers(one: object, other: object) -> bool:
    return _is_number(one) and _is_number(other)


def _distance(guess: Any, result: Any) -> float:
    """Infinite for a NaN, and for other values than numbers that differ."""
    if not _are_numbers(guess, result):
        return 0 if guess == result else math.inf
    distance: float = abs(result - guess)
    return math.inf if math.isnan(distance) else distance


def _check_tolerance(tolerance: float) -> float:
    return check_amount(tolerance, "A tolerance")


def _check_iterations(count: int) -> int:
    return check_count(count, "max_iterations")


def _check_damping(damping: float) -> float:
    return check_amount(damping, "The damping", positive=True)


def _parameters(actor: Converge) -> dict[str, Setter]:
    return {
        "tolerance": setter(actor, "_tolerance", _check_tolerance),
        "max_iterations": setter(actor, "_max_iterations", _check_iterations),
        "damping": setter(actor, "_damping", _check_damping),
    }


declare(Converge, Traits(parameters=_parameters))
