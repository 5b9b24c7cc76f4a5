"""Time regulators: the kernel proposes the time of its next event, and gets that or less.

With model time t, HLA time h and lookahead L, after Cardoso and Siron (2018):

                                NER                   TAR with step TS
    to reach an event at t'     NER(t') if t' > h     TAR(h + TS) while t' >= h + TS
    stamp of a send at t        t + L                 max(t, h + L)
    a received value fires at   its stamp             the end of the step that brought it

With a lookahead of 0, NERA and TARA let values go back and forth within one instant, in rounds
(Algorithm 4 of Lasnier, 2013). The rtig begins a round only when every federate has ended the one
before, so a round brings the same values on every run, and the instant is over when none comes.
"""

from federate_sdk.ambassador.connection import connection_of
from federate_sdk.failures import BadInput, Failure
from federate_sdk.federation_file.spec import FederateSpec, FederationSpec
from federate_sdk.realtime import WallClock
from federate_sdk.runtime.hla_bindings import Edge
from federate_sdk.runtime.rti_bridge import Exchange
from rti_protocol.names import listing
from rti_protocol.time.time_state import NMR, NMRA_ROUND, TAR, TARA_ROUND, Request


class Regulator:
    """Grants every proposal, on time if it has a wall clock: the regulator of a model alone."""

    wall_clock: WallClock | None = None
    """In ticks."""

    async def begin(self) -> None:
        """The kernel is about to fire what it has at time 0."""

    async def finish_instant(self, time: int) -> bool:
        """The kernel has fired all it has at `time`. Return whether it now has more there."""
        return False

    async def propose(self, time: int) -> int:
        if self.wall_clock:
            await self.wall_clock.reach(time)
        return time


class _HlaRegulator(Regulator):
    def __init__(self, exchange: Exchange, federation: FederationSpec, own: FederateSpec) -> None:
        self._exchange = exchange
        self._federation = federation
        self._own = own
        self._in_rounds = _in_rounds(own)
        self._granted = 0
        self._rounds = 0

    async def _advance(self, request: Request, time: int) -> int:
        granted = await self._exchange.advance(request, time)
        self._rounds = self._rounds + 1 if granted == self._granted else 0
        self._granted = granted
        if self._rounds > self._federation.max_rounds:
            senders = await connection_of(self._exchange.rti).call("query_recent_senders", granted)
            raise Failure(
                f"Time is stuck at {self._federation.resolution.text(granted)}: after "
                f"{self._federation.max_rounds:,} rounds, the federates {listing(senders)} still "
                "answer each other. Give their loop a lookahead, a TimeDelay or a condition that "
                "ends it, or raise federation.max_rounds."
            )
        return granted

    async def _another_round(self, time: int) -> bool:
        """Ask for the first tick after `time`, and be woken if more values come at `time`."""
        if self._granted > time or await self._advance(NMRA_ROUND, time + 1) > time:
            return False
        self._exchange.inject(time)
        return True


class EventDriven(_HlaRegulator):
    async def begin(self) -> None:
        # Time 0 is the one instant that no grant has closed, and a peer in rounds may send at it.
        if not self._in_rounds and any(map(_in_rounds, self._federation.federates.values())):
            self._exchange.inject(await self._advance(NMR, 0))

    async def finish_instant(self, time: int) -> bool:
        await self._exchange.send(time + self._own.lookahead)
        # Before the stop time, the request for the next event brings further rounds by itself.
        return self._in_rounds and time == self._own.stop_time and await self._another_round(time)

    async def propose(self, time: int) -> int:
        granted = await self._advance(NMRA_ROUND if self._in_rounds else NMR, time)
        self._exchange.inject(granted)
        return await super().propose(granted) if self.wall_clock else granted


class TimeStepped(_HlaRegulator):
    _step_start = 0

    async def finish_instant(self, time: int) -> bool:
        await self._exchange.send(max(time, self._step_start + self._own.lookahead))
        return self._in_rounds and time == self._step_start and await self._another_round(time)

    async def propose(self, time: int) -> int:
        while time >= (end := self._step_start + self._own.time_step):
            self._step_start = await self._advance(TARA_ROUND if self._in_rounds else TAR, end)
            await super().propose(end)
            if self._exchange.arrived:
                self._exchange.inject(end)
                return end
            if self._in_rounds and end < time and await self._another_round(end):
                return end
        return await super().propose(time)


def check_lookahead(federation: FederationSpec, federate: FederateSpec, edge: Edge) -> None:
    if edge.publishers and not federate.lookahead and federate.advance in ("NER", "TAR"):
        raise BadInput(
            f"{federation.path}: federates.{federate.name}.lookahead: a federate that publishes "
            f"under {federate.advance} needs a lookahead above 0. Set one, or for no delay at all "
            f'set advance = "{federate.advance}A".'
        )


def _in_rounds(federate: FederateSpec) -> bool:
    # With a lookahead, nothing can come back within an instant: NERA is NER, and TARA is TAR.
    # It must be so, since the rtig's rounds wait only for federates that can send at the instant.
    return federate.advance in ("NERA", "TARA") and not federate.lookahead


def regulator_for(exchange: Exchange, federation: FederationSpec, own: FederateSpec) -> Regulator:
    kind = TimeStepped if own.advance in ("TAR", "TARA") else EventDriven
    return kind(exchange, federation, own)
