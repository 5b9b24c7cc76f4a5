"""The parts of a digital controller."""

import math
from collections.abc import Sequence

from federate_sdk.actors.parameters import check_limits, check_number, check_numbers
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output


class Limiter(Actor):
    """Send each event, brought within `low` and `high`.

    Timing: no delay.
    """

    input = Input[float]()
    output = Output[float]()

    def __init__(self, low: float = -math.inf, high: float = math.inf) -> None:
        self._low, self._high = check_limits(low, high)

    def fire(self) -> None:
        self.output.send(min(max(float(self.input.get()), self._low), self._high))


class DiscreteTransferFunction(Actor):
    """Filter by (b0 + b1/z + ...) / (a0 + a1/z + ...): `numerator` is b, `denominator` a.

    Timing: no delay; each event is one sample, whatever its time. It starts from rest.
    """

    input = Input[float]()
    output = Output[float]()

    def __init__(self, numerator: Sequence[float], denominator: Sequence[float]) -> None:
        b = check_numbers(numerator, "The numerator")
        a = check_numbers(denominator, "The denominator")
        if not a[0]:
            raise ModelError(
                "The denominator cannot start with 0: the output would need future inputs."
            )
        size = max(len(a), len(b))
        self._b, self._a = ([c / a[0] for c in p] + [0.0] * (size - len(p)) for p in (b, a))
        # The transposed direct form II. The last item stays 0, and spares the loop a special case.
        self._memory = [0.0] * size

    def fire(self) -> None:
        x, memory = float(self.input.get()), self._memory
        y = self._b[0] * x + memory[0]
        for k in range(1, len(memory)):
            memory[k - 1] = memory[k] + self._b[k] * x - self._a[k] * y
        self.output.send(y)


class Pid(Actor):
    """Send kp e + ki (integral of e) + kd de/dt for each error e, within `low` and `high`.

    The integral is trapezoidal and the derivative a backward difference, both over the model time
    between events. Against wind-up, the integral stops where it brings the output to a limit.

    Timing: no delay. Both terms are 0 at the first event, and a further event at the same time
    leaves them as they are.
    """

    input = Input[float]()
    output = Output[float]()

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
        self._integral = self._derivative = self._error = 0.0
        self._last: int | None = None

    def fire(self) -> None:
        error, now = float(self.input.get()), self._director.time
        if self._last is not None and now > self._last:
            elapsed = self._director.resolution.seconds(now - self._last)
            self._derivative = self._kd * (error - self._error) / elapsed
            rest = self._kp * error + self._derivative
            wanted = self._integral + self._ki * elapsed * (error + self._error) / 2
            least = min(self._low - rest, self._integral)
            most = max(self._high - rest, self._integral)
            self._integral = min(max(wanted, least), most)
        self._last, self._error = now, error
        total = self._kp * error + self._derivative + self._integral
        self.output.send(min(max(total, self._low), self._high))
