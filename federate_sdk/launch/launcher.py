"""`federate run`: one process for each federate, and an rtig in this one unless given another."""

import asyncio
import contextlib
import dataclasses
import secrets
from pathlib import Path
from typing import Final

from federate_sdk.ambassador import connect
from federate_sdk.launch.child import Child
from federate_sdk.launch.display import Display
from federate_sdk.launch.failures import Failure, PeerLost
from federate_sdk.launch.results import Outcome
from federate_sdk.launch.spec import FederationSpec
from federate_sdk.launch.worker import GRACE_SECONDS
from rti_protocol import errors
from rti_protocol.access import Credentials
from rti_protocol.address import DEFAULT_HOST, Address
from rti_protocol.names import counted
from rtig.server import Server

# A victim may report before the federate that failed has said why.
_CULPRIT_SECONDS: Final = 3.0


async def launch(
    federation: FederationSpec, address: str | None, out: Path, display: Display
) -> Outcome:
    """Cancelling it ends every federate, and keeps the rows recorded."""
    children = [Child(name, display) for name in federation.federates]
    access: dict[str, str] = {}
    async with contextlib.AsyncExitStack() as stack:
        if address is None:
            # Other users of this machine can reach a loopback port too.
            token = secrets.token_urlsafe()
            server, access = Server(token), Credentials(token).environment()
            federation = dataclasses.replace(federation, alone=True)
            address = str(await server.listen(Address(DEFAULT_HOST, 0)))
            stack.push_async_callback(server.stop)
        else:
            await _check_rtig(address)
        display.announce(
            f"Running {federation.name}: {counted(len(children), 'federate')}, rtig at {address}."
        )
        watchers: dict[asyncio.Task[None], Child] = {}
        stack.push_async_callback(_end, watchers)
        for child in children:
            try:
                await child.start(federation, address, out, access)
            except OSError as error:
                raise Failure(f"Cannot start a process for {child.name!r}: {error}.") from None
            watchers[asyncio.create_task(child.watch())] = child
        await _supervise(watchers, federation)
    total = Outcome()
    for child in children:
        total.rows |= child.outcome.rows
        total.notes += child.outcome.notes
        if child.failure:
            total.notes.append(f"INCOMPLETE: the federate {child.name!r} was lost. {child.failure}")
        total.requests |= child.outcome.requests
    return total


async def _check_rtig(address: str) -> None:
    try:
        async with connect(address, "inline"):
            return
    except errors.RTIError as error:
        raise Failure(str(error)) from None


async def _supervise(watchers: dict[asyncio.Task[None], Child], federation: FederationSpec) -> None:
    """Return when all have finished; raise for the first that fails through its own fault."""
    running = set(watchers)
    failed: list[Child] = []
    has_models = not all(federate.command for federate in federation.federates.values())

    def doubt(child: Child) -> int:
        """A model says whether it is a victim. A program's exit status does not."""
        if isinstance(child.failure, PeerLost):
            return 2
        return int(has_models and federation.federates[child.name].command is not None)

    while running and all(map(doubt, failed)):
        done, running = await asyncio.wait(
            running,
            timeout=_CULPRIT_SECONDS if failed else None,
            return_when=asyncio.FIRST_COMPLETED,
        )
        if not done:
            break
        for task in done:
            task.result()
        failed += [child for task, child in watchers.items() if task in done and child.failure]
        if federation.goes_on and _survives(list(watchers.values()), federation):
            failed.clear()
    if failed:
        child = min(failed, key=doubt)
        assert child.failure is not None
        raise type(child.failure)(f"The federate {child.name!r} failed. {child.failure}")


def _survives(children: list[Child], federation: FederationSpec) -> bool:
    """A run goes on only once it has begun, and while a federate is left."""
    only_programs = all(federate.command for federate in federation.federates.values())
    begun = only_programs or any(child.has_started for child in children)
    return begun and not all(child.failure for child in children)


async def _end(watchers: dict[asyncio.Task[None], Child]) -> None:
    for child in watchers.values():
        child.stop()
    if watchers:
        _, lingering = await asyncio.wait(watchers, timeout=GRACE_SECONDS + 1)
        for task in lingering:
            watchers[task].kill()
        await asyncio.wait(watchers, timeout=2 * GRACE_SECONDS)
