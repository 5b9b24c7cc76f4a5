"""Models for `federate verify`. In each, the actor `suspect` breaks a rule, or only seems to."""

import dataclasses
import itertools
import os
import random
import time
from pathlib import Path

from federate_sdk import Actor, Function, Input
from federate_sdk.actors import (
    DiscreteClock,
    HlaPublisher,
    HlaSubscriber,
    Merge,
    Ramp,
    Recorder,
    Scale,
    SingleEvent,
)

NAMES = {"north", "south", "east", "west"}


def chain(model, suspect, before=lambda x: x, after=lambda x: x, last=None):
    """0, 1, 2, ... through three functions, whose names sort against the flow."""
    output = model.add("clock", DiscreteClock(1)).output
    model.connect(output, (ramp := model.add("ramp", Ramp())).trigger)
    output = ramp.output
    for name, function in (("upstream", before), ("suspect", suspect), ("after", after)):
        model.connect(output, (actor := model.add(name, Function(function))).x)
        output = actor.output
    if last:
        model.connect(output, model.add("last", last).input)


def from_two(function):
    return lambda x: function() if x >= 2 else x


def shared_state(model):
    counter = itertools.count()
    draw = from_two(lambda: next(counter))
    chain(model, draw, before=lambda x: (draw(x), x)[1])


def global_random(model):
    random.seed(1)
    draw = from_two(lambda: random.random())
    chain(model, draw, before=lambda x: (draw(x), x)[1], last=Recorder())


def numpy_random(model):
    import numpy

    chain(model, from_two(lambda: numpy.random.rand(20)))


def unseeded(model):
    import numpy

    chain(model, from_two(lambda: numpy.random.default_rng().random()))


def wall_clock(model):
    chain(model, from_two(lambda: time.time()), last=Recorder())


def set_order(model):
    chain(model, from_two(lambda: list(NAMES)))


def wired_from_a_set(model):
    merge = model.add("suspect", Merge())
    for name in NAMES:
        model.connect(model.add(name, SingleEvent(2, name)).output, merge.input)


def random_structure(model):
    chain(model, lambda x: x)
    model.add(f"extra{os.getpid()}", SingleEvent(2))


def fails(model):
    chain(model, from_two(lambda: {}[object()]))


def fails_when_parted(model):
    table = {}
    chain(model, from_two(lambda: table["x"]), before=lambda x: table.setdefault("x", 0) + x)


@dataclasses.dataclass
class Order:
    size: float
    made: float = dataclasses.field(default_factory=time.time, compare=False)


class Job:
    def __init__(self, size):
        self.order, self.tags, self.on_done, self._key = Order(size), NAMES, lambda: 0, id(self)
        self.itself = self


def objects(model):
    print("chatter", os.getpid())
    chain(model, lambda x: Job(x), after=lambda x: x.order.size, last=Recorder())


def local_only_when_parted(model):
    """The pattern for the actor "job" also takes "job.maker", and so parts it from its reader."""
    model.add("job", SingleEvent(0))
    maker = model.add("job.maker", SingleEvent(1, Job(1)))
    model.connect(maker.output, model.add("reader", Function(lambda x: x.order.size)).x)


def slow(model, mark):
    chain(model, lambda x: (Path(mark).write_text("begun"), time.sleep(60)))


def sender(model):
    chain(model, from_two(lambda: time.time()), last=HlaPublisher("Signal.val", "s"))


def receiver(model):
    subscriber = model.add("a", HlaSubscriber("Signal.val", "s"))
    model.connect(subscriber.output, model.add("b", Scale(2)).input)


class Stopper(Actor):
    input = Input()

    def fire(self):
        if self.input.get() == 2:
            self.stop_run("enough")


def stopping(model):
    """Sound. In a cut, the clock runs on past the stop."""
    chain(model, lambda x: x, last=Stopper())
