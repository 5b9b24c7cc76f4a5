"""The local coordinator: runs one federate's kernel in step with the rtig, which is the root.

The algorithm is that of Zacharewicz, Giambiasi and Frydman (2005), made safe; docs/devs.md has the
argument in full. It rests on three facts.

1. What crosses ends at a delayed input, so it arrives at microstep 2 or later. Once nothing can
   come *before* t, microstep 1 of t is certain, and with it the outputs of all that are imminent.
2. A request for T is made with the lookahead min(L, due - T). So the promise to the rtig never
   passes the output already scheduled for `due`, nor one that an input could cause.
3. While a federate may still send at t, it goes through t in rounds, one for each microstep.
   Otherwise it closes t with NMR(t), and then has every input of t.

The zero-lookahead algorithm is the same loop with L = 0, which leaves only rounds.
"""

import math
from typing import Final

from federate_sdk.cut.region import Region
from federate_sdk.devs.boundary import NO_PROMISE, Boundary, Outlook
from federate_sdk.devs.traffic import Traffic
from federate_sdk.kernel.director import ActorError
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.realtime import WallClock
from rti_protocol.names import listing
from rti_protocol.time.time_state import NMR, NMRA, NMRA_ROUND, Request

ALGORITHMS: Final = ("lits", "state", "nmra")


def director_for(boundary: Boundary, resolution: Resolution) -> Region:
    """The kernel of a federate's part. No wire crosses within a microstep, so all depths are 0."""
    return Region(boundary.part, resolution, 0, dict.fromkeys(boundary.part._actors, 0))


class LocalCoordinator:
    """Its federate is regulating with a lookahead of 0, constrained, and at time 0."""

    wall_clock: WallClock | None = None

    def __init__(
        self,
        director: Region,
        boundary: Boundary,
        traffic: Traffic,
        algorithm: str,
        stop: int,
        max_rounds: int,
    ) -> None:
        assert algorithm in ALGORITHMS
        self._director, self._boundary, self._traffic = director, boundary, traffic
        self._algorithm, self._max_rounds = algorithm, max_rounds
        self._end = stop + 1
        """Stands for infinity: nothing happens at this time or later."""
        self._granted = 0
        self._lookahead = 0
        self._horizon = 0
        """Every input stamped below this is in the kernel."""
        self._round = (0, 0)
        """The time and number of the last round. In round r, microsteps up to r are complete."""

    async def step(self) -> bool:
        """Do one request or one piece of computing. Return whether there is more to do."""
        director = self._director
        time = director.next_time(self._end)
        if time > self._horizon:
            await self._approach(time)
            return True
        if time == self._end:
            return False
        number = self._round[1] if self._round[0] == time else 0
        _, microstep, _ = director.next_key() or (time, 0, 0)
        if microstep <= max(number, 1):
            await self._pace(time)
            director.step()
            await self._traffic.send(time, number)
        elif not (outlook := self._outlook()).lookahead:
            await self._request(NMRA_ROUND, time, outlook)
        else:
            # The request goes first, so that the peers have our lookahead while we compute.
            await self._request(NMR, time, outlook)
            await self._pace(time)
            director.run_through(time)
            await self._traffic.send(time, number)
        return True

    async def _approach(self, time: int) -> None:
        """Get nearer to knowing that no input comes before `time`."""
        due, lookahead = outlook = self._outlook()
        if not lookahead:
            await self._request(NMRA_ROUND, time, outlook)
            return
        # The peers' promises count on ours, so it is restored before we ask for theirs.
        await self._set_lookahead(max(self._lookahead, self._most_at(self._granted, outlook)))
        if time < self._end:
            self._horizon = max(self._horizon, min(await self._traffic.query_lits(), self._end))
            if time <= self._horizon:
                return
        last_with_lookahead = due - lookahead
        if self._granted < last_with_lookahead < time:
            time = int(last_with_lookahead)
        await self._request(NMRA, time, outlook)

    async def _request(self, request: Request, time: int, outlook: Outlook) -> None:
        await self._set_lookahead(self._most_at(time, outlook))
        granted, senders_round = await self._traffic.advance(request, time)
        self._granted, self._horizon = granted, max(self._horizon, granted)
        if request is NMRA_ROUND:
            # A federate with nothing to do sleeps through rounds, and learns from what wakes it.
            own_round = self._round[1] if self._round[0] == granted else 0
            self._round = (granted, max(own_round, senders_round) + 1)
            if self._round[1] > self._max_rounds:
                raise await self._stuck(granted)

    async def _pace(self, time: int) -> None:
        if self.wall_clock and time > self._director.time:
            await self.wall_clock.reach(time)

    def _outlook(self) -> Outlook:
        if self._algorithm == "nmra":
            return NO_PROMISE
        due, lookahead = self._boundary.outlook(by_state=self._algorithm == "state")
        return Outlook(due if due < self._end else math.inf, min(lookahead, self._end))

    @staticmethod
    def _most_at(time: int, outlook: Outlook) -> int:
        return int(min(outlook.lookahead, outlook.due - time))

    async def _set_lookahead(self, lookahead: int) -> None:
        if lookahead != self._lookahead:
            self._lookahead = lookahead
            await self._traffic.modify_lookahead(lookahead)

    async def _stuck(self, time: int) -> ActorError:
        senders = await self._traffic.recent_senders(time)
        return ActorError(
            f"Time is stuck at {self._director.resolution.text(time)}: after "
            f"{self._max_rounds:,} rounds, models with a lifetime of zero still act"
            f"{f' in the federates {listing(senders)}' if senders else ''}. Give their loop a "
            "lifetime or a condition that ends it, or raise federation.max_rounds."
        )
