"""Each wingman repeats the leader's stick a little later than the one before."""

from parts import Aircraft, Autopilot, H, Stick

from federate_sdk import Composite, Function, Input, Model, Output
from federate_sdk.actors import (
    DiscreteClock,
    HlaPublisher,
    HlaSubscriber,
    Merge,
    MostRecent,
    Recorder,
    SingleEvent,
    TimeDelay,
)

REPORT_PERIOD = 0.1


class F14(Composite):
    """An aircraft with its autopilot. It holds the latest demand, and 0 before the first."""

    demand = Input[float]()
    alpha = Output[float]()
    q = Output[float]()

    def build(self, model: Model) -> None:
        demands, stick = model.add("demands", Merge()), model.add("stick", MostRecent())
        law, plane = model.add("law", Autopilot()), model.add("plane", Aircraft(model.stop_time))
        model.connect(model.add("centred", SingleEvent(0, 0.0)).output, demands.input)
        model.connect(self.demand, demands.input)
        model.connect(demands.output, stick.input)
        model.connect(model.add("clock", DiscreteClock(H)).output, stick.trigger)
        model.connect(stick.output, law.stick)
        model.connect(plane.alpha, law.alpha)
        model.connect(plane.q, law.q)
        model.connect(law.command, plane.command)
        model.connect(plane.alpha, self.alpha)
        model.connect(plane.q, self.q)


def report(model: Model, signal: Output[float], attribute: str, instance: str) -> None:
    """Publish the latest value now and then. The attributes of one instant travel together."""
    latest = model.add(f"latest {attribute}", MostRecent())
    model.connect(signal, latest.input)
    model.connect(
        model.add(f"clock {attribute}", DiscreteClock(REPORT_PERIOD)).output, latest.trigger
    )
    model.connect(latest.output, model.add(attribute, HlaPublisher(attribute, instance)).input)


def leader(model: Model) -> None:
    report(model, model.add("pilot", Stick(model.stop_time)).output, "Leader.stick", "leader")


def wing(model: Model, index: int) -> None:
    reaction, f14 = model.add("reaction", TimeDelay(0.25 * (index + 1))), model.add("f14", F14())
    model.connect(model.add("in", HlaSubscriber("Leader.stick", "leader")).output, reaction.input)
    model.connect(reaction.output, f14.demand)
    report(model, f14.alpha, "Aircraft.alpha", model.name)
    report(model, f14.q, "Aircraft.q", model.name)


def tower(model: Model) -> None:
    rates = model.add("in", HlaSubscriber("Aircraft.q"))
    track = model.add("track", Function(lambda aircraft, q: {"aircraft": aircraft, "q": q}))
    model.connect(rates.instance, track.aircraft)
    model.connect(rates.output, track.q)
    model.connect(track.output, model.add("tracks", Recorder()).input)
