"""Random models with every kind of wire that a cut must get right."""

import random
import zlib

import numpy

from federate_sdk import Actor, Input, Output
from federate_sdk.actors import (
    AddSubtract,
    DiscreteClock,
    Merge,
    MicrostepDelay,
    MostRecent,
    PoissonClock,
    Ramp,
    Recorder,
    Register,
    Server,
    TimeDelay,
    Timer,
)


class Digest(Actor):
    """Answers with a digest of all that it has seen and when, so that any difference spreads.

    It answers a few times an instant at most, which ends every loop.
    """

    input = Input(many=True)
    feedback = Input(many=True, delayed=True)

    def __init__(self, delay):
        self.output = Output(delay=delay)
        self.state, self.last = 0, (0, 0)

    def initialize(self):
        if self.random.random() < 0.3:
            self.output.send(1)

    def fire(self):
        seen = (self.state, self.time, self.microstep, self.input.values(), self.feedback.values())
        self.state = zlib.crc32(repr(seen).encode())
        self.last = (self.time, self.last[1] + 1 if self.last[0] == self.time else 1)
        if self.last[1] <= 3:
            for _ in range(1 + (self.state % 7 == 0)):
                self.output.send(
                    self.state % 1000, after=[None, None, None, 0, 0.5][self.state % 5]
                )


class Scribbler(Actor):
    """Counts in one list and one array, which it sends again and again. It spoils what it gets."""

    input = Input(many=True)
    feedback = Input(many=True, delayed=True)

    def __init__(self, delay):
        self.output = Output(delay=delay)
        self.state, self.last = {"list": [0], "pair": (0, numpy.zeros(2, int))}, None

    def fire(self):
        received = [*self.input.values(), *self.feedback.values()]
        digest = zlib.crc32(repr(received).encode())
        for value in received:
            scribble(value, 1)
        if self.time != self.last:
            self.last = self.time
            for _ in range(1 + digest % 2):
                self.output.send(self.state, after=[None, None, 0, 0.5][digest // 2 % 4])
                scribble(self.state, digest % 100)


def scribble(value, amount):
    if isinstance(value, dict):
        value["list"][0] += amount
        value["pair"][1][:] += amount


KINDS = [
    lambda rng: Digest(rng.choice([0, 0, 0, 0.25, 1])),
    lambda rng: Digest(0),
    lambda rng: TimeDelay(rng.choice([0, 0.25, 0.5, 2])),
    lambda rng: TimeDelay(rng.choice([0.25, 0.5, 1])),
    lambda rng: MicrostepDelay(),
    lambda rng: Merge(),
    lambda rng: AddSubtract(),
    lambda rng: MostRecent(),
    lambda rng: Ramp(),
    lambda rng: Server(rng.choice([0.25, lambda stream: stream.choice([0, 0.5])])),
    lambda rng: Timer(0.5),
]


def build(model, number):
    rng = random.Random(number)
    sources = [DiscreteClock(1), rng.choice([DiscreteClock(0.5, 0.25), PoissonClock(1)])]
    signals = [model.add(f"source{n}", source).output for n, source in enumerate(sources)]
    digests, reach = [], rng.choice([1, 2, 99])
    for n in range(rng.randint(3, 12)):
        actor = model.add(f"actor{n}", rng.choice(KINDS)(rng))
        for port in actor._inputs:
            if port is not getattr(actor, "feedback", None):
                for _ in range(rng.randint(1, 2) if port._many else 1):
                    model.connect(rng.choice(signals[-rng.choice([1, reach]) :]), port)
        signals.append(actor.output)
        digests += [actor] if isinstance(actor, Digest) else []
    delayed = [signal for signal in signals if signal.delay]
    for digest in digests:
        if rng.random() < 0.6:
            model.connect(rng.choice(signals), digest.feedback)
        if delayed and rng.random() < 0.6:
            model.connect(rng.choice(delayed), digest.input)
    signals += changed_in_place(model, signals, random.Random(f"values {number}"))
    for n, signal in enumerate(signals):
        model.connect(signal, model.add(f"seen{n}", Recorder()).input)


def changed_in_place(model, numbers, rng):
    """Actors that pass lists and arrays among them, driven by the signals `numbers`."""
    scribblers, signals = [], []
    for n in range(rng.choice([0, 2, 4])):
        kinds = [Scribbler(rng.choice([0, 0, 0.25]))] * 4
        kinds += [TimeDelay(0.5), MostRecent(), Register(), Server(0.25)] if n else []
        actor = model.add(f"holder{n}", rng.choice(kinds))
        model.connect(rng.choice(signals or numbers), actor.input)
        if hasattr(actor, "trigger"):
            model.connect(rng.choice(numbers), actor.trigger)
        signals.append(actor.output)
        scribblers += [actor] if isinstance(actor, Scribbler) else []
    for scribbler in scribblers:
        if rng.random() < 0.5:
            model.connect(rng.choice(signals), scribbler.feedback)
    return signals


def cut(model, number):
    """Patterns for 2 to 5 federates. Recorders mostly stay with their actors."""
    rng = random.Random(f"cut {number}")
    names = "ABCDE"[: rng.randint(2, 5)]
    homes = {}
    # Long stretches in one federate put delays between its inputs and its outputs.
    home, jumps = names[0], rng.choice([1, 0.25])
    for name, actor in model._actors.items():
        if isinstance(actor, Recorder) and rng.random() < 0.8:
            homes[name] = homes[actor.input._sources[0]._actor.name]
        else:
            homes[name] = home = rng.choice(names) if rng.random() < jumps else home
    return {
        home: [n for n in homes if homes[n] == home] for home in names if home in homes.values()
    }
