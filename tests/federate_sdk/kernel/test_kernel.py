import itertools
import sys
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from federate_sdk import Actor, Input, Output
from federate_sdk.actors import (
    AddSubtract,
    DiscreteClock,
    Merge,
    MicrostepDelay,
    PoissonClock,
    Ramp,
    Scale,
)
from federate_sdk.errors import ModelError
from federate_sdk.kernel import director
from federate_sdk.kernel.director import ActorError, Director
from federate_sdk.kernel.resolution import Resolution
from tests.support.commands import ROOT, run
from tests.support.models import Bench, through, values


@pytest.mark.parametrize("order", list(itertools.permutations(["sum", "twice", "again"])))
def test_a_diamond_joins_in_one_firing_whatever_the_order_of_adding(order):
    model, made = Bench(), {"sum": AddSubtract(), "twice": Scale(2), "again": Scale(5)}
    total, twice, again = made.values()
    for name in order:
        model.add(name, made[name])
    clock = model.add("clock", DiscreteClock(1))
    model.connect(clock.output, total.minus)
    model.connect(clock.output, twice.input)
    model.connect(twice.output, again.input)
    model.connect(again.output, total.plus)
    seen = model.probe(total.output)
    model.run(1)
    assert seen == [(0, 1, 9), (1, 1, 9)]


def test_equal_instants_are_equal():
    model = Bench()
    total = model.add("sum", AddSubtract())
    model.connect(model.add("fast", DiscreteClock(0.1, offset=0.1)).output, total.plus)
    model.connect(model.add("slow", DiscreteClock(0.3, offset=0.3)).output, total.plus)
    seen = model.probe(total.output)
    model.run(0.3)
    assert seen == [(0.1, 1, 1), (0.2, 1, 1), (0.3, 1, 2)]


@pytest.mark.parametrize(
    ("resolution", "seconds", "text"),
    [
        (1e-9, 0.1 + 0.2, "0.3"),
        (1e-9, 1e-9, "0.000000001"),
        (1e-9, 100, "100"),
        (1e-9, 123456789.25, "123456789.25"),
        (0.25, 1.75, "1.75"),
        (60, 600, "600"),
    ],
)
def test_times_are_written_as_exact_decimals(resolution, seconds, text):
    assert Resolution(resolution).text(Resolution(resolution).ticks(seconds)) == text


def test_an_actor_of_ones_own_tells_its_timer_from_its_input():
    class Watchdog(Actor):
        kick = Input()
        output = Output()

        def initialize(self):
            self.fire_after(2)

        def fire(self):
            self.output.send((self.woken, self.kick.present))

    model = Bench()
    first, second = model.add("first", Watchdog()), model.add("second", Watchdog())
    model.feed(first.kick, (1, None), (2, None))
    seen, unkicked = model.probe(first.output), model.probe(second.output)
    model.run(5)
    assert seen == [(1, 1, (False, True)), (2, 1, (True, True))]
    assert unkicked == [(2, 1, (True, False))]


def test_a_loop_without_delay_is_refused_with_its_path():
    model = Bench()
    merge, gain = model.add("merge", Merge()), model.add("gain", Scale(2))
    model.connect(merge.output, gain.input)
    model.connect(gain.output, merge.input)
    with pytest.raises(ModelError, match=r"merge -> gain -> merge.*TimeDelay"):
        model.run(1)


def test_a_loop_that_never_lets_time_pass_is_stopped_with_its_actors(monkeypatch):
    monkeypatch.setattr(director, "MICROSTEP_LIMIT", 5000)
    model = Bench()
    merge, delay = model.add("merge", Merge()), model.add("delay", MicrostepDelay())
    model.feed(merge.input, (3, 0))
    model.connect(merge.output, delay.input)
    model.connect(delay.output, merge.input)
    with pytest.raises(ActorError, match=r"stuck at 3.*'delay', 'merge'"):
        model.run(5)


def test_an_exception_names_the_actor_and_the_time():
    model = Bench()
    model.feed(model.add("gain", Scale(None)).input, (1.5, 2))
    with pytest.raises(ActorError, match=r"'gain' failed at time 1\.5") as caught:
        model.run(5)
    assert isinstance(caught.value.__cause__, TypeError)


def test_wiring_mistakes_are_refused_where_they_are_made():
    model = Bench()
    ramp, gain = model.add("ramp", Ramp()), model.add("gain", Scale(2))
    model.connect(ramp.output, gain.input)
    for remedy, mistake in (
        ("Merge", lambda: model.connect(ramp.output, gain.input)),
        ("model.connect", lambda: model.connect(gain.input, ramp.output)),
        ("add both", lambda: model.connect(Ramp().output, ramp.trigger)),
        ("another name", lambda: model.add("ramp", Ramp())),
        ("new actor", lambda: model.add("again", ramp)),
        ("parentheses", lambda: model.add("class", Ramp)),
        ("above zero", lambda: DiscreteClock(0)),
        ("not a duration", lambda: DiscreteClock("1 m")),
    ):
        with pytest.raises(ModelError, match=remedy):
            mistake()


def test_a_period_finer_than_the_resolution_is_refused():
    model = Bench()
    model.add("clock", DiscreteClock(1e-12))
    with pytest.raises(ModelError, match=r"'clock'.*finer than the resolution"):
        model.run(1)


@given(
    st.sampled_from([1e-9, 1e-3, 0.25, 60]),
    st.floats(0, 1e7) | st.integers(0, 10**12).map(lambda n: float(f"{n}.5e-9")),
)
def test_a_delay_rounds_as_its_exact_decimal_does(resolution, seconds):
    exact = Fraction(str(seconds)) / Fraction(str(resolution))
    assert Resolution(resolution).nearest(seconds) == round(exact)


class Alarms(Actor):
    """Sets an alarm for each of `delays`. An input cancels the alarm of that number."""

    input = Input()
    output = Output()

    def __init__(self, *delays):
        self.delays = delays

    def initialize(self):
        self.alarms = [self.fire_after(delay) for delay in self.delays]

    def fire(self):
        if self.woken:
            self.output.send([n for n, alarm in enumerate(self.alarms) if alarm.due])
        for number in self.input.values():
            self.alarms[number].cancel()


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(0, 9)), min_size=1, max_size=12))
def test_exactly_the_firings_not_cancelled_in_time_take_place(alarms):
    cancels = [(when + 0.5, number) for number, (_, when) in enumerate(alarms)]
    seen = through(Alarms(*(due for due, _ in alarms)), *cancels, *cancels)
    rung = [(time, number) for time, _, numbers in seen for number in numbers]
    assert rung == sorted((due, n) for n, (due, when) in enumerate(alarms) if due <= when)
    assert all(values(seen))


def test_cancelled_firings_neither_ask_for_time_nor_pile_up():
    model = Bench()
    alarms = model.add("alarms", Alarms(1, 5))
    kernel = Director([model], Resolution(1))
    kernel.initialize()
    alarms.alarms[0].cancel()
    assert kernel.next_time(100) == 5
    for _ in range(1000):
        alarms.fire_after(50).cancel()
    assert len(kernel._calendar) <= 3


class Echo(Actor):
    input = Input(many=True)
    output = Output(delay=2)

    def fire(self):
        self.output.send("now")
        self.output.send("later", after=0.5)


def test_an_outputs_delay_is_added_to_every_send_and_may_differ_by_instance():
    quick = Echo()
    quick.output.delay = 1
    assert through(quick, (1, 0)) == [(2, 1, "now"), (2.5, 1, "later")]
    assert through(Echo(), (1, 0)) == [(3, 1, "now"), (3.5, 1, "later")]
    with pytest.raises(ModelError, match="fixed once the model is built"):
        quick.output.delay = 0


def test_an_outputs_delay_makes_a_loop_legal():
    model = Bench()
    echo = model.add("echo", Echo())
    model.feed(echo.input, (0, 0))
    model.connect(echo.output, echo.input)
    seen = model.probe(echo.output)
    model.run(4)
    assert [time for time, *_ in seen] == [2, 2.5, 4]


def test_delays_that_shrink_towards_one_instant_are_stopped_with_their_actor():
    class Achilles(Actor):
        def initialize(self):
            self.gap = 1
            self.fire_after(self.gap)

        def fire(self):
            self.gap /= 2
            self.fire_after(self.gap)

    model = Bench()
    model.add("achilles", Achilles())
    with pytest.raises(ActorError, match=r"'achilles' failed at time 2\.0000") as caught:
        model.run(3)
    assert "Zeno" in str(caught.value.__cause__)


def test_a_random_delay_below_the_resolution_takes_one_tick():
    model = Bench()
    seen = model.probe(model.add("clock", PoissonClock(1e9)).output)
    model.run(2e-6)
    assert len({time for time, *_ in seen}) == len(seen) > 1000


def arrivals(*names, seed=0, model_name="model"):
    model = Bench(model_name, seed=seed)
    seen = {name: model.probe(model.add(name, PoissonClock(1)).output) for name in names}
    model.run(10)
    return seen


def test_a_random_stream_depends_on_the_seed_and_the_actors_name_alone():
    crowd = arrivals("a", "b", "c", model_name="another federate")
    assert crowd["b"] == arrivals("b")["b"] != crowd["a"]
    assert crowd["b"] != arrivals("b", seed=1)["b"]


@pytest.mark.parametrize("hash_seed", ["1", "2"])
def test_a_random_stream_is_the_same_in_another_process(hash_seed):
    code = (
        "from tests.federate_sdk.kernel.test_kernel import arrivals; print(arrivals('a', seed=7))"
    )
    printed = run(sys.executable, "-c", code, cwd=ROOT, PYTHONHASHSEED=hash_seed).stdout
    assert printed.strip() == str(arrivals("a", seed=7))


def test_importing_the_kit_imports_no_numerical_library():
    code = "import sys, federate_sdk.actors; print({'numpy', 'scipy'} & set(sys.modules))"
    assert run(sys.executable, "-c", code).stdout.strip() == "set()"
