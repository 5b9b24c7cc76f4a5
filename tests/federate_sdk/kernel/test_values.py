"""A wire carries a value, not a reference."""

import collections
import enum
import math

import numpy as np
import pytest

from federate_sdk import Actor, Function, Input, Model, Output, Process
from federate_sdk.devs import Atomic, InPort, OutPort
from federate_sdk.errors import ModelError
from federate_sdk.kernel.values import copy_of
from tests.support.models import Bench, values

KINDS = {
    "list": (lambda: [0], lambda value: value),
    "long list": (lambda: [0.0] * 50, lambda value: value),
    "dict": (lambda: {0: 0}, lambda value: value),
    "array": (lambda: np.zeros(2), lambda value: value),
    "view": (lambda: np.zeros((3, 3))[:, 1], lambda value: value),
    "row": (lambda: np.zeros(1, "i4,f8")[0], lambda value: value),
    "masked": (lambda: np.ma.zeros(2), lambda value: value),
    "nested": (lambda: {"a": [(1, np.zeros(1))]}, lambda value: value["a"][0][1]),
    "ragged": (lambda: np.array([[0], [0, 0]], object), lambda value: value[0]),
}
each_kind = pytest.mark.parametrize(("make", "inner"), KINDS.values(), ids=KINDS)


class Counter(Actor):
    """Sends one object three times in one firing, and counts in it."""

    def __init__(self, value, inner, delay, after):
        self.output = Output(delay=delay)
        self.value, self.inner, self.after = value, inner, after

    def initialize(self):
        self.fire_after(1)

    def fire(self):
        for _ in range(3):
            self.output.send(self.value, after=self.after)
            self.inner(self.value)[0] += 1


class Spoiler(Actor):
    """Notes what it gets, and then changes it."""

    def __init__(self, inner, delayed=False):
        self.input = Input(delayed=delayed)
        self.inner, self.seen = inner, []

    def fire(self):
        self.seen.append(self.inner(self.input.get())[0])
        self.inner(self.input.get())[0] += 100


@each_kind
@pytest.mark.parametrize(("delay", "after"), [(0, None), (0, 0), (0, 2), (1, None)])
def test_a_change_after_sending_or_receiving_reaches_nobody(make, inner, delay, after):
    model = Bench()
    counter = model.add("counter", Counter(make(), inner, delay, after))
    spoilers = [model.add(f"spoiler{n}", Spoiler(inner, delayed=n > 1)) for n in range(4)]
    for spoiler in spoilers:
        model.connect(counter.output, spoiler.input)
    model.run(5)
    assert [each.seen for each in spoilers] == [[0, 1, 2]] * 4
    assert inner(counter.value)[0] == 3


@each_kind
def test_nor_does_it_through_a_bag(make, inner):
    class Sender(Atomic):
        out = OutPort()

        def initialize(self):
            self.activate()

        def lambdaf(self):
            value = make()
            for _ in range(2):
                self.out.add(value)
                inner(value)[0] += 1

    class Receiver(Atomic):
        port = InPort()

        def deltext(self, e):
            self.seen = [inner(value)[0] for value in self.port.values()]
            for value in self.port.values():
                inner(value)[0] += 100

    model = Bench()
    sender, spoiler = model.add("sender", Sender()), model.add("spoiler", Spoiler(inner))
    model.connect(sender.out, spoiler.input)
    receivers = [model.add(name, Receiver()) for name in "ab"]
    for receiver in receivers:
        model.connect(sender.out, receiver.port)
    model.run(1)
    assert [each.seen for each in (spoiler, *receivers)] == [[0, 1]] * 3


def test_a_tracked_array_stays_one_and_is_sent_only_when_it_changes():
    class Tracked(Atomic):
        tracked = ("x",)

        def initialize(self):
            self.x = np.array([0, math.nan])
            self.hold_in("on", 1)

        def deltint(self):
            self.x[0] += self.time == 2

    model = Bench()
    seen = model.probe(model.add("model", Tracked()).tracked_state)
    model.run(3)
    assert [(time, repr(state["x"])) for time, _, state in seen] == [
        (0, "array([ 0., nan])"),
        (2, "array([ 1., nan])"),
    ]


def test_a_function_that_changes_an_argument_gets_the_latest_value_again():
    def total(held, step):
        held += step
        return held

    model = Bench()
    actor = model.add("total", Function(total))
    model.feed(actor.held, (0, np.ones(1)), (3, 5))
    model.feed(actor.step, (1, 1), (2, 1))
    seen = model.probe(actor.output)
    model.run(3)
    assert values(seen) == [2, 2, 6]


@pytest.mark.parametrize(
    "value",
    [
        math.nan,
        complex(math.nan, 1),
        np.float32("nan"),
        np.datetime64("NaT", "s"),
        (1, math.nan),
        [1.0] * 50 + [math.nan],
        {"a": math.nan},
        {math.nan: 1},
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_nan_never_equals_another_by_being_the_same_object(value):
    model = Bench()
    both = model.add("both", Function(lambda a, b: [[a] == [b], [a] == [value], repr(a)]))
    model.feed(both.a, (1, value))
    model.connect(both.a._sources[0], both.b)
    seen = model.probe(both.output)
    model.run(1)
    assert values(seen) == [[False, False, repr(value)]]


@pytest.mark.parametrize(
    "value",
    [
        0.5,
        10**30,
        "text",
        b"bytes",
        (1, ("a", 2.5)),
        tuple(range(50)),
        np.float32(1),
        object(),
        {1},
        memoryview(b""),
        enum.IntEnum("Gear", "low").low,
        collections.OrderedDict(a=[]),
        collections.namedtuple("Point", "x")([]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_immutable_values_and_objects_of_other_types_are_not_copied(value):
    assert copy_of(value) is value
    assert copy_of([value])[0] is value


def test_a_value_that_holds_itself_or_is_very_deep_is_copied_too():
    ring = {"items": [np.zeros(1)]}
    ring["next"] = ((ring,),)
    copy = copy_of(ring)
    copy["items"][0] += 1
    assert copy["next"][0][0] is copy is not ring
    assert ring["items"] == [0]
    chain = end = []
    for _ in range(5000):
        chain = (1, chain)
    copy = copy_of(chain)
    for _ in range(5000):
        copy = copy[1]
    assert copy == []
    assert copy is not end


def test_a_column_does_not_take_the_memory_of_its_matrix():
    assert copy_of(np.zeros((100, 100))[:, 0]).strides == (8,)


class Last(Actor):
    now, later = Output(), Output(delay=1)

    def wrapup(self):
        for _ in range(2):
            self.now.send(1)
            self.later.send(1)


class Closing(Process):
    total = Output()

    async def run(self):
        try:
            await self.sleep(10)
        finally:
            self.total.send(1, after=0)


def test_a_send_in_wrapup_is_warned_of_once_for_each_port(caplog):
    model = Bench()
    seen = model.probe(model.add("last", Last()).now)
    model.add("closing", Closing())
    model.run(1)
    assert sorted(text.partition(" in wrapup()")[0] for text in caplog.messages) == [
        "Warning: The actor 'closing' sent on 'total'",
        "Warning: The actor 'last' sent on 'later'",
        "Warning: The actor 'last' sent on 'now'",
    ]
    assert seen == []


def test_a_seed_may_be_numpys():
    draws = [Model(seed=seed).add("a", Actor()).random.random() for seed in (7, np.uint8(7))]
    assert draws[0] == draws[1]
    with pytest.raises(ModelError, match="whole number"):
        Model(seed=np.True_)
