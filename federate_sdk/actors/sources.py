"""Actors that start events."""

import itertools
import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

from federate_sdk.actors.parameters import check_operand, check_period
from federate_sdk.actors.values import NUMBERS, calculate, operand, plain
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import begin_tick_of, delay_ticks_of
from federate_sdk.kernel.pending import cancel_firings
from federate_sdk.kernel.periods import Period
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import check_amount, check_duration
from federate_sdk.kernel.rewiring import send_at
from federate_sdk.kernel.traits import Logging, Setter, Traits, declare, setter


class DiscreteClock(Actor):
    """Send 1 at `offset`, then every `period` seconds.

    Timing: each event has microstep 1.
    """

    output = Output[int]()
    __period: Period | None = None

    def __init__(self, period: float | str, offset: float | str = 0) -> None:
        self._period = check_duration(period, "A clock's period", positive=True)
        self._offset = check_duration(offset, "A clock's offset")

    def initialize(self) -> None:
        self._director.resolution.ticks(self._period, "A period")
        self.fire_after(self._offset)

    def fire(self) -> None:
        self.output.send(1)
        director, period = self._director, self.__period
        if period is None or period.given != self._period:
            self.__period = period = Period(self._period, director.resolution)
        length = period.shortest
        if not period.is_whole:
            first = begin_tick_of(self) + director.resolution.nearest(self._offset)
            length = period.length_from(director.time - first)
        director.schedule(director.time + length, self, self._wake)


class Ramp(Actor):
    """Send `init` at the first trigger, then `step` more at each.

    Timing: no delay.
    """

    trigger = Input[object]()
    output = Output[Any]()

    def __init__(self, init: Any = 0, step: Any = 1) -> None:
        self._next = operand(init)
        self._step = operand(step)
        self.__last: Any = None

    def fire(self) -> None:
        value, step = self._next, self._step
        self.output.send(value)
        self.__last = value
        are_numbers = type(value) in NUMBERS and type(step) in NUMBERS
        self._next = value + step if are_numbers else calculate(operator.add, value, step)

    def __plan_step(self, value: Any) -> Callable[[], None]:
        step, last = check_operand(value), self.__last
        following = self._next if last is None else calculate(operator.add, last, step)
        return lambda: vars(self).update(_step=step, _next=following)

    __traits = Traits(parameters=lambda self: {"step": self.__plan_step})


class PoissonClock(Actor):
    """Send 1 at random times, on average `rate` times a second.

    Timing: the gaps are exponential and at least one tick, the first from time 0. Each event has
    microstep 1.
    """

    output = Output[int]()

    def __init__(self, rate: float) -> None:
        self._rate = float(check_amount(rate, "A rate", positive=True))

    def initialize(self) -> None:
        self.fire_after(self.random.expovariate(self._rate))

    def fire(self) -> None:
        self.output.send(1)
        director, gap = self._director, self._ticks(self.random.expovariate(self._rate))
        director.schedule(director.time + gap, self, self._wake)


class SingleEvent(Actor):
    """Send `value` once.

    Timing: at `time`, microstep 1.
    """

    output = Output[Any]()

    def __init__(self, time: float | str = 0, value: Any = 1) -> None:
        self._time = check_duration(time, "An event's time")
        self._value = plain(value)

    def initialize(self) -> None:
        resolution = self._director.resolution
        due = max(resolution.nearest(self._time), bool(self._time), self._director.time)
        send_at(self.output, due + delay_ticks_of(self.output), self._value)


class Sequence(Actor):
    """Send the next of `values` at each trigger. After the last, stop, or with `repeat` start over.

    Timing: no delay.
    """

    trigger = Input[object]()
    output = Output[Any]()

    def __init__(self, values: Iterable[Any], *, repeat: bool = False) -> None:
        if not isinstance(values, Iterable):
            raise ModelError(f"A sequence needs a list of values, not {values!r:.40}.")
        if isinstance(values, set | frozenset):
            raise ModelError("A set's order can differ from run to run. Give the values as a list.")
        # Copied before they are kept to be repeated: a generator may yield one array many times.
        copies = map(plain, values)
        self._values = itertools.cycle(copies) if repeat else copies

    def fire(self) -> None:
        for value in itertools.islice(self._values, 1):
            self.output.send(value)


class CurrentTime(Actor):
    """Send the model time, in seconds, at each trigger.

    Timing: no delay.
    """

    trigger = Input[object]()
    output = Output[float]()

    def fire(self) -> None:
        self.output.send(self.time)


def draw_again(clock: PoissonClock) -> None:
    """The process has no memory, so a new draw is exact. A subclass may have other firings."""
    if type(clock).fire is PoissonClock.fire:
        cancel_firings(clock)
        clock.fire_after(clock.random.expovariate(clock._rate) or math.ulp(0))


def _clock_parameters(clock: DiscreteClock) -> dict[str, Setter]:
    what = "A clock's period"
    return {"period": setter(clock, "_period", lambda value: check_period(clock, value, what))}


def _poisson_parameters(clock: PoissonClock) -> dict[str, Setter]:
    def plan(value: Any) -> Callable[[], None]:
        rate = float(check_amount(value, "A rate", positive=True))

        def change() -> None:
            clock._rate = rate
            draw_again(clock)

        return change

    return {"rate": plan}


declare(DiscreteClock, Traits(rebuilt=("_DiscreteClock__period",), parameters=_clock_parameters))
declare(PoissonClock, Traits(parameters=_poisson_parameters))
declare(Sequence, Traits(logging=lambda _: Logging.IF_NEEDED))
