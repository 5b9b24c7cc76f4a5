"""A client that lives in the rtig's own process, as those of the Federate Protocol's port do."""

from collections.abc import Callable

from rti_protocol import errors
from rtig.server.client_session import ClientSession
from rtig.server.server import Server


class LocalClient(ClientSession):
    """A session whose frames pass in memory, with no connection and no heartbeats.

    It keeps its time slices, its flow control and its quota. Invariant: frames cross in either
    direction only through the event loop, so the rules are never re-entered.
    """

    def __init__(
        self,
        server: Server,
        write: Callable[[bytes], None],
        ended: Callable[[errors.RTIError], None],
    ) -> None:
        """`write` gets the rtig's frames, and `ended` the error with which the session ends."""
        super().__init__(server)
        self._on_end = ended

        def write_soon(data: bytes) -> None:
            self._loop.call_soon(write, data)

        self.stream.attach(write_soon, 0)

    def write(self, data: bytes) -> None:
        """Send a frame to the rtig."""
        self._loop.call_soon(self._guarded, lambda: self.stream.receive(data))

    def leave(self, sent: int, reason: str) -> None:
        """Its federate has gone. The first `sent` bytes of its stream still count."""
        self._departure = self._departure or (sent, reason)
        self._loop.call_soon(self.proceed)

    def end(self, error: errors.RTIError, reason: str) -> None:
        if not self._ended:
            self._loop.call_soon(self._on_end, error)
            super().end(error, reason)
