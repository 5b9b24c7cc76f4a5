"""The watch that `federate run` keeps on a federate that it has not started."""

import asyncio
import contextlib
from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Final

from federate_sdk import no_progress
from federate_sdk.failures import Failure
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.launcher.worker_process import WorkerProcess
from federate_sdk.monitor.observer import Observer
from federate_sdk.monitor.progress import Display
from rti_protocol import errors

if TYPE_CHECKING:
    from federate_sdk.launcher.preforked_workers import ForkedWorker

_POLL_SECONDS: Final = 0.1


class OutsideFederate(WorkerProcess):
    """It has no process here. It has ended when it has left the federation."""

    def __init__(
        self, name: str, display: Display, observer: Observer, is_last: Callable[[], bool]
    ) -> None:
        super().__init__(name, display)
        self._observer = observer
        self._is_last = is_last
        self._stopped = False

    async def start(
        self,
        federation: FederationSpec,
        address: str,
        out: Path,
        environment: dict[str, str],
        forked: "ForkedWorker | None",
    ) -> None:
        self.inspected.set()

    def proceed(self) -> None:
        return

    async def watch(self) -> None:
        schedule, since = no_progress.NoticeSchedule(), monotonic()
        # The federates themselves report the loss of the rtig.
        with contextlib.suppress(errors.RTIError):
            while not self._stopped:
                if self.name in (departures := await self._observer.departures()):
                    if reason := departures[self.name]:
                        self.failure = Failure(f"It is lost: {reason.rstrip('.')}.")
                    return
                if not self._is_last():
                    since = monotonic()
                elif schedule.is_due(since, monotonic()):
                    self._display.notice(f"The run ends when {self.name} resigns.")
                await asyncio.sleep(_POLL_SECONDS)

    def stop(self) -> None:
        self._stopped = True
