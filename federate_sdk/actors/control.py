"""The parts of a digital controller. Each element of an array or a list is a signal of its own."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from federate_sdk.actors.parameters import check_limits, check_number, check_numbers
from federate_sdk.actors.values import as_floats, clip, elementwise
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.traits import Setter, Traits, declare, setter


class Limiter(Actor):
    """Send each event, brought within `low` and `high`.

    Timing: no delay.
    """

    input = Input[Any]()
    output = Output[Any]()

    def __init__(self, low: float = -math.inf, high: float = math.inf) -> None:
        self._low, self._high = check_limits(low, high)

    def fire(self) -> None:
        value, low, high = self.input.get(), self._low, self._high
        if type(value) is float or type(value := as_floats(value)) is float:
            self.output.send(min(max(value, low), high))
        else:
            self.output.send(elementwise(clip, value, low, high))


class DiscreteTransferFunction(Actor):
    """Filter by (b0 + b1/z + ...) / (a0 + a1/z + ...): `numerator` is b, `denominator` a.

    Timing: no delay; each event is one sample, whatever its time. It starts from rest.
    """

    input = Input[Any]()
    output = Output[Any]()

    def __init__(self, numerator: Sequence[float], denominator: Sequence[float]) -> None:
        self.__given, self._b, self._a = _coefficients(numerator, denominator)
        # The transposed direct form II. The last item stays 0, and spares the loop a special case.
        self._memory: list[Any] = [0.0] * len(self._a)

    def fire(self) -> None:
        x, memory, b, a = self.input.get(), self._memory, self._b, self._a
        if type(x) is not float:
            x = as_floats(x)
        if type(x) is float and type(memory[0]) is float:
            y = b[0] * x + memory[0]
            for k in range(1, len(memory)):
                memory[k - 1] = memory[k] + b[k] * x - a[k] * y
        else:
            y = elementwise(lambda x, held: b[0] * x + held, x, memory[0])
            for k in range(1, len(memory)):
                memory[k - 1] = elementwise(_next_memory, memory[k], b[k], x, a[k], y)
        self.output.send(y)

    def __plan(self, name: str, value: Any) -> Callable[[], None]:
        given, b, a = _coefficients(**(self.__given | {name: value}))
        if len(a) != len(self._a):
            raise ModelError(f"The filter's order is fixed at {len(self._a) - 1}. Keep to it.")

        def change() -> None:
            self.__given, self._b, self._a = given, b, a

        return change

    def __parameters(self) -> dict[str, Setter]:
        return {name: functools.partial(self.__plan, name) for name in self.__given}

    __traits = Traits(parameters=__parameters, has_linked_parameters=True)


def _coefficients(
    numerator: Sequence[float], denominator: Sequence[float]
) -> tuple[dict[str, list[float]], list[float], list[float]]:
    """Both as they were given, and then each scaled and filled up to one length."""
    b = check_numbers(numerator, "The numerator")
    a = check_numbers(denominator, "The denominator")
    if not a[0]:
        raise ModelError(
            "The denominator cannot start with 0: the output would need future inputs."
        )
    size = max(len(a), len(b))
    scaled = [[c / a[0] for c in p] + [0.0] * (size - len(p)) for p in (b, a)]
    return {"numerator": b, "denominator": a}, scaled[0], scaled[1]


def _next_memory(held: Any, b: float, x: Any, a: float, y: Any) -> Any:
    return held + b * x - a * y


class Pid(Actor):
    """Send kp e + ki (integral of e) + kd de/dt for each error e, within `low` and `high`.

    The integral is trapezoidal and the derivative a backward difference, both over the model time
    between events. Against wind-up, the integral stops where it brings the output to a limit.

    Timing: no delay. Both terms are 0 at the first event, and a further event at the same time
    leaves them as they are.
    """

    input = Input[Any]()
    output = Output[Any]()

    def __init__(
        self,
        kp: float,
        ki: float = 0,
        kd: float = 0,
        *,
        low: float = -math.inf,
        high: float = math.inf,
    ) -> None:
        self._kp, self._ki, self._kd = (check_number(k, "A gain") for k in (kp, ki, kd))
        self._low, self._high = check_limits(low, high)
        self._integral: Any = 0.0
        self._derivative: Any = 0.0
        self._error: Any = 0.0
        self._last: int | None = None
        self.__apply: Callable[..., Any] = operator.call
        """`elementwise` from the first array or list on, since the state then has elements."""

    def fire(self) -> None:
        error, now = self.input.get(), self._director.time
        if type(error) is not float and type(error := as_floats(error)) is not float:
            self.__apply = elementwise
        apply = self.__apply
        if self._last is not None and now > self._last:
            elapsed = self._director.resolution.seconds(now - self._last)
            self._derivative = apply(self.__differentiate, error, self._error, elapsed)
            self._integral = apply(
                self.__integrate, error, self._error, elapsed, self._derivative, self._integral
            )
        self._last, self._error = now, error
        self.output.send(apply(self.__command, error, self._derivative, self._integral))

    def __differentiate(self, error: Any, before: Any, elapsed: float) -> Any:
        return self._kd * (error - before) / elapsed

    def __integrate(
        self, error: Any, before: Any, elapsed: float, derivative: Any, integral: Any
    ) -> Any:
        rest = self._kp * error + derivative
        wanted = integral + self._ki * elapsed * (error + before) / 2
        least = clip(self._low - rest, -math.inf, integral)
        most = clip(self._high - rest, integral, math.inf)
        return clip(wanted, least, most)

    def __command(self, error: Any, derivative: Any, integral: Any) -> Any:
        return clip(self._kp * error + derivative + integral, self._low, self._high)


def _limits(actor: Limiter | Pid) -> dict[str, Setter]:
    return {
        "low": setter(actor, "_low", lambda low: check_limits(low, actor._high)[0]),
        "high": setter(actor, "_high", lambda high: check_limits(actor._low, high)[1]),
    }


def _pid_parameters(pid: Pid) -> dict[str, Setter]:
    check = functools.partial(check_number, what="A gain")
    return {name: setter(pid, f"_{name}", check) for name in ("kp", "ki", "kd")} | _limits(pid)


declare(Limiter, Traits(parameters=_limits, has_linked_parameters=True))
declare(Pid, Traits(parameters=_pid_parameters, has_linked_parameters=True))
