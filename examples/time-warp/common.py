"""What the three federates share."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from federate_sdk import errors
from federate_sdk.blocking import BlockingAmbassador

FEDERATION, FOM = "time-warp", "warehouse.fed"
FEDERATES = ["shop", "warehouse", "auditor"]
END = 100


def join(rti: BlockingAmbassador, name: str) -> None:
    with suppress(errors.FederationExecutionAlreadyExists):
        rti.create_federation_execution(FEDERATION, FOM)
    rti.join_federation_execution(name, FEDERATION)
    rti.subscribe_interaction_class("Stock")
    rti.enable_time_constrained()


def save(name: str, rows: Iterable[tuple[float | None, int]]) -> None:
    """Write in a recorder's format, to the folder that `federate run` gives each program."""
    lines = ["time,microstep,value", *(f"{time:g},1,{value}" for time, value in rows)]
    file = Path(os.environ.get("TICKGATE_OUT", "."), name)
    file.write_text("\n".join(lines) + "\n", newline="")
