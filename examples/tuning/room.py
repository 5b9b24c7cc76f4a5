"""A room with a slow radiator, a door that opens at random, and a PI controller."""

from collections.abc import Sequence

from federate_sdk import Actor, Input, Model, Output
from federate_sdk.actors import (
    ContinuousSystem,
    PoissonClock,
    Recorder,
    Sampler,
    StateReset,
    ZeroOrderHold,
)

SET_POINT = 20.0
PERIOD = 1.0


class Room(ContinuousSystem):
    """The states are the degrees that the radiator adds, and the temperature of the air."""

    power = ZeroOrderHold(0.0)
    draught = StateReset(lambda state, _: [state[0], state[1] - 1.5])
    temperature = Sampler(PERIOD, lambda state: state[1])

    def derivative(self, time: float, state: Sequence[float]) -> list[float]:
        radiator, air = state
        return [(self.power.value - radiator) / 4, (10 + radiator - air) / 15]


class Controller(Actor):
    """A PI law whose gains are an input, so that they can be set from outside at any time."""

    temperature = Input[float]()
    gains = Input[Sequence[float]]()
    power = Output[float](delay=PERIOD)

    def initialize(self) -> None:
        self.proportional, self.integral, self.stored = 0.5, 0.02, 0.0

    def fire(self) -> None:
        if self.gains.present:
            self.proportional, self.integral = map(float, self.gains.get())
        if self.temperature.present:
            error = SET_POINT - self.temperature.get()
            self.stored += self.integral * error * PERIOD
            self.power.send(min(max(self.proportional * error + self.stored, 0), 30))


def heated_room(model: Model) -> None:
    room = model.add("room", Room(state=[0, 10], step=PERIOD))
    controller = model.add("controller", Controller())
    model.connect(model.add("door", PoissonClock(1 / 30)).output, room.draught)
    model.connect(room.temperature, controller.temperature)
    model.connect(controller.power, room.power)
    model.connect(room.temperature, model.add("temperature", Recorder()).input)
