"""Runs one federate of a federation file, in this process."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Final

from federate_sdk.ambassador import Ambassador, connect
from federate_sdk.kernel.director import Director
from federate_sdk.launch.building import build_model
from federate_sdk.launch.edge import Edge
from federate_sdk.launch.exchange import Exchange
from federate_sdk.launch.failures import BadInput, Failure, as_failure
from federate_sdk.launch.program import run_program
from federate_sdk.launch.regulators import regulator_for
from federate_sdk.launch.results import Outcome, make_folder, place_recorders
from federate_sdk.launch.simulation import Progress, simulate
from federate_sdk.launch.spec import FederateSpec, FederationSpec
from rti_protocol import errors
from rti_protocol.messages import START_LABEL
from rti_protocol.status import explain_wait
from rtia.callbacks import FederationSynchronized, TimeConstrainedEnabled

_PATIENCE_SECONDS: Final = 4.0
_FAREWELL_SECONDS: Final = 2.0

log = logging.getLogger("tickgate.federate")


async def run_federate(
    federation: FederationSpec, name: str, address: str, out: Path, progress: Progress
) -> Outcome:
    federate = federation.federates[name]
    if federate.command:
        async with _connected(federation, address, "inline"):
            pass  # A program expects the rtig to be there.
        await run_program(federation, federate, address, make_folder(out / name))
        return Outcome()
    model = build_model(federation, federate)
    edge = Edge(model, federation)
    _check_lookahead(federation, federate, edge)
    recorders = place_recorders(model, out)
    director = Director([model], federation.resolution)
    async with _connected(federation, address, federation.rtia) as rti:
        exchange = Exchange(rti, edge, director, set(federation.federates))
        regulator = regulator_for(exchange, federation, federate)
        try:
            await _start_together(exchange, federation, federate, edge.modules)
            await simulate(director, regulator, federate.stop_time, federate.realtime, progress)
        except BaseException as error:
            await _abandon(rti, error)
            raise
    return Outcome.of(name, recorders, regulator.wall_clock)


def _check_lookahead(federation: FederationSpec, federate: FederateSpec, edge: Edge) -> None:
    if edge.publishers and not federate.lookahead and federate.advance in ("NER", "TAR"):
        raise BadInput(
            f"{federation.path}: federates.{federate.name}.lookahead: a federate that publishes "
            f"under {federate.advance} needs a lookahead above 0. Set one, or for no delay at all "
            f'set advance = "{federate.advance}A".'
        )


@contextlib.asynccontextmanager
async def _connected(
    federation: FederationSpec, address: str, rtia: str
) -> AsyncIterator[Ambassador]:
    notice = asyncio.get_running_loop().call_later(
        _PATIENCE_SECONDS / 2,
        log.warning,
        "Waiting up to %g s for the rtig at %s.",
        federation.start_timeout,
        address,
    )
    try:
        async with connect(address, rtia, wait=federation.start_timeout) as rti:
            notice.cancel()
            rti._connection.patience = _PATIENCE_SECONDS
            yield rti
    finally:
        notice.cancel()


async def _start_together(
    exchange: Exchange,
    federation: FederationSpec,
    federate: FederateSpec,
    modules: dict[str, bytes],
) -> None:
    """Join, declare and register, then wait until every federate of the file has."""
    rti, roster = exchange.rti, list(federation.federates)
    tick = federation.resolution.text(1)
    try:
        await rti._join("join_run", federate.name, federation.name, modules, roster, tick)
    except errors.InconsistentFDD as error:
        raise BadInput(str(error)) from None
    await exchange.declare()
    await rti.enable_time_regulation(federate.lookahead)
    await rti.enable_time_constrained()
    await exchange.until(lambda callback: isinstance(callback, TimeConstrainedEnabled))
    if start := int(await rti.query_logical_time()):
        raise Failure(
            f"The run cannot start at 0: a federate outside the file has already advanced to "
            f"{federation.resolution.text(start)}. Stop it, or give the federation another name."
        )
    await rti.synchronization_point_achieved(START_LABEL)
    try:
        async with asyncio.timeout(federation.start_timeout):
            await exchange.until(lambda c: c == FederationSynchronized(START_LABEL))
    except TimeoutError:
        (status,) = await rti._connection.call("status", True)
        raise Failure(
            f"Gave up after {federation.start_timeout:g} s: {explain_wait(status, federate.name)}. "
            "Start every federate of the file, or raise federation.start_timeout."
        ) from None
    for silence in await exchange.complete():
        if federation.alone:
            raise BadInput(silence)
        log.warning("%s", silence)


async def _abandon(rti: Ambassador, error: BaseException) -> None:
    """Leave as lost, not as resigned: the others must not take the run for complete."""
    connection = rti._connection
    if connection.agent.membership is None:
        return
    connection.agent.membership = None
    reason = "it was stopped."
    if isinstance(error, Exception):
        lines = str(as_failure(error)).splitlines()
        reason = " ".join(line for line in lines if not line.startswith("  "))[:1000]
    with contextlib.suppress(TimeoutError, errors.RTIError):
        async with asyncio.timeout(_FAREWELL_SECONDS):
            await connection.call("abandon", reason)
