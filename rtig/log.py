"""The rtig's warnings. Any peer can cause one, so their rate is limited to protect the disk."""

import logging
import time
from typing import Final

from rti_protocol.names import printable

_LINES_A_MINUTE: Final = 30


class Log:
    """Logs a limited number of warnings a minute, each as one short line of printable text."""

    def __init__(self) -> None:
        self._logger = logging.getLogger("tickgate.rtig")
        self._minute_ends = 0.0
        self._lines = 0

    def warn(self, text: str, fault: Exception | None = None) -> None:
        if (now := time.monotonic()) > self._minute_ends:
            self._minute_ends, self._lines = now + 60, 0
        self._lines += 1
        if self._lines <= _LINES_A_MINUTE:
            self._logger.warning("%s", printable(text[:500]).replace("\n", "\\n"), exc_info=fault)
        elif self._lines == _LINES_A_MINUTE + 1:
            self._logger.warning("Further warnings are left out for up to a minute.")
