"""The values that stand for names in the dimensions of the management classes."""

import zlib
from typing import Final

from rti_protocol import errors
from rti_protocol.names import quoted, suggest

SERVICE_GROUPS: Final = (
    "FEDERATION_MANAGEMENT",
    "DECLARATION_MANAGEMENT",
    "OBJECT_MANAGEMENT",
    "OWNERSHIP_MANAGEMENT",
    "TIME_MANAGEMENT",
    "DATA_DISTRIBUTION_MANAGEMENT",
    "SUPPORT_SERVICES",
)
"""Each stands for its place here."""

# A value, and the end of a range around it, both fit a signed integer of 32 bits.
_BOUND: Final = 2**31 - 1


def normalized_group(group: str) -> int:
    if group not in SERVICE_GROUPS:
        raise errors.InvalidServiceGroup(
            f"There is no service group {quoted(group)}. {suggest(group, SERVICE_GROUPS)}"
        )
    return SERVICE_GROUPS.index(group)


def normalized(name: str) -> int:
    """The same for every federate and on every run. Two names can, rarely, share a value."""
    return zlib.crc32(name.encode()) % _BOUND
