"""Watching a run from outside it, through a connection to the rtig that joins nothing."""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Final

from federate_sdk import no_progress
from federate_sdk.ambassador.connection import Connection
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.monitor.logs import log
from federate_sdk.monitor.output import StallClock
from federate_sdk.monitor.stalls import Deadlock, Observation, StallDetector, check_none_is_awaited
from federate_sdk.monitor.wall_checkpoints import order_checkpoints
from federate_sdk.shell_commands import shell_command
from rti_protocol import errors
from rti_protocol.diagnostics.status import FederateStatistics, FederationStatus, explain_pause
from rti_protocol.net import awake
from rti_protocol.net.access import Credentials
from rti_protocol.net.address import resolve_address
from rtia.link.rtig_link import RtigLink

_CONNECT_SECONDS: Final = 10.0
_LAST_POLL_SECONDS: Final = 2.0

_Observed = tuple[FederationStatus | None, dict[str, FederateStatistics]]


class Observer:
    """A connection to the rtig that follows one federation without joining it.

    It has no logical time, so it holds no federate back. Each poll updates the `statistics` that it
    was given, in which those of federates that have left are kept.
    """

    def __init__(
        self,
        connection: Connection,
        federation: FederationSpec,
        statistics: dict[str, FederateStatistics],
        folder: Path | None,
    ) -> None:
        """`folder` is the one by which `federate control` finds the run."""
        self._folder = folder
        self._pause: str | None = None
        self.connection = connection
        self._federation = federation
        self._statistics = statistics
        self._clock = StallClock()

    async def watch(
        self,
        running: Callable[[], Collection[str]],
        times: Mapping[str, int],
        name: str | None,
        finished: Callable[[], Collection[str]] = tuple,
    ) -> None:
        """Poll the rtig and log each stall and pause, until cancelled or until the rtig is lost.

        `running` names the federates that have not ended, and `finished` those whose processes have
        ended with no failure. `times` has the models' own times. `name` is the one federate of this
        process under `federate start`. Without it the whole run is ours, and a deadlock raises
        `Deadlock`. It also orders the checkpoints of `--checkpoint-wall`.
        """
        paced = {n for n, f in self._federation.federates.items() if f.realtime}
        stalls = StallDetector(name, paced, self._federation.outside)
        # The federates themselves report the loss of the rtig.
        with contextlib.suppress(errors.RTIError), self._ordering_checkpoints(name):
            while True:
                await asyncio.sleep(no_progress.POLL_SECONDS)
                # Asked before the poll, so that the poll shows all that they ever did.
                gone = finished()
                status = await self._poll_with_notices()
                self._tell_of_pause(status and explain_pause(status))
                check_none_is_awaited(status, gone)
                notice = stalls.notice_for(
                    Observation(self._clock.read(), status, self._statistics, running(), times)
                )
                if stalls.deadlock and name is None:
                    raise Deadlock(f"Deadlock: {stalls.deadlock}.")
                if notice:
                    log.warning("%s", notice)

    async def poll(self) -> FederationStatus | None:
        """Update the statistics, and return the federation's status if the federation exists."""
        call = self.connection.call
        observed: _Observed = await call("observed")
        status, statistics = observed
        self._statistics |= statistics
        # A program may give the federation another name than the file does. On an rtig that serves
        # only this run, whatever federation there is must be the one.
        unseen = self._federation.has_own_rtig and not (status or statistics)
        if unseen and (found := await call("status", False)):
            await call("observe", found[0]["name"])
        return status

    async def departures(self) -> dict[str, str | None]:
        """The federates that have left, each with why it was lost, or `None` if it has resigned."""
        found: dict[str, str | None] = await self.connection.call("observed_departures")
        return found

    @contextlib.contextmanager
    def _ordering_checkpoints(self, name: str | None) -> Iterator[None]:
        """Under `federate start`, the file's first federate does so for all."""
        federation, plan = self._federation, self._federation.checkpoints
        with contextlib.ExitStack() as stack:
            if plan and plan.wall and name in (None, next(iter(federation.federates))):
                orders = order_checkpoints(self.connection, federation.name, plan.wall)
                stack.callback(asyncio.create_task(orders).cancel)
            yield

    def _tell_of_pause(self, pause: str | None) -> None:
        if pause and pause != self._pause and self._folder:
            command = shell_command("federate", "control", str(self._folder), "continue")
            log.warning("The run is %s. Go on with: %s", pause, command)
        self._pause = pause

    async def _poll_with_notices(self) -> FederationStatus | None:
        answer = asyncio.create_task(self.poll())
        schedule, asked = no_progress.NoticeSchedule(), self._clock.read()
        try:
            while not (await asyncio.wait([answer], timeout=no_progress.POLL_SECONDS))[0]:
                if schedule.is_due(asked, now := self._clock.read()):
                    no_progress.warn(log, now - asked, "the rtig does not answer")
        finally:
            answer.cancel()
        return answer.result()


@contextlib.asynccontextmanager
async def observing(
    federation: FederationSpec,
    address: str,
    credentials: Credentials,
    statistics: dict[str, FederateStatistics],
    wait: float = 0.0,
    *,
    folder: Path | None = None,
) -> AsyncIterator[Observer]:
    """Connect an observer, trying for `wait` seconds if the rtig is not there yet.

    A last poll at the end of the block completes `statistics`.
    """
    async with unjoined_connection(address, credentials, wait) as connection:
        observer = Observer(connection, federation, statistics, folder)
        try:
            await connection.call("observe", federation.name)
            # A model plans its own pauses as it joins.
            if len(federation.programs) == len(federation.federates) and federation.pauses:
                name = None if federation.has_own_rtig else federation.name
                await connection.call("plan_pauses", name, federation.pauses, False)
            yield observer
        finally:
            with contextlib.suppress(TimeoutError, errors.RTIError):
                async with awake.timeout(_LAST_POLL_SECONDS):
                    await observer.poll()


@contextlib.asynccontextmanager
async def unjoined_connection(
    address: str, credentials: Credentials, wait: float = 0.0
) -> AsyncIterator[Connection]:
    """Not `connect`, which fills in the environment's TLS settings, whatever rtig they are for."""
    connection = Connection()
    link = RtigLink(connection, resolve_address(address), credentials, beats=False)
    await link.open(_CONNECT_SECONDS, wait)
    connection.attach(link)
    try:
        yield connection
    finally:
        await connection.close()
