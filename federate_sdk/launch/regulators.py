"""Time regulators: the kernel proposes the time of its next event, and gets that or less.

With model time t, HLA time h and lookahead L, after Cardoso and Siron (2018):

                                NER                   TAR with step TS
    to reach an event at t'     NER(t') if t' > h     TAR(h + TS) while t' >= h + TS
    stamp of a send at t        t + L                 max(t, h + L)
    a received value fires at   its stamp             the end of the step that brought it
"""

from federate_sdk.launch.exchange import Exchange
from federate_sdk.launch.spec import FederateSpec
from rti_protocol.time_state import NMR, TAR


class Regulator:
    """Grants every proposal: the regulator of a model that runs alone."""

    async def finish_instant(self, time: int) -> bool:
        """The kernel has fired all it has at `time`. Return whether it now has more there."""
        return False

    async def propose(self, time: int) -> int:
        return time


class EventDriven(Regulator):
    def __init__(self, exchange: Exchange, federate: FederateSpec) -> None:
        self._exchange = exchange
        self._lookahead = federate.lookahead

    async def finish_instant(self, time: int) -> bool:
        await self._exchange.send(time + self._lookahead)
        return False

    async def propose(self, time: int) -> int:
        granted = await self._exchange.advance(NMR, time)
        self._exchange.inject(granted)
        return granted


class TimeStepped(Regulator):
    def __init__(self, exchange: Exchange, federate: FederateSpec) -> None:
        self._exchange = exchange
        self._lookahead = federate.lookahead
        self._step = federate.time_step
        self._hla_time = 0

    async def finish_instant(self, time: int) -> bool:
        await self._exchange.send(max(time, self._hla_time + self._lookahead))
        return False

    async def propose(self, time: int) -> int:
        while time >= self._hla_time + self._step:
            self._hla_time = await self._exchange.advance(TAR, self._hla_time + self._step)
            if self._exchange.arrived:
                self._exchange.inject(self._hla_time)
                return self._hla_time
        return time


def regulator_for(exchange: Exchange, federate: FederateSpec) -> Regulator:
    return (TimeStepped if federate.advance == "TAR" else EventDriven)(exchange, federate)
