"""`federate run`: one process for each federate, and an rtig in this one unless given another."""

import asyncio
import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from federate_sdk.failures import Failure, introduced
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.launcher.embedded_rtig import open_venue
from federate_sdk.launcher.outside_federate import Outsider
from federate_sdk.launcher.preflight import check_children
from federate_sdk.launcher.run_results import Account
from federate_sdk.launcher.supervision import culprit, end_all, supervise
from federate_sdk.launcher.worker_process import Child
from federate_sdk.monitor.observer import observing
from federate_sdk.monitor.progress import Display
from federate_sdk.results.outcome import Outcome

if TYPE_CHECKING:
    from federate_sdk.launcher.preforked_workers import ForkedWorker


async def launch(
    federation: FederationSpec,
    address: str | None,
    out: Path,
    display: Display,
    account: Account | None = None,
    http: int | None = None,
    forked: Mapping[str, "ForkedWorker"] | None = None,
) -> Outcome:
    """Cancelling it ends every federate, and keeps the rows recorded."""
    async with contextlib.AsyncExitStack() as stack:
        venue = await open_venue(stack, federation, address, http)
        federation, address = venue.federation, venue.address
        statistics = account.statistics if account else {}
        observer = await stack.enter_async_context(
            observing(federation, address, venue.credentials, statistics)
        )
        watchers: dict[asyncio.Task[None], Child] = {}
        stack.push_async_callback(end_all, watchers)

        def running() -> list[str]:
            return [child.name for task, child in watchers.items() if not task.done()]

        children = [
            Outsider(name, display, observer, lambda: {*running()} <= {*federation.outside})
            if federate.outside
            else Child(name, display)
            for name, federate in federation.federates.items()
        ]
        for child in children:
            try:
                worker = (forked or {}).get(child.name)
                await child.start(federation, address, out, venue.access, worker)
            except OSError as error:
                raise Failure(f"Cannot start a process for {child.name!r}: {error}.") from None
            watchers[asyncio.create_task(child.watch())] = child
        await check_children(federation, children)
        if account:
            account.begin()
        venue.announce(display)
        for child in children:
            child.proceed()

        def finished() -> list[str]:
            return [c.name for task, c in watchers.items() if task.done() and not c.failure]

        supervisor = asyncio.create_task(supervise(watchers, federation))
        lookout = asyncio.create_task(observer.watch(running, display.times, None, finished))
        stack.callback(supervisor.cancel)
        stack.callback(lookout.cancel)
        await asyncio.wait([supervisor, lookout], return_when=asyncio.FIRST_COMPLETED)
        if lookout.done() and (deadlock := lookout.exception()):
            # A federate that has failed is the cause of whatever deadlock it leaves behind.
            cause = culprit(children, federation)
            raise Failure(f"{cause}\n{deadlock}") if cause else deadlock
        await supervisor
    return _total(children, account)


def _total(children: list[Child], account: Account | None) -> Outcome:
    total = Outcome()
    for child in children:
        total.rows |= child.outcome.rows
        total.notes += child.outcome.notes
        total.requests |= child.outcome.requests
        if child.failure:
            loss = f"INCOMPLETE: the federate {child.name!r} was lost."
            total.notes.append(introduced(loss, str(child.failure)))
            if account:
                account.losses.append(total.notes[-1])
    return total
