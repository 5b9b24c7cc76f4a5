"""What a user's actor may hold, and what happens to what it may not."""

import collections
import dataclasses
import datetime
import enum
import fractions
import functools
import itertools
import math
import random
import subprocess
import sys
import threading
import types
import typing

import numpy
import pytest

from federate_sdk import Actor, Function, Input, Model, Output, state
from federate_sdk.cut import values
from federate_sdk.errors import ModelError
from tests.federate_sdk.state.runs import Run, clocked, resumed


class Mode(enum.Enum):
    OFF = 1
    ON = 2


class Point(typing.NamedTuple):
    x: int
    y: list


@dataclasses.dataclass(frozen=True, slots=True)
class Key:
    number: int


class Link:
    def __init__(self, before=None):
        self.before = before


IDLE, BUSY, MISSING = Link(), Link(), object()


def double(x):
    return 2 * x


class Holder(Actor):
    """At each event it sends what `step(self)` returns."""

    input, output = Input(), Output()

    def __init__(self, start, step):
        self._start, self._step = start, step

    def initialize(self):
        vars(self).update(self._start(self))

    def fire(self):
        self.output.send(repr(self._step(self)))

    def one(self):
        self.next = self.two
        return 1

    def two(self):
        self.next = self.one
        return 2


def aliases(self):
    self.a = self.b["same"] = [*self.a] if self.time == 1 else self.a
    self.a.append(self.a if self.time == 2 else self.time)
    return self.b


def views(self):
    self.all = self.all + 1 if self.time == 1 else self.all
    self.part = self.all[::-2, 1:] if self.time == 1 else self.part
    self.part += 0.1
    return self.all.tolist()


def chain(self):
    for _ in range(1500):
        self.last = Link((self.last,))
    length, link = 0, self.last
    while link:
        length, link = length + 1, link.before[0]
    return length


def put(**attributes):
    return lambda self: {name: make() for name, make in attributes.items()}


def swap(self, name, value):
    old, vars(self)[name] = vars(self).get(name), value
    return old


CASES = {
    "aliases and cycles": (put(a=list, b=dict), aliases),
    "views": (put(all=lambda: numpy.zeros((3, 2), order="F"), part=float), views),
    "a long chain": (put(last=type(None)), chain),
    "deque": (put(q=lambda: collections.deque(maxlen=3)), lambda a: (a.q.append(a.time), a.q)),
    "set": (put(s=set), lambda a: (a.s.add(Key(int(a.time))), Key(1) in a.s, len(a.s))),
    "keys": (put(d=dict), lambda a: (a.d.update({frozenset([Key(a.time)]): 2**80}), a.d)),
    "defaultdict": (
        put(d=lambda: collections.defaultdict(lambda: [0])),
        lambda a: (a.d[a.time % 4].append(1), [*a.d.items()]),
    ),
    "counter": (put(), lambda a: swap(a, "c", collections.Counter(str(a.time)))),
    "ordered": (
        put(d=lambda: collections.OrderedDict.fromkeys("abcd")),
        lambda a: (a.d.move_to_end(next(iter(a.d))), a.d),
    ),
    "values": (
        put(),
        lambda a: swap(
            a,
            "v",
            [
                *(Point(1, [a.time]), fractions.Fraction(1, 3), math.nan, -0.0, 1j, range(3)),
                *(datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC), bytearray(b"a"), "\ud800"),
                *(numpy.float32(a.time), numpy.array([None, (1,)], object), numpy.dtype("i2")),
                types.SimpleNamespace(x=a.time),
            ],
        ),
    ),
    "enum": (put(), lambda a: swap(a, "m", Mode(a.time % 2 + 1)) is Mode.OFF),
    "constants": (
        put(),
        lambda a: [
            swap(a, "s", [IDLE, BUSY, MISSING][int(a.time) % 3]) is x for x in (IDLE, MISSING)
        ],
    ),
    "functions": (
        put(f=lambda: abs),
        lambda a: swap(a, "f", [math.sin, functools.partial(pow, 2), double][int(a.time) % 3])(3),
    ),
    "methods": (lambda a: {"next": a.one}, lambda a: a.next()),
    "ports": (put(), lambda a: swap(a, "port", [a.output]) == [a.output]),
    "iterators": (put(e=lambda: enumerate([5] * 20)), lambda a: next(a.e)),
    "itertools": (
        put(n=itertools.count, c=lambda: itertools.cycle("abcd")),
        lambda a: (next(a.n), next(a.c)),
    ),
    "streams": (
        put(
            own=lambda: random.Random(1).gauss,
            new=lambda: numpy.random.default_rng(1),
            old=lambda: numpy.random.RandomState(1),
        ),
        lambda a: (
            a.random.random(),
            a.own(),
            a.new.spawn(1)[0].random(),
            a.new.random(),
            a.old.randn(),
        ),
    ),
    "deleted": (put(once=int), lambda a: vars(a).pop("once", None)),
}


@pytest.mark.parametrize("case", CASES)
def test_an_ordinary_actor_needs_no_code(case, tmp_path, caplog):
    if case == "itertools" and sys.version_info >= (3, 14):
        pytest.skip("Python no longer tells the state of these, and a save is refused.")
    resumed(clocked(lambda: Holder(*CASES[case])), tmp_path)
    assert not caplog.messages


def test_slots_a_dataclass_as_actor_and_a_class_of_the_model_function(tmp_path):
    def make():
        @dataclasses.dataclass
        class Job:
            born: float

        @dataclasses.dataclass
        class Slotted(Actor):
            __slots__ = ("jobs",)
            limit: int = 3
            input, output = Input(), Output()

            def fire(self):
                self.jobs = [*getattr(self, "jobs", []), Job(self.time)][-self.limit :]
                self.output.send([job.born for job in self.jobs if type(job) is Job])

        return Slotted()

    resumed(clocked(make), tmp_path)


class Alarms(Actor):
    input, output = Input(), Output()

    def initialize(self):
        self.alarms = []

    def fire(self):
        self.output.send([self.woken, *(alarm.due for alarm in self.alarms)])
        if self.input.present:
            self.alarms.append(self.fire_after(2.25))
            if self.time % 2:
                self.alarms[-2].cancel()


def test_handles_of_firings_stay_good_also_past_the_stop_time(tmp_path):
    resumed(clocked(Alarms), tmp_path)


def test_stopping_the_run_loses_nothing_that_is_pending(tmp_path):
    class Stopping(Alarms):
        def fire(self):
            super().fire()
            self.output.send("late", after=1.5)
            if self.time == 3:
                self.stop_run()

    def never_stopping():
        actor = Stopping()
        actor.stop_run = lambda: None
        return actor

    first = Run(clocked(Stopping), tmp_path, 9, save_at=3)
    assert not any(first.after(3).values())
    rest = Run(clocked(Stopping), tmp_path, 9, start=first.checkpoint)
    assert rest.rows == Run(clocked(never_stopping), tmp_path, 9).after(3)


class Total:
    def __init__(self):
        self.total = 0

    def __call__(self, x):
        self.total += x
        return self.total


def with_default():
    def count(x, *, seen=[]):  # noqa: B006
        seen.append(x)
        return len(seen)

    return lambda x: count(x)


def with_generator():
    squares = (n * n for n in itertools.count())
    return lambda x: next(squares)


@pytest.mark.parametrize("make", [Total, with_default, with_generator])
def test_a_function_keeps_what_it_holds(make, tmp_path):
    resumed(clocked(lambda: Function(make())), tmp_path)


CALLS = []


def test_state_in_a_global_is_warned_of(tmp_path, caplog):
    Run(clocked(lambda: Function(lambda x: CALLS.append(x))), tmp_path, 3, save_at=2)
    assert "changed 'CALLS', which the code of 'it' uses" in caplog.text


def test_a_set_whose_order_is_lost_is_warned_of(tmp_path, caplog):
    def thin_out(self):
        self.s = set(range(100))
        for number in set(range(100)) - {7, 64}:
            self.s.remove(number)

    build = clocked(lambda: Holder(put(), thin_out))
    Run(build, tmp_path, 3, start=Run(build, tmp_path, 2, save_at=2).checkpoint)
    assert "A set of the actor 'it' now gives its members in another order" in caplog.text


def test_what_cannot_be_saved_is_named_before_the_run_if_it_is_there():
    actor = Model().add("it", Alarms())
    actor.parts = {"lock": threading.Lock()}
    (problem,) = state.problems([actor])
    assert (
        "'it' cannot be saved: its attribute 'parts' holds an object of the type _thread" in problem
    )


@pytest.mark.parametrize(
    ("make", "what"),
    [
        (lambda: (x for x in "a"), "an object of the type generator"),
        (lambda: lambda: 1, "the function"),
    ],
)
def test_or_else_at_the_checkpoint_and_the_run_goes_on(make, what, tmp_path):
    run = Run(
        clocked(lambda: Holder(put(), lambda a: swap(a, "x", make()))), tmp_path, 4, save_at=2
    )
    assert f"'it' cannot be saved: its attribute 'x' is {what}" in run.refusal
    assert len(run.values()) == 5


class KnowsBetter(Actor):
    input, output = Input(), Output()
    step = 1

    def initialize(self):
        self.lock, self.count = threading.Lock(), 0
        self.output.send("only once")

    def fire(self):
        with self.lock:
            self.count += self.step
        self.output.send([self.count, self.random.random()], after=1.5)

    def save_state(self):
        return {"count": self.count}

    def restore_state(self, state):
        self.count = state["count"]


def test_an_actor_may_state_its_state_and_keeps_its_stream_sends_and_changes(tmp_path):
    resumed(clocked(KnowsBetter), tmp_path, [(1, "it", "step", 10)])


def test_other_uses_of_those_names_are_left_alone(tmp_path):
    class Older(Alarms):
        def save_state(self, path): ...

        def restore_state(self, path): ...

    resumed(clocked(Older), tmp_path)
    resumed(clocked(lambda: Function(lambda save_state, restore_state: save_state)), tmp_path)


def test_the_size_of_a_state_does_not_grow_with_the_run(tmp_path):
    early, late = (Run(clocked(KnowsBetter), tmp_path, t, save_at=t).saved["it"] for t in (9, 900))
    assert len(late) < len(early) + 10


@pytest.mark.parametrize(
    "row",
    [
        ["object", None, [f"subprocess.{subprocess.Popen.__name__}", []], []],
        ["object", None, ["antigravity.Thing", []], []],
        ["given", None, "system", []],
        ["method", None, "__class__", ["text"]],
        ["iterator", None, ["eval", 1], ["1"]],
        ["value", None, "eval", ["1"]],
        ["object", None, ["builtins.tuple", []], [[0]]],
    ],
)
def test_a_state_cannot_ask_for_anything_but_data(row, tmp_path):
    time, saved = Run(clocked(Alarms), tmp_path, 1, save_at=1).checkpoint
    edited = values.unpack(saved["it"]) | {
        "rows": [row],
        "attributes": [["", "alarms", [0], None, False]],
    }
    with pytest.raises(ModelError, match="The actor 'it' cannot be restored"):
        Run(clocked(Alarms), tmp_path, 3, start=(time, saved | {"it": values.pack(edited)}))


def test_a_state_that_does_not_fit_is_refused(tmp_path):
    time, saved = Run(clocked(Alarms), tmp_path, 1, save_at=1).checkpoint
    later = values.pack(values.unpack(saved["it"]) | {"version": 2})
    for make, data, message in [
        (KnowsBetter, saved["it"], "it was a Alarms, and is a KnowsBetter now"),
        (Alarms, saved["it"][:-3], "damaged"),
        (Alarms, later, "has the format 2"),
    ]:
        with pytest.raises(ModelError, match=message):
            Run(clocked(make), tmp_path, 3, start=(time, saved | {"it": data}))


def test_what_follows_from_the_stop_time_takes_its_new_value_with_a_warning(tmp_path, caplog):
    def build(model):
        stop = model.stop_time
        clocked(lambda: Function(lambda x: stop))(model)

    checkpoint = Run(build, tmp_path, 2, save_at=2).checkpoint
    assert Run(build, tmp_path, 4, start=checkpoint).values() == ["4", "4"]
    assert "the attribute '_function' of the actor 'it' starts otherwise" in caplog.text


level = 0


class Leveller:
    level = 0

    def __call__(self, x):
        self.level += 1
        return self.level


def test_an_attribute_is_not_taken_for_the_global_of_its_name(tmp_path, caplog, monkeypatch):
    def script(director):
        monkeypatch.setitem(globals(), "level", 7)
        return save(director)

    save = state.save
    monkeypatch.setattr(state, "save", script)
    Run(clocked(lambda: Function(Leveller())), tmp_path, 3, save_at=2)
    assert level and "'level'" not in caplog.text
