"""A period that is no whole number of ticks drifts in no actor."""

import random
from fractions import Fraction

import pytest

from federate_sdk import Actor, Output, Process, run
from federate_sdk.actors import (
    ContinuousSystem,
    DiscreteClock,
    HlaSubscriber,
    Merge,
    Recorder,
    Sampler,
    SingleEvent,
    Timer,
)
from federate_sdk.adapters import Stepper
from federate_sdk.devs import Atomic, InPort, OutPort
from federate_sdk.kernel.periods import Period, as_period
from federate_sdk.kernel.resolution import Resolution
from tests.federate_sdk.state.runs import resumed
from tests.support import commands

NANOSECOND = Resolution(1e-9)


class Waker(Actor):
    output = Output()

    def __init__(self, period):
        self.period = period

    def initialize(self):
        self.fire_after(0)

    def fire(self):
        self.output.send(1)
        self.fire_after(self.period)


class Sleeper(Process):
    output = Output()

    def __init__(self, period):
        self.period = period

    async def run(self):
        while True:
            self.output.send(1)
            await self.sleep(self.period)


class Sampled(ContinuousSystem):
    def __init__(self, period):
        super().__init__([0], period)
        self.output = Sampler(period, lambda state: state[0])

    def derivative(self, time, state):
        return [1]


class Generator(Atomic):
    noise, output = InPort(), OutPort()

    def __init__(self, period, subtracts):
        self.period = self.min_lifetime = period
        self.subtracts = subtracts

    def initialize(self):
        self.hold_in("active", self.period)

    deltint = initialize

    def deltext(self, e):
        if self.subtracts:
            self.sigma -= e
        else:
            self.continuef(e)

    def lambdaf(self):
        self.output.add(1)


class Echo:
    def step(self, time, inputs):
        return {"time": time}


def generator(model, period, subtracts):
    actor = model.add("it", Generator(period, subtracts))
    model.connect(model.add("noise", DiscreteClock(0.0071, 0.001)).output, actor.noise)
    return actor.output


def timer_loop(model, period):
    timer, merge = model.add("it", Timer(period)), model.add("merge", Merge())
    for source in (model.add("first", SingleEvent()), timer):
        model.connect(source.output, merge.input)
    model.connect(merge.output, timer.start)
    return timer.output


SOURCES = {
    "clock": lambda model, period: model.add("it", DiscreteClock(period)).output,
    "fire_after": lambda model, period: model.add("it", Waker(period)).output,
    "sleep": lambda model, period: model.add("it", Sleeper(period)).output,
    "sampler": lambda model, period: model.add("it", Sampled(period)).output,
    "stepper": lambda m, step: m.add("it", Stepper(Echo, step, outputs="time")).outputs["time"],
    "timer": timer_loop,
    "continuef": lambda model, period: generator(model, period, subtracts=False),
    "sigma": lambda model, period: generator(model, period, subtracts=True),
}


def recorded(source, period):
    return lambda model: model.connect(source(model, period), model.add("seen", Recorder()).input)


@pytest.mark.parametrize("period", [Fraction(1, 60), Fraction(1, 49), Fraction(2, 3)], ids=str)
@pytest.mark.parametrize("source", SOURCES)
def test_each_event_is_at_the_tick_nearest_to_its_multiple(source, period):
    times = run(recorded(SOURCES[source], float(period)), stop_time=2)["seen"].times
    expected = [round(n * period * 10**9) / 1e9 for n in range(1, int(2 / period) + 1)]
    assert [each for each in times if each] == expected


@pytest.mark.parametrize("source", ["clock", "fire_after", "sampler", "stepper", "sigma"])
def test_a_resumed_run_keeps_to_the_multiples(source, tmp_path):
    assert len(resumed(recorded(SOURCES[source], 1 / 3), tmp_path).values()) == 12


@pytest.mark.parametrize("source", SOURCES)
def test_a_period_may_be_longer_than_any_run(source):
    assert run(recorded(SOURCES[source], 1e300), stop_time=1)["seen"].times in ([], [0])


def beginning_later(model, source, period):
    recorded(SOURCES[source], period)(model)


@pytest.mark.parametrize("period", [1 / 60, 0.3])
@pytest.mark.parametrize("source", ["clock", "sampler", "stepper"])
def test_the_multiples_count_from_the_begin_time(source, period, tmp_path):
    (file := tmp_path / "f.toml").write_text(f"""
        federation = {{ name = "f", stop_time = 1 }}
        [federates.late]
        model = "{__name__}:beginning_later"
        params = {{ source = "{source}", period = {period} }}
        begin_time = 0.02
    """)
    times = run(file, centralized=True)["seen"].times
    assert times == [round(0.02 + n * period, 9) for n in range(int(0.98 / period) + 1)]


def subscribing(model):
    subscriber = model.add("it", HlaSubscriber("Signal.value", period=1 / 60))
    model.connect(subscriber.output, model.add("seen", Recorder()).input)


def test_check_warns_of_the_periods_that_do_drift(tmp_path):
    (tmp_path / "federation.toml").write_text(f"""
        federation = {{ name = "f", stop_time = 1 }}
        [federates.stepped]
        model = "{__name__}:subscribing"
        advance = "TAR"
        time_step = {1 / 60}
    """)
    said = commands.run(
        "federate",
        "check",
        tmp_path,
        "--strict",
        cwd=commands.ROOT,
        status=2,
        PYTHONPATH=str(commands.ROOT),
    )
    warnings = [each for each in (said.stdout + said.stderr).splitlines() if "drifts away" in each]
    assert sorted("time_step" in each for each in warnings) == [False, True]


def test_a_promise_by_a_method_allows_for_the_rounding():
    def source(model, period):
        model.add("it", actor := Generator(period, subtracts=False))
        actor.min_lifetime = lambda: period
        return actor.output

    assert len(run(recorded(source, 1 / 60), stop_time=1)["seen"].times) == 60


def test_a_stepper_is_told_the_very_multiples():
    seen = run(recorded(SOURCES["stepper"], 1 / 30), stop_time=1)["seen"]
    assert seen.values == [n / 30 for n in range(31)]


def test_a_clock_counts_from_its_offset_whatever_its_period():
    source = lambda model, period: model.add("it", DiscreteClock(period, 0.02)).output  # noqa: E731
    times = run(recorded(source, 1 / 59.94), stop_time=2)["seen"].times
    assert times == [round(0.02 + n / 59.94, 9) for n in range(119)]


def test_a_series_that_begins_anywhere_stays_within_two_ticks():
    draw = random.Random(1)
    for _ in range(200):
        length = Fraction(draw.randrange(8, 60), draw.choice([3, 6, 7]))
        period = Period(float(length / 1000), Resolution(0.001))
        tick = first = draw.randrange(1000)
        for number in range(1, 100):
            assert period.tick(period.count(tick)) <= tick < period.after(tick)
            tick += period.length_from(tick)
            assert abs(tick - first - number * length) < 2


def test_a_random_or_decimal_delay_is_no_period():
    draw = random.Random(1)
    delays = [draw.expovariate(10 ** draw.uniform(-3, 3)) for _ in range(20_000)]
    assert not any(as_period(each, NANOSECOND) for each in [*delays, 0.0015, 2.5])
