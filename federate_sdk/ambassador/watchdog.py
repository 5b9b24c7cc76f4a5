"""The task that says what a federate's long wait is for, and tells the rtig if it is parked."""

import asyncio
import contextlib
import logging
from typing import Final

from federate_sdk import no_progress
from federate_sdk.ambassador.connection import Connection
from federate_sdk.ambassador.idleness import has_nothing_else_to_do
from rti_protocol import errors
from rti_protocol.diagnostics.status import explain_pause, explain_wait
from rti_protocol.names import printable

_ANSWER_SECONDS: Final = 2.0
# The rtig takes a federate for parked for this many check intervals. More than one, so that the
# next check renews the claim before it expires.
_LEASE: Final = 1.5
_LONGEST_LEASE: Final = 3600.0
"""In seconds. The rtig refuses more."""

log = no_progress.watchdog_log(logging.getLogger("tickgate.federate"))


async def watch(connection: Connection) -> None:
    """Check at intervals whether the federate is still in the same wait, and if so say why.

    Polling spares each wait a timer of its own. It runs until it is cancelled.
    """
    progress, waited = -1, 0.0
    schedule = no_progress.NoticeSchedule(connection.notice_after)
    while True:
        interval = connection.notice_after / 4
        await asyncio.sleep(interval)
        if not connection.waits or connection.progress != progress:
            progress = connection.progress if connection.waits else -1
            waited, schedule = 0.0, no_progress.NoticeSchedule(connection.notice_after)
            continue
        waited += interval
        with contextlib.suppress(TimeoutError, errors.RTIError):
            await _park(connection, min(_LEASE * interval, _LONGEST_LEASE))
        if schedule.is_due(0.0, waited) and not no_progress.is_left_to_observer(log):
            # An error means that the federate has just resigned, or that its wait has just failed.
            with contextlib.suppress(errors.RTIError):
                if (why := await _why(connection)) is None:
                    waited, schedule = 0.0, no_progress.NoticeSchedule(connection.notice_after)
                else:
                    no_progress.warn(log, waited, printable(why))


async def _park(connection: Connection, seconds: float) -> None:
    """Tell the rtig if only a callback can move this federate.

    Federates that wait for each other are deadlocked only if all of them are parked in this sense.
    """
    progress = connection.progress
    # Twice, since a callback may be on its way here while the first call is on its way there.
    for _ in range(2):
        if connection.congested or connection.progress != progress or not has_nothing_else_to_do():
            return
        await asyncio.wait_for(connection.begin_call("park", (seconds,), None), _ANSWER_SECONDS)


async def _why(connection: Connection) -> str | None:
    """None if the federation is paused, which is no stall."""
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
    if explain_pause(federations[0]):
        return None
    return explain_wait(federations[0], member.name) or (
        f"{member.name} waits in tick() for a callback, with no request pending"
    )
