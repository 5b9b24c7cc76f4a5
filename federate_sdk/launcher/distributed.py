"""`federate run`: one process for each federate, and an rtig in this one unless given another."""

import asyncio
import contextlib
import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from federate_sdk.failures import Failure, introduced
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.launcher.embedded_rtig import open_rtig
from federate_sdk.launcher.guardian import guarding_workers
from federate_sdk.launcher.outside_federate import OutsideFederate
from federate_sdk.launcher.preflight import check_workers
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.launcher.supervision import (
    SupervisedFederate,
    end_all,
    root_cause,
    stop_of,
    supervise,
)
from federate_sdk.launcher.worker import Job
from federate_sdk.launcher.worker_process import LocalProcess, Process, WorkerProcess
from federate_sdk.monitor.observer import observing
from federate_sdk.monitor.progress import Display
from federate_sdk.results.manifest import recordings_in
from federate_sdk.results.outcome import Outcome
from rti_protocol.net.address import DEFAULT_HOST

if TYPE_CHECKING:
    from federate_sdk.ambassador.connection import Connection
    from federate_sdk.launcher.live_page import LivePage
    from federate_sdk.launcher.preforked_workers import ForkedWorker


class Placement(NamedTuple):
    """The processes of a run whose workers are on other hosts."""

    host: str
    """The address of this host that they can reach."""
    processes: Mapping[str, Process]


async def launch(
    federation: FederationSpec,
    address: str | None,
    out: Path,
    display: Display,
    results: RunResults | None = None,
    page: "LivePage | None" = None,
    forked: Mapping[str, "ForkedWorker"] | None = None,
    *,
    pauses: bool = False,
    ready: Callable[["Connection"], object] | None = None,
    placement: Placement | None = None,
) -> Outcome:
    """Start the workers, check their models, let them join, and wait for the end of the run.

    With no `address`, the rtig is served here, with its live `page`. With no
    `results`, the recorders write to `out` and nothing else is written. Cancelling the run ends
    every federate, and keeps the rows recorded. If it `pauses`, Ctrl-Z stops the workers too.
    Once the checks have passed, `ready` is given a connection on which to give the run orders.
    With no `placement`, the workers are on this host.
    """
    async with contextlib.AsyncExitStack() as stack:
        guardian = await stack.enter_async_context(guarding_workers(pauses=pauses))
        host, placed = placement or (DEFAULT_HOST, {})
        run_rtig = await open_rtig(stack, federation, address, page, host)
        federation, address = run_rtig.federation, run_rtig.address
        statistics = results.statistics if results else {}
        folder = results.shown_out if results and not federation.driven_ports else None
        observer = await stack.enter_async_context(
            observing(federation, address, run_rtig.credentials, statistics, folder=folder)
        )
        watchers: dict[asyncio.Task[None], SupervisedFederate] = {}
        stack.push_async_callback(end_all, watchers)
        if page:
            stack.enter_context(page.following(watchers.values()))

        def running() -> list[str]:
            return [federate.name for task, federate in watchers.items() if not task.done()]

        def only_outside_ones_run() -> bool:
            return {*running()} <= {*federation.outside}

        for name, spec in federation.federates.items():
            federate: SupervisedFederate
            if spec.outside:
                federate = OutsideFederate(name, display, observer, only_outside_ones_run)
            else:
                process = placed.get(name) or LocalProcess(guardian, (forked or {}).get(name))
                federate = WorkerProcess(name, display, process)
                federate.on_change = results.note_change if results else None
                level = logging.getLogger("tickgate").level
                job = Job(federation, name, address, out.absolute(), level, run_rtig.environment)
                try:
                    await process.start(job)
                except OSError as error:
                    raise Failure(f"Cannot start a process for {name!r}: {error}.") from None
            watchers[asyncio.create_task(federate.watch())] = federate
        federates = list(watchers.values())
        await check_workers(federation, federates)
        if results:
            results.begin()
            results.publish(run_rtig.contact._replace(is_on_cluster=bool(placement)))
        if ready:
            ready(observer.connection)
        run_rtig.announce(display)
        for federate in federates:
            federate.proceed()

        def finished() -> list[str]:
            return [f.name for task, f in watchers.items() if task.done() and not f.failure]

        supervisor = asyncio.create_task(supervise(watchers, federation))
        stall_watch = asyncio.create_task(observer.watch(running, display.times, None, finished))
        stack.callback(supervisor.cancel)
        stack.callback(stall_watch.cancel)
        await asyncio.wait([supervisor, stall_watch], return_when=asyncio.FIRST_COMPLETED)
        if stall_watch.done() and (deadlock := stall_watch.exception()):
            # A federate that has failed is the cause of whatever deadlock it leaves behind.
            cause = root_cause(federates, federation)
            raise Failure(f"{cause}\n{deadlock}") if cause else deadlock
        await supervisor
    outcome = _total(federates, results)
    if outcome.stop and not results:
        outcome.trim(out, recordings_in(out), federation.resolution)
    return outcome


def _total(federates: list[SupervisedFederate], results: RunResults | None) -> Outcome:
    """The federates' outcomes as one. A federate that was lost gets a note."""
    total = Outcome(stop=stop_of(federates))
    for federate in federates:
        total.rows |= federate.outcome.rows
        total.notes += federate.outcome.notes
        total.requests |= federate.outcome.requests
        if federate.failure:
            loss = f"INCOMPLETE: the federate {federate.name!r} was lost."
            total.notes.append(introduced(loss, str(federate.failure)))
            if results:
                results.losses.append(total.notes[-1])
    return total
