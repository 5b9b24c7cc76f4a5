"""Runs one piece of a cut model as a federate on superdense time."""

import asyncio
import math
from pathlib import Path
from time import monotonic
from typing import Final, cast

from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.cut.piece import Piece
from federate_sdk.cut.plan import NEXT_DEPTH, Plan
from federate_sdk.cut.values import unpack
from federate_sdk.failures import BadInput, Failure
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.realtime import WallClock
from federate_sdk.results.placement import Outcome, place_recorders
from federate_sdk.runtime.joining import all_declared, check_loss, joined, start
from federate_sdk.runtime.loop import Progress, running, wall_clock_for
from federate_sdk.runtime.model_loader import plan_cut
from federate_sdk.runtime.tapping import explain_subjects, explain_values, player
from rti_protocol.fom.generate import generate
from rti_protocol.fom.module import XML_2025
from rti_protocol.fom.xml_writer import write_xml
from rti_protocol.time.superdense import Superdense, SuperdenseTime
from rti_protocol.time.time_state import NMR, NMR_HORIZON
from rtia.callbacks import FederateLost, ReceiveInteraction, TimeAdvanceGrant

# After so long or so many sends, a federate tells the rtig how far it has come, although its
# horizon would let it go on: the others can advance only on that.
_BATCH_SECONDS: Final = 0.02
_BATCH_SENDS: Final = 500


async def run_piece(
    federation: FederationSpec, name: str, address: str, out: Path, progress: Progress
) -> Outcome:
    plan = plan_cut(federation)
    recorders = place_recorders(plan.part(name), out)
    piece = Piece(plan, name)
    explain_values({(None, "value"): unpack})
    explain_subjects((channel.name, channel) for channel in plan.channels)
    async with joined(federation, name, address, cut_modules(plan, name), "superdense") as rti:
        await _declare(rti, plan, name, federation)
        await start(rti, federation)
        pacing = _Pacing(rti, federation, piece, plan, name)
        regions = list(piece.regions.values())
        async with running(
            regions, lambda: progress(min(r.time for r in regions) if regions else 0)
        ):
            clock = wall_clock_for(federation.federates[name].realtime, federation.resolution)
            await pacing.run(clock)
    progress(federation.federates[name].stop_time)
    return Outcome.of(name, recorders, clock, pacing.requests)


def cut_modules(plan: Plan, name: str) -> dict[str, bytes]:
    """An interaction class for each channel that the federate is an end of."""
    facts = [(c.name, "value", None) for c in (*plan.inputs(name), *plan.outputs(name))]
    return {f"the cut of {name!r}": write_xml(generate(parameters=facts), name, XML_2025)}


async def _declare(rti: Ambassador, plan: Plan, name: str, federation: FederationSpec) -> None:
    for channel in plan.outputs(name):
        await rti.publish_interaction_class(channel.name)
    for channel in plan.inputs(name):
        await rti.subscribe_interaction_class(channel.name)
    if plan.outputs(name):
        await rti.enable_time_regulation(NEXT_DEPTH)
    if plan.inputs(name):
        await rti.enable_time_constrained()
    await all_declared(rti, federation)
    for channel in plan.inputs(name):
        if not await connection_of(rti).call("query_is_published", channel.name, None, None):
            raise BadInput(
                f"{channel.source[0]!r} does not send on the wire {channel}, so it has built "
                "another model. Give every host the same files, and build the same model in each."
            )


class _Pacing:
    """Alternates between running the piece up to its horizon, and asking for a new one."""

    def __init__(
        self, rti: Ambassador, federation: FederationSpec, piece: Piece, plan: Plan, name: str
    ) -> None:
        self.requests = 0
        self._rti, self._federation, self._piece = rti, federation, piece
        self._plan, self._lookahead = plan, plan.lookahead(name)
        self._granted = self._horizon = SuperdenseTime((0, 0, 0))
        self._rounds = 0
        self._player = player(rti)
        if self._player:
            # A batch may have ended between two steps that have one key.
            self._player.sends_may_lag = True

    async def run(self, clock: WallClock | None) -> None:
        piece = self._piece
        # Actors with a lead start before HLA time 0, and may send below the lookahead from there.
        while piece.next_key() < self._horizon:
            await self._batch(None)
            await asyncio.sleep(0)
        await self._send()
        if self._lookahead:
            await self._rti.modify_lookahead(self._lookahead)
        while self._horizon < piece.end or piece.next_key() < piece.end:
            await self._advance(min(SuperdenseTime(piece.next_key()), piece.end))
            if clock:
                await clock.reach(self._granted[0])
            await self._batch(clock)
        if clock:
            await clock.reach(piece.end[0])

    async def _batch(self, clock: WallClock | None) -> None:
        """All that is granted, then what lies below the horizon until it is time to report."""
        piece, deadline = self._piece, monotonic() + _BATCH_SECONDS
        granted, limit = tuple(self._granted), tuple(min(self._horizon, piece.end))
        if clock:
            limit = min(limit, (granted[0] + 1, 0, 0))
        most_sends: float = _BATCH_SENDS
        if self._player:
            # The wall clock ended the recorded batch, and the request that followed says where.
            deadline = most_sends = math.inf
            limit = min(limit, cast(SuperdenseTime | None, self._player.next_request()) or limit)
        while (key := piece.next_key()) < limit:
            due = key[0] >= 0 and key <= granted
            if not due and (len(piece.outgoing) > most_sends or monotonic() > deadline):
                break
            piece.step()
        await self._send()

    async def _send(self) -> None:
        outgoing, self._piece.outgoing = self._piece.outgoing, []
        for channel, stamp, data in outgoing:
            await self._rti.send_interaction(channel.name, {"value": data}, b"", stamp)

    async def _advance(self, key: SuperdenseTime) -> None:
        self.requests += 1
        # With work left below the horizon, a new one would only pile more messages up here.
        request = NMR if key < self._horizon else NMR_HORIZON
        connection_of(self._rti).advance(request, key)
        while True:
            for callback in await self._rti.tick():
                if isinstance(callback, ReceiveInteraction) and callback.time:
                    name, data = callback.interaction_class, callback.values["value"]
                    self._piece.receive(name, callback.time, data)
                elif isinstance(callback, TimeAdvanceGrant):
                    return self._grant(callback.time)
                elif isinstance(callback, FederateLost):
                    check_loss(self._federation, callback)

    def _grant(self, time: SuperdenseTime) -> None:
        horizon = connection_of(self._rti).member().horizon
        self._horizon = Superdense.final if horizon is None else max(horizon, time + NEXT_DEPTH)
        self._rounds = self._rounds + 1 if time[0] == self._granted[0] else 0
        self._granted = time
        # The kernel's own limit would take many minutes to reach at a round trip a microstep.
        if self._rounds == self._federation.max_rounds + 1 and (loop := self._plan.instant_loop()):
            raise Failure(
                f"Time is stuck at {self._federation.resolution.text(time[0])}: after "
                f"{self._federation.max_rounds:,} rounds, values still cross the cut. Give the "
                f"loop {' -> '.join([*loop, loop[0]])} a TimeDelay or a condition that ends it, "
                "or raise federation.max_rounds."
            )
