"""Recognizes the adapters of simulators, and imports them only for a model that has done so."""

import sys
from typing import Final

from federate_sdk.actors.schedules import is_regular
from federate_sdk.checks.inspected import SimulatorSteps
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.resolution import Resolution

_ADAPTERS: Final = "federate_sdk.adapters"


def is_simulator(actor: Actor) -> bool:
    if _ADAPTERS not in sys.modules:
        return False
    from federate_sdk.adapters.adapter import Adapter

    return isinstance(actor, Adapter)


def steps_of(actor: Actor, resolution: Resolution) -> SimulatorSteps | None:
    """None unless the actor is a simulator with a fixed step."""
    if not is_simulator(actor):
        return None
    from federate_sdk.adapters.schedules import schedule_of

    if (schedule := schedule_of(actor)) and (step := resolution.nearest(schedule.step)):
        regular = is_regular(schedule.step, resolution)
        return SimulatorSteps(step, schedule.is_fmu, schedule.holds_inputs, regular)
    return None
