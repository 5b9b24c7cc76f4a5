"""Following a federate that `federate run` has not started."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Final

from federate_sdk import no_progress
from federate_sdk.failures import Failure
from federate_sdk.launcher.supervision import SupervisedFederate
from federate_sdk.monitor.observer import Observer
from federate_sdk.monitor.output import StallClock
from federate_sdk.monitor.progress import Display
from rti_protocol import errors

_POLL_SECONDS: Final = 0.1


class OutsideFederate(SupervisedFederate):
    """A federate that the file marks as `outside`, and that the user starts.

    The launcher sees it only through the rtig. It has ended when it has left the federation.
    """

    def __init__(
        self, name: str, display: Display, observer: Observer, is_last: Callable[[], bool]
    ) -> None:
        """`is_last` tells whether only outside federates still run, which the user is then told."""
        super().__init__(name)
        self.inspected.set()
        self._display = display
        self._observer = observer
        self._is_last = is_last
        self._stopped = False

    def proceed(self) -> None:
        """It joins whenever its user starts it."""

    async def watch(self) -> None:
        clock = StallClock()
        schedule, since = no_progress.NoticeSchedule(), clock.read()
        # The federates themselves report the loss of the rtig.
        with contextlib.suppress(errors.RTIError):
            while not self._stopped:
                if self.name in (departures := await self._observer.departures()):
                    if reason := departures[self.name]:
                        self.failure = Failure(f"It is lost: {reason.rstrip('.')}.")
                    return
                if not self._is_last():
                    since = clock.read()
                elif schedule.is_due(since, clock.read()):
                    self._display.notice(f"The run ends when {self.name} resigns.")
                await asyncio.sleep(_POLL_SECONDS)

    def stop(self) -> None:
        self._stopped = True
