"""Follows wires upstream from a publisher, through the actors whose timing is certain.

An actor of the user's, a subclass included, may send at any time or never: the search ends there.
"""

from dataclasses import dataclass, field
from typing import Any

from federate_sdk.actors.hla import Subscribing, period_of
from federate_sdk.actors.hla_object_subscriber import HlaObjectSubscriber
from federate_sdk.actors.schedules import answered_inputs, periodic_sends
from federate_sdk.actors.sources import SingleEvent
from federate_sdk.checks.inspected import PeriodicTimes
from federate_sdk.checks.simulators import steps_of
from federate_sdk.kernel.graph import actor_of, sources_of
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import Resolution


@dataclass
class Causes:
    """What makes a publisher send. The fields are those of an `Endpoint`."""

    send_times: set[PeriodicTimes] = field(default_factory=set)
    answers: set[str] = field(default_factory=set)
    sends_only_then: bool = True


def causes_of(port: Input[Any], resolution: Resolution, stop: int, begin: int = 0) -> Causes:
    causes = Causes()
    delays: dict[Output[Any], int] = {}
    pending = [(source, 0) for source in sources_of(port)]
    while pending:
        output, delay = pending.pop()
        delay += resolution.nearest(output.delay)
        if output in delays:
            causes.sends_only_then &= delays[output] == delay
            continue
        delays[output], actor = delay, actor_of(output)
        if inputs := answered_inputs(actor):
            pending += [(source, delay) for each in inputs for source in sources_of(each)]
        elif sends := _own_times(output, resolution, stop):
            # A single event has a time of its own. All else counts from the begin time.
            start = max(sends.first, begin) if type(actor) is SingleEvent else sends.first + begin
            sends = sends._replace(last=start) if type(actor) is SingleEvent else sends
            if (first := start + delay) <= (last := min(sends.last + delay, stop)):
                causes.send_times.add(sends._replace(first=first, last=last))
        else:
            causes.sends_only_then = False
            # With a period or a region, a subscriber does not pass on every value.
            if isinstance(actor, Subscribing) and not (
                delay or period_of(actor) or isinstance(actor, HlaObjectSubscriber)
            ):
                causes.answers.add(actor.name)
    return causes


def _own_times(output: Output[Any], resolution: Resolution, stop: int) -> PeriodicTimes | None:
    if steps := steps_of(actor_of(output), resolution):
        times = PeriodicTimes(0, steps.step, stop, is_certain=steps.is_fmu)
        return times if steps.is_regular else None
    sends = periodic_sends(output, resolution, stop)
    return PeriodicTimes(*sends) if sends else None
