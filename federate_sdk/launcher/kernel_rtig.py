"""The rtig of a run in one kernel. It is started only once someone has an order for that run.

The kernel then joins as its one federate. So it is paused, changed and saved by the very rules
that serve a federation, and a run that nobody controls pays nothing for them.
"""

import asyncio
import contextlib
import dataclasses
from collections.abc import Callable
from typing import Final

from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.federation_services import join_run
from federate_sdk.bindings.unbound import UnboundBindings
from federate_sdk.federation_file.spec import FederateSpec, FederationSpec
from federate_sdk.launcher.embedded_rtig import RunRtig, open_rtig
from federate_sdk.launcher.loop_thread import in_a_thread
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.monitor.observer import observing, unjoined_connection
from federate_sdk.runtime.holding import RtiHolding
from federate_sdk.runtime.joining import start
from rti_protocol import errors

_NAME: Final = "kernel"


async def join_own_rtig(
    stack: contextlib.AsyncExitStack,
    federation: FederationSpec,
    holding: RtiHolding,
    results: RunResults,
) -> None:
    """Serve an rtig, join it, and tell `federate control` of it. `stack` ends all that."""
    kernel = FederateSpec(_NAME, None, None, None, "TAR", 0, 0, federation.latest_stop, None)
    alone = dataclasses.replace(federation, federates={_NAME: kernel}, fedpro=None)

    async def serve(ready: Callable[[RunRtig], None]) -> None:
        async with contextlib.AsyncExitStack() as inner:
            rtig = await open_rtig(inner, alone, None, None)
            observer = await inner.enter_async_context(
                observing(alone, rtig.address, rtig.credentials, {}, folder=results.shown_out)
            )
            ready(rtig)
            await observer.watch(lambda: [_NAME], {}, _NAME)
            await asyncio.Future()

    rtig = await stack.enter_async_context(in_a_thread(serve))
    connection = await stack.enter_async_context(
        unjoined_connection(rtig.address, rtig.credentials)
    )
    rti, tick = Ambassador(connection), federation.resolution.text(1)
    await join_run(rti, _NAME, federation.name, {}, [_NAME], tick, "integer64", {})
    stack.push_async_callback(_resign, rti)
    await (bindings := UnboundBindings(alone, _NAME)).declare(rti)
    await holding.accept(bindings)
    await start(rti, alone)
    results.publish(rtig.contact)


async def _resign(rti: Ambassador) -> None:
    with contextlib.suppress(errors.RTIError):
        await rti.resign_federation_execution()
