import itertools

import pytest

from federate_sdk import Actor, Input, Output
from federate_sdk.actors import AddSubtract, DiscreteClock, Merge, MicrostepDelay, Ramp, Scale
from federate_sdk.errors import ModelError
from federate_sdk.kernel import director
from federate_sdk.kernel.director import ActorError
from federate_sdk.kernel.resolution import Resolution
from tests.support.models import Bench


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
        ("finite number", lambda: DiscreteClock("1")),
    ):
        with pytest.raises(ModelError, match=remedy):
            mistake()


def test_a_period_finer_than_the_resolution_is_refused():
    model = Bench()
    model.add("clock", DiscreteClock(1e-12))
    with pytest.raises(ModelError, match=r"'clock'.*finer than the resolution"):
        model.run(1)
