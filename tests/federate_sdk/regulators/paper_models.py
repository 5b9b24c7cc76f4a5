"""The models of the papers' examples."""

from federate_sdk.actors import (
    DiscreteClock,
    HlaPublisher,
    HlaSubscriber,
    Ramp,
    Recorder,
    TimeDelay,
)
from tests.support.models import Script


def idle(model):
    pass


def clock(model, period, offset):
    ticks = model.add("clock", DiscreteClock(period, offset))
    model.connect(ticks.output, model.add("internal", Recorder()).input)
    return ticks


def producer(model, period, offset):
    ramp = model.add("ramp", Ramp())
    model.connect(clock(model, period, offset).output, ramp.trigger)
    model.connect(ramp.output, model.add("out", HlaPublisher("Signal.val", model.name)).input)


def consumer(model, source, period=None, offset=0):
    signal = model.add("signal", HlaSubscriber("Signal.val", source))
    model.connect(signal.output, model.add("seen", Recorder()).input)
    if period:
        clock(model, period, offset)
    return signal


def relay(model, source, delay):
    wait = model.add("delay", TimeDelay(delay))
    model.connect(consumer(model, source).output, wait.input)
    model.connect(wait.output, model.add("out", HlaPublisher("Signal.val", model.name)).input)


def scripted(model, sends, internal=(), source=None):
    script = model.add("sends", Script(*((time, 0) for time in sends)))
    model.connect(script.output, model.add("out", HlaPublisher("Signal.val", model.name)).input)
    model.add("internal", Script(*((time, 0) for time in internal)))
    if source:
        consumer(model, source)
