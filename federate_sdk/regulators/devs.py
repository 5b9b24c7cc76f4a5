"""The regulator of a DEVS federate: the local coordinator, with the rtig as the root coordinator.

The algorithm is that of Zacharewicz, Giambiasi and Frydman (2005), made safe;
docs/building/devs.md has the argument in full. It rests on three facts.

1. What crosses ends at a delayed input, so it arrives at microstep 2 or later. Once nothing can
   come *before* t, microstep 1 of t is certain, and with it the outputs of all that are imminent.
2. A request for T is made with the lookahead min(L, due - T). So the promise to the rtig never
   passes the output already scheduled for `due`, nor one that an input could cause.
3. While a federate may still send at t, it goes through t in rounds, one for each microstep.
   Otherwise it closes t with NMR(t), and then has every input of t.

The zero-lookahead algorithm is the same loop with L = 0, which leaves only rounds.
"""

import math
from collections import Counter
from collections.abc import Awaitable, Iterable
from time import perf_counter
from typing import Final, TypeVar

from federate_sdk.bindings.devs import DevsBindings
from federate_sdk.devs.boundary import NO_BOUND, Boundary, OutputBound
from federate_sdk.failures import with_end
from federate_sdk.kernel.director import LAST, ActorError, Director, Key
from federate_sdk.regulators.base import Regulator
from rti_protocol.names import listing
from rti_protocol.time.time_state import NMR, NMRA, NMRA_ROUND, Request

ALGORITHMS: Final = ("lits", "state", "nmra")

T = TypeVar("T")


class DevsRegulator(Regulator):
    """It begins with a federate that regulates with a lookahead of 0, is constrained, and at 0."""

    def __init__(self, director: Director, boundary: Boundary, bindings: DevsBindings) -> None:
        super().__init__(
            [director], director.resolution, bindings.own.stop_time, bindings.own.realtime
        )
        self._director, self._boundary, self._bindings = director, boundary, bindings
        self._algorithm = bindings.federation.algorithm
        self._max_rounds = bindings.federation.max_rounds
        assert self._algorithm in ALGORITHMS
        self._end = self.stop + 1
        """Stands for infinity: nothing happens at this time or later."""
        self._granted = 0
        self._lookahead = 0
        self._horizon = 0
        """Every input stamped below this is in the kernel."""
        self._round = (0, 0)
        """The time and number of the last round. In round r, microsteps up to r are complete."""
        self._calls = Counter[str]()
        """How many times it made an "advance" request, a "query" and a "lookahead" change."""
        self._call_seconds = self._began = self._seconds = 0.0

    async def begin(self) -> None:
        await super().begin()
        self._began = perf_counter()

    async def advance(self) -> Iterable[Key] | None:
        director = self._director
        while True:
            time = director.next_time(self._end)
            if self._local and min(time, self.last) > (reached := self._reached()):
                if (allowed := await self._local.propose_time(min(time, self.last))) <= reached:
                    return ()
                if (time := director.next_time(self._end)) > allowed:
                    await self._pass_time(allowed)
                    return ()
            if director.time < self._end and time > self._horizon:
                await self._approach(time)
                continue
            if time > self.last:
                self._seconds = perf_counter() - self._began
                return None
            number = self._bindings.round = self._round[1] if self._round[0] == time else 0
            _, microstep, _ = director.next_key() or (time, 0, 0)
            if microstep > max(number, 1):
                if not (bound := self._output_bound()).lookahead:
                    await self._request(NMRA_ROUND, time, bound)
                    continue
                # The request goes first, so that the peers have our lookahead while we compute.
                await self._request(NMR, time, bound)
                microstep = LAST
            if self._local and self.stop >= time > director.time:
                await self._local.reach(time)
            return ((time, microstep, LAST),)

    async def go_on(self, time: int) -> None:
        await super().go_on(time)
        self._horizon, self._lookahead = self._granted, 0

    def end_before(self, time: int) -> None:
        super().end_before(time)
        self._end = self.stop + 1

    def notes(self) -> list[str]:
        calls = self._calls
        return [
            f"time advances {calls['advance']}, LITS queries {calls['query']}, "
            f"lookahead changes {calls['lookahead']}; "
            f"these calls took {self._call_seconds:.3f} s of {self._seconds:.3f} s",
            *super().notes(),
        ]

    def _peers(self) -> DevsBindings:
        return self._bindings

    def _reached(self) -> int:
        return max(self._director.time, self._granted)

    async def _pass_time(self, time: int) -> None:
        """Go to a time that has no event, so that the peers can follow."""
        assert self._local
        bound = self._output_bound()
        await self._request(NMRA if bound.lookahead else NMRA_ROUND, time, bound)
        await self._local.reach(min(self._granted, self.last))

    async def _approach(self, time: int) -> None:
        """Get nearer to knowing that no input comes before `time`."""
        due, lookahead = bound = self._output_bound()
        if not lookahead:
            await self._request(NMRA_ROUND, time, bound)
            return
        # The peers' promises count on ours, so it is restored before we ask for theirs.
        await self._set_lookahead(max(self._lookahead, self._most_at(self._granted, bound)))
        if time < self._end:
            lits = await self._counted("query", self._bindings.rti.query_lits())
            lits = self._end if lits is None else min(lits, self._end)
            self._horizon = max(self._horizon, lits)
            if time <= self._horizon:
                return
        last_with_lookahead = due - lookahead
        if self._granted < last_with_lookahead < time:
            time = int(last_with_lookahead)
        await self._request(NMRA, time, bound)

    async def _request(self, request: Request, time: int, bound: OutputBound) -> None:
        await self._set_lookahead(self._most_at(time, bound))
        self._bindings.senders_round = 0
        granted: int = await self._counted("advance", self._bindings.advance(request, time))
        self._granted, self._horizon = granted, max(self._horizon, granted)
        if request is NMRA_ROUND:
            # A federate with nothing to do sleeps through rounds, and learns from what wakes it.
            own_round = self._round[1] if self._round[0] == granted else 0
            self._round = (granted, max(own_round, self._bindings.senders_round) + 1)
            if self._round[1] > self._max_rounds:
                raise with_end(await self._stuck(granted), granted)

    def _output_bound(self) -> OutputBound:
        if self._algorithm == "nmra":
            return NO_BOUND
        due, lookahead = self._boundary.output_bound(by_state=self._algorithm == "state")
        return OutputBound(due if due < self._end else math.inf, min(lookahead, self._end))

    @staticmethod
    def _most_at(time: int, bound: OutputBound) -> int:
        """The greatest lookahead that a federate at `time` can keep."""
        return int(min(bound.lookahead, bound.due - time))

    async def _set_lookahead(self, lookahead: int) -> None:
        if lookahead != self._lookahead:
            self._lookahead = lookahead
            await self._counted("lookahead", self._bindings.rti.modify_lookahead(lookahead))

    async def _counted(self, kind: str, call: Awaitable[T]) -> T:
        began = perf_counter()
        result = await call
        self._calls[kind] += 1
        self._call_seconds += perf_counter() - began
        return result

    async def _stuck(self, time: int) -> ActorError:
        senders = await self._bindings.recent_senders(time)
        return ActorError(
            f"Time is stuck at {self._director.resolution.text(time)}: after "
            f"{self._max_rounds:,} rounds, models with a lifetime of zero still act"
            f"{f' in the federates {listing(senders)}' if senders else ''}. Give their loop a "
            "lifetime or a condition that ends it, or raise federation.max_rounds."
        )
