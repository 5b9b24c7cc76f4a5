"""The regulator of one piece of a cut model, on superdense time.

Each grant comes with a horizon: the time below which the federate has all its inputs. So it may
fire beyond the grant without asking, and it does so in batches.
"""

import asyncio
import math
from collections.abc import Iterable, Iterator
from time import monotonic
from typing import Final, cast

from federate_sdk.ambassador.connection import connection_of
from federate_sdk.bindings.cut import CutBindings
from federate_sdk.bindings.tracing import replay_connection
from federate_sdk.cut.piece import Piece
from federate_sdk.cut.plan import NEXT_DEPTH, Plan
from federate_sdk.failures import Failure, with_end
from federate_sdk.kernel.director import Key
from federate_sdk.regulators.base import Regulator
from rti_protocol.time.superdense import SuperdenseTime, SuperdenseTimeType
from rti_protocol.time.time_state import NMR, NMR_HORIZON

# After so long or so many sends, a federate tells the rtig how far it has come, although its
# horizon would let it go on: the others can advance only on that.
_BATCH_SECONDS: Final = 0.02
_BATCH_SENDS: Final = 500
_REQUEST_SECONDS: Final = 0.0003

_ZERO: Final = SuperdenseTime((0, 0, 0))
_EARLIEST: Final[Key] = (-(2**64), 0, 0)


class CutRegulator(Regulator):
    """Alternates between a batch below the horizon, and a request that brings a new horizon."""

    def __init__(self, piece: Piece, bindings: CutBindings, plan: Plan) -> None:
        super().__init__(
            piece.directors, plan.resolution, bindings.own.stop_time, bindings.own.realtime
        )
        self._piece, self._bindings, self._plan = piece, bindings, plan
        self._granted = self._horizon = _ZERO
        self._lookahead: SuperdenseTime | None = None
        """The last that it has told the rtig, apart from the least one, with which it joined."""
        self._latest = _EARLIEST
        """The greatest key that it has called safe."""
        self._rounds = 0
        """How many grants in a row have been for one tick."""
        self._follows_send = self._is_worth_a_request = False
        """Whether the next key follows a send that others could work on meanwhile, and whether the
        last such key took so long that they should be told first."""

    async def begin(self) -> None:
        await super().begin()
        self._replay = replay_connection(self._bindings.rti)
        if self._replay:
            # A recorded batch may have ended between two directors that had one key.
            self._replay.sends_may_lag = True

    async def advance(self) -> Iterable[Key] | None:
        piece, local = self._piece, self._local
        key = piece.next_key()
        # Actors with a lead start before HLA time 0, and may send below the lookahead there.
        if key < self._granted and key < piece.end:
            await asyncio.sleep(0)  # No request carries the sends of these batches.
            return self._batch(self._granted)
        is_done = self._horizon >= piece.end and key >= piece.end
        if self.stop < self._plan.stop and (
            is_done or (self._replay and self._replay.next_request() is None)
        ):
            return None  # The run ends early, and a recording of that may end here.
        if (lookahead := piece.lookahead()) != self._lookahead:
            self._lookahead = lookahead
            await self._bindings.rti.modify_lookahead(lookahead)
        if local and (time := min(key[0], self.last)) > (reached := self._reached()):
            if (time := await local.propose_time(time)) <= reached:
                return ()
            piece.note_events()
            if (key := piece.next_key())[0] > time:
                key = (time, 0, 0)
        elif is_done:
            return None
        await self._request(SuperdenseTime(key))
        limit = self._horizon
        if local:
            await local.reach(min(self._granted[0], self.last))
            limit = min(limit, SuperdenseTime((self._granted[0] + 1, 0, 0)))
        return self._batch(limit)

    def hold_at(self, time: int | None) -> None:
        """Its requests then promise as if the run ended there. The hold takes that back."""
        super().hold_at(time)
        self._piece.hold_at(time)

    async def go_on(self, time: int) -> None:
        await super().go_on(time)
        self._granted = self._horizon = connection_of(self._bindings.rti).member().clock.time
        self._lookahead, self._latest, self._rounds = None, _EARLIEST, 0

    def _peers(self) -> CutBindings:
        return self._bindings

    def _reached(self) -> int:
        resumed_at = max((each.resumed_at or 0 for each in self._directors), default=0)
        return max(self._granted[0], resumed_at)

    def _batch(self, limit: SuperdenseTime) -> Iterator[Key]:
        """All that is granted, then what lies below `limit` until it is time to report."""
        piece, deadline = self._piece, monotonic() + _BATCH_SECONDS
        most_sends: float = _BATCH_SENDS
        if self._replay:
            # The wall clock ended the recorded batch, and the request that followed says where.
            deadline = most_sends = math.inf
            limit = min(limit, cast(SuperdenseTime | None, self._replay.next_request()) or limit)
        # Plain tuples compare much faster.
        granted, below = tuple(self._granted), tuple(limit)
        # An actor may stop the run, and so move the end, at any key.
        while (key := piece.next_key()) < below and key[0] < piece.end[0]:
            # After the reach has grown, keys lie below those fired, and no request may name one.
            if key > self._latest:
                is_granted = key[0] >= 0 and key <= granted
                if not is_granted and (len(piece.unsent) > most_sends or monotonic() > deadline):
                    return
                self._latest = key
            began = monotonic() if self._follows_send else 0
            yield key
            if began:
                self._is_worth_a_request = monotonic() - began > _REQUEST_SECONDS
            self._follows_send, piece.has_sent_first = piece.has_sent_first, False
            if self._follows_send and self._is_worth_a_request and not self._replay:
                deadline = 0

    async def _request(self, key: SuperdenseTime) -> None:
        bindings, federation = self._bindings, self._bindings.federation
        # With work left below the horizon, a new one would only pile more messages up here.
        time = await bindings.advance(NMR if key < self._horizon else NMR_HORIZON, key)
        horizon = connection_of(bindings.rti).member().horizon
        self._horizon = (
            SuperdenseTimeType.final if horizon is None else max(horizon, time + NEXT_DEPTH)
        )
        self._rounds = self._rounds + 1 if time[0] == self._granted[0] else 0
        self._granted = time
        # The kernel's own limit would take many minutes to reach at a round trip a microstep.
        if self._rounds == federation.max_rounds + 1 and (loop := self._plan.instant_loop()):
            stuck = Failure(
                f"Time is stuck at {federation.resolution.text(time[0])}: after "
                f"{federation.max_rounds:,} rounds, values still cross the cut. Give the "
                f"loop {' -> '.join([*loop, loop[0]])} a TimeDelay or a condition that ends it, "
                "or raise federation.max_rounds."
            )
            raise with_end(stuck, time[0])
