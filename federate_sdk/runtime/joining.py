"""Taking part in a run: connecting, joining, meeting the others, and leaving on a failure."""

import asyncio
import contextlib
import hashlib
import itertools
import logging
from collections.abc import AsyncIterator
from typing import Final

from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.ambassador.federation_services import join_run
from federate_sdk.bindings.base import peer_lost
from federate_sdk.bindings.saves import despite_saves
from federate_sdk.connecting import connect
from federate_sdk.failures import BadInput, Failure, as_failure, end_of
from federate_sdk.federation_file.spec import FederationSpec
from rti_protocol import errors
from rti_protocol.diagnostics.status import explain_wait
from rti_protocol.names import counted
from rti_protocol.net import awake
from rti_protocol.wire.messages import DECLARED_LABEL, START_LABEL
from rtia.callbacks import FederateLost

_NOTICE_SECONDS: Final = 4.0
_RETRY_SECONDS: Final = 0.2
_QUICK_RETRY_SECONDS: Final = 0.001
"""At a `Simulation`'s reset, where the others are leaving the earlier run at that very moment."""
_ABANDON_SECONDS: Final = 2.0
_RESUMED: Final = "the time of the checkpoint"
_RESUME_ALIKE: Final = (
    " Give every host --resume DIR/checkpoints/TIME, with a time that all have, and the same "
    "--change."
)

log = logging.getLogger("tickgate.federate")


@contextlib.asynccontextmanager
async def connected(
    federation: FederationSpec, address: str, rtia: str
) -> AsyncIterator[Ambassador]:
    notice = asyncio.get_running_loop().call_later(
        _NOTICE_SECONDS / 2,
        log.warning,
        "Waiting up to %g s for the rtig at %s.",
        federation.start_timeout,
        address,
    )
    try:
        # Where the wall clock matters, a millisecond does too.
        is_paced = any(each.realtime for each in federation.federates.values())
        direct_wait = False if is_paced else None
        wait = federation.start_timeout
        async with connect(address, rtia, wait=wait, direct_wait=direct_wait) as rti:
            notice.cancel()
            connection_of(rti).notice_after = _NOTICE_SECONDS
            yield rti
    finally:
        notice.cancel()


@contextlib.asynccontextmanager
async def joined(
    rti: Ambassador, federation: FederationSpec, name: str, modules: dict[str, bytes], time: str
) -> AsyncIterator[None]:
    """Join the run. On an error, leave as lost: the others must not take the run for complete."""
    unit = "1" if time == "float64" else federation.resolution.text(1)
    run = [list(federation.federates), unit, time, federation.settings | _resuming(federation)]
    if federation.coupling != "standard":
        run.append(federation.coupling)
    try:
        await _join_next_run(rti, federation, name, modules, *run)
    except (errors.InconsistentFDD, errors.FederationFileDiffers) as error:
        remedy = _RESUME_ALIKE if _RESUMED in str(error) else ""
        raise BadInput(f"{error}{remedy}") from None
    try:
        yield
    except BaseException as error:
        await _abandon(rti, error)
        raise


def _resuming(federation: FederationSpec) -> dict[str, str]:
    """What hosts must agree on beyond the file, as further settings."""
    if not (resume := federation.resume):
        return {}
    given = [each.text for each in federation.changes if not each.is_in_file]
    digest = hashlib.sha256(repr(given).encode()).hexdigest()[:12]
    changes = f" with {counted(len(given), 'change')} ({digest})" if given else ""
    return {_RESUMED: federation.resolution.text(resume.time) + changes}


async def _join_next_run(
    rti: Ambassador, federation: FederationSpec, name: str, modules: dict[str, bytes], *run: object
) -> None:
    """A federate that ends early may be started again while the others still finish."""
    retry_seconds = _QUICK_RETRY_SECONDS if federation.driven_ports else _RETRY_SECONDS
    for attempt in itertools.count():
        try:
            await join_run(rti, name, federation.name, modules, *run)
            return
        except errors.RunUnderWay:
            if attempt * retry_seconds >= federation.start_timeout:
                raise
            if not (attempt or federation.driven_ports):
                log.warning("Waiting for the end of an earlier run of %r.", federation.name)
        await asyncio.sleep(retry_seconds)


async def all_declared(rti: Ambassador, federation: FederationSpec) -> None:
    """Wait until every federate of the file has declared. None can leave before `start`."""
    await _synchronize(rti, federation, DECLARED_LABEL)
    if await rti.query_logical_time():
        raise Failure(
            "The run cannot start at 0: a federate outside the file has already advanced. Stop "
            "it, or give the federation another name."
        )


async def start(rti: Ambassador, federation: FederationSpec) -> None:
    await _synchronize(rti, federation, START_LABEL)


async def _synchronize(rti: Ambassador, federation: FederationSpec, label: str) -> None:
    try:
        async with awake.timeout(federation.start_timeout):
            await despite_saves(rti, lambda: rti.wait_for_federates(federation.federates, label))
    except errors.AwaitedFederateLost:
        for callback in await rti.tick():
            if isinstance(callback, FederateLost) and callback.name in federation.federates:
                raise peer_lost(callback) from None
        raise
    except TimeoutError:
        (status,) = await connection_of(rti).call("status", True)
        why = explain_wait(status, connection_of(rti).member().name)
        raise Failure(
            f"Gave up after {federation.start_timeout:g} s: {why}. Start every federate of the "
            "file, or raise federation.start_timeout."
        ) from None


async def _abandon(rti: Ambassador, error: BaseException) -> None:
    connection = connection_of(rti)
    if connection.agent.membership is None:
        return
    connection.agent.membership = None
    reason = "it was stopped."
    if isinstance(error, Exception):
        lines = str(as_failure(error)).splitlines()
        reason = " ".join(line for line in lines if not line.startswith("  "))[:1000]
    with contextlib.suppress(TimeoutError, errors.RTIError):
        async with asyncio.timeout(_ABANDON_SECONDS):
            await connection.call("abandon", reason, end_of(error))
