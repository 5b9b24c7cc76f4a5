"""Differential equations inside a discrete-event model."""

import math
from collections.abc import Callable, Sequence

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import check_duration

State = Sequence[float]


class ZeroOrderHold(Input[float]):
    """An input of a `ContinuousSystem`. `value` is its latest event, and `initial` before any.

    Timing: an event holds from its own time on. Samples of that time and microstep come first,
    so a loop from a sampler back to a hold needs no delay.
    """

    def __init__(self, initial: float = 0.0) -> None:
        super().__init__(delayed=True)
        self.value = initial


class Sampler(Output[float]):
    """An output of a `ContinuousSystem`: `read(state)` at `offset`, then every `period`.

    Timing: each sample has microstep 1. The last is at `until`, or before it.
    """

    def __init__(
        self,
        period: float,
        read: Callable[[State], float],
        *,
        offset: float = 0,
        until: float | None = None,
    ) -> None:
        self._period = check_duration(period, "A sampler's period", positive=True)
        self._offset = check_duration(offset, "A sampler's offset")
        self._until = None if until is None else check_duration(until, "A sampler's end")
        self._read = read


class ContinuousSystem(Actor):
    """A state that follows `derivative`, with `ZeroOrderHold` inputs and `Sampler` outputs.

    Timing: the state is integrated only up to the current model time, so no input can arrive in
    its past. The solver is the classical Runge-Kutta method. Its steps are at most `step` seconds
    long, and one ends at every sample and every input.
    """

    def __init__(self, state: State, step: float) -> None:
        self._state = [float(x) for x in state]
        self._step = check_duration(step, "The solver's step", positive=True)

    def derivative(self, time: float, state: State) -> State:
        """Return the rate of change of each state variable. Subclasses define it."""
        raise ModelError(f"{type(self).__name__} must define derivative(self, time, state).")

    def initialize(self) -> None:
        if not hasattr(self, "_state"):
            raise ModelError("Call super().__init__(state, step) in its __init__.")
        ticks = self._director.resolution.ticks
        self._step_ticks = ticks(self._step, "The solver's step")
        self._reached = 0
        self._holds = [port for port in self._inputs if isinstance(port, ZeroOrderHold)]
        self._next_samples: dict[Sampler, int] = {}
        for port in vars(self).values():
            if isinstance(port, Sampler):
                self._plan(port, ticks(port._offset, "A sampler's offset"))

    def fire(self) -> None:
        now = self._director.time
        self._integrate_to(now)
        for sampler in [each for each, due in self._next_samples.items() if due == now]:
            sampler.send(sampler._read(self._state))
            self._plan(sampler, now + self._director.resolution.ticks(sampler._period, "A period"))
        for hold in self._holds:
            if hold.present:
                hold.value = hold.get()

    def _plan(self, sampler: Sampler, due: int) -> None:
        self._next_samples.pop(sampler, None)
        if sampler._until is None or due <= self._director.resolution.ticks(sampler._until):
            self._next_samples[sampler] = due
            self._fire_at(due)

    def _integrate_to(self, now: int) -> None:
        seconds = self._director.resolution.seconds
        if steps := math.ceil((now - self._reached) / self._step_ticks):
            start, length = seconds(self._reached), seconds(now - self._reached) / steps
            for number in range(steps):
                self._state = _runge_kutta(
                    self.derivative, start + number * length, self._state, length
                )
            self._reached = now


def _runge_kutta(f: Callable[[float, State], State], t: float, x: State, h: float) -> list[float]:
    def moved(slope: State, by: float) -> list[float]:
        if len(slope) != len(x):
            raise ModelError(
                f"derivative returned {len(slope)} rates for {len(x)} state variables."
            )
        return [value + by * rate for value, rate in zip(x, slope, strict=True)]

    k1 = f(t, x)
    k2 = f(t + h / 2, moved(k1, h / 2))
    k3 = f(t + h / 2, moved(k2, h / 2))
    k4 = f(t + h, moved(k3, h))
    return moved([a + 2 * b + 2 * c + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)], h / 6)
