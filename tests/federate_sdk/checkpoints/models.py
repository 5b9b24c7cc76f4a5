"""Small models for the tests of checkpoints, changes and `stop_run`."""

import os
import random
import signal
import threading
import time
import zlib
from pathlib import Path

from federate_sdk import Actor, Input, Output
from federate_sdk.actors import (
    DiscreteClock,
    HlaPublisher,
    HlaSubscriber,
    PoissonClock,
    Ramp,
    Recorder,
    Scale,
    TimeDelay,
)


class Event(Actor):
    """Passes its input on. The environment says what else it does, so that the file can stay."""

    input = Input()
    output = Output()

    def fire(self):
        def is_due(what):
            return self.time >= float(os.environ.get(f"{self.name}_{what}", "inf"))

        if is_due("dies") and (lives := sorted(Path().glob("life*"))):
            lives[0].unlink()
            os.kill(os.getpid(), signal.SIGKILL)
        if is_due("fails"):
            Path("failed").touch()
            raise ValueError("a planted fault")
        if is_due("stops"):
            while "first_fails" in os.environ and not Path("failed").exists():
                time.sleep(0.01)
            self.stop_run("enough")
        if is_due("locks"):
            self.lock = threading.Lock()
        if is_due("swells"):
            self.ballast = self.random.randbytes(200_000)
        self.output.send(-1 if is_due("reads_other_data") else self.input.get())


def chain(model, factor=2):
    actors = {
        "clock": PoissonClock(10),
        "ramp": Ramp(),
        "first": Event(),
        "gain": Scale(factor),
        "delay": TimeDelay(1.5),
        "last": Event(),
        "seen": Recorder(),
    }
    if "extra_actor" in os.environ:
        model.add("extra", DiscreteClock(1))
    output = None
    for name, actor in actors.items():
        model.add(name, actor)
        if output:
            model.connect(output, actor.trigger if name == "ramp" else actor.input)
        output = getattr(actor, "output", None)
    model.connect(actors["ramp"].output, model.add("counted", Recorder()).input)


class Mixer(Actor):
    """Sends a digest of all that it has seen and when, a few times an instant at most."""

    input = Input(many=True)
    output = Output()

    def initialize(self):
        self.digest, self.last, self.salt = 0, (0, 0), 0
        self.output.send(1.0)

    def fire(self):
        seen = (self.digest, self.salt, self.time, self.microstep, self.input.values())
        self.digest = zlib.crc32(repr(seen).encode())
        self.last = (self.time, self.last[1] + 1 if self.last[0] == self.time else 1)
        if self.last[1] <= 2 and self.digest % 3:
            self.output.send(float(self.digest % 1000))


def peer(model, sources):
    rng = random.Random(f"{model.seed} {model.name}")
    mixer = model.add("mixer", Mixer())
    clock = model.add("clock", rng.choice([DiscreteClock(0.5), PoissonClock(2)]))
    model.connect(clock.output, mixer.input)
    for name in sources:
        model.connect(model.add(name, HlaSubscriber("Signal.val", name)).output, mixer.input)
    model.connect(mixer.output, model.add("out", HlaPublisher("Signal.val", model.name)).input)
    model.connect(mixer.output, model.add("seen", Recorder()).input)
