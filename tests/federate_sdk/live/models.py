"""Models with live inputs. Their sources follow the model, so no test counts on the wall clock."""

import itertools
import threading
import time

from federate_sdk import Actor, Input
from federate_sdk.actors import (
    DiscreteClock,
    HlaPublisher,
    HlaSubscriber,
    LiveInput,
    Recorder,
    TimeDelay,
)
from federate_sdk.devs import INFINITY, Atomic, InPort, OutPort

VALUES = [1.5, -2.0, 3.25]
ARRIVALS = []
"""For each value that a source in this process has given: the `monotonic` time just before."""


def device():
    for value in VALUES:
        time.sleep(0.01)
        ARRIVALS.append(time.monotonic())
        yield value
    threading.Event().wait()


def no_device():
    raise AssertionError("A repeated run has opened its device.")


SOURCE = [device]
"""A test may put another in its place."""


class Enough(Actor):
    """Stops the run a little after so many values."""

    input = Input()

    def __init__(self, count):
        self.left = count

    def fire(self):
        if self.woken:
            self.stop_run("enough")
        self.left -= self.input.present
        if self.input.present and not self.left:
            self.fire_after(0.02)


class Echo(Atomic):
    """Passes each bag on, after a lifetime that gives its federate a lookahead."""

    input, output, min_lifetime = InPort(), OutPort(), 0.001

    def initialize(self):
        self.bag = []

    def deltext(self, e):
        self.bag += self.input.values()
        self.hold_in("busy", 0.001) if self.sigma == INFINITY else self.continuef(e)

    def lambdaf(self):
        self.output.extend(self.bag)

    def deltint(self):
        self.bag = []
        self.passivate()


def _record(model, output, name):
    model.connect(output, model.add(name, Recorder()).input)


def _hand(model):
    hand = model.add("a.hand", LiveInput(lambda: SOURCE[0]()))
    _record(model, hand.output, "a.moves")
    return hand.output


def _end(model, output):
    _record(model, output, "b.seen")
    model.connect(output, model.add("b.enough", Enough(len(VALUES))).input)


def whole(model, delay=0):
    output = _hand(model)
    if delay:
        model.connect(output, (wait := model.add("a.delay", TimeDelay(delay))).input)
        output = wait.output
    _end(model, output)


def echoes(model):
    first, second = model.add("a.echo", Echo()), model.add("b.echo", Echo())
    model.connect(_hand(model), first.input)
    model.connect(first.output, second.input)
    _end(model, second.output)


def sender(model):
    model.connect(_hand(model), model.add("out", HlaPublisher("Signal.val", "s")).input)


def receiver(model):
    _end(model, model.add("in", HlaSubscriber("Signal.val", "s")).output)


def ticker(model, period):
    clock = model.add("clock", DiscreteClock(period, period))
    model.connect(clock.output, model.add("out", HlaPublisher("Signal.val", "s")).input)


def endless(model, pause):
    """A counter as a device."""

    def count():
        for number in itertools.count():
            time.sleep(pause)
            yield number

    _record(model, model.add("hand", LiveInput(count)).output, "moves")
