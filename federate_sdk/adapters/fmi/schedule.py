"""What `adapters.schedules` needs to know of an FMU."""

from federate_sdk.adapters.fmi.cosimulation import Cosimulation


def step_of(fmu: Cosimulation) -> float:
    """In seconds."""
    return fmu._experiment.step


def can_vary_step(fmu: Cosimulation) -> bool:
    return bool(fmu._can_vary_step)
