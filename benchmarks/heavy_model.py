"""Two halves that compute hard, in a loop with a real delay each way."""

from federate_sdk import Actor, Input, Model, Output
from federate_sdk.actors import DiscreteClock, Recorder, TimeDelay


class Cruncher(Actor):
    """At each trigger, iterate a generator `work` times, stirred by the other half's result."""

    trigger = Input[object]()
    input = Input[int]()
    output = Output[int]()

    def __init__(self, work: int) -> None:
        self._work = work
        self._state = 1

    def fire(self) -> None:
        state = self._state + sum(self.input.values())
        if self.trigger.present:
            for _ in range(self._work):
                state = (state * 48271) % 2147483647
            self.output.send(state)
        self._state = state


def halves(model: Model, work: int = 100_000, delay: float = 5) -> None:
    crunchers = {side: model.add(f"{side} half", Cruncher(work)) for side in ("left", "right")}
    for side, other in (("left", "right"), ("right", "left")):
        line = model.add(f"{side} line", TimeDelay(delay))
        model.connect(model.add(f"{side} clock", DiscreteClock(1)).output, crunchers[side].trigger)
        model.connect(crunchers[side].output, line.input)
        model.connect(line.output, crunchers[other].input)
        model.connect(crunchers[side].output, model.add(f"{side} out", Recorder()).input)
