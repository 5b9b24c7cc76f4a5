"""The session that a federate has beside its sidecar's, so that a step need not pass the sidecar.

`rtia.link.paired_link` is its other end, and says how the two links share the work.
"""

import math
from typing import Final

from rti_protocol import errors
from rti_protocol.net import awake
from rti_protocol.wire.framing import SWITCH_FRAME
from rti_protocol.wire.handshake import Opening
from rtig.server.client_session import ClientSession
from rtig.server.connection import Connection

# A federate that reads reports after every 64 KiB, so one that is this far behind does not read.
_MOST_BACKLOG: Final = 2**18
_LARGEST_FRAME: Final = 2**21


class DirectSession(ClientSession):
    """Takes all of a federate's frames, and carries the rtig's while the federate keeps up.

    It shares the outbox of the sidecar's session, which alone decides whether the federate is
    alive. So it outlasts any silence or break of its own connection.
    """

    def __init__(self, sidecar: ClientSession) -> None:
        super().__init__(sidecar._server, sidecar.outbox)
        self._sidecar = sidecar
        self._in_use = sidecar.stream
        """The stream that carried the last frame to the federate."""

    def send_either_way(self, data: bytes) -> None:
        """A `SWITCH_FRAME` tells the federate that the next frame is on the other stream."""
        stream = self.stream
        # A federate that has sent nothing here may have failed to open this link.
        if not stream.taken or stream.backlog > _MOST_BACKLOG or len(data) > _LARGEST_FRAME:
            stream = self._sidecar.stream
        if stream is not self._in_use:
            self._in_use.send(SWITCH_FRAME)
            self._in_use = stream
        stream.send(data)

    def depart(self, reason: str, *, at_once: bool) -> None:
        """The federate has gone or is given up. The session ends once its frames are applied.

        Unless `at_once`, that includes those which come before its connection closes.
        """
        if at_once or self.connection is None:
            self._lose(reason)
        elif self._departure is None:
            self._departure = (math.inf, reason)
            self._grace_timer = awake.Timer(self._server.settings.grace, lambda: self._lose(reason))
            self.proceed()

    def attach(self, connection: Connection, opening: Opening) -> None:
        self._use(connection, opening)

    def interrupted(self, error: Exception | None, *, orderly: bool) -> None:
        self.connection = None
        self._detach()
        if self._departure:
            self._lose(self._departure[1])

    def beat(self) -> None:
        if self.connection and not self.connection.transport.get_write_buffer_size():
            self.stream.beat()

    def backlog_changed(self) -> None:
        self._sidecar.backlog_changed()

    def end(self, error: errors.RTIError, reason: str) -> None:
        self._sidecar.end(error, reason)
