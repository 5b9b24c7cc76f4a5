"""An .ssp or .ssd file in the place of a federation file. Only such a file imports `ssp`."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

from federate_sdk.errors import ModelError
from federate_sdk.federation_file.problems import InvalidFile, Problem
from rti_protocol.names import listing

log = logging.getLogger("tickgate.federate")

DEFAULT_SSD: Final = "SystemStructure.ssd"


def is_system(path: Path) -> bool:
    return path.suffix.lower() in (".ssp", ".ssd")


def read_system(path: Path) -> dict[str, Any]:
    """The document of the equal federation file."""
    from federate_sdk.federation_file.ssp.translation import translate

    try:
        document, warnings = translate(path)
    except ModelError as error:
        raise InvalidFile.of(path, [Problem((), str(error))]) from None
    for warning in warnings:
        log.warning("Warning: %s", warning)
    return document


def missing_times(path: Path, document: dict[str, Any]) -> Iterator[Problem]:
    """What a system has left open, and no `--set` has given. SSP itself has no step."""
    head, federates = document["federation"], document["federates"]
    if not (isinstance(head, dict) and isinstance(federates, dict)):
        return
    if "stop_time" not in head:
        yield Problem((), f"{path} has no stop time. Add --set federation.stop_time=SECONDS.")
    if "step" in head:
        return
    tables = {n: t for n, t in federates.items() if isinstance(t, dict) and "step" not in t}
    fmus = {name: path.resolve().parent / str(table.get("fmu")) for name, table in tables.items()}
    lacking = set(filter(_suggests_no_step, set(fmus.values())))
    if names := [name for name, fmu in fmus.items() if fmu in lacking]:
        yield Problem(
            (),
            f"{path} has no step, and neither has the FMU of {listing(names, 4)}. Add "
            "--set federation.step=SECONDS.",
        )


def _suggests_no_step(fmu: Path) -> bool:
    from federate_sdk.adapters.fmi.experiment import Experiment
    from federate_sdk.adapters.fmi.package import Package

    try:
        package = Package(fmu, only_described=True)
    except ModelError:
        return False  # It is told when the model is built.
    try:
        Experiment.of(package, None, None, None)
    except ModelError:
        return True
    return False
