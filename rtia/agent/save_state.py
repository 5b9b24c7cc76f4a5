"""What a federate knows of the save or the restore that is under way."""

from collections.abc import Callable
from dataclasses import dataclass

from rti_protocol.errors import RTIError
from rti_protocol.saved_state import ReadState
from rti_protocol.time.logical_time import Time


@dataclass(slots=True)
class SaveState:
    """It is replaced when the federate is told the outcome."""

    is_relayed: bool = False
    """The program is in another process, and sees a callback later than it is handed over."""
    number: int = 0
    """The rtig's for the save or restore that the federate is to answer, or 0."""
    refusal: Callable[[], RTIError] | None = None
    """Makes the error that services raise, once the program has seen the beginning."""
    read: ReadState | None = None
    """The rtia's state in the save that is being restored."""
    problem: str | None = None
    """Why that could not be read."""
    restored_flush: Time | None = None
    """After a restore: the time of the flush request that it has brought back, if any."""
