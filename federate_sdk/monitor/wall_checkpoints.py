"""`--checkpoint-wall`: ordering a checkpoint each time that so much wall time has passed."""

import asyncio
import contextlib

from federate_sdk.ambassador.connection import Connection
from federate_sdk.monitor.logs import log
from rti_protocol import errors
from rti_protocol.diagnostics.status import RUN_IS_ENDING


async def order_checkpoints(connection: Connection, federation: str, seconds: float) -> None:
    """Runs until it is cancelled. The span counts from the end of the last checkpoint."""
    saved_at, warned = None, set[str]()
    while True:
        await asyncio.sleep(seconds)
        with contextlib.suppress(errors.RTIError):  # The run has not begun, or is over.
            status = await connection.call("control", federation, "status", None)
            if status["state"] == "paused" and status["time"] == saved_at:
                continue
            try:
                status = await connection.call("control", federation, "checkpoint", True)
                saved_at = status.get("held_at")
            except errors.InvalidArgument as refusal:
                if (cause := str(refusal)) not in {*warned, RUN_IS_ENDING}:
                    warned.add(cause)
                    log.warning(
                        "Warning: --checkpoint-wall writes nothing while this lasts. The run goes "
                        "on. %s",
                        cause,
                    )
