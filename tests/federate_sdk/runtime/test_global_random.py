"""A run warns of draws from the generators that all actors share."""

import functools
import random
from random import gauss
from random import random as uniform

import numpy as np
import pytest
from numpy.random import normal
from scipy import stats

from federate_sdk import Actor, Function, Input, Output, run
from federate_sdk.actors import DiscreteClock, Recorder, Server
from federate_sdk.adapters import Stepper
from tests.support import commands


def noise():
    return random.choice([1, 2])


def importing(input):
    from numpy import random as generator

    return generator.rand()


class Noisy(Actor):
    input, output = Input(), Output()

    def __init__(self, draw=None):
        self.draw = draw

    def fire(self):
        self.output.send(self.draw())


class Early(Actor):
    input, output = Input(), Output()

    def initialize(self):
        self.output.send(random.random())


class Careful(Actor):
    input, output = Input(), Output()

    def initialize(self):
        self.stream = np.random.default_rng(self.random.getrandbits(128))

    def fire(self):
        self.output.send(self.random.gauss(0, 1) + self.stream.normal() + random.Random(1).random())


def chain(model, make=Careful):
    output = model.add("clock", DiscreteClock(1)).output
    for name, actor in ("careful", Careful()), ("suspect", make()), ("out", Recorder()):
        model.connect(output, model.add(name, actor).input)
        output = getattr(actor, "output", None)


@pytest.mark.parametrize(
    ("make", "generator"),
    [
        (lambda: Function(lambda input: random.random()), "random"),
        (lambda: Function(lambda input: gauss(0, 1)), "random"),
        (lambda: Function(lambda input: uniform()), "random"),
        (lambda: Function(lambda input: [noise() for _ in range(2)]), "random"),
        (lambda: Server(lambda stream: random.expovariate(5)), "random"),
        (lambda: Noisy(functools.partial(random.uniform, 0, 1)), "random"),
        (Early, "random"),
        (lambda: Function(lambda input: np.random.normal()), "numpy.random"),
        (lambda: Function(lambda input: normal()), "numpy.random"),
        (lambda: Function(importing), "numpy.random"),
    ],
)
def test_the_actor_that_draws_is_named_once(make, generator, caplog):
    run(lambda model: chain(model, make), stop_time=3)
    (warning,) = caplog.messages
    assert warning.startswith("Warning: The actor 'suspect' ")
    assert f"draws from the global `{generator}`" in warning


def test_a_draw_within_a_library_is_warned_of_with_no_name(caplog):
    run(lambda m: chain(m, lambda: Function(lambda input: stats.norm.rvs())), stop_time=1)
    (warning,) = caplog.messages
    assert "or a library that it calls, draws from the global `numpy.random`" in warning


def test_the_numbers_drawn_and_the_callers_generator_are_what_they_would_be():
    random.seed(5)
    results = run(lambda m: chain(m, lambda: Function(lambda input: gauss(0, 1))), stop_time=2)
    expected = random.Random(5)
    assert [*results["out"].values, gauss(0, 1)] == [expected.gauss(0, 1) for _ in range(4)]


def test_own_streams_and_seeded_draws_while_building_are_no_cause(caplog):
    def seeded(model):
        random.seed(1)
        np.random.seed(1)
        model.add("other", DiscreteClock(1 + random.random() + np.random.rand()))
        chain(model)

    run(seeded, stop_time=3)
    assert caplog.messages == []


MODEL = """
import random
from federate_sdk import Function
from federate_sdk.actors import DiscreteClock

def late(input):
    import numpy
    return {draw}

def build(model):
    clock = model.add("clock", DiscreteClock({period}))
    model.connect(clock.output, model.add("late", Function(late)).input)
"""
FILE = """
federation = { name = "noise", model = "model.py:build", stop_time = 2, rtia = "inline" }
federates = { a = { actors = ["clock"] }, b = { actors = ["late"] } }
"""


@pytest.mark.parametrize(
    ("draw", "period", "mode", "expected"),
    [
        ("numpy.random.rand()", "1", [], "The actor 'late' ("),
        ("numpy.random.default_rng(1).random()", "1", ["--centralized"], None),
        ("1", "1 + random.random()", ["--centralized"], "line 11) draws from the global `random`"),
    ],
    ids=["imported in the run", "imported and left alone", "built with no seed"],
)
def test_the_command_warns(draw, period, mode, expected, tmp_path):
    (tmp_path / "model.py").write_text(MODEL.format(draw=draw, period=period))
    (file := tmp_path / "noise.toml").write_text(FILE)
    done = commands.run("federate", "run", file, "--out", tmp_path / "out", *mode)
    text = done.stdout + done.stderr
    assert text.count("from the global") == bool(expected)
    assert (expected or "") in text


class Drawing:
    def __init__(self, random):
        self.random = random

    def step(self, time, inputs):
        return {"y": self.random.random()}


class DrawingAtEachStep:
    def __init__(self, random=False):
        assert random is False

    def step(self, time, inputs, random):
        return {"y": random.random()}


@pytest.mark.parametrize("simulator", [Drawing, DrawingAtEachStep, DrawingAtEachStep()])
def test_a_stepper_gets_the_stream_of_its_actor(simulator, caplog):
    def build(model):
        stepper = model.add("noise", Stepper(simulator, 1, outputs="y"))
        model.connect(stepper.outputs["y"], model.add("out", Recorder()).input)

    expected = random.Random("3/noise")
    assert run(build, stop_time=1, seed=3)["out"].values == [expected.random(), expected.random()]
    assert caplog.messages == []
