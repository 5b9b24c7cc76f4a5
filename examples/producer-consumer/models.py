"""A ramp that is published, and a recorder of what arrives."""

from federate_sdk import Model
from federate_sdk.actors import DiscreteClock, HlaPublisher, HlaSubscriber, Ramp, Recorder


def producer(model: Model, period: float = 3) -> None:
    clock = model.add("clock", DiscreteClock(period=period, offset=3))
    ramp = model.add("ramp", Ramp(init=0, step=1))
    out = model.add("out", HlaPublisher("Signal.val", instance="s1", type="double"))
    model.connect(clock.output, ramp.trigger)
    model.connect(ramp.output, out.input)
    model.connect(ramp.output, model.add("sent", Recorder()).input)


def consumer(model: Model) -> None:
    signal = model.add("signal", HlaSubscriber("Signal.val", instance="s1", type="double"))
    model.connect(signal.output, model.add("seen", Recorder()).input)
