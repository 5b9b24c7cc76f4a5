"""What the federate loop asks of a time regulator, and the regulator of a kernel that is alone."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable

from federate_sdk.kernel.director import LAST, Director, Key
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.realtime import WallClock

log = logging.getLogger("tickgate.federate")


class Regulator(ABC):
    """Decides what is safe to fire. Invariant: no input comes for a key that it has called safe."""

    wall_clock: WallClock | None = None
    """In ticks. From `begin` on, if the federate keeps to real time."""

    def __init__(
        self, directors: list[Director], resolution: Resolution, stop: int, realtime: float | None
    ) -> None:
        self.stop = stop
        """The last tick of the run."""
        self._directors = directors
        self._ticks_a_second = realtime / resolution.seconds(1) if realtime else None

    async def begin(self) -> None:
        """The actors are initialized or restored, and none has fired."""
        if self._ticks_a_second:
            start = max((each.resumed_at or 0 for each in self._directors), default=0)
            self.wall_clock = WallClock(self._ticks_a_second, start)

    @abstractmethod
    async def advance(self) -> Iterable[Key] | None:
        """Wait until more is safe, and return the keys to fire through. None ends the run.

        All that was safe before has been fired, and what that put out has been sent. The keys may
        be lazy: each is taken only after the kernel has fired through the one before.
        """

    def end_before(self, time: int) -> None:
        """Move the stop time, since the run ends before `time`. It may come during `advance`."""
        self.stop = min(self.stop, time - 1)

    def notes(self) -> list[str]:
        """What the run's summary should say of how time advanced."""
        return []


class InstantRegulator(Regulator):
    """Lets a director fire one whole instant after another.

    By itself it grants every time that is proposed, so it regulates a kernel with no RTI.
    """

    def __init__(self, director: Director, stop: int, realtime: float | None) -> None:
        super().__init__([director], director.resolution, stop, realtime)
        self._director = director
        self._has_fired = False
        self._tells_each_instant = log.isEnabledFor(logging.DEBUG)

    async def advance(self) -> Iterable[Key] | None:
        director = self._director
        if not self._has_fired:
            self._has_fired = True
        elif director.time > self.stop:
            return None
        elif not (self._may_get_more() and await self._another_round(director.time)):
            if director.time >= self.stop:
                return None
            director.move_to(await self._propose(director.next_time(self.stop)))
        if self._tells_each_instant:
            log.debug("Runs this instant.")
        return ((director.time, LAST, LAST),)

    async def _propose(self, time: int) -> int:
        """Wait until the kernel may go to `time`, or to an earlier input, and return which."""
        if self.wall_clock:
            await self.wall_clock.reach(min(time, self.stop))
        return time

    def _may_get_more(self) -> bool:
        """Whether to ask for further inputs at the time that has just been fired."""
        return False

    async def _another_round(self, time: int) -> bool:
        """Wait for further inputs at `time`, and return whether any came."""
        return False
