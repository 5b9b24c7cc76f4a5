"""Models that fail, stand still or differ. In a cut, `a` takes the actors whose names begin so."""

import itertools
import os
import sys
import threading
from pathlib import Path

from federate_sdk import Actor, Function, Input, Output
from federate_sdk.actors import (
    DiscreteClock,
    HlaPublisher,
    HlaSubscriber,
    MicrostepDelay,
    Ramp,
    Recorder,
    Scale,
    SingleEvent,
    TimeDelay,
)
from federate_sdk.devs import Atomic, InPort, OutPort


def chain(model, **actors):
    added = [model.add(name, actor) for name, actor in actors.items()]
    for one, other in itertools.pairwise(added):
        model.connect(one.output, other.trigger if isinstance(other, Ramp) else other.input)


class Faulty(Actor):
    input, output = Input(), Output()

    def __init__(self, at, how="raise"):
        self.at, self.how = at, how

    def initialize(self):
        assert self.how != "initialize", "a planted fault"

    def fire(self):
        if self.time >= self.at:
            if self.how == "hang":
                Path("pid").write_text(str(os.getpid()))
                threading.Event().wait()
            if self.how == "exit":
                sys.exit("a planted fault")
            assert self.how != "raise", "a planted fault"
        self.output.send(self.input.get())

    def wrapup(self):
        assert self.how != "wrapup", "a planted fault"


def two_sources(model, a_at=1e9, a_how="raise", b_at=1e9, b_how="raise"):
    """`b` gets what `a` counts, and has a count of its own."""
    chain(model, aclock=DiscreteClock(1), aramp=Ramp(), afault=Faulty(a_at, a_how), rec=Recorder())
    chain(model, aticks=DiscreteClock(1), aseen=Recorder())
    chain(model, clock=DiscreteClock(0.5), fault=Faulty(b_at, b_how), own=Recorder())


def independent(model, **faults):
    chain(model, aclock=DiscreteClock(1), afault=Faulty(20), aseen=Recorder())
    chain(model, clock=DiscreteClock(1), fault=Faulty(**faults), own=Recorder())


def publisher(model):
    chain(model, clock=DiscreteClock(1), fault=Faulty(20), out=HlaPublisher("S.v", "s"))


def subscriber(model):
    chain(model, values=HlaSubscriber("S.v", "s"), seen=Recorder())
    chain(model, clock=DiscreteClock(1), own=Recorder())


class Beat(Atomic):
    input, output, sigma, min_lifetime = InPort(), OutPort(), 1, 1

    def __init__(self, at):
        self.at = at

    def lambdaf(self):
        assert self.time < self.at, "a planted fault"
        self.output.add(self.time)

    def deltint(self):
        self.sigma = 1


def beats(model):
    one, other = model.add("abeat", Beat(20)), model.add("beat", Beat(1e9))
    model.connect(one.output, other.input)
    model.connect(other.output, one.input)
    model.connect(other.output, model.add("own", Recorder()).input)


class Halving(Actor):
    """Goes round its loop `rounds` times at time 2."""

    start, input, output = Input(), Input(delayed=True), Output()

    def __init__(self, rounds):
        self.left = rounds

    def fire(self):
        if self.left:
            self.left -= 1
            self.output.send(self.left)


def iterating(model, rounds):
    """A round takes two microsteps."""
    chain(model, aloop=(loop := Halving(rounds)), law=Scale(1), lag=(lag := MicrostepDelay()))
    model.connect(lag.output, loop.input)
    model.connect(model.add("aonce", SingleEvent(2)).output, loop.start)


def long_delay(model, through):
    """Large values at 100 Hz, beside a long delay or through one, and `b` sends each back."""
    lag = {"alag": TimeDelay(100)} if through else {}
    source = {"aclock": DiscreteClock(0.01), "abig": Function(lambda input: bytes(50_000))}
    size = Function(lambda input: len(input))
    chain(model, **source, **lag, echo=Scale(1), asize=size, aseen=Recorder())
    chain(model, order=SingleEvent(0), adelay=TimeDelay(3600), rec=Recorder())


def by_process(model, what):
    pid = os.getpid()
    gain = Scale(pid if what == "parameter" else 2)
    fault = Faulty(1e9 + (pid if what == "attribute" else 0))
    fault.folder, fault.lock = f"/tmp/{pid}", threading.Lock()
    chain(model, aclock=DiscreteClock(1), afault=fault, gain=gain, rec=Recorder())
    if what == "actor":
        model.add(f"extra{pid}", DiscreteClock(1))
