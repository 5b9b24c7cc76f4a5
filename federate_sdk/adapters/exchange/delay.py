"""The delay of a connection."""

from fractions import Fraction
from typing import Any

from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import delay_ticks_of
from federate_sdk.kernel.periods import Period
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.kernel.rewiring import send_at
from federate_sdk.kernel.traits import Traits


class ConnectionDelay(Actor):
    """Repeat each event `delay` seconds later, counted from the exact time of the source's step.

    Timing: as a `TimeDelay`. But a step and a delay of 1/60 s are rounded to ticks together, so
    the value never misses the receiver's next time by a tick.
    """

    def __init__(self, delay: float, source_step: float | None, resolution: Resolution) -> None:
        self._tick = Fraction(resolution.text(1))
        exact = Period(delay, resolution, "A delay")
        self._delay, self._is_whole = exact.seconds, exact.is_whole
        self._period = Period(source_step, resolution) if source_step else None
        self.input = Input[Any]()
        self.output = Output[Any](delay=resolution.seconds(self._delay // self._tick))

    def fire(self) -> None:
        now = self._director.time
        if self._is_whole:
            self.output.send(self.input.get())
            return
        sent, period = now * self._tick, self._period
        if period and period.tick(number := period.count(now)) == now:
            sent = number * period.seconds
        due = ((sent + self._delay) / self._tick * 2 + 1) // 2
        send_at(self.output, max(due, now + delay_ticks_of(self.output)), self.input.get())

    __traits = Traits(rebuilt=("_tick", "_delay", "_is_whole", "_period"))
