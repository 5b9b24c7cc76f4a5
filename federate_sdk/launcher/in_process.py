"""The runs whose models compute in this process: `federate start` and `--centralized`."""

import asyncio
import contextlib
import functools
from collections.abc import AsyncIterator, Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Final

from federate_sdk import checks, no_progress
from federate_sdk.failures import as_failure, blamed
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.launcher.preflight import enforce
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.monitor import logs
from federate_sdk.monitor.progress import Display
from federate_sdk.monitor.wait_notices import explaining_waits
from federate_sdk.results.control_file import Contact
from federate_sdk.results.outcome import Outcome
from federate_sdk.results.placement import files_elsewhere
from federate_sdk.runtime.model_loader import built_once, plan_cut
from rti_protocol.net.access import Credentials

if TYPE_CHECKING:
    from federate_sdk.runtime.holding import RtiHolding

_WAITING: Final = "Waiting up to %g s for the rtig at %s."


async def run_in_one_kernel(
    federation: FederationSpec, out: Path, display: Display, results: RunResults
) -> Outcome:
    """Run every model of the file in one kernel, with no RTI."""
    from federate_sdk.runtime.centralized import one_kernel
    from federate_sdk.runtime.operating import give_holding

    directors: list[Director] = []
    has_rtig, out = False, out.absolute()

    def begin(director: Director) -> None:
        directors.append(director)
        results.begin()
        display.announce(f"Running {federation.name} in one kernel.")

    def doing() -> str | None:
        if not directors:
            return "waiting for the models to be built"
        time = federation.resolution.text(directors[0].time)
        return None if has_rtig else f"the kernel is computing at {time}"

    async def attach(holding: "RtiHolding") -> None:
        nonlocal has_rtig
        has_timer = federation.checkpoints and federation.checkpoints.wall
        if federation.pauses or has_timer or results.is_contact_wanted():
            from federate_sdk.launcher.kernel_rtig import join_own_rtig

            await join_own_rtig(stack, federation, holding, results)
            has_rtig = True

    with explaining_waits(doing):
        async with contextlib.AsyncExitStack() as stack:
            loop = one_kernel(federation, out, begin)
            give_holding(federation, loop, out, results.note_change, attach)
            return await loop.run(display.advance_all)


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
        actors = plan_cut(federation).actors[name] if federation.cut_model else ()
        results.begin(files_elsewhere(federation.federates[name], actors))
        results.publish(Contact(address, federation.name, None))
        display.announce(f"Starting {name} of {federation.name}, with the rtig at {address}.")
        progress = functools.partial(display.advance, name)
        with _blamed(name):
            async with _observed(federation, name, address, display, results):
                return await run_federate(
                    federation, name, address, out, progress, results.note_change
                )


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
    """Run an observer for the length of the block, which begins once that is connected."""
    from federate_sdk.launcher.loop_thread import in_a_thread
    from federate_sdk.monitor.observer import observing

    credentials, wait = Credentials.find(), federation.start_timeout

    async def observe(ready: Callable[[None], None]) -> None:
        async with observing(
            federation, address, credentials, results.statistics, wait, folder=results.shown_out
        ) as watcher:
            ready(None)
            await watcher.watch(lambda: list(federation.federates), display.times, name)

    notice = asyncio.get_running_loop().call_later(
        no_progress.FIRST_NOTICE_SECONDS / 2, logs.log.warning, _WAITING, wait, address
    )
    try:
        # The federate joins only then, so that the observer misses none of it.
        async with in_a_thread(observe):
            notice.cancel()
            yield
    finally:
        notice.cancel()
