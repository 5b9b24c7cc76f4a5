"""Watching a run's federates: which one is to blame for a failure, and ending them all."""

import asyncio
from typing import Final

from federate_sdk.failures import BadInput, Failure, PeerLost, blamed
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.launcher.worker_process import WorkerProcess
from federate_sdk.results.locks import GRACE_SECONDS

# A victim may report before the federate that failed has said why.
_ROOT_CAUSE_SECONDS: Final = 3.0


async def supervise(
    watchers: dict[asyncio.Task[None], WorkerProcess], federation: FederationSpec
) -> None:
    """Return when all have finished; raise for the first that fails through its own fault."""
    running = set(watchers)
    failed: list[WorkerProcess] = []
    while running and all(_victim_rank(federate, federation) for federate in failed):
        done, running = await asyncio.wait(
            running,
            timeout=_ROOT_CAUSE_SECONDS if failed else None,
            return_when=asyncio.FIRST_COMPLETED,
        )
        if not done:
            break
        for task in done:
            task.result()
        failed += [
            federate for task, federate in watchers.items() if task in done and federate.failure
        ]
        if federation.goes_on and _survives(list(watchers.values()), federation):
            failed.clear()
    if failure := root_cause(failed, federation):
        raise failure


def _victim_rank(federate: WorkerProcess, federation: FederationSpec) -> int:
    """A model says whether it is a victim. A program's exit status does not."""
    if isinstance(federate.failure, PeerLost):
        return 2
    if isinstance(federate.failure, BadInput):
        return 0  # Of a program: it could not even be started.
    is_program = federation.federates[federate.name].is_program
    return int(is_program and not federation.only_programs)


def root_cause(federates: list[WorkerProcess], federation: FederationSpec) -> Failure | None:
    failed = (federate for federate in federates if federate.failure)
    federate = min(failed, key=lambda each: _victim_rank(each, federation), default=None)
    if federate is None or federate.failure is None:
        return None
    return blamed(federate.failure, federate.name)


def _survives(federates: list[WorkerProcess], federation: FederationSpec) -> bool:
    """A run goes on only once it has begun, and while a federate is left."""
    begun = federation.only_programs or any(federate.has_started for federate in federates)
    return begun and not all(federate.failure for federate in federates)


async def end_all(watchers: dict[asyncio.Task[None], WorkerProcess]) -> None:
    for federate in watchers.values():
        federate.stop()
    if watchers:
        _, lingering = await asyncio.wait(watchers, timeout=GRACE_SECONDS + 1)
        for task in lingering:
            watchers[task].kill()
        await asyncio.wait(watchers, timeout=2 * GRACE_SECONDS)
