"""Says what a long wait is for, so that no federate hangs in silence."""

import asyncio
import contextlib
import logging
from typing import Final

from federate_sdk.ambassador.connection import Connection
from federate_sdk.ambassador.idleness import has_nothing_else_to_do
from rti_protocol import errors
from rti_protocol.diagnostics.status import explain_wait
from rti_protocol.names import printable

_ANSWER_SECONDS: Final = 2.0
# For so many looks the rtig believes that a federate is parked.
_LEASE: Final = 1.5

log = logging.getLogger("tickgate.federate")


async def watch(connection: Connection) -> None:
    """Look now and then, so that a wait costs no timer of its own. Speak ever more rarely."""
    progress, waited, speak_at = -1, 0.0, 0.0
    while True:
        interval = connection.patience / 4
        await asyncio.sleep(interval)
        if not connection.waits or connection.progress != progress:
            progress = connection.progress if connection.waits else -1
            waited, speak_at = 0.0, connection.patience
            continue
        waited += interval
        with contextlib.suppress(TimeoutError, errors.RTIError):
            await _park(connection, _LEASE * interval)
        if waited >= speak_at:
            speak_at *= 2
            try:
                log.warning(
                    "No progress for %.0f s: %s.", waited, printable(await _why(connection))
                )
            except errors.RTIError:
                continue  # The federate has just resigned, or its wait has just failed.


async def _park(connection: Connection, seconds: float) -> None:
    """Tell the rtig if only a callback can move this federate: that shows a deadlock for one."""
    progress = connection.progress
    # Twice, since a callback may cross the first.
    for _ in range(2):
        if connection.congested or connection.progress != progress or not has_nothing_else_to_do():
            return
        await asyncio.wait_for(connection.begin_call("park", (seconds,), None), _ANSWER_SECONDS)


async def _why(connection: Connection) -> str:
    member = connection.agent.membership
    if connection.congested:
        return "its sends wait for a slow receiver, which `rtig status` names, or for the network"
    answer = connection.begin_call("status", (member is not None,), None)
    try:
        federations = await asyncio.wait_for(answer, _ANSWER_SECONDS)
    except TimeoutError:
        return "the rtig does not answer, or holds this federate back for a slow receiver"
    if member is None:
        return "tick() waits for a callback, but the federate has not joined a federation"
    return explain_wait(federations[0], member.name) or (
        f"{member.name} waits in tick() for a callback, with no request pending"
    )
