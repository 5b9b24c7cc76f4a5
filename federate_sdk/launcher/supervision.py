"""Watching a run's federates: which one is to blame for a failure, and ending them all."""

import asyncio
from typing import Final

from federate_sdk.failures import BadInput, Failure, PeerLost, blamed
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.launcher.worker_process import Child
from federate_sdk.results.locks import GRACE_SECONDS

# A victim may report before the federate that failed has said why.
_CULPRIT_SECONDS: Final = 3.0


async def supervise(watchers: dict[asyncio.Task[None], Child], federation: FederationSpec) -> None:
    """Return when all have finished; raise for the first that fails through its own fault."""
    running = set(watchers)
    failed: list[Child] = []
    while running and all(_doubt(child, federation) for child in failed):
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
    if failure := culprit(failed, federation):
        raise failure


def _doubt(child: Child, federation: FederationSpec) -> int:
    """A model says whether it is a victim. A program's exit status does not."""
    if isinstance(child.failure, PeerLost):
        return 2
    if isinstance(child.failure, BadInput):
        return 0  # Of a program: it could not even be started.
    is_program = federation.federates[child.name].is_program
    return int(is_program and not federation.only_programs)


def culprit(children: list[Child], federation: FederationSpec) -> Failure | None:
    failed = (child for child in children if child.failure)
    child = min(failed, key=lambda each: _doubt(each, federation), default=None)
    if child is None or child.failure is None:
        return None
    return blamed(child.failure, child.name)


def _survives(children: list[Child], federation: FederationSpec) -> bool:
    """A run goes on only once it has begun, and while a federate is left."""
    begun = federation.only_programs or any(child.has_started for child in children)
    return begun and not all(child.failure for child in children)


async def end_all(watchers: dict[asyncio.Task[None], Child]) -> None:
    for child in watchers.values():
        child.stop()
    if watchers:
        _, lingering = await asyncio.wait(watchers, timeout=GRACE_SECONDS + 1)
        for task in lingering:
            watchers[task].kill()
        await asyncio.wait(watchers, timeout=2 * GRACE_SECONDS)
