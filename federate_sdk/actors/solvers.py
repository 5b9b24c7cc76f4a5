"""ODE solvers that keep apart the state they have committed and the one step they look ahead.

Times are ticks. Only `advance` commits, and its caller passes the current model time. So no input
can arrive in a solver's past, and `restart` discards whatever was computed beyond the present.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Final, Self

from federate_sdk.errors import ModelError
from federate_sdk.kernel.resolution import Resolution, check_amount
from federate_sdk.kernel.traits import Traits, declare
from rti_protocol.names import counted, suggest

State = Sequence[float]
Derivative = Callable[[float, State], State]

ADAPTIVE: Final = ("RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA")

# SciPy wants an end. A far one that is renewed keeps results independent of the stop time.
_STEPS_IN_A_SPAN: Final = 10_000
_STEPS_IN_A_TICK_LIMIT: Final = 100_000


class Solver(ABC):
    """The state of an ODE at the tick `time`. Invariant: `time` is never past the model's."""

    def __init__(
        self, derivative: Derivative, state: State, step: int, resolution: Resolution
    ) -> None:
        self._derivative = derivative
        self._step = step
        self._resolution = resolution
        self.time = 0
        self.restart(state)

    def restart(self, state: State) -> None:
        """Go on from `state`, after a jump in it or in the derivative."""
        self.state = [float(x) for x in state]

    def advance(self, time: int) -> None:
        if time > self.time:
            self.time, self.state = time, self.state_at(time)
            if not all(map(math.isfinite, self.state)):
                raise ModelError(
                    f"The state is no longer finite: {self.state!r:.80}. If the equations are "
                    'stable, use a shorter step, or for stiff ones solver="Radau".'
                )

    def adopt(self, other: Self) -> None:
        """Go on with the step and the tolerances of another."""
        self._step = other._step

    def reached(self) -> list[float]:
        """A check on `retrace`."""
        return []

    def retrace(self, reached: list[float]) -> None:  # noqa: B027
        """Once its attributes are restored, make again what they do not hold."""

    @abstractmethod
    def look_ahead(self) -> int:
        """The end of the next step, which is a tick later at least."""

    @abstractmethod
    def state_at(self, time: int) -> list[float]:
        """The state at a later time, provided that nothing happens before."""

    def _rates(self, time: float, state: State) -> State:
        rates = self._derivative(time, state)
        if not hasattr(rates, "__len__") or len(rates) != len(state):
            raise ModelError(
                f"derivative must return a list of {counted(len(state), 'rate')}, one for each "
                f"state variable, not {rates!r:.60}."
            )
        return rates


class FixedStep(Solver):
    """Divides the way to a time into equal steps, none longer than `step`."""

    def restart(self, state: State) -> None:
        super().restart(state)
        self._ahead = (self.time, self.state)

    def look_ahead(self) -> int:
        return self.time + self._step

    def advance(self, time: int) -> None:
        super().advance(time)
        self._ahead = (self.time, self.state)

    def state_at(self, time: int) -> list[float]:
        if time != self._ahead[0]:
            seconds, state = self._resolution.seconds, self.state
            steps = math.ceil((time - self.time) / self._step)
            start, length = seconds(self.time), seconds(time - self.time) / steps
            for number in range(steps):
                state = self._one_step(start + number * length, state, length)
            self._ahead = (time, state)
        return self._ahead[1]

    @abstractmethod
    def _one_step(self, t: float, x: State, h: float) -> list[float]: ...


class Euler(FixedStep):
    """The explicit method of order 1."""

    def _one_step(self, t: float, x: State, h: float) -> list[float]:
        return _moved(x, self._rates(t, x), h)


class RungeKutta(FixedStep):
    """The classical method of order 4."""

    def _one_step(self, t: float, x: State, h: float) -> list[float]:
        k1 = self._rates(t, x)
        k2 = self._rates(t + h / 2, _moved(x, k1, h / 2))
        k3 = self._rates(t + h / 2, _moved(x, k2, h / 2))
        k4 = self._rates(t + h, _moved(x, k3, h))
        slope = [a + 2 * b + 2 * c + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]
        return _moved(x, slope, h / 6)


def _moved(state: State, slope: State, by: float) -> list[float]:
    return [float(value + by * rate) for value, rate in zip(state, slope, strict=True)]


class Adaptive(Solver):
    """One of SciPy's methods. It interpolates between its steps, so a sample costs no step."""

    def __init__(
        self,
        derivative: Derivative,
        state: State,
        step: int,
        resolution: Resolution,
        method: Callable[..., Any],
    ) -> None:
        self._method = method
        super().__init__(derivative, state, step, resolution)

    def restart(self, state: State) -> None:
        super().restart(state)
        # SciPy's time counts from here, so a late transient gets steps as fine as an early one.
        self._origin = self.time
        self._stepper: Any = None
        self._covered = self.time
        """The last tick that the steps taken so far have reached."""
        self._curve: Any = None
        self._span: tuple[float, State] | None = None
        """The time and state from which the stepper started."""
        self._steps = 0
        """How many it has taken. With `_span` that decides all of its state, which is hidden."""

    def adopt(self, other: Self) -> None:
        super().adopt(other)
        self._method = other._method

    def reached(self) -> list[float]:
        """The time and state at the end of the last step."""
        return [float(self._stepper.t), *self._stepper.y.tolist()] if self._stepper else []

    def retrace(self, reached: list[float]) -> None:
        """Make the stepper again, and take the steps that it had taken in its span."""
        self._stepper = self._curve = None
        if self._span:
            steps, self._stepper = self._steps, self._start(*self._span)
            while self._steps < steps and self._stepper.status == "running":
                self._stepper.step()
                self._steps += 1
        if self.reached() != reached:
            raise ModelError(
                "Its solver does not take the steps that it took before. Resume with the same "
                "derivative and the same SciPy, and let only holds and resets change what "
                "derivative reads."
            )

    def look_ahead(self) -> int:
        self._cover(self.time + 1)
        return self._covered

    def state_at(self, time: int) -> list[float]:
        self._cover(time)
        self._curve = self._curve or self._stepper.dense_output()
        state: list[float] = self._curve(self._resolution.seconds(time - self._origin)).tolist()
        return state

    def _cover(self, time: int) -> None:
        tick, stalled = self._resolution.seconds(1), 0
        while self._covered < time:
            if self._stepper is None:
                self._stepper = self._start(0.0, self.state)
            elif self._stepper.status == "finished":
                self._stepper = self._start(self._stepper.t, self._stepper.y)
            complaint, self._curve = self._stepper.step(), None
            self._steps += 1
            covered = self._origin + math.floor(self._stepper.t / tick)
            stalled = stalled + 1 if covered == self._covered else 0
            self._covered = covered
            if self._stepper.status == "failed" or stalled > _STEPS_IN_A_TICK_LIMIT:
                raise ModelError(
                    f"The solver cannot get past time {self._resolution.text(covered)}. "
                    f"{complaint or 'Its steps have become too short.'} Look for a state that "
                    "grows without bound, or a jump in derivative that needs a LevelCrossing."
                )

    def _start(self, elapsed: float, state: State) -> Any:
        origin, step = map(self._resolution.seconds, (self._origin, self._step))
        self._span, self._steps = (elapsed, list(state)), 0

        def rates(t: float, x: Any) -> State:
            return self._rates(origin + float(t), x.tolist())

        return self._method(rates, elapsed, state, elapsed + _STEPS_IN_A_SPAN * step, max_step=step)


declare(Adaptive, Traits(rebuilt=("_stepper", "_curve")))


def find_solver(
    name: str, rtol: float, atol: float
) -> Callable[[Derivative, State, int, Resolution], Solver]:
    fixed: dict[str, type[Euler | RungeKutta]] = {"RK4": RungeKutta, "Euler": Euler}
    if name in fixed:
        return fixed[name]
    if name not in ADAPTIVE:
        raise ModelError(f"There is no solver {name!r:.40}. {suggest(name, [*fixed, *ADAPTIVE])}")
    rtol, atol = (check_amount(each, "A tolerance", positive=True) for each in (rtol, atol))
    try:
        import scipy.integrate
    except ImportError:
        raise ModelError(
            f"The solver {name!r} needs SciPy: pip install 'tickgate[ode]'. "
            'Or use solver="RK4", which needs nothing.'
        ) from None
    # Before that release, LSODA keeps its state in Fortran's globals, one for the whole process.
    if name == "LSODA" and tuple(map(int, scipy.__version__.split(".")[:2])) < (1, 17):
        raise ModelError(
            f"The solver 'LSODA' needs SciPy 1.17 or later, and this is {scipy.__version__}, in "
            "which two such systems cannot share a process: pip install 'scipy>=1.17'. "
            'Or use solver="BDF" or "Radau".'
        )
    method = functools.partial(getattr(scipy.integrate, name), rtol=rtol, atol=atol)
    return functools.partial(Adaptive, method=method)
