"""The time types by name."""

from typing import Final

from rti_protocol.errors import CouldNotCreateLogicalTimeFactory
from rti_protocol.names import quoted, suggest
from rti_protocol.time.logical_time import Float64, Integer64, TimeType
from rti_protocol.time.superdense import SuperdenseTimeType

_TIME_TYPES: Final = {kind.name: kind for kind in (Float64(), Integer64(), SuperdenseTimeType())}


def time_type(name: str) -> TimeType:
    """The standard's `HLAfloat64Time` is `float64`."""
    if found := _TIME_TYPES.get(str(name).removeprefix("HLA").removesuffix("Time")):
        return found
    raise CouldNotCreateLogicalTimeFactory(
        f"There is no time type {quoted(name)}. {suggest(name, _TIME_TYPES)}"
    )
