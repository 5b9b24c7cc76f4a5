"""Models for the tests of `Simulation` and `FederationEnv`."""

import os
import threading

from federate_sdk import Actor, Composite, Input, Output, Process
from federate_sdk.actors import DiscreteClock, Recorder, Scale
from tests.federate_sdk.cut import random_models


class Plant(Actor):
    """A noisy first-order lag. An input of 13 breaks it, and one of 7 ends the run."""

    u = Input()
    y = Output()
    process = Output()

    def initialize(self):
        self.level, self.drive = 0.0, 0.0
        self.fire_after(0)

    def fire(self):
        if self.u.present:
            self.drive = self.u.get()
        if self.drive == 13:
            raise ValueError("a planted fault")
        if self.drive == 5:
            self.lock = threading.Lock()
        if self.woken:
            self.level += 0.1 * (self.drive - self.level) + self.random.gauss(0, 0.01)
            self.y.send(self.level)
            self.process.send(os.getpid())
            self.fire_after(0.1)
            if self.drive == 7:
                self.stop_run("enough")


class Summer(Process):
    input = Input()
    total = Output()

    async def run(self):
        total = 0
        while True:
            total += await self.receive(self.input)
            self.total.send(total)


class Doubler(Composite):
    input = Input()
    output = Output()

    def build(self, model):
        gain = model.add("gain", Scale(2))
        model.connect(self.input, gain.input)
        model.connect(gain.output, self.output)


def loop(model):
    clock, plant = model.add("clock", DiscreteClock(0.25)), model.add("plant", Plant())
    doubler, summer = model.add("doubler", Doubler()), model.add("summer", Summer())
    model.connect(clock.output, plant.u)
    model.connect(plant.y, doubler.input)
    model.connect(doubler.output, summer.input)
    model.connect(summer.total, model.add("total", Recorder()).input)
    model.connect(clock.output, model.add("ticks", Recorder()).input)


def at_random(model, number):
    random_models.build(model, number)


class Tank:
    level = 0.0

    def step(self, time, inputs):
        self.level += inputs.get("inflow", 0)
        return {"level": self.level}
