"""Models from which the tests of `federate check` put together their broken federations."""

import sys

from federate_sdk.actors import (
    DiscreteClock,
    HlaInteractionPublisher,
    HlaInteractionSubscriber,
    HlaObjectPublisher,
    HlaPublisher,
    HlaSubscriber,
    Merge,
    MostRecent,
    Ramp,
    Recorder,
    Scale,
    SingleEvent,
)


def source(model, attribute="Signal.val", instance="s1", type=None, period=1, offset=0, index=0):
    clock = model.add("clock", DiscreteClock(period=period, offset=offset))
    ramp = model.add("ramp", Ramp())
    model.connect(clock.output, ramp.trigger)
    model.connect(ramp.output, model.add("out", HlaPublisher(attribute, instance, type)).input)


def sink(model, attribute="Signal.val", instance="s1", type=None, index=0):
    signal = model.add("in", HlaSubscriber(attribute, instance, type))
    model.connect(signal.output, model.add("seen", Recorder()).input)


def cars(model, length=100, hands_over=False):
    out = model.add("out", HlaObjectPublisher("Car", ["x"], space={"x": (0, length)}))
    if hands_over:
        model.connect(model.add("once", SingleEvent(1, {"c": "b"})).output, out.hand_over)


def holder(model, tells_instances=False):
    signal = model.add("in", HlaSubscriber("Signal.val"))
    model.connect(signal.output, (scale := model.add("scale", Scale(2))).input)
    model.connect(scale.output, model.add("held", MostRecent()).input)
    if tells_instances:
        model.connect(signal.instance, model.add("whose", Recorder()).input)


def source_and_sink(model):
    source(model)
    sink(model)


def twice(model):
    source(model)
    model.add("again", HlaPublisher("Signal.val", "s1"))


def echo(model, hears, says, begins=None):
    merge = model.add("merge", Merge())
    model.connect(model.add("in", HlaSubscriber("Signal.val", hears)).output, merge.input)
    if begins is not None:
        model.connect(model.add("first", SingleEvent(begins, 1.0)).output, merge.input)
    model.connect(merge.output, model.add("out", HlaPublisher("Signal.val", says)).input)


def speaker(model, name="Alarm", parameters=()):
    model.add("out", HlaInteractionPublisher(name, parameters))


def listener(model, name="Alarm"):
    model.add("in", HlaInteractionSubscriber(name))


def loop(model):
    a, b = model.add("a", Scale(1)), model.add("b", Scale(1))
    model.connect(a.output, b.input)
    model.connect(b.output, a.input)


def no_such_port(model):
    model.connect(model.add("clock", DiscreteClock(1)).output, model.add("ramp", Ramp()).input)


def no_ports(model):
    model.connect(model.add("ramp", Ramp()), model.add("seen", Recorder()))


def unwired(model):
    model.connect(model.add("ramp", Ramp()).output, model.add("seen", Recorder()).input)


def raises(model):
    raise ValueError("no \x1b[31mwing")


def exits(model):
    sys.exit(0)


def prints(model):
    print("building")


def never_fires(model):
    class Unfired(DiscreteClock):
        def initialize(self):
            raise AssertionError("The model was run.")

    model.add("clock", Unfired(period=1))


def settles_early(model):
    from tests.federate_sdk.actors.test_converge import late_load

    late_load(model, starts_last=False)
