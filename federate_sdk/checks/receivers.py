"""Follows wires downstream from a subscriber, to the inputs at which its values end."""

from collections.abc import Iterator
from typing import Any, Final

from federate_sdk import actors
from federate_sdk.actors.continuous import ZeroOrderHold
from federate_sdk.actors.hla import Subscribing
from federate_sdk.checks.inspected import SimulatorSteps
from federate_sdk.checks.simulators import is_simulator, steps_of
from federate_sdk.kernel.graph import actor_of, is_delayed, name_of, outputs_of, wires_of
from federate_sdk.kernel.ports import Input
from federate_sdk.kernel.resolution import Resolution

_PASS_ON: Final = (
    *(actors.AddSubtract, actors.Limiter, actors.Merge, actors.MultiplyDivide, actors.Scale),
    *(actors.MicrostepDelay, actors.TimeDelay),
)
"""These send one value for each that comes, and keep none."""
_TAKE_ONE_SIGNAL: Final = (
    actors.DiscreteTransferFunction,
    actors.MostRecent,
    actors.Pid,
    actors.Register,
)


def steps_behind(subscriber: Subscribing, resolution: Resolution) -> tuple[SimulatorSteps, ...]:
    """Those of the simulators that get its values with no delay of the model's own."""
    found = (steps_of(actor_of(port), resolution) for port in _ends(subscriber, at_once=True))
    return tuple(sorted({each for each in found if each}))


def scalar_input_behind(subscriber: Subscribing) -> str | None:
    """An input that takes all its values for one signal, if nobody is told whose they are.

    A recorder, a queue or an actor of the user's may well want the values of all instances.
    """
    if not isinstance(subscriber, actors.HlaSubscriber) or wires_of(subscriber.instance):
        return None
    for port in _ends(subscriber, at_once=False):
        actor = actor_of(port)
        is_signal = type(actor) in _TAKE_ONE_SIGNAL and name_of(port) == "input"
        if is_signal or is_simulator(actor) or isinstance(port, ZeroOrderHold):
            return f"{name_of(port)} of {actor.name!r}"
    return None


def _ends(subscriber: Subscribing, *, at_once: bool) -> Iterator[Input[Any]]:
    outputs, seen = [subscriber.output], {subscriber.output}
    for output in outputs:
        for port, _ in wires_of(output):
            if type(actor := actor_of(port)) not in _PASS_ON:
                yield port
                continue
            (onward,) = outputs_of(actor)
            if onward not in seen and not (at_once and (onward.delay or is_delayed(port))):
                seen.add(onward)
                outputs.append(onward)
