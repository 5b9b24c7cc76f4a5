"""A room whose heater switches on and off, and a display of its temperature."""

from federate_sdk import Actor, Input, Model, Output
from federate_sdk.actors import DiscreteClock, HlaPublisher, HlaSubscriber, Recorder


class HeatedRoom(Actor):
    """At each trigger, send the temperature; it rises to 21 degrees and falls to 19 in turn."""

    trigger = Input[object]()
    output = Output[float]()

    def initialize(self) -> None:
        self.degrees, self.heating = 18.0, True

    def fire(self) -> None:
        self.output.send(self.degrees)
        self.heating = self.degrees < (21 if self.heating else 19)
        self.degrees += 0.75 if self.heating else -0.5


class Gauge(Actor):
    input = Input[float]()

    def fire(self) -> None:
        degrees = self.input.get()
        print(f"{self.time:5.2f} s  {degrees:5.2f} C  {'#' * round(4 * (degrees - 17))}")


def room(model: Model) -> None:
    heated = model.add("room", HeatedRoom())
    model.connect(model.add("clock", DiscreteClock(period=0.25)).output, heated.trigger)
    model.connect(heated.output, model.add("out", HlaPublisher("Signal.val", "room")).input)


def display(model: Model) -> None:
    temperature = model.add("in", HlaSubscriber("Signal.val", "room"))
    model.connect(temperature.output, model.add("gauge", Gauge()).input)
    model.connect(temperature.output, model.add("temperature", Recorder()).input)
