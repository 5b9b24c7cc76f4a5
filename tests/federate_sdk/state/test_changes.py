"""A change takes effect after all events of its time, or is refused with the reason."""

import numpy
import pytest

from federate_sdk import Actor, Function, Input, Model, Output, actors, state
from federate_sdk.adapters import Stepper
from federate_sdk.devs import gdevs
from federate_sdk.errors import ModelError
from tests.federate_sdk.cut.random_models import SOLVERS, Oscillator, Player, Tank
from tests.federate_sdk.state.runs import Run, clocked


class Tuned(Actor):
    input, output = Input(), Output()

    def __init__(self):
        self.gain, self.weights, self._secret = 1.0, numpy.ones(2), 0

    def initialize(self):
        self.bias = 0

    def fire(self):
        self.output.send(self.gain + self.bias)


@pytest.mark.parametrize(
    ("make", "name", "value", "expected"),
    [
        (Tuned, "gain", 2, "1.0 1.0 2.0 2.0"),
        (Tuned, "bias", 2, "1.0 1.0 3.0 3.0"),
        (lambda: actors.Scale(2), "factor", 4, "2 2 4 4"),
        (lambda: actors.Ramp(), "step", 10, "0 1 11 21"),
        (lambda: actors.Limiter(high=0.5), "high", 0.25, "0.5 0.5 0.25 0.25"),
        (lambda: actors.Pid(1), "kp", 3, "1.0 1.0 3.0 3.0"),
        (
            lambda: actors.DiscreteTransferFunction([1], [2]),
            "denominator",
            [4],
            "0.5 0.5 0.25 0.25",
        ),
        (lambda: Function(lambda x, k: k * x, k=2), "k", 5, "2 2 5 5"),
    ],
)
def test_events_of_its_time_see_the_old_value(make, name, value, expected, tmp_path):
    state.check_change(Model().add("it", make()), name, value)
    run = Run(clocked(make), tmp_path, 3, changes=[(1, "it", name, value)])
    assert run.values() == expected.split()


def times(run):
    return [float(row.partition(",")[0]) for row in run.rows["seen"]]


def test_a_clock_keeps_its_next_tick_and_a_poisson_clock_draws_anew(tmp_path):
    clock, poisson = (clocked(lambda k=k: k(1e-6)) for k in (actors.Scale, actors.PoissonClock))
    assert times(Run(clock, tmp_path, 3, changes=[(1, "clock", "period", 0.5)])) == [
        0,
        1,
        2,
        2.5,
        3,
    ]
    drawn = times(Run(poisson, tmp_path, 3, changes=[(2, "it", "rate", 100)]))
    assert min(drawn) > 2
    assert 70 < len(drawn) < 130


class Filling(actors.ContinuousSystem):
    full = actors.LevelCrossing(lambda state: state[0], 3)
    rate = 1

    def derivative(self, time, state):
        return [self.rate]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_forgets_what_it_saw_ahead(solver, tmp_path):
    build = clocked(lambda: Filling([0], 10, solver=solver))
    run = Run(build, tmp_path, 5, changes=[(1, "it", "rate", 4)])
    assert times(run) == [pytest.approx(1.5, abs=2e-6)]


def test_gdevs_blocks_send_again_without_waiting_for_an_input(tmp_path):
    def build(model):
        blocks = [gdevs.Source([(0, [0, 1])]), gdevs.Gain(1), gdevs.Sum([1]), gdevs.Threshold(100)]
        source, gain, total, threshold = map(model.add, "abcd", blocks)
        model.connect(source.output, gain.input)
        model.connect(gain.output, total.inputs[0])
        model.connect(total.output, threshold.input)
        model.connect(threshold.output, model.add("seen", actors.Recorder()).input)

    changes = [(1, "b", "factor", 2), (2, "c", "weights", [3]), (3, "d", "level", 24)]
    assert times(Run(build, tmp_path, 9, changes=changes)) == [0, 4]


@pytest.mark.parametrize(
    ("make", "name", "value", "message"),
    [
        (Tuned, "gian", 1, "Did you mean 'gain'"),
        (Tuned, "_secret", 1, "no such parameter"),
        (Tuned, "name", "x", "no such parameter"),
        (Tuned, "input", 1, "It is a port"),
        (Tuned, "gain", "2,5", "It is a number"),
        (Tuned, "weights", [1, 2, 3], r"shape \(2,\)"),
        (lambda: actors.Scale(1), "factr", 1, "Did you mean 'factor'"),
        (lambda: actors.Scale(1), "factor", "x", "must be a number"),
        (lambda: actors.TimeDelay(1), "delay", 2, "lookahead"),
        (lambda: actors.Server(1), "service_time", 2, "lookahead"),
        (lambda: actors.DiscreteClock(1), "offset", 2, "fixed once the run has started"),
        (lambda: actors.DiscreteClock(1), "period", 0, "above zero"),
        (lambda: actors.Limiter(0, 1), "low", 2, "the lower first"),
        (lambda: actors.DiscreteTransferFunction([1], [1]), "numerator", [1, 1], "order is fixed"),
        (lambda: Oscillator("RK4"), "rtol", 0.1, "Only an adaptive solver"),
        (lambda: gdevs.Integrator(1, 1), "min_lifetime", 1, "relies on it"),
        (Player, "sigma", 1, "Only a transition"),
        (lambda: Stepper(Tank, 1), "leek", 1, "Did you mean 'leak'"),
    ],
)
def test_what_cannot_be_honoured_is_refused(make, name, value, message):
    with pytest.raises(ModelError, match=f"Cannot change '{name}' of 'it': .*{message}"):
        state.check_change(Model().add("it", make()), name, value)


def test_a_limit_is_checked_against_the_changes_before_it():
    limiter = Model().add("it", actors.Limiter(0, 1))
    state.check_change(limiter, "high", 10)
    state.check_change(limiter, "low", 5)
    assert (limiter._low, limiter._high) == (0, 1)
