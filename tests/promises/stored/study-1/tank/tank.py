# tank.py
from federate_sdk import Actor, Input, Output
from federate_sdk.actors import DiscreteClock, Recorder


class Tank(Actor):
    """A level that a controller holds near 1, against a random outflow."""

    trigger = Input()
    level = Output()

    def __init__(self, gain, leak):
        self.gain, self.leak, self.height = gain, leak, 0.0

    def fire(self):
        self.height += 0.1 * (self.gain * (1 - self.height) - self.leak * self.random.random())
        self.level.send(self.height)


def build(model, gain=1.0, leak=0.5):
    clock, tank = model.add("clock", DiscreteClock(0.1)), model.add("tank", Tank(gain, leak))
    model.connect(clock.output, tank.trigger)
    model.connect(tank.level, model.add("level", Recorder()).input)


def score(results):
    levels = results["level"].values
    return {"cost": sum((1 - each) ** 2 for each in levels) / len(levels), "last": levels[-1]}
