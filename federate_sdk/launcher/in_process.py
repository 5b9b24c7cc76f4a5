"""The runs whose models compute in this process: `federate start` and `--centralized`."""

import asyncio
import concurrent.futures
import contextlib
import functools
import threading
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import Final

from federate_sdk import checks, no_progress
from federate_sdk.failures import as_failure, blamed
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.launcher.preflight import enforce
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.monitor import logs
from federate_sdk.monitor.progress import Display
from federate_sdk.monitor.wait_notices import explaining_waits
from federate_sdk.results.outcome import Outcome
from federate_sdk.runtime.model_loader import built_once
from rti_protocol.net import event_loop
from rti_protocol.net.access import Credentials

_WAITING: Final = "Waiting up to %g s for the rtig at %s."


async def run_in_one_kernel(
    federation: FederationSpec, out: Path, display: Display, results: RunResults
) -> Outcome:
    """Run every model of the file in one kernel, with no RTI."""
    from federate_sdk.runtime.centralized import run_centralized

    directors: list[Director] = []

    def begin(director: Director) -> None:
        directors.append(director)
        results.begin()
        display.announce(f"Running {federation.name} in one kernel.")

    def doing() -> str:
        if not directors:
            return "waiting for the models to be built"
        return f"the kernel is computing at {federation.resolution.text(directors[0].time)}"

    with explaining_waits(doing):
        return await run_centralized(federation, out.absolute(), display.advance_all, begin)


async def start_federate(
    federation: FederationSpec,
    name: str,
    address: str,
    out: Path,
    display: Display,
    results: RunResults,
) -> Outcome:
    """Check the federate `name` as far as it can be checked alone, and run it."""
    from federate_sdk.runtime.federate import run_federate

    logs.current_federate.set(name)
    out = out.absolute()
    with built_once():
        with (
            _blamed(name),
            explaining_waits(lambda: f"waiting for the model of {name} to be built"),
        ):
            interface = checks.inspect_federate(federation, name)
        enforce(checks.findings(federation, {name: interface}))
        results.begin()
        display.announce(f"Starting {name} of {federation.name}, with the rtig at {address}.")
        progress = functools.partial(display.advance, name)
        with _blamed(name):
            async with _observed(federation, name, address, display, results):
                return await run_federate(federation, name, address, out, progress)


@contextlib.contextmanager
def _blamed(name: str) -> Iterator[None]:
    """Raise any error of the block as a failure of the federate `name`."""
    try:
        yield
    except Exception as error:
        raise blamed(as_failure(error), name) from None


@contextlib.asynccontextmanager
async def _observed(
    federation: FederationSpec, name: str, address: str, display: Display, results: RunResults
) -> AsyncIterator[None]:
    """Run an observer for the length of the block, which begins once that is connected.

    It has a thread and an event loop of its own, because a computing model holds this one.
    """
    from federate_sdk.monitor.observer import observing

    credentials, wait = Credentials.find(), federation.start_timeout
    started = concurrent.futures.Future[asyncio.Task[None]]()
    ready = concurrent.futures.Future[None]()
    ready.set_running_or_notify_cancel()

    async def observe() -> None:
        task = asyncio.current_task()
        assert task is not None
        started.set_result(task)
        async with observing(federation, address, credentials, results.statistics, wait) as watcher:
            ready.set_result(None)
            await watcher.watch(lambda: list(federation.federates), display.times, name)

    def serve() -> None:
        try:
            event_loop.run(observe())
        except asyncio.CancelledError:
            return
        except Exception as error:
            if ready.done():
                raise
            ready.set_exception(error)

    thread = threading.Thread(target=serve, name="tickgate observer", daemon=True)
    thread.start()
    notice = asyncio.get_running_loop().call_later(
        no_progress.FIRST_NOTICE_SECONDS / 2, logs.log.warning, _WAITING, wait, address
    )
    try:
        # The federate joins only now, so that the observer misses none of it.
        await asyncio.wrap_future(ready)
        notice.cancel()
        yield
    finally:
        notice.cancel()
        task = started.result()
        with contextlib.suppress(RuntimeError):  # The loop has already ended.
            task.get_loop().call_soon_threadsafe(task.cancel)
        thread.join()
