"""A model's whole ticks in a federation on float64 seconds.

Three roundings keep every message out of every past, after Cardoso and Siron (2018):

    a tick        is the float nearest to its seconds
    a float       is the first tick that is not before it
    a lookahead   is a little short, so that time + lookahead never rounds above the stamp

Among models alone, the results are then those of integer64 time.
"""

import math

from federate_sdk.bindings.hla import HlaBindings
from federate_sdk.federation_file.spec import FederateSpec
from federate_sdk.kernel.resolution import Resolution
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import Request


def tick_at_or_after(seconds: float, resolution: Resolution) -> int:
    tick = resolution.nearest(seconds)
    return tick + (resolution.seconds(tick) < seconds)


def short_lookahead(own: FederateSpec, resolution: Resolution) -> float:
    # The time, the lookahead and this difference are each off by half a float at most.
    margin = 2 * math.ulp(resolution.seconds(own.last_stamp))
    return max(resolution.seconds(own.lookahead) - margin, 0.0)


class FloatBindings(HlaBindings):
    """Bindings that show the regulator ticks, and the RTI seconds."""

    _woken_for: int | None = None
    """The tick of the messages that it is gathering. A hold may come before that is granted."""

    def hla_time(self, ticks: int) -> Time:
        return self.federation.resolution.seconds(ticks)

    def first_tick(self, time: Time) -> int:
        return tick_at_or_after(time, self.federation.resolution)

    def last_tick(self, time: Time) -> int:
        tick = self.federation.resolution.nearest(time)
        return tick - 1 if self.hla_time(tick) > time else tick

    def hla_lookahead(self) -> Time:
        return short_lookahead(self.own, self.federation.resolution)

    async def advance(self, request: Request, time: int) -> int:
        if self._woken_for is not None:
            time = min(time, self._woken_for)
        granted: Time = await super().advance(request, self.hla_time(time))
        self._woken_for = tick = tick_at_or_after(granted, self.federation.resolution)
        # Woken between two ticks. What else comes before the later one belongs to that instant.
        while granted < self.hla_time(tick):
            self._gather(True)
            granted = await super().advance(request, self.hla_time(tick))
            self._gather(False)
        self._woken_for = None
        return tick

    def _gather(self, gathering: bool) -> None:
        if self._trace:
            self._trace.gathering = gathering
