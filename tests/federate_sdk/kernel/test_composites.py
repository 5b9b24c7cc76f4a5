import pytest

from federate_sdk import Composite, Input, Output
from federate_sdk.actors import Merge, Scale
from federate_sdk.errors import ModelError
from federate_sdk.kernel.director import ActorError
from tests.support.models import Bench, through, values


class Amplifier(Composite):
    input = Input()
    output = Output()

    def __init__(self, factor, depth=0):
        self.factor, self.depth = factor, depth

    def build(self, model):
        last = model.add("gain", Scale(self.factor))
        model.connect(self.input, last.input)
        if self.depth:
            gain, last = last, model.add("inner", Amplifier(self.factor, self.depth - 1))
            model.connect(gain.output, last.input)
        model.connect(last.output, self.output)


class Funnel(Composite):
    first = Input(many=True)
    second = Input()
    output = Output()

    def build(self, model):
        merge = model.add("merge", Merge())
        model.connect(self.first, merge.input)
        model.connect(self.second, merge.input)
        model.connect(merge.output, self.output)


class Pipe(Composite):
    input = Input(many=True)
    output = Output()

    def build(self, model):
        model.connect(self.input, self.output)


def test_nesting_adds_no_delay():
    assert through(Amplifier(2, depth=9), (1, 1), (1, 3)) == [(1, 1, 1024), (1, 2, 3072)]
    assert through(Pipe(), (1, "a")) == [(1, 1, "a")]


def test_only_atomic_actors_and_their_wires_remain():
    model = Bench()
    plant, sink = model.add("plant", Amplifier(2, depth=1)), model.add("sink", Scale(1))
    model.connect(plant.output, sink.input)
    wires = {
        name: [repr(port) for port, _ in actor.output._wires]
        for name, actor in model._actors.items()
    }
    assert wires == {
        "plant.gain": ["plant.inner.gain.input"],
        "plant.inner.gain": ["sink.input"],
        "sink": [],
    }


def test_ties_inside_follow_the_order_of_the_connections_inside():
    model = Bench()
    funnel = model.add("funnel", Funnel())
    model.feed(funnel.second, (1, "c"))
    model.feed(funnel.first, (1, "a"))
    model.feed(funnel.first, (1, "b"))
    seen = model.probe(funnel.output)
    model.run(1)
    assert values(seen) == ["a", "b", "c"]


def test_a_loop_through_composites_is_refused_with_its_full_path():
    model = Bench()
    plant = model.add("plant", Amplifier(2, depth=1))
    model.connect(plant.output, plant.input)
    with pytest.raises(ModelError, match=r"plant\.gain -> plant\.inner\.gain -> plant\.gain"):
        model.run(1)


def test_an_exception_names_the_actor_in_full():
    with pytest.raises(ActorError, match=r"'actor\.gain' failed at time 2"):
        through(Amplifier(None), (2, 1))


def test_mistakes_with_composites_are_refused_where_they_are_made():
    class Late(Pipe):
        output = Output(delay=1)

    class Busy(Pipe):
        def fire(self):
            pass

    class Backwards(Pipe):
        def build(self, model):
            model.connect(self.output, self.input)

    model = Bench()
    pipe, plant = model.add("pipe", Pipe()), model.add("plant", Amplifier(2))
    model.feed(pipe.input, (1, 1))
    model.feed(plant.input, (1, 1))
    for remedy, mistake in (
        ("no actor in it", lambda: model.connect(pipe.output, pipe.input)),
        (r"pipe\.output, which takes one wire", lambda: model.feed(pipe.input)),
        (r"plant\.input, which takes one wire", lambda: model.feed(plant.input)),
        ("model.connect", lambda: model.connect(pipe.input, plant.input)),
        ("model.connect", lambda: model.add("backwards", Backwards())),
        ("another name", lambda: model.add("plant", Scale(1))),
        ("another name", lambda: model.add("plant.gain", Scale(1))),
        ("must define build", lambda: model.add("empty", Composite())),
        ("cannot delay", lambda: model.add("late", Late())),
        ("never be called", lambda: model.add("busy", Busy())),
    ):
        with pytest.raises(ModelError, match=remedy):
            mistake()
