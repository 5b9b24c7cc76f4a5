"""What can be told of a simulator's timing without running it, for `federate check`."""

from typing import NamedTuple

from federate_sdk.adapters.fmi import schedule
from federate_sdk.adapters.fmi.cosimulation import Cosimulation
from federate_sdk.adapters.stepper import Stepper
from federate_sdk.kernel.actor import Actor


class Schedule(NamedTuple):
    """A simulator that sends only at time 0 and then every `step` seconds."""

    step: float
    is_fmu: bool
    """An FMU sends at every step, and its outputs show only the inputs from before that time."""
    holds_inputs: bool
    """Whether an input that comes between two steps waits for the next."""


def schedule_of(actor: Actor) -> Schedule | None:
    """None for any other actor, and for a user's subclass, which may fire at any time."""
    if type(actor) is Stepper and actor._step is not None:
        return Schedule(actor._step, is_fmu=False, holds_inputs=True)
    if type(actor) is Cosimulation:
        holds_inputs = not schedule.can_vary_step(actor)
        return Schedule(schedule.step_of(actor), is_fmu=True, holds_inputs=holds_inputs)
    return None
