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
        self.last = stop
        """The last tick that may fire now: the stop time, or that of a hold before it."""
        self._directors = directors
        self._ticks_a_second = realtime / resolution.seconds(1) if realtime else None

    @property
    def may_sleep(self) -> bool:
        """Whether `advance` waits for more than the RTI, and so needs an event loop without one."""
        return self._ticks_a_second is not None

    async def begin(self) -> None:
        """The actors are initialized or restored, and none has fired."""
        if self._ticks_a_second:
            start = max((each.resumed_at or 0 for each in self._directors), default=0)
            self.wall_clock = WallClock(self._ticks_a_second, start)

    @abstractmethod
    async def advance(self) -> Iterable[Key] | None:
        """Wait until more is safe, and return the keys to fire through.

        None says that all through `last` has fired. It may be called again after that, and after
        it has raised `Withdrawn`.

        All that was safe before has been fired, and what that put out has been sent. The keys may
        be lazy: each is taken only after the kernel has fired through the one before.
        """

    def end_before(self, time: int) -> None:
        """Move the stop time, since the run ends before `time`. It may come during `advance`."""
        self.stop = min(self.stop, time - 1)
        self.last = min(self.last, self.stop)

    def hold_at(self, time: int | None) -> None:
        """Fire nothing past `time`, which nothing has passed. It may come during `advance`."""
        self.last = self.stop if time is None else min(time, self.stop)

    async def go_on(self, time: int) -> None:
        """The run was held at `time`, and the kernel may have new events from that very time on.

        The rtig has taken back the federate's request, and has given it its first lookahead.
        """
        if self.wall_clock:
            self.wall_clock.restart(time)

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
            if director.time >= self.last:
                return None
            time = await self._propose(director.next_time(self.last))
            # A hold may have come meanwhile, within the time step that was granted.
            director.move_to(time if self.last == self.stop else min(time, self.last))
        if self._tells_each_instant:
            log.debug("Runs this instant.")
        return ((director.time, LAST, LAST),)

    async def go_on(self, time: int) -> None:
        await super().go_on(time)
        self._has_fired = self._director.next_time(time + 1) > time

    async def _propose(self, time: int) -> int:
        """Wait until the kernel may go to `time`, or to an earlier input, and return which."""
        if self.wall_clock:
            await self.wall_clock.reach(min(time, self.last))
        return time

    def _may_get_more(self) -> bool:
        """Whether to ask for further inputs at the time that has just been fired."""
        return False

    async def _another_round(self, time: int) -> bool:
        """Wait for further inputs at `time`, and return whether any came."""
        return False
