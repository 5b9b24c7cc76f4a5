"""The checks of `federate check`, as `federate run` makes them before any federate joins."""

import asyncio
from collections.abc import Iterable
from pathlib import Path
from typing import Final

from federate_sdk import checks
from federate_sdk.failures import BadInput, Failure, blamed
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.launcher.supervision import SupervisedFederate
from federate_sdk.monitor.logs import log
from federate_sdk.monitor.wait_notices import explaining_waits
from rti_protocol.diagnostics.status import few

# After one model has failed to build, the others have this long, so that one error tells of all.
_OTHER_FAILURES_SECONDS: Final = 3.0


async def check_workers(federation: FederationSpec, federates: list[SupervisedFederate]) -> None:
    """Wait for the federates' interfaces, check them together, and raise for any mistake.

    Each worker builds its own model and describes it, so no user's code runs in this process.
    """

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


def _distinct_failures(federates: list[SupervisedFederate]) -> list[Failure]:
    """Each different failure once, with the names of all the federates that had it.

    Replicas, and the federates of a cut, build the same model and so fail in the same way.
    """
    alike: dict[str, tuple[Failure, list[str]]] = {}
    for federate in federates:
        if federate.failure:
            alike.setdefault(str(federate.failure), (federate.failure, []))[1].append(federate.name)
    return [blamed(failure, *names) for failure, names in alike.values()]


async def _inspections(federates: list[SupervisedFederate]) -> None:
    """Wait for every interface. After a failure, do not wait for a model that is never built."""
    pending = {asyncio.create_task(federate.inspected.wait()) for federate in federates}
    try:
        while pending and not any(federate.failure for federate in federates):
            _, pending = await asyncio.wait(pending, return_when=asyncio.FIRST_COMPLETED)
        if pending:
            await asyncio.wait(pending, timeout=_OTHER_FAILURES_SECONDS)
    finally:
        for task in pending:
            task.cancel()


def all_mistakes(file: Path, settings: Iterable[str], *, has_own_rtig: bool) -> list[str]:
    """Every error that `federate check` finds in a file that the reader has refused.

    No workers can be started from such a file, so its models are built in this process.
    """
    from federate_sdk.checks.file_check import FileCheck

    check = FileCheck()
    with explaining_waits(lambda: check.activity):
        check.check(file, settings, has_own_rtig=has_own_rtig)
    return [str(each) for each in check.findings if each.is_error]


def enforce(findings: Iterable[checks.Finding]) -> None:
    """Log the warnings, and raise for all the errors at once."""
    mistakes = []
    for finding in findings:
        if finding.is_error:
            mistakes.append(str(finding))
        else:
            log.warning("Warning: %s", finding, extra={"finding": finding.kind})
    if mistakes:
        raise BadInput("\n".join(mistakes))
    log.info("The checks found no mistake.")
