"""A connection that a client opens: to the rtig, or from a federate to its sidecar."""

import asyncio
from typing import Protocol

from rti_protocol import errors
from rti_protocol.net.channel import Channel
from rtia.link import fork_guard


class Receiver(Protocol):
    """Whoever a link delivers to: the ambassador, or in a sidecar the relay."""

    def frame_received(self, data: bytes) -> None:
        """The rtig's next frame has come."""

    def link_lost(self, error: errors.RTIError) -> None:
        """The link has ended for good. No frame follows."""

    def link_congested(self, congested: bool) -> None:
        """Writes have begun to pile up, and should pause; or they no longer do."""


class Link(Protocol):
    """A federate's way to the rtig: its own, or through a sidecar."""

    def write(self, data: bytes) -> None:
        """Send a frame. It never blocks: the receiver is told of congestion instead."""

    def hold(self, holding: bool) -> None:
        """Stop passing frames to the receiver, which in the end slows their senders; or go on."""

    def read_within(self, seconds: float) -> bool:
        """Block until bytes come, and pass their frames on. Returns whether any came."""

    async def close(self) -> None: ...


class OutgoingConnection(Channel):
    """The client's end of a connection, whose handshake can be awaited.

    A subclass shakes hands, and calls `become_ready`. A client says no goodbye: on an error it
    aborts, and keeps the first error in `error`.
    """

    def __init__(self) -> None:
        super().__init__()
        self.error: errors.RTIError | None = None
        self.ready = False
        """Whether the handshake is complete."""
        self.closed = asyncio.Event()
        self._settled = asyncio.Event()
        """Set when the handshake has succeeded, or the connection has closed."""
        self._descriptor = -1

    async def established(self) -> None:
        """Wait for the handshake. Raises the peer's refusal, or `ConnectionResetError`."""
        try:
            await self._settled.wait()
        except asyncio.CancelledError:
            # One that has just opened is the link's now. The peer would take its closing for death.
            if not self.ready:
                self.transport.abort()
            raise
        if not self.ready:
            raise self.error or ConnectionResetError("the connection was closed")

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if self.socket is not None and (descriptor := self.socket.fileno()) >= 0:
            self._descriptor = descriptor
            fork_guard.descriptors.add(descriptor)

    def become_ready(self) -> None:
        self.ready = True
        self._settled.set()

    def refuse(self, error: errors.RTIError) -> None:
        self.error = self.error or error
        self.transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        fork_guard.descriptors.discard(self._descriptor)
        self._settled.set()
        self.closed.set()
