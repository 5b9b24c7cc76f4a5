"""`model.add_regulator`, and how far ahead a paced kernel aims."""

import asyncio
import functools
import random
import time

import pytest

import federate_sdk
from federate_sdk import Actor, Model, Output, Simulation, errors, no_progress
from federate_sdk.actors import DiscreteClock, Recorder
from federate_sdk.ambassador.connection import Connection
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import actors_of
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.realtime import WallClock
from federate_sdk.regulators.base import InstantRegulator
from tests.federate_sdk.cut import random_models
from tests.federate_sdk.cut.test_exactness import centralized, federation_of
from tests.federate_sdk.regulators import paper_models
from tests.federate_sdk.regulators.test_papers import seen
from tests.federate_sdk.regulators.test_time_keys import interleaved, producer
from tests.support.runs import TAR, federate

HERE = "tests.federate_sdk.regulators.test_added_regulators"


@pytest.fixture
def rtia():
    return "inline"


class Answering:
    def __init__(self, answer=lambda seconds: seconds):
        self.answer, self.asked = answer, []

    async def propose_time(self, seconds):
        self.asked.append(seconds)
        return self.answer(seconds)


def clocked(*regulators):
    def build(model):
        clock = model.add("clock", DiscreteClock(1))
        model.connect(clock.output, model.add("seen", Recorder()).input)
        for each in regulators:
            model.add_regulator(each)

    return build


def test_each_regulator_gets_what_the_one_before_has_returned():
    stops = [0.25, 1.5]
    first = Answering(lambda seconds: stops.pop(0) if stops and stops[0] < seconds else seconds)
    second = Answering()
    assert federate_sdk.run(clocked(first, second), stop_time=2.5)["seen"].times == [0, 1, 2]
    assert first.asked == [1, 1, 2, 2, 2.5]
    assert second.asked == [0.25, 1, 1.5, 2, 2.5]


@pytest.mark.parametrize(
    ("answer", "text"),
    [
        (lambda seconds: seconds + 1, r"'Answering' returned 2.0 from propose_time\(1.0\)"),
        (lambda seconds: min(seconds, 2 - seconds), "returned 0.0 .* at time 1"),
        (lambda seconds: None, "returned None"),
        (lambda seconds: float("nan"), "returned nan"),
        (lambda seconds: 1 / 0, "(?s)'Answering' failed at time 0.*ZeroDivisionError"),
    ],
)
def test_a_wrong_answer_fails_the_run(answer, text):
    with pytest.raises(errors.RunFailed, match=text):
        federate_sdk.run(clocked(Answering(answer)), stop_time=3)


@pytest.mark.parametrize(("given", "text"), [(Answering, "parentheses"), (print, "needs a method")])
def test_what_is_no_regulator_is_refused(given, text):
    with pytest.raises(errors.ModelError, match=text):
        Model().add_regulator(given)


def test_a_regulator_that_allows_nothing_is_named(monkeypatch, caplog):
    monkeypatch.setattr(no_progress, "FIRST_NOTICE_SECONDS", 0.02)
    monkeypatch.setattr(no_progress, "POLL_SECONDS", 0.01)
    notice = "the regulator 'Answering' allows no time past 0"
    waiting = Answering(lambda seconds: seconds if notice in caplog.text else 0)
    assert federate_sdk.run(clocked(waiting), stop_time=1)["seen"].times == [0, 1]


class Plant(Actor):
    """Another simulator, which finds its events only as it is run towards a time."""

    output = Output()

    def __init__(self, *events):
        self.events = list(events)

    async def propose_time(self, seconds):
        if self.events and self.events[0] <= seconds:
            seconds = self.events.pop(0)
            self.output.send(seconds, after=seconds - self.time)
        return seconds


def with_plant(model, events=(0.5, 2.25)):
    model.add_regulator(plant := model.add("a.plant", Plant(*events)))
    model.connect(plant.output, model.add("b.found", Recorder()).input)


def subscriber_with_plant(model):
    with_plant(model)
    paper_models.consumer(model, "prod")


def test_a_regulator_that_is_an_actor_can_cause_events_but_not_in_the_past():
    assert federate_sdk.run(with_plant, stop_time=3)["b.found"].times == [0.5, 2.25]
    with Simulation(with_plant, stop_time=3, outputs=["a.plant.output"]) as simulation:
        assert [simulation.advance(t)["a.plant.output"] for t in (0.4, 1, 3)] == [None, 0.5, 2.25]
    with pytest.raises(errors.RunFailed, match=r"'a.plant' caused an event at 1, and the kernel"):
        federate_sdk.run(with_plant, stop_time=3, params={"events": [1, 1]})


@pytest.mark.parametrize("advance", [{}, TAR(1), {"advance": "TAR"}, {"advance": "NERA"}])
async def test_so_it_can_in_a_federate(run, advance):
    run.head["stop_time"] = 3
    await run(prod=producer(1), f=federate("subscriber_with_plant", HERE, **advance))
    assert [time for time, *_ in seen(run, "f", "b.found")] == [0.5, 2.25]
    assert [value for *_, value in seen(run, "f")] == [0, 1, 2]


async def test_and_in_a_cut(run):
    run.head = {"name": run.head["name"], "model": f"{HERE}:with_plant", "stop_time": 3}
    await run(a={"actors": ["a.*"]}, b={"actors": ["b.*"]})
    assert [time for time, *_ in seen(run, "b", "b.found")] == [0.5, 2.25]


def build_with_regulator(model, number):
    """It shortens proposals at random, and no actor may fire past what it has allowed."""
    random_models.build(model, number)
    rng, allowed = random.Random(number), [0]

    def answer(seconds):
        step = (allowed[0] // 0.25 + rng.randint(1, 8)) * 0.25
        allowed[0] = max(allowed[0], min(seconds, step))
        return min(seconds, step)

    def checked(actor, fire):
        assert actor.time <= allowed[0]
        fire()

    model.add_regulator(Answering(answer))
    for actor in actors_of(model).values():
        actor.fire = functools.partial(checked, actor, actor.fire)


async def test_random_cuts_obey_a_regulator_and_keep_their_result(tmp_path, monkeypatch):
    for number in range(700, 710):
        federation = federation_of(number, build_with_regulator)
        found = await interleaved(federation, tmp_path / f"cut{number}", number, monkeypatch)
        assert found == await centralized(number, tmp_path / f"whole{number}"), number


def test_the_wall_clock_is_a_regulator():
    clock, began = WallClock(rate=20), time.monotonic()
    assert federate_sdk.run(clocked(clock), stop_time=2)["seen"].times == [0, 1, 2]
    assert time.monotonic() - began >= 0.1 and clock.steps == 2


def idle(model):
    for name in "ab":
        model.add(f"{name}.clock", DiscreteClock(3600))


IDLE = {"model": f"{HERE}:idle"}
PARTS = {name: {"actors": [f"{name}.*"]} for name in "ab"}


@pytest.mark.parametrize(
    ("head", "federates"),
    [
        ({}, {"a": IDLE, "b": IDLE}),
        ({}, {"a": IDLE | {"advance": "TAR"}, "b": IDLE | TAR(0.3)}),
        ({}, {"a": IDLE | {"advance": "NERA"}, "b": IDLE | TAR(1) | {"begin_time": 50}}),
        (IDLE, PARTS),
        (IDLE | {"algorithm": "lits"}, PARTS),
    ],
)
@pytest.mark.plain
async def test_a_paced_federate_asks_for_no_time_that_is_far_off(run, monkeypatch, head, federates):
    advance, leads = Connection.advance, []

    def noting(connection, request, wanted):
        tick = wanted if isinstance(wanted, int) else wanted[0]
        leads.append(tick / 1e11 - (time.monotonic() - began))
        advance(connection, request, wanted)

    monkeypatch.setattr(Connection, "advance", noting)
    run.head = {"name": run.head["name"], "rtia": "inline", "realtime": 100, "stop_time": 55} | head
    began = time.monotonic()
    await run(**federates)
    assert len(leads) > 0 and max(leads) <= 0.25 + 0.01
    assert time.monotonic() - began >= 0.55


@pytest.mark.parametrize("resolution", [1e-9, 60])
async def test_a_paced_kernel_hands_back_control_though_its_next_event_is_far_off(resolution):
    idle(model := Model(stop_time=7200))
    (director := Director([model], Resolution(resolution))).initialize()
    await (regulator := InstantRegulator(director, director.resolution.ticks(7200), 1)).begin()
    for _ in range(3):
        for limit in await asyncio.wait_for(regulator.advance(), 30):
            director.fire_through(limit)
    assert director.resolution.seconds(director.time) < 60


MOMENTS = {}


def slow_to_start(model, seconds):
    class Slow(Actor):
        def initialize(self):
            time.sleep(seconds)
            MOMENTS[f"{model.name} initialized"] = time.monotonic()
            self.fire_after(0.1)

        def fire(self):
            MOMENTS[f"{model.name} fired"] = time.monotonic()

    model.add("slow", Slow())


async def test_the_wall_clocks_start_together(run):
    run.head |= {"realtime": 1, "stop_time": 0.1}
    for slow in "ab":
        tables = {n: {"params": {"seconds": 0.1 * (n == slow)}, "lookahead": 1} for n in "ab"}
        await run(**{n: federate("slow_to_start", HERE, **each) for n, each in tables.items()})
        assert min(MOMENTS["a fired"], MOMENTS["b fired"]) >= MOMENTS[f"{slow} initialized"] + 0.1
