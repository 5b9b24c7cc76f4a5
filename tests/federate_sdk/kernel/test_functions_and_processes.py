import asyncio

import pytest

from federate_sdk import Function, Input, Output, Process
from federate_sdk.errors import ModelError
from federate_sdk.kernel.director import ActorError
from tests.support.models import Bench, through


def test_a_function_gets_the_latest_values_once_it_has_them_all():
    def line(x, slope, offset=0, *, scale):
        return scale * (slope * x + offset)

    model = Bench()
    actor = model.add("line", Function(line, scale=10))
    model.feed(actor.x, (1, 1), (3, 2))
    model.feed(actor.slope, (2, 5), (3, 7))
    model.feed(actor.offset, (4, 1))
    seen = model.probe(actor.output)
    model.run(5)
    assert seen == [(2, 1, 50), (3, 1, 140), (4, 1, 150)]


def test_a_function_that_returns_none_sends_nothing():
    evens = Function(lambda input: None if input % 2 else input)
    assert through(evens, (1, 1), (2, 0)) == [(2, 1, 0)]


def test_functions_that_cannot_be_actors_are_refused():
    for remedy, mistake in (
        ("Did you mean 'gain'", lambda: Function(lambda x, gain: x, gian=2)),
        ("never be called", lambda: Function(lambda: 1)),
        ("cannot be called 'time'", lambda: Function(lambda time: 1)),
        ("cannot be called 'output'", lambda: Function(lambda output: 1)),
        ("Process", lambda: Function(asyncio.sleep)),
        ("def or a lambda", lambda: Function(3)),
        ("Wrap a function", lambda: Bench().add("f", lambda x: x)),
    ):
        with pytest.raises(ModelError, match=remedy):
            mistake()


class Worker(Process):
    input = Input()
    output = Output()


def test_a_process_loses_no_event_while_it_sleeps():
    class Teller(Worker):
        async def run(self):
            while True:
                job = await self.receive(self.input)
                await self.sleep(2)
                self.output.send(job)

    seen = through(Teller(), (0, "a"), (1, "b"), (1, "c"), (7, "d"))
    assert seen == [(2, 1, "a"), (4, 1, "b"), (6, 1, "c"), (9, 1, "d")]


def test_a_process_starts_at_microstep_one_and_may_end():
    class Brief(Worker):
        async def run(self):
            self.output.send(self.microstep)
            await self.sleep(0)
            self.output.send(self.microstep)

    assert through(Brief(), (1, "ignored")) == [(0, 1, 1), (0, 2, 2)]


def test_an_event_wins_over_a_time_out_at_its_microstep_and_cancels_a_later_one():
    class Watchdog(Worker):
        async def run(self):
            while await self.wait(self.input, timeout=2):
                self.output.send(await self.receive(self.input))
            await self.sleep(1)
            self.output.send("silence")

    seen = through(Watchdog(), (1, "early"), (3, "tie"))
    assert seen == [(1, 1, "early"), (3, 1, "tie"), (6, 1, "silence")]


def test_a_waiting_process_is_closed_at_the_end():
    class Tidy(Worker):
        closed = False

        async def run(self):
            try:
                await self.sleep(100)
            finally:
                self.closed = True

    through(tidy := Tidy())
    assert tidy.closed


@pytest.mark.parametrize(
    ("mistake", "remedy"),
    [
        (lambda self: asyncio.sleep(0), "nothing of asyncio"),
        (lambda self: self.receive(self.output), "only its own inputs"),
        (lambda self: self.sleep(-1), "zero or more"),
        (lambda self: self.fire_after(1), "self.sleep"),
    ],
)
def test_a_mistake_in_a_process_names_it_and_the_time(mistake, remedy):
    class Faulty(Worker):
        async def run(self):
            await self.sleep(1.5)
            await mistake(self)

    with pytest.raises(ActorError, match=r"'actor' failed at time 1\.5") as caught:
        through(Faulty())
    assert remedy in str(caught.value.__cause__)


def test_a_process_must_be_one_coroutine():
    with pytest.raises(ModelError, match="async def"):
        through(type("Plain", (Worker,), {"run": lambda self: None})())
    with pytest.raises(ModelError, match="cannot define initialize"):
        type("Split", (Worker,), {"initialize": lambda self: None})
