"""The checks of `federate check`, as `federate run` makes them before any federate joins."""

import asyncio
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Final

from federate_sdk import checks
from federate_sdk.failures import BadInput, Failure, blamed
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.monitor.logs import log
from federate_sdk.monitor.wait_notices import explaining_waits
from rti_protocol.diagnostics.status import few

if TYPE_CHECKING:
    from federate_sdk.launcher.worker_process import WorkerProcess

_OTHER_FAILURES_SECONDS: Final = 3.0


async def check_workers(federation: FederationSpec, federates: list["WorkerProcess"]) -> None:
    """Each worker builds its own model and describes it, so no user's code runs here."""

    def building() -> str:
        slow = [federate.name for federate in federates if not federate.inspected.is_set()]
        return f"waiting for the model of {few(slow)} to be built"

    with explaining_waits(building):
        await _inspections(federates)
    interfaces = {federate.name: federate.interface for federate in federates if federate.interface}
    found = checks.findings(federation, interfaces)
    if failures := _distinct_failures(federates):
        mistakes = [*failures, *(each for each in found if each.is_error)]
        raise type(failures[0])("\n".join(map(str, mistakes)))
    enforce(found)


def _distinct_failures(federates: list["WorkerProcess"]) -> list[Failure]:
    """Replicas, and the federates of a cut, build one model and so fail in the same words."""
    alike: dict[str, tuple[Failure, list[str]]] = {}
    for federate in federates:
        if federate.failure:
            alike.setdefault(str(federate.failure), (federate.failure, []))[1].append(federate.name)
    return [blamed(failure, *names) for failure, names in alike.values()]


async def _inspections(federates: list["WorkerProcess"]) -> None:
    """Once one has failed, a model that is never built must not keep that from being told."""
    pending = {asyncio.create_task(federate.inspected.wait()) for federate in federates}
    try:
        while pending and not any(federate.failure for federate in federates):
            _, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
        if pending:
            await asyncio.wait(pending, timeout=_OTHER_FAILURES_SECONDS)
    finally:
        for task in pending:
            task.cancel()


def all_mistakes(file: Path, settings: Iterable[str], *, alone: bool) -> list[str]:
    """For a file that was refused. It can have no workers, so its models are built here."""
    from federate_sdk.checks.file_check import Survey

    survey = Survey()
    with explaining_waits(lambda: survey.doing):
        survey.check(file, settings, alone=alone)
    return [str(each) for each in survey.findings if each.is_error]


def enforce(findings: Iterable[checks.Finding]) -> None:
    """Log the warnings, and raise for all the errors at once."""
    mistakes = []
    for finding in findings:
        if finding.is_error:
            mistakes.append(str(finding))
        else:
            log.warning("Warning: %s", finding)
    if mistakes:
        raise BadInput("\n".join(mistakes))
    log.info("The checks found no mistake.")
