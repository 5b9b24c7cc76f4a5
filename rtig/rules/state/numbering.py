"""The counts from which a federate's handles and generated names are made."""

from dataclasses import dataclass
from typing import Final

_GREATEST_SERIAL: Final = 2**62


@dataclass(slots=True)
class Numbering:
    """The last number that a federate has used, of each kind.

    It is counted for each federate, so that no number depends on what the others do. One that joins
    again counts on: what it made before may still be around, under the same federate's name.
    """

    serial: int = 0
    """That of its last send in time-stamp order. The federate chooses it."""
    instances: int = 0
    regions: int = 0
    inherited_serial: int = 0
    """The greatest serial of those who had its name before."""

    def successor(self) -> "Numbering":
        """Where the next federate of this name begins."""
        serial = max(min(self.serial, _GREATEST_SERIAL), self.inherited_serial)
        return Numbering(serial, self.instances, self.regions, serial)
