"""How an FMU is run: what the user says, or else its own `DefaultExperiment`."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any, Self

from federate_sdk.adapters.fmi.package import Package
from federate_sdk.errors import ModelError
from federate_sdk.kernel.resolution import check_amount, check_duration


@dataclass(frozen=True)
class Experiment:
    """The step, start time and tolerance of one FMU's run. The step is positive, in seconds."""

    step: float
    start_time: float
    """What the FMU's own clock shows at the model's time 0."""
    tolerance: float | None

    @classmethod
    def of(
        cls,
        package: Package,
        step: float | str | None,
        start_time: float | str | None,
        tolerance: float | None,
    ) -> Self:
        own = package.description.defaultExperiment
        if step is None:
            fixed = package.description.coSimulation.fixedInternalStepSize
            step = _positive(getattr(own, "stepSize", None)) or _positive(fixed)
        if step is None:
            raise ModelError(f"{package.name} suggests no step. Give it a `step`, in seconds.")
        if start_time is None:
            start_time = _finite(getattr(own, "startTime", None)) or 0.0
        elif isinstance(start_time, str):
            start_time = check_duration(start_time, "The start time")
        elif _finite(start_time) is None:
            raise ModelError(f"The start time must be a finite number, not {start_time!r:.60}.")
        if tolerance is None:
            tolerance = _positive(getattr(own, "tolerance", None))
        else:
            tolerance = check_amount(tolerance, "The tolerance", positive=True)
        return cls(check_duration(step, "The step", positive=True), float(start_time), tolerance)


def _finite(stated: Any) -> float | None:
    with contextlib.suppress(TypeError, ValueError):
        if math.isfinite(number := float(stated)):
            return number
    return None


def _positive(stated: Any) -> float | None:
    """Exporters write 0 for what they leave open."""
    number = _finite(stated)
    return number if number and number > 0 else None
