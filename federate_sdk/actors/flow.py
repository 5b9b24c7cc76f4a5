"""Actors that move events without changing them."""

from typing import Any

from federate_sdk.actors.parameters import FIXED_DELAY, check_period
from federate_sdk.actors.values import plain
from federate_sdk.kernel.actor import Actor, Firing
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import check_duration
from federate_sdk.kernel.traits import Setter, Traits, declare, setter


class TimeDelay(Actor):
    """Repeat each event `delay` seconds later. It may stand in a feedback loop.

    Timing: the events of one time get microsteps 1, 2, ... in the order received. With a delay
    of 0 it is a `MicrostepDelay`.
    """

    def __init__(self, delay: float | str) -> None:
        self.output = Output[Any](delay=check_duration(delay, "A delay"))
        self.input = Input[Any](delayed=not self.output.delay)

    def fire(self) -> None:
        self.output.send(self.input.get())


class MicrostepDelay(Actor):
    """Repeat each event one microstep later. It may stand in a feedback loop.

    Timing: the same time, the next microstep.
    """

    input = Input[Any](delayed=True)
    output = Output[Any]()

    def fire(self) -> None:
        self.output.send(self.input.get())


class Merge(Actor):
    """Repeat every event of the many wires into `input`.

    Timing: no delay; simultaneous events leave in the order connected, a microstep apart.
    """

    input = Input[Any](many=True)
    output = Output[Any]()

    def fire(self) -> None:
        for value in self.input.values():
            self.output.send(value)


class MostRecent(Actor):
    """Repeat the latest event of `input` whenever `trigger` has one.

    Timing: no delay. An input that comes together with the trigger is the one repeated. Before
    the first input, a trigger produces nothing.
    """

    input = Input[Any]()
    trigger = Input[object]()
    output = Output[Any]()

    def initialize(self) -> None:
        self._latest: list[Any] = []

    def fire(self) -> None:
        self._latest = self.input.values() or self._latest
        if self.trigger.present and self._latest:
            self.output.send(self._latest[0])


class Register(Actor):
    """Repeat the stored value at each `trigger`: the latest `input`, and `initial` before any.

    Timing: no delay from the trigger. An input is stored one microstep after it was sent, so a
    trigger that comes together with it gets the old value, and the output may feed the input.
    """

    input = Input[Any](delayed=True)
    trigger = Input[object]()
    output = Output[Any]()

    def __init__(self, initial: Any = 0) -> None:
        self._value = plain(initial)

    def fire(self) -> None:
        if self.input.present:
            self._value = self.input.get()
        if self.trigger.present:
            self.output.send(self._value)


class Timer(Actor):
    """Repeat an event of `start` `duration` seconds later, unless restarted or cancelled first.

    Timing: it expires at microstep 1, before it sees a start or cancel of that time. Of a start
    and a cancel together, the start wins. It begins idle, and may stand in a feedback loop.
    """

    start = Input[Any](delayed=True)
    cancel = Input[object](delayed=True)
    output = Output[Any]()

    def __init__(self, duration: float | str) -> None:
        self._duration = check_duration(duration, "A timer's duration", positive=True)
        self._expiry: Firing | None = None
        self._value: Any = None

    def initialize(self) -> None:
        self._director.resolution.ticks(self._duration, "A timer's duration")

    def fire(self) -> None:
        if self.woken:
            self.output.send(self._value)
        if self._expiry:
            self._expiry.cancel()
        if self.start.present:
            self._value, self._expiry = self.start.get(), self.fire_after(self._duration)


def _timer_parameters(timer: Timer) -> dict[str, Setter]:
    what = "A timer's duration"
    return {"duration": setter(timer, "_duration", lambda value: check_period(timer, value, what))}


declare(TimeDelay, Traits(parameters=lambda _: {"delay": FIXED_DELAY}))
declare(Timer, Traits(parameters=_timer_parameters))
