"""Running a model in the kernel alone, with a source and a sink made for tests."""

from federate_sdk import Actor, Input, Model, Output
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.resolution import Resolution


class Script(Actor):
    """Send each (time, value); values of one time go out a microstep apart."""

    output = Output()

    def __init__(self, *events):
        self.events = events

    def initialize(self):
        for time, value in self.events:
            self.output.send(value, after=time)


class Probe(Actor):
    input = Input()

    def __init__(self):
        self.events = []

    def fire(self):
        self.events.append((self.time, self.microstep, self.input.get()))


class Bench(Model):
    def feed(self, port, *events):
        self.connect(self.add(f"script {len(self._actors)}", Script(*events)).output, port)

    def probe(self, port):
        probe = self.add(f"probe {len(self._actors)}", Probe())
        self.connect(port, probe.input)
        return probe.events

    def run(self, until):
        resolution = Resolution(1e-9)
        director, stop = Director([self], resolution), resolution.ticks(until)
        director.initialize()
        director.run_through(stop)
        director.wrapup()
        return director


def through(actor, *events, until=10):
    """What leaves the `output` of an actor whose `input` gets these events."""
    model = Bench()
    model.feed(model.add("actor", actor).input, *events)
    seen = model.probe(actor.output)
    model.run(until)
    return seen


def values(events):
    return [value for *_, value in events]
