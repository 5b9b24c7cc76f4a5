"""Library actors with arrays, lists and NumPy's numbers."""

import collections
import math

import numpy as np
import pytest
import scipy

from federate_sdk import actors, run
from federate_sdk.adapters import SimPyModel, Stepper
from federate_sdk.csv_format import format_cell
from federate_sdk.errors import ModelError
from federate_sdk.kernel.director import ActorError
from federate_sdk.realtime import WallClock
from tests.federate_sdk.actors.test_library import at, drive
from tests.support.models import Bench, through, values

SIGNAL = np.random.default_rng(0).normal(size=(8, 3)) * 3
TIMES = [1, 2, 2, 3, 4.5, 5, 7, 8]
COMPUTING = {
    "scale": (lambda: actors.Scale(-2), ["input"]),
    "sum": (actors.AddSubtract, ["plus", "minus"]),
    "negation": (actors.AddSubtract, ["minus"]),
    "quotient": (actors.MultiplyDivide, ["multiply", "divide"]),
    "reciprocal": (actors.MultiplyDivide, ["divide"]),
    "threshold": (lambda: actors.Comparator(">", 0.5), ["left"]),
    "limiter": (lambda: actors.Limiter(-1, 2), ["input"]),
    "filter": (lambda: actors.DiscreteTransferFunction([1, 2], [2, -1, 0.5]), ["input"]),
    "pid": (lambda: actors.Pid(1, 2, 0.5, low=-4, high=5), ["input"]),
}
FORMS = {"array": np.array, "list": list, "tuple": tuple, "nested": lambda row: [row]}


@pytest.mark.parametrize(
    ("make", "ports", "form"),
    [
        *(pytest.param(*COMPUTING[n], FORMS[f], id=f"{n} {f}") for n in COMPUTING for f in FORMS),
        pytest.param(lambda: actors.Comparator("<="), ["left", "right"], np.array, id="two arrays"),
    ],
)
def test_each_element_gets_what_it_would_get_alone(make, ports, form):
    def answers(pick):
        feeds = {
            port: list(zip(TIMES, map(pick, (SIGNAL * (1 - 3 * n) + n).tolist()), strict=True))
            for n, port in enumerate(ports)
        }
        return values(drive(make(), **feeds))

    found = answers(form)
    alone = [answers(lambda row, n=n: row[n]) for n in range(3)]
    assert np.reshape(found, (-1, 3)).T.tolist() == alone
    assert {type(each) for each in found} == {np.ndarray if form is np.array else list}


def test_a_controller_goes_on_from_a_number_to_an_array():
    events = [(0, 0), (1, np.array([2.0, 4.0])), (2, 0.0)]
    sent = values(through(actors.Pid(0, 1), *events))
    assert [np.asarray(each).tolist() for each in sent] == [0, [1, 2], [2, 4]]


def test_parameters_may_be_lists_and_arrays():
    assert values(through(actors.Scale([1, -1]), (1, 2), (2, [3, 4]))) == [[2, -2], [3, -4]]
    assert values(drive(actors.Ramp([0, 1], [1, 2]), trigger=at(1, 2))) == [[0, 1], [1, 3]]
    (sent,) = values(through(actors.Scale(np.array([1, -1])), (1, [3, 4])))
    assert repr(sent) == "array([ 3, -4])"


def test_answers_of_a_comparator_add_up_as_numbers():
    model = Bench()
    total = model.add("total", actors.AddSubtract())
    for _ in range(2):
        model.feed(total.plus, (1, np.array([True, False])))
    seen = model.probe(total.output)
    model.run(1)
    assert values(seen)[0].tolist() == [2, 0]


def test_equality_is_of_whole_lists_and_of_the_elements_of_arrays():
    def equal(left, right):
        return values(drive(actors.Comparator("=="), left=[(1, left)], right=[(1, right)]))[0]

    assert equal([1, 2], [1, 2]) is equal({"a": [np.ones(2)]}, {"a": [np.ones(2)]}) is True
    assert equal([1, 2], []) is equal([math.nan], [math.nan]) is False
    assert equal(np.array([1, 2]), [1, 3]).tolist() == [True, False]


def test_a_class_keeps_its_own_arithmetic():
    class Money(collections.namedtuple("Money", "amount currency")):
        def __mul__(self, factor):
            return Money(self.amount * factor, self.currency)

    assert values(through(actors.Scale(2), (1, Money(1, "EUR")))) == [(2, "EUR")]


@pytest.mark.parametrize(
    ("actor", "value", "message"),
    [
        (actors.Scale([1, 2]), [1, 2, 3], "lists of 3 and 2 elements"),
        (actors.Scale([1, 2]), np.ones(3), r"shapes \(3,\) and \(2,\)"),
        (actors.Scale([1, 2]), [[1, 2], [3, 4]], "a list of lists and a list of numbers"),
        (actors.Limiter(0, 1), np.array([1j]), "real numbers"),
        (actors.Limiter(0, 1), np.array([None]), "real numbers"),
        (actors.Pid(1), {"a": 1}, "real numbers"),
    ],
)
def test_what_cannot_be_done_element_by_element_is_refused(actor, value, message):
    with pytest.raises(ActorError) as raised:
        through(actor, (1, value))
    with pytest.raises(ModelError, match=message):
        raise raised.value.__cause__


def test_sources_send_arrays_as_they_were_given():
    class Plant(actors.ContinuousSystem):
        output = actors.Sampler(20, np.array)

        def derivative(self, time, state):
            return np.zeros(2)

    def counting():
        for count in range(2):
            given[:] = count
            yield given

    given = np.ones(2)
    single, register = actors.SingleEvent(0, given), actors.Register(given)
    ramp, repeating = actors.Ramp(given, given), actors.Sequence(counting(), repeat=True)
    sent = [
        *drive(Plant(given, 1)),
        *drive(repeating, trigger=at(1, 2, 3)),
        *drive(actors.Sequence(np.full((1, 2), 5.0)), trigger=at(1)),
    ]
    given[:] = 9
    sent += [*drive(single), *drive(register, trigger=at(1)), *drive(ramp, trigger=at(1, 2))]
    assert {type(each) for each in values(sent)} == {np.ndarray}
    assert [each[0] for each in values(sent)] == [1, 0, 1, 0, 5, 1, 1, 1, 2]


def test_simulators_get_and_give_arrays():
    class Doubler:
        def step(self, time, inputs):
            inputs["u"] *= 2
            return {"y": inputs["u"]}

    def relay(env):
        while True:
            env.send("y", (yield env.receive("u")))

    model = Bench()
    stepper = model.add("stepper", Stepper(Doubler, 1, inputs="u", outputs="y"))
    simpy = model.add("simpy", SimPyModel(relay, inputs="u", outputs="y"))
    model.feed(stepper.inputs["u"], (0, np.ones(1)))
    model.connect(stepper.outputs["y"], simpy.inputs["u"])
    seen = model.probe(simpy.outputs["y"])
    model.run(1)
    assert repr(values(seen)) == "[array([2.]), array([2.])]"


@pytest.mark.parametrize("number", [np.float32(0.1), np.float16(0.1), np.array(0.1)])
def test_a_duration_of_numpys_is_the_decimal_that_it_prints_as(number):
    assert [time for time, *_ in drive(actors.DiscreteClock(number), until=0.2)] == [0, 0.1, 0.2]
    assert str(WallClock(number)) == "0 overruns in 0 real-time steps"


def test_numpys_whole_numbers_count_and_choose(tmp_path):
    (tmp_path / "in.csv").write_text("time,a,b\n1,2,3\n")
    assert drive(actors.CsvPlayback(tmp_path / "in.csv", np.int64(2))) == [(1, 1, 3)]
    assert through(actors.Server(np.int8(2), np.int8(2)), (1, "job")) == [(3, 1, "job")]
    assert format_cell({np.int64(1): np.longdouble(2)}) == '"{""1"": 2.0}"'
    with pytest.raises(ModelError, match="finite number"):
        actors.TimeDelay(np.timedelta64(5, "ns"))


def test_lsoda_needs_a_scipy_in_which_two_systems_can_share_a_process(monkeypatch):
    monkeypatch.setattr(scipy, "__version__", "1.16.3")
    actors.ContinuousSystem([0], 1, solver="BDF")
    with pytest.raises(ModelError, match=r"needs SciPy 1\.17 or later, and this is 1\.16\.3"):
        actors.ContinuousSystem([0], 1, solver="LSODA")


def test_a_run_takes_numpys_numbers():
    def build(model, rate):
        clock = model.add("clock", actors.PoissonClock(rate))
        model.connect(clock.output, model.add("out", actors.Recorder()).input)

    def times(whole, real):
        settings = {"federation.resolution": real(0.001), "federation.max_rounds": whole(9)}
        given = {"seed": whole(3), "stop_time": real(2.1), "params": {"rate": whole(5)}}
        return run(build, settings=settings, **given)["out"].times

    assert times(np.int64, np.float32) == times(int, float) != []


def test_narrow_whole_numbers_do_not_wrap_round():
    (doubled,) = values(drive(actors.Scale(2), input=[(1, np.array([200, 100], np.uint8))]))
    assert doubled.tolist() == [400, 200]


@pytest.mark.parametrize("kind", [tuple, list])
def test_two_sequences_are_ordered_as_in_python(kind):
    events = [(1, kind((1, 5))), (2, kind((2, 0)))]
    assert values(drive(actors.Comparator("<", kind((1, 7))), left=events)) == [True, False]
