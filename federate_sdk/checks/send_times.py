"""Follows wires upstream from a publisher, through the actors whose timing is certain.

An actor of the user's, a subclass included, may send at any time or never: the search ends there.
"""

from dataclasses import dataclass, field
from typing import Any, Final

from federate_sdk import actors
from federate_sdk.actors.hla import Subscribing
from federate_sdk.checks.interface import Train
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import Resolution

_ANSWERS: Final[dict[type[Actor], tuple[str, ...]]] = {
    actors.AddSubtract: ("plus", "minus"),
    actors.CurrentTime: ("trigger",),
    actors.Merge: ("input",),
    actors.MicrostepDelay: ("input",),
    actors.MultiplyDivide: ("multiply", "divide"),
    actors.Ramp: ("trigger",),
    actors.Register: ("trigger",),
    actors.Scale: ("input",),
    actors.TimeDelay: ("input",),
}
"""These send for every event on the inputs named, and at no other time."""


@dataclass
class Causes:
    trains: set[Train] = field(default_factory=set)
    echoes: set[str] = field(default_factory=set)
    only_trains: bool = True


def causes_of(port: Input[Any], resolution: Resolution, stop: int) -> Causes:
    causes = Causes()
    delays: dict[Output[Any], int] = {}
    pending = [(source, 0) for source in port._sources]
    while pending:
        output, delay = pending.pop()
        delay += resolution.nearest(output.delay)
        if output in delays:
            causes.only_trains &= delays[output] == delay
            continue
        delays[output], actor = delay, output._actor
        if inputs := _ANSWERS.get(type(actor)):
            pending += [(each, delay) for name in inputs for each in getattr(actor, name)._sources]
        elif train := _train_of(output, resolution, stop):
            if (first := train.first + delay) <= (last := min(train.last + delay, stop)):
                causes.trains.add(Train(first, train.period, last))
        else:
            causes.only_trains = False
            if isinstance(actor, Subscribing) and not delay:
                causes.echoes.add(actor.name)
    return causes


def _train_of(output: Output[Any], resolution: Resolution, stop: int) -> Train | None:
    actor, ticks = output._actor, resolution.nearest
    if type(actor) is actors.SingleEvent:
        time = max(ticks(actor._time), bool(actor._time))
        return Train(time, stop + 1, time)
    if type(actor) is actors.DiscreteClock and ticks(actor._period):
        return Train(max(ticks(actor._offset), bool(actor._offset)), ticks(actor._period), stop)
    if type(output) is actors.Sampler and output._period and ticks(output._period):
        last = stop if output._until is None else ticks(output._until)
        return Train(ticks(output._offset), ticks(output._period), last)
    return None
