"""What can be told of a library actor's timing without running it, for `federate check`.

No actor is initialized here, since that may open files. A user's subclass may send at any time.
"""

from collections.abc import Iterator
from typing import Any, Final

from federate_sdk.actors.arithmetic import AddSubtract, MultiplyDivide, Scale
from federate_sdk.actors.continuous import ContinuousSystem, Sampler
from federate_sdk.actors.flow import Merge, MicrostepDelay, Register, TimeDelay, Timer
from federate_sdk.actors.hla import Subscribing, period_of
from federate_sdk.actors.sources import CurrentTime, DiscreteClock, Ramp, SingleEvent
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import actor_of, outputs_of
from federate_sdk.kernel.periods import Period
from federate_sdk.kernel.ports import Input, Output
from federate_sdk.kernel.resolution import Resolution

_ANSWERED: Final[dict[type[Actor], tuple[str, ...]]] = {
    AddSubtract: ("plus", "minus"),
    CurrentTime: ("trigger",),
    Merge: ("input",),
    MicrostepDelay: ("input",),
    MultiplyDivide: ("multiply", "divide"),
    Ramp: ("trigger",),
    Register: ("trigger",),
    Scale: ("input",),
    TimeDelay: ("input",),
}


def answered_inputs(actor: Actor) -> list[Input[Any]]:
    """The inputs for whose every event the actor sends, if it sends at no other time."""
    return [getattr(actor, name) for name in _ANSWERED.get(type(actor), ())]


def is_regular(period: float, resolution: Resolution) -> bool:
    """Whether the events of this period are all the same number of ticks apart."""
    return bool(resolution.nearest(period)) and Period(period, resolution).is_whole


def periodic_sends(
    output: Output[Any], resolution: Resolution, stop: int
) -> tuple[int, int, int] | None:
    """The first tick, the period and the last tick, if those give all the output's events."""
    actor, ticks = actor_of(output), resolution.nearest
    if type(actor) is SingleEvent:
        time = max(ticks(actor._time), bool(actor._time))
        return time, stop + 1, time
    if type(actor) is DiscreteClock and is_regular(actor._period, resolution):
        return max(ticks(actor._offset), bool(actor._offset)), ticks(actor._period), stop
    if type(output) is Sampler and output._period and is_regular(output._period, resolution):
        last = stop if output._until is None else ticks(output._until)
        return ticks(output._offset), ticks(output._period), last
    return None


def fixed_durations(actor: Actor) -> Iterator[tuple[str, float | None]]:
    """Each duration that is fixed once the model is built: what it is, and its seconds."""
    for output in outputs_of(actor):
        yield "A delay", output.delay
        if isinstance(output, Sampler):
            yield "A period", output._period
            yield "A sampler's offset", output._offset
    kind = type(actor)
    if isinstance(actor, DiscreteClock) and kind.initialize is DiscreteClock.initialize:
        yield "A period", actor._period
    elif isinstance(actor, Timer) and kind.initialize is Timer.initialize:
        yield "A timer's duration", actor._duration
    elif isinstance(actor, Subscribing) and (period := period_of(actor)):
        yield "A subscriber's period", period.seconds
    elif isinstance(actor, ContinuousSystem):
        yield "The solver's step", getattr(actor, "_step", None)
