"""Random models with every kind of wire that a cut must get right."""

import random
import zlib

import numpy

from federate_sdk import Actor, Function, Input, Output, Process, actors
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
from federate_sdk.adapters import SimPyModel, Stepper
from federate_sdk.devs import Atomic, Coupled, InPort, OutPort, gdevs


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


class Oscillator(actors.ContinuousSystem):
    input = actors.ZeroOrderHold()
    kick = actors.StateReset(lambda state, value: [state[0], state[1] + value % 3])
    trigger = Input()
    output = actors.Sampler(0.75, lambda state: state[0])
    asked = actors.TriggeredSampler(trigger, lambda state: state[1])
    crossed = actors.LevelCrossing(lambda state: state[0], 0.3, read=lambda state: state[1])

    def __init__(self, solver):
        super().__init__([1, 0], 0.4, solver=solver, rtol=1e-3, atol=1e-5)
        self.stiffness = 4.0

    def derivative(self, time, state):
        return [state[1], self.input.value % 2 - self.stiffness * state[0]]


class Batcher(Process):
    input = Input()
    output = Output(delay=0.25)
    patience = 0.5

    async def run(self):
        while True:
            total = await self.receive(self.input)
            while await self.wait(self.input, timeout=self.patience) and self.random.random() < 0.6:
                total += await self.receive(self.input)
            self.output.send(total, after=self.random.random())
            await self.sleep(0.25)


class Tank:
    def __init__(self, random):
        self.level, self.leak, self.random = 0.0, 0.1, random

    def step(self, time, inputs):
        self.level += inputs.get("u", 0) % 5 - self.leak * self.level * self.random.random()
        return {"y": self.level}


class Player(Atomic):
    input = InPort()
    output = OutPort()
    tracked = ("score",)

    def initialize(self):
        self.score = 1
        self.deltint()

    def lambdaf(self):
        self.output.add(self.score)

    def deltint(self):
        self.hold_in("playing", self.random.choice([0.5, 1]))

    def deltext(self, e):
        self.score = (3 * self.score + sum(self.input.values())) % 101
        self.continuef(e)


class Ring(Coupled):
    output = OutPort()

    def __init__(self, takes_turns):
        players = [self.add_component(name, Player()) for name in "abc"]
        for n, player in enumerate(players):
            self.add_coupling(players[n - 1].output, player.input)
        self.add_coupling(players[0].output, self.output)
        if takes_turns:
            self.select = lambda imminent: imminent[-1]


def shop(env):
    while True:
        job = yield env.receive("u")
        yield env.timeout(env.random.random())
        env.send("y", job)


def running_mean():
    count = total = 0

    def mean(x, weight=1):
        nonlocal count, total
        count, total = count + weight, total + weight * x
        return total / count

    return mean


SOLVERS = ["RK4", "Euler", "RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA"]
# For each: how to make it, and the changes that it takes. All take and give numbers.
LIBRARY = [
    *((kind, {}) for kind in KINDS[:-1]),
    (KINDS[-1], {"duration": 0.75}),
    (lambda rng: actors.Scale(0.5), {"factor": 3}),
    (lambda rng: actors.Comparator("<", 2), {}),
    (lambda rng: actors.MultiplyDivide(), {}),
    (lambda rng: actors.Limiter(0, 3), {"low": 1, "high": 2}),
    (lambda rng: actors.DiscreteTransferFunction([1], [2, -1]), {"numerator": [1, 1]}),
    (lambda rng: actors.Pid(1, 0.5, 0.1, high=50), {"kp": 2, "ki": 0, "kd": 1, "high": 9}),
    (lambda rng: Register(7), {}),
    (lambda rng: actors.Queue(3), {"capacity": 1}),
    (lambda rng: actors.Switch(), {}),
    (lambda rng: actors.Select(), {}),
    (lambda rng: actors.CurrentTime(), {}),
    (lambda rng: Ramp(1, 2), {"step": -1}),
    (lambda rng: DiscreteClock(rng.choice([0.75, 2 / 3]), 0.5), {"period": 0.25}),
    (lambda rng: PoissonClock(2), {"rate": 5}),
    (lambda rng: actors.SingleEvent(rng.choice([0, 2, 5]), 4), {}),
    (lambda rng: actors.Sequence([3, 1, 4, 1, 5], repeat=rng.random() < 0.5), {}),
    (lambda rng: actors.Sequence(n * n for n in range(99)), {}),
    (lambda rng: actors.CsvPlayback("series.csv"), {}),
    (lambda rng: Function(running_mean(), weight=2), {"weight": 5}),
    (lambda rng: Function(lambda a, b: a - b), {}),
    (lambda rng: Batcher(), {"patience": 0.25}),
    (lambda rng: Stepper(Tank, 0.5, inputs="u", outputs="y"), {"leak": 0.5}),
    (lambda rng: SimPyModel(shop, inputs="u", outputs="y"), {}),
    *((lambda rng, s=s: Oscillator(s), {"stiffness": 9, "step": 0.25}) for s in SOLVERS),
]
SERIES = "time,value\n0,1\n0.5,2\n0.5,3\n2,4\n3.25,5\n5.5,6\n"
"""What the model's folder must have as series.csv."""


def build_from_library(model, number):
    """A model of any of the library's actors. Returns the changes that it takes."""
    rng = random.Random(f"library {number}")
    signals = [model.add("clock", DiscreteClock(0.5)).output]
    signals.append(model.add("arrivals", PoissonClock(2)).output)
    way = model.add("way", actors.Sequence([0, 1, 1], repeat=True))
    model.connect(signals[1], way.trigger)
    changes = []
    for n in range(8):
        # In turn, so that a few models have them all.
        make, takes = LIBRARY[(8 * number + n) * 11 % len(LIBRARY)]
        actor = model.add(f"actor{n}", make(rng))
        changes += [(actor.name, *each) for each in takes.items()]
        for port in actor._inputs:
            source = {"control": way.output, "divide": signals[0]}.get(port._name)
            model.connect(source or rng.choice(signals), port)
        signals += actor._outputs
    if number % 2:
        changes += hybrid(model, rng, signals)
    for n, signal in enumerate(signals):
        model.connect(signal, model.add(f"seen{n}", Recorder()).input)
    return changes


def hybrid(model, rng, signals):
    source = model.add("pieces", gdevs.Source([(0, [1, -0.5]), (2.5, [-1, 1]), (4, 0.5)]))
    gain, total = model.add("gain", gdevs.Gain(2)), model.add("sum", gdevs.Sum([1, -1]))
    integrator = model.add("integrator", gdevs.Integrator(1, 0.05, min_lifetime=0.25))
    threshold = model.add("threshold", gdevs.Threshold(0.5, 0.25))
    model.connect(source.output, gain.input)
    model.connect(gain.output, total.inputs[0])
    model.connect(integrator.output, total.inputs[1])
    model.connect(total.output, integrator.input)
    model.connect(integrator.output, threshold.input)
    signals += [total.output, threshold.output]
    ring = model.add("ring", Ring(rng.random() < 0.5))
    signals.append(ring.output)
    # An iteration that takes model time, so that a checkpoint may come in its middle.
    it = model.add("it", actors.Converge(0.0, 1e-3, 9, accelerate=False, warn=True))
    law, line = model.add("law", Function(lambda x: 1 + x / 4)), model.add("line", TimeDelay(0.25))
    model.connect(model.add("start", actors.SingleEvent(1.75)).output, it.start)
    model.connect(it.guess, law.x)
    model.connect(law.output, line.input)
    model.connect(line.output, it.result)
    smooth = model.add("smooth", actors.CsvPlayback("series.csv", interpolate=0.4))
    signals += [it.guess, it.settled, smooth.output]
    return [
        ("gain", "factor", -1),
        ("it", "tolerance", 0.01),
        ("sum", "weights", [2, -1]),
        ("integrator", "tolerance", 0.2),
        ("threshold", "level", 0.75),
    ]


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
