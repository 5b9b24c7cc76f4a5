"""Two coupled models, one for each federate, that compute in their internal transitions."""

from typing import Final

from federate_sdk import Model
from federate_sdk.actors import Recorder
from federate_sdk.devs import INFINITY, Atomic, InPort, OutPort

PERIOD: Final = 10


class Worker(Atomic):
    """Sends every `PERIOD`; or, if it `answers`, only so long after each input."""

    input = InPort[int]()
    output = OutPort[int]()

    def __init__(self, first: float, work: int, *, answers: bool, short_start: bool) -> None:
        self.first, self.work, self.answers = first, work, answers
        self.first_phase = "start" if short_start else "work"
        self.min_lifetime = {"work": PERIOD, "idle": INFINITY}
        self.after_input = {"work": [], "idle": ["work"]}
        self.after_lifetime = {"work": ["work", "idle"]}
        if short_start:
            # One short phase that never comes again is enough to spoil min D(S).
            self.min_lifetime = {**self.min_lifetime, "start": PERIOD / 100}
            self.after_input = {**self.after_input, "start": []}

    def initialize(self) -> None:
        self.total = 0
        self.hold_in("idle" if self.first == INFINITY else self.first_phase, self.first)

    def lambdaf(self) -> None:
        self.output.add(self.total)

    def deltint(self) -> None:
        for n in range(self.work):
            self.total = (self.total + n) % 1009
        self.hold_in(*(("idle", INFINITY) if self.answers else ("work", PERIOD)))

    def deltext(self, e: float) -> None:
        self.total += self.input.get() + 1
        if self.phase == "idle":
            self.hold_in("work", PERIOD)
        else:
            self.continuef(e)


def pair(model: Model, pattern: str, work: int) -> None:
    second = {"in step": PERIOD, "ping-pong": INFINITY}.get(pattern, 1.5 * PERIOD)
    a, b = (
        model.add(
            name,
            Worker(
                first, work, answers=pattern == "ping-pong", short_start=pattern == "short phase"
            ),
        )
        for name, first in (("a", PERIOD), ("b", second))
    )
    model.connect(a.output, b.input)
    model.connect(b.output, a.input)
    model.connect(b.output, model.add("seen", Recorder()).input)
