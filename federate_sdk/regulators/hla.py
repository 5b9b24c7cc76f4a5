"""The regulators of a federate with a model of its own: it proposes a time, and gets that or less.

With HLA time h, after Cardoso and Siron (2018):

                                NER                   TAR with step TS
    to reach an event at t'     NER(t') if t' > h     TAR(h + TS) while t' >= h + TS

An event at h + TS may also fire before that step's request, as their Algorithm 4 has it. With no
step, TAR asks for t' itself (Lasnier, 2013).

`bindings.stamps` has the stamps and the firing times that go with these.

With a lookahead of 0, NERA and TARA let values go back and forth within one instant, in rounds
(Algorithm 4 of Lasnier, 2013). The rtig begins a round only when every federate has ended the one
before, so a round brings the same values on every run, and the instant is over when none comes.
"""

from federate_sdk.bindings.endpoints import Endpoints
from federate_sdk.bindings.hla import HlaBindings
from federate_sdk.bindings.stamps import in_rounds, step_of, step_start, waits_for_own_events
from federate_sdk.failures import BadInput, Failure, with_end
from federate_sdk.federation_file.spec import FederateSpec, FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.regulators.base import InstantRegulator
from rti_protocol.names import listing
from rti_protocol.time.time_state import NMR, NMRA_ROUND, TAR, TARA_ROUND, Request


class HlaRegulator(InstantRegulator):
    """Asks the RTI for each instant, and ends a run whose rounds at one instant do not end."""

    def __init__(self, director: Director, bindings: HlaBindings) -> None:
        super().__init__(director, bindings.own.stop_time, bindings.own.realtime)
        self._bindings = bindings
        self._federation = bindings.federation
        self._in_rounds = in_rounds(bindings.own)
        self._granted = 0
        self._rounds = 0
        """How many grants in a row have not moved the time."""
        self._step_start = 0
        self._has_event = True
        """Whether the kernel is at an event of its own, and not just where a pace or a hold put it.
        """
        self._restored_at: int | None = None

    def save_state(self) -> list[int]:
        """At a hold, for a checkpoint in which the RTI is saved too."""
        return [self._granted, self._step_start, self._has_event]

    def restore_state(self, state: list[int], time: int) -> None:
        """The RTI is back at the hold at `time`, and `begin` is to go on from that."""
        self._granted, self._step_start, self._has_event = state[0], state[1], bool(state[2])
        self._restored_at = time

    async def begin(self) -> None:
        await super().begin()
        if self._restored_at is not None:
            await self.go_on(self._restored_at)
        elif (time := self._director.resumed_at) is not None:
            # The senders have repeated all that may have been on its way to anyone. What this
            # federate had been given by then comes with this grant, and has fired already.
            own = self._bindings.own
            if time < step_of(own) and not (self._in_rounds or own.begin_time):
                return  # It had asked for nothing, and what is stamped 0 fires at the step's end.
            self._granted = await self._bindings.advance(TAR, step_start(time, own))
            self._step_start = self._granted
            self._bindings.arrived.clear()

    async def go_on(self, time: int) -> None:
        await super().go_on(time)
        self._rounds = 0

    def _peers(self) -> HlaBindings:
        return self._bindings

    async def _request(self, request: Request, time: int) -> int:
        granted: int = await self._bindings.advance(request, time)
        self._rounds = self._rounds + 1 if granted == self._granted else 0
        self._granted = granted
        if self._rounds > self._federation.max_rounds:
            senders = await self._bindings.recent_senders(granted)
            stuck = Failure(
                f"Time is stuck at {self._federation.resolution.text(granted)}: after "
                f"{self._federation.max_rounds:,} rounds, the federates {listing(senders)} still "
                "answer each other. Give their loop a lookahead, a TimeDelay or a condition that "
                "ends it, or raise federation.max_rounds."
            )
            raise with_end(stuck, granted)
        return granted

    async def _another_round(self, time: int) -> bool:
        """Ask for the first tick after `time`, and be woken if more values come at `time`."""
        if self._granted > time or await self._request(NMRA_ROUND, time + 1) > time:
            return False
        self._bindings.inject(time)
        return True


class EventDriven(HlaRegulator):
    """NER and NERA: asks for the time of the next event."""

    async def begin(self) -> None:
        await super().begin()
        if self._director.resumed_at is None:
            await self._close(0)

    async def go_on(self, time: int) -> None:
        if time <= self.stop:
            await self._close(time)
        await super().go_on(time)

    async def _close(self, time: int) -> None:
        """No grant has closed time 0 or that of a hold, and a peer in rounds may send at it."""
        if not self._in_rounds and any(map(in_rounds, self._federation.federates.values())):
            self._bindings.inject(await self._request(NMR, time))

    def _may_get_more(self) -> bool:
        # Before the last time, the request for the next event brings further rounds by itself.
        return self._in_rounds and self._director.time == self.last

    async def propose_time(self, time: int) -> int:
        granted = await self._request(NMRA_ROUND if self._in_rounds else NMR, time)
        self._bindings.inject(granted)
        return await super().propose_time(granted) if self._local else granted


class TimeStepped(HlaRegulator):
    """TAR and TARA: asks for the end of each step. Invariant: the kernel is within the step."""

    def __init__(self, director: Director, bindings: HlaBindings) -> None:
        super().__init__(director, bindings)
        self._own, self._kind = bindings.own, TARA_ROUND if self._in_rounds else TAR

    async def propose_time(self, time: int) -> int:
        bindings, own = self._bindings, self._own
        if self._step_start < own.begin_time:
            # It has no steps yet. What arrives now, its subscribers send at the begin time.
            self._step_start = await self._request(self._kind, min(time, own.begin_time))
            bindings.inject(self._step_start)
            return await super().propose_time(self._step_start)
        requests = bindings.requests
        while time >= (end := self._step_start + own.time_step):
            if own.fires_before_request and self._director.has_event_at(end):
                bindings.is_before_request = True
                break
            self._step_start = await self._request(self._kind, end)
            await super().propose_time(end)
            if bindings.arrived or end > self.stop:
                bindings.inject(end)
                return end
            if self._in_rounds and end < time and await super()._another_round(end):
                return end
        pacing = self._local.pacing if self._local else None
        if pacing and pacing.polls and requests == bindings.requests:
            # Only a request brings what was sent in receive order, and this one moves no time.
            await bindings.advance(self._kind, self._granted)
        return await super().propose_time(time)

    def _may_get_more(self) -> bool:
        if self._bindings.is_before_request:
            return True
        return self._in_rounds and self._director.time == self._step_start

    async def _another_round(self, time: int) -> bool:
        """After the events at the end of a step, that step's request is the first round."""
        bindings = self._bindings
        if bindings.is_before_request:
            if time < self._step_start + self._own.time_step:  # A hold has come before the end.
                bindings.is_before_request = False
                return False
            self._step_start = await self._request(self._kind, time)
            bindings.is_before_request = False
            if bindings.arrived:
                bindings.inject(time)
                return True
        return self._in_rounds and await super()._another_round(time)

    def _reached(self) -> int:
        return max(self._director.time, self._step_start)

    def _step_end(self, time: int) -> int:
        own, end = self._own, self._step_start + self._own.time_step
        is_put_off = own.fires_before_request and self._director.has_event_at(end)
        return end if time >= end and self._step_start >= own.begin_time and not is_put_off else 0


class ToNextEvent(HlaRegulator):
    """TAR and TARA with no step: asks for the next event, and takes all that comes until then."""

    async def propose_time(self, time: int) -> int:
        begin, stop = self._bindings.own.begin_time, self._bindings.own.stop_time
        if self._director.time < begin:
            time = min(time, begin)
        await self._request(TARA_ROUND if self._in_rounds else TAR, time)
        # A stop that an actor brings forward is no event: this federate may hear of it too late.
        self._has_event = time <= begin or time == stop or self._director.has_event_at(time)
        if self._has_event:
            self._bindings.inject(time)
        return await super().propose_time(time)

    def _may_get_more(self) -> bool:
        return self._in_rounds and self._has_event


def regulator_for(director: Director, bindings: HlaBindings) -> InstantRegulator:
    if waits_for_own_events(bindings.own):
        return ToNextEvent(director, bindings)
    return (TimeStepped if step_of(bindings.own) else EventDriven)(director, bindings)


def check_lookahead(federation: FederationSpec, own: FederateSpec, endpoints: Endpoints) -> None:
    if (
        endpoints.publishers
        and own.regulating
        and not own.lookahead
        and own.advance in ("NER", "TAR")
    ):
        raise BadInput(
            f"{federation.path}: federates.{own.name}.lookahead: a federate that publishes "
            f"under {own.advance} needs a lookahead above 0. Set one, or for no delay at all "
            f'set advance = "{own.advance}A".'
        )
