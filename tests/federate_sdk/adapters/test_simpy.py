import sys
from random import Random

import pytest
import simpy

from federate_sdk.adapters import SimPyModel
from federate_sdk.errors import ModelError
from federate_sdk.failures import as_failure
from federate_sdk.kernel.director import ActorError
from tests.support.models import Bench, values


def sent(setup, *events, until=10, seed=0, **params):
    model = Bench(seed=seed)
    actor = model.add("shop", SimPyModel(setup, inputs=["in"], outputs=["out"], params=params))
    model.feed(actor.inputs["in"], *events)
    seen = model.probe(actor.outputs["out"])
    model.run(until)
    return seen


def bank(env, log, seed):
    """Ties, times that differ by less than a tick, conditions and priorities."""
    random, counter = Random(seed), simpy.PriorityResource(env, 2)

    def customer(number):
        for _ in range(5):
            yield env.timeout(random.choice([0, 0.1, 0.2, 0.3, 1, 1e-12, random.random()]))
            with counter.request(priority=number % 3) as turn:
                served = turn in (yield turn | env.timeout(0.3))
                log.append((env.now, number, served))
                yield env.timeout(0.2)

    for number in range(8):
        env.process(customer(number))


@pytest.mark.parametrize("seed", range(10))
def test_processes_keep_simpys_own_times_and_order(seed):
    expected, log = [], []
    bank(env := simpy.Environment(), expected, seed)
    env.run()
    sent(lambda env: bank(env, log, seed), until=100)
    assert repr(log) == repr(expected) != "[]"


def test_messages_wait_in_order_and_a_send_leaves_at_once_or_later():
    def worker(env, pause):
        while True:
            job = yield env.receive("in")
            env.send("out", (env.now, job))
            env.send("out", "done", after=0.5)
            yield env.timeout(pause)

    seen = sent(worker, (1, "a"), (1, "b"), (7.25, "c"), pause=2)
    assert [time for time, *_ in seen] == [1, 1.5, 3, 3.5, 7.25, 7.75]
    assert repr(values(seen)[::2]) == "[(1, 'a'), (3, 'b'), (7.25, 'c')]"


def test_a_message_comes_after_the_events_of_its_tick_and_time_never_goes_back():
    def waiter(env):
        yield env.timeout(0.1)
        yield env.timeout(0.2)
        env.send("out", len(env.inbox("in").items))
        yield env.receive("in")
        env.send("out", env.now)

    assert values(sent(waiter, (0.3, "a"))) == [0, 0.1 + 0.2]


def test_a_message_can_beat_a_time_out():
    def waiter(env):
        while True:
            with env.receive("in") as message:
                result = yield message | env.timeout(4)
            yield env.outbox("out").put(result.todict().get(message, "late"))

    assert [(t, v) for t, _, v in sent(waiter, (5, "a"))] == [(4, "late"), (5, "a"), (9, "late")]


def test_a_value_may_be_changed_after_it_was_sent():
    def maker(env):
        env.send("out", part := {"stage": 1})
        part["stage"] = 2

    assert sent(maker) == [(0, 1, {"stage": 1})]


def test_the_random_stream_follows_the_seed():
    def draw(env):
        env.send("out", env.random.random())

    assert sent(draw, seed=1) == sent(draw, seed=1) != sent(draw, seed=2)


def test_a_failure_shows_the_time_and_the_users_line():
    def divide(env):
        yield env.timeout(2)
        yield env.timeout(1 / 0)

    def outer(env):
        yield env.process(divide(env))

    with pytest.raises(ActorError) as failure:
        sent(outer)
    text = str(as_failure(failure.value))
    assert text.startswith("The actor 'shop' failed at time 2.")
    assert text.endswith("yield env.timeout(1 / 0)\nZeroDivisionError: division by zero")
    assert "core.py" not in text


@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (lambda env: env.run(until=5), "leave out env.run"),
        (lambda env: env.send("ot", 1), "There is no output 'ot'. Did you mean 'out'"),
        (lambda env: env.outbox("ot"), "There is no output 'ot'"),
        (lambda env: env.receive("inn"), "There is no input 'inn'"),
        (lambda: None, "It gets the environment first"),
        (3, "is a function or class"),
    ],
)
def test_a_wrong_set_up_is_refused(setup, message):
    with pytest.raises(ModelError, match=message):
        sent(setup)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "simpy", None)
    with pytest.raises(ModelError, match=r'pip install "tickgate\[simpy\]"'):
        sent(print)
