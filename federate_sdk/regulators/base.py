"""What the federate loop asks of a time regulator, and the regulator of a kernel that is alone."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable

from federate_sdk.bindings.base import Bindings
from federate_sdk.kernel.director import LAST, Director, Key
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.realtime import WallClock
from federate_sdk.regulators.added import added_regulators
from federate_sdk.regulators.local import LocalRegulators, Setting, local_regulators, meet_the_paced
from federate_sdk.regulators.pacing import Position

log = logging.getLogger("tickgate.federate")


class Regulator(ABC):
    """Decides what is safe to fire. Invariant: no input comes for a key that it has called safe."""

    wall_clock: WallClock | None = None
    """In ticks. From `begin` on, if the federate keeps to real time."""
    setting: Setting | None = None
    """Set before `begin`."""
    _local: LocalRegulators | None = None
    """From `begin` on, if the kernel has any. They are asked before the RTI."""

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
        return bool(self._ticks_a_second or added_regulators(self._directors))

    async def begin(self) -> None:
        """The actors are initialized or restored, and none has fired."""
        if bindings := self._peers():
            await meet_the_paced(bindings)
        position = Position(self._reached, self._step_end)
        self._local = local_regulators(
            self._directors, self._ticks_a_second, position, bindings, self.setting
        )
        if self._local and self._local.pacing:
            self.wall_clock = self._local.pacing.clock

    def close(self) -> None:
        """The run has ended, however it did."""
        if self._local:
            self._local.close()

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
        if self._local:
            self._local.go_on(time)

    def notes(self) -> list[str]:
        """What the run's summary should say of how time advanced."""
        return self._local.pacing.notes() if self._local and self._local.pacing else []

    def _peers(self) -> Bindings | None:
        """The bindings, if the kernel has an RTI."""
        return None

    def _reached(self) -> int:
        """The latest tick that the kernel has come to. No new event may be for that or before."""
        return max((each.time for each in self._directors), default=0)

    def _step_end(self, time: int) -> int:
        """See `Position`."""
        return 0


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
            time = director.next_time(self.last)
            if self._local and time > (reached := self._reached()):
                time = await self._local.propose_time(time)
                if time <= reached:
                    return ()
            time = await self.propose_time(time)
            # A hold may have come meanwhile, within the time step that was granted.
            director.move_to(time if self.last == self.stop else min(time, self.last))
        if self._tells_each_instant:
            log.debug("Runs this instant.")
        return ((director.time, LAST, LAST),)

    async def go_on(self, time: int) -> None:
        await super().go_on(time)
        self._has_fired = self._director.next_time(time + 1) > time

    async def propose_time(self, time: int) -> int:
        """Wait until the kernel may go to `time`, or to an earlier input, and return which."""
        if self._local:
            await self._local.reach(min(time, self.last))
        return time

    def _may_get_more(self) -> bool:
        """Whether to ask for further inputs at the time that has just been fired."""
        return False

    async def _another_round(self, time: int) -> bool:
        """Wait for further inputs at `time`, and return whether any came."""
        return False
