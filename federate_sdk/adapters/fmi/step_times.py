"""The times that an FMU is told, as floats in which it finds no drift and no excess."""

import math
from fractions import Fraction

from federate_sdk.adapters.fmi.experiment import Experiment
from federate_sdk.kernel.periods import Period
from federate_sdk.kernel.resolution import Resolution


class StepTimes:
    """Converts the model's ticks to one FMU's own time.

    At a multiple of its step the FMU is told that very multiple, and not the tick nearest to it.
    """

    def __init__(self, experiment: Experiment, resolution: Resolution, can_vary_step: bool) -> None:
        self.period = Period(experiment.step, resolution, "The step")
        self._origin, self._resolution = experiment.start_time, resolution
        self._fixed_length = None if can_vary_step else float(self.period.seconds)
        self._is_whole = self.period.is_whole
        self._end, self._until = 0, self.time(0)
        """The tick and the time at which the last step has ended, where the next will begin."""

    def time(self, tick: int) -> float:
        exact = None if self._is_whole else self.period.exact_time(tick)
        return self._origin + (self._resolution.seconds(tick) if exact is None else exact)

    def step(self, start: int, end: int) -> tuple[float, float]:
        """The time and the length of the step between two ticks."""
        time = self._until if start == self._end else self.time(start)
        until = self._origin + self._resolution.seconds(end) if self._is_whole else self.time(end)
        self._end, self._until, length = end, until, until - time
        if self._fixed_length is None and time + length <= until:
            return time, length
        return time, self.length(time, until)

    def length(self, time: float, until: float) -> float:
        if self._fixed_length is not None:
            return self._fixed_length
        # The FMU adds the length to the time. With this difference, that sum does not drift.
        length = until - time
        while time + length > until:
            length = math.nextafter(length, 0)
        return length

    def tick(self, time: float) -> int:
        """The nearest to a time of the FMU's. One that is past any run's end may come out less."""
        seconds = min(time - self._origin, self._resolution.seconds(2**63))
        return self._resolution.nearest(seconds) if seconds > 0 else 0

    def stop_time(self, seconds: float) -> float | None:
        """For a model that stops at `seconds`: a time that no step passes, as the FMU adds."""
        if seconds == math.inf:
            return None
        last = self._resolution.ticks(seconds)
        stop, length = max(self._origin + seconds, self.time(last)), self._fixed_length
        if length is None or (
            self._origin.is_integer() and Fraction(length) == self.period.seconds
        ):
            return stop
        # Fixed lengths add up to more, as 0.2 and 0.1 do, by under one rounding for each step.
        rounding = math.ulp(max(abs(self._origin), abs(stop), seconds))
        return stop + (self.period.count(last) + 1) * rounding
