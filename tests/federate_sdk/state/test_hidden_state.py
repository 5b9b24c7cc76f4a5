"""State that no attribute shows is restored exactly, or else refused or warned of."""

import collections
import functools
import itertools
import math
import threading
import types

import numpy
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from federate_sdk import Actor, Input, Model, Output, Process, state
from federate_sdk.errors import ModelError
from tests.federate_sdk.state.runs import Run, clocked, resumed


class Sender(Actor):
    input, output = Input(), Output()

    def fire(self):
        self.output.send(repr(self.step()))


class Share(Process):
    input, output = Input(), Output()

    def __init__(self, make):
        self.make = make

    async def run(self):
        send = self.output.send
        while True:
            await self.receive(self.input)
            send(self.make())


@pytest.mark.parametrize("wrap", [float, numpy.atleast_1d, lambda x: [{"x": (x,)}]])
def test_a_replay_that_sends_other_values_is_refused(wrap, tmp_path):
    def build(model):
        stop = model.stop_time
        clocked(lambda: Share(lambda: wrap(1 / stop)))(model)

    checkpoint = Run(build, tmp_path, 4, save_at=2).checkpoint
    assert len(Run(build, tmp_path, 4, start=checkpoint).values()) == 2
    with pytest.raises(ModelError, match=r"'it' cannot be restored: .* sent other values"):
        Run(build, tmp_path, 8, start=checkpoint)


class Counter(Sender):
    def initialize(self):
        self.lock, self.count, self._gains = threading.Lock(), 0, {"k": 1}
        self.engine = types.SimpleNamespace(lock=self.lock, power=1)

    @property
    def gain(self):
        return self._gains["k"]

    @gain.setter
    def gain(self, value):
        self._gains["k"], self.count = value, 0

    power = property(lambda s: s.engine.power, lambda s, value: setattr(s.engine, "power", value))

    def step(self):
        self.count += self.gain
        return self.count

    def save_state(self):
        return self.count

    def restore_state(self, state):
        self.count = state


def test_a_changed_property_outlasts_save_state(tmp_path, caplog):
    resumed(clocked(Counter), tmp_path, [(1, "it", "gain", 10)])
    assert not caplog.messages
    resumed(clocked(Counter), tmp_path, [(1, "it", "power", 10)])
    assert "The property 'power' of the actor 'it' was changed" in caplog.text


def test_a_subclass_that_inherits_save_state_keeps_its_own_attributes(tmp_path):
    class Summing(Counter):
        total = 0

        def step(self):
            self.total += super().step()
            return self.total

    resumed(clocked(Summing), tmp_path)


@functools.cache
def root(number):
    return root(number - 1) + math.sqrt(number) if number else 0


class Noise(Sender):
    @functools.cache  # noqa: B019
    def draw(self, key):
        return self.random.random()

    def step(self):
        return self.draw(self.time % 2)


class BoundNoise(Sender):
    def initialize(self):
        self.noise = functools.lru_cache(1)(self.draw)

    def draw(self):
        return self.random.random()

    def step(self):
        return self.noise()


NUMBERS = (number for number in itertools.count())
CHAINED = itertools.chain(range(10**6))


class Numbering(Sender):
    def initialize(self):
        next(NUMBERS), next(CHAINED)

    def step(self):
        return next(NUMBERS), next(CHAINED)


class Pool(Sender):
    def initialize(self):
        self.free = set(range(8))

    def step(self):
        self.free.add(taken := self.free.pop())
        return taken


@pytest.mark.parametrize(
    ("make", "warning"),
    [
        (Noise, "'it' uses the cache of 'Noise.draw'"),
        (BoundNoise, "'it' uses the cache of 'BoundNoise.draw'"),
        (Numbering, "changed 'NUMBERS'"),
        (Numbering, "changed 'CHAINED'"),
        (Pool, "'it' pops from the set 'free'"),
    ],
)
def test_the_checkpoint_warns_of_what_it_cannot_hold(make, warning, tmp_path, caplog):
    Run(clocked(make), tmp_path, 3, save_at=2)
    assert warning in caplog.text


def test_a_pure_cache_an_idle_generator_and_a_popped_list_are_no_cause(tmp_path, caplog):
    class Ordinary(Sender):
        def initialize(self):
            self.seen, self.stack = set(), list(range(20))

        def step(self):
            self.seen.add(self.stack.pop() % 2)
            return root(len(self.stack)) if self.stack else next(NUMBERS)

    root.cache_clear()
    resumed(clocked(Ordinary), tmp_path)
    assert not caplog.messages


class Viewer(Sender):
    def __init__(self, make, view, is_late):
        self.make, self.look, self.is_late = make, view, is_late

    def initialize(self):
        if not self.is_late:
            self.begin()

    def begin(self):
        self.data = self.make()
        self.a_view = self.look(self.data)

    def step(self):
        if self.is_late and not self.time:
            self.begin()
        for key in range(12):
            self.data[key] = key + int(self.time)
        return next(self.a_view) if hasattr(self.a_view, "__next__") else self.a_view.tolist()


VIEWS = {
    "row": (lambda: numpy.zeros(12, "f8,i4"), lambda data: data[1]),
    "windows": (lambda: numpy.zeros(12), lambda data: sliding_window_view(data, 3)[::-2]),
    "objects": (lambda: numpy.zeros((12, 2), object), lambda data: data[::-3, 1]),
    "buffer": (lambda: bytearray(12), lambda data: numpy.frombuffer(data, "u1", offset=2)[1:]),
    "items": (lambda: dict.fromkeys(range(12)), lambda data: iter(data.items())),
    "values": (lambda: dict.fromkeys(range(12)), lambda data: enumerate(reversed(data.values()))),
}


@pytest.mark.parametrize("is_late", [False, True])
@pytest.mark.parametrize("case", VIEWS)
def test_a_view_or_iterator_stays_with_its_data(case, is_late, tmp_path, caplog):
    resumed(clocked(lambda: Viewer(*VIEWS[case], is_late)), tmp_path)
    assert not caplog.messages


def test_an_iterator_that_would_come_loose_is_refused(tmp_path):
    def make():
        return Viewer(lambda: collections.OrderedDict.fromkeys(range(12)), look, True)

    def look(data):
        return iter(data.items())

    assert "its attribute 'a_view'" in Run(clocked(make), tmp_path, 3, save_at=2).refusal


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ({1: 2.0}, {"1": 5.0, "3": 6.0}, {1: 5.0, 3: 6.0}),
        ({"a": {0.5: 1}}, {"a": {"1.5": 2}, "1": {}}, {"a": {1.5: 2}, "1": {}}),
        (numpy.ones(1, "f4"), [0.1], numpy.array([0.1], "f4")),
        (numpy.float32(1), 0.1, numpy.float32(0.1)),
        (numpy.ones(1, "u1"), [2], numpy.array([2], "u1")),
        (numpy.ones(1, "u1"), [0.5], numpy.array([0.5])),
    ],
)
def test_a_change_keeps_the_types_of_keys_and_items(old, new, expected):
    actor = Model().add("it", Sender())
    actor.table = old
    state.apply_change(actor, "table", new)
    assert repr(actor.table) == repr(expected)
    assert type(actor.table) is type(expected)


def test_a_key_that_cannot_be_fitted_is_refused():
    actor = Model().add("it", Sender())
    actor.table = {1: 2}
    with pytest.raises(ModelError, match="keys such as 1, and 'x' is a text"):
        state.check_change(actor, "table", {"x": 1})
