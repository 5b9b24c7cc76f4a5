"""The other end of a run: what `federate control` does, once it knows the order."""

import asyncio
import contextlib
from collections.abc import Awaitable
from pathlib import Path
from time import monotonic
from typing import Any, Final

from federate_sdk import no_progress
from federate_sdk.ambassador.connection import Connection
from federate_sdk.failures import BadInput, Failure
from federate_sdk.monitor.logs import log
from federate_sdk.monitor.observer import unjoined_connection
from federate_sdk.results.control_file import Contact, find_running, owner_of, read_contact
from federate_sdk.results.locks import is_locked
from federate_sdk.results.run_file import read_run
from rti_protocol import errors
from rti_protocol.diagnostics.status import FederationStatus, explain_wait, few
from rti_protocol.names import suggest
from rti_protocol.net.access import Credentials

_RETRY_SECONDS: Final = 0.02
_ABSENT_SECONDS: Final = 60.0
"""For how long a run may be under way with no federation on its rtig."""
_ARRIVAL_SECONDS: Final = 10.0

Answer = dict[str, Any]


class Controller:
    """Gives one order to a run, and says what it waits for while that takes long."""

    def __init__(self, verb: str, argument: object) -> None:
        self._verb, self._argument = verb, argument
        self._doing = "the run has yet to finish the firing that it is in"
        self._asked: tuple[Connection, str] | None = None
        """The connection on which the order waits, and the name of its federation."""

    async def order_in_folder(self, folder: Path) -> Answer:
        """After a "stop", or if the run ends first, this returns once its results are written."""
        return await self._explained(self._in_folder(folder))

    async def order_at_rtig(self, address: str, federation: str) -> Answer:
        return await self._explained(self._at_rtig(address, federation))

    async def _in_folder(self, folder: Path) -> Answer:
        path, absent_since = find_running(folder), None
        while path and is_locked(path):
            if contact := read_contact(path):
                self._doing = "the run is starting or ending"
                try:
                    answer = await self._order(contact)
                except (
                    errors.ConnectionFailed,
                    errors.ConnectionLost,
                    errors.FederationExecutionDoesNotExist,
                ) as error:
                    absent_since = absent_since or monotonic()
                    if monotonic() - absent_since > _ABSENT_SECONDS:
                        raise Failure(f"Cannot reach the run in {folder}. {error}") from None
                else:
                    held_at = answer.get("held_at")
                    if self._verb == "checkpoint" and contact.is_on_cluster and held_at is not None:
                        await _arrival(folder, held_at)
                    self._doing = "the run is ending, and writes its report"
                    while (self._verb == "stop" or answer["state"] == "ended") and is_locked(path):
                        await asyncio.sleep(_RETRY_SECONDS)
                    if answer["state"] == "ended":
                        _check_completed(folder / owner_of(path))
                        answer.pop("lost", None)  # The run may have gone on without it.
                    return answer
            await asyncio.sleep(_RETRY_SECONDS)
        raise BadInput(
            f"No run is under way in {folder}. Give the --out of a `federate run` or `start` that "
            "is running, or --rtig and the name of a federation."
        )

    async def _at_rtig(self, address: str, federation: str) -> Answer:
        self._doing = f"the rtig at {address} does not answer"
        try:
            answer = await self._order(Contact(address, federation, None))
        except (errors.ConnectionFailed, errors.FederationExecutionDoesNotExist) as error:
            raise BadInput(str(error)) from None
        if "lost" in answer:
            raise Failure(f"The run has ended, and its federate {answer['lost']!r} was lost.")
        return answer

    async def _order(self, contact: Contact) -> Answer:
        credentials = Credentials(contact.token) if contact.token else Credentials.find()
        async with unjoined_connection(contact.address, credentials) as connection:
            name = await _name_of(connection, contact)
            self._asked = connection, name
            answer: Answer = {"state": "ended"}
            try:
                answer = await connection.call("control", name, self._verb, self._argument)
                while self._verb == "stop" and await _has_members(connection, name):
                    await asyncio.sleep(_RETRY_SECONDS)
            except errors.InvalidArgument as refusal:
                raise BadInput(str(refusal)) from None
            except errors.ConnectionLost:
                if not contact.token:  # A run's own rtig ends with it.
                    raise
            finally:
                self._asked = None
            return answer

    async def _explained(self, work: Awaitable[Answer]) -> Answer:
        task = asyncio.ensure_future(work)
        schedule, began = no_progress.NoticeSchedule(), monotonic()
        try:
            while not (await asyncio.wait([task], timeout=no_progress.POLL_SECONDS))[0]:
                if schedule.is_due(began, monotonic()):
                    log.warning("Waiting for %.0f s: %s.", monotonic() - began, await self._why())
        finally:
            task.cancel()
        return task.result()

    async def _why(self) -> str:
        if self._asked is None:
            return self._doing
        connection, name = self._asked
        with contextlib.suppress(TimeoutError, errors.RTIError):
            async with asyncio.timeout(no_progress.POLL_SECONDS):
                return _explain_order(await connection.call("status", False), name)
        return "the rtig does not answer"


async def _arrival(folder: Path, time: float) -> None:
    """Wait for the checkpoint, whose parts may still be on their way from the workers."""
    from federate_sdk.checkpoints.store import CheckpointStore

    for _ in range(round(_ARRIVAL_SECONDS / _RETRY_SECONDS)):
        if time in (float(each.name) for each in CheckpointStore(folder).checkpoints()):
            return
        await asyncio.sleep(_RETRY_SECONDS)
    log.warning("Warning: the checkpoint has yet to come from the workers. See the run's output.")


def _check_completed(folder: Path) -> None:
    try:
        run = read_run(folder)
    except BadInput:
        return  # The next run has taken the folder.
    if not run["completed"]:
        raise Failure(f"The run has failed. {run['error'] or 'It was killed.'}")


def _explain_order(federations: list[FederationStatus], name: str) -> str:
    status = next((each for each in federations if each["name"] == name), None)
    hold = status.get("hold") if status else None
    if not (status and hold and hold["waiting_for"]):
        return (status and explain_wait(status)) or "the run is starting or ending"
    times = {each["name"]: each["time"] for each in status["federates"]}
    behind = few([f"{each} (at {times.get(each)})" for each in hold["waiting_for"]])
    goal = "answer" if hold["holds_at"] is None else f"reach {hold['holds_at']}"
    return f"{behind} must first {goal}"


async def _name_of(connection: Connection, contact: Contact) -> str:
    """On a run's own rtig, a program may have given the federation another name than the file."""
    names = await connection.call("list_federation_executions")
    name = contact.federation
    if contact.token and name not in names:
        name = min(names, default=name)
    if name not in names or not await _has_members(connection, name):
        hint = "It has no federates." if name in names else suggest(name, names)
        raise errors.FederationExecutionDoesNotExist(
            f"No federation {name!r} is running on the rtig at {contact.address}. {hint}".strip()
        )
    return name


async def _has_members(connection: Connection, name: str) -> bool:
    with contextlib.suppress(errors.FederationExecutionDoesNotExist):
        return bool(await connection.call("list_federation_execution_members", name))
    return False
