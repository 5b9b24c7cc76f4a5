"""A connection that a client opens: to the rtig, or from a federate to its sidecar."""

import asyncio
from typing import Protocol

from rti_protocol import errors
from rti_protocol.net.address import describe_os_error
from rti_protocol.net.channel import Channel
from rtia.link import fork_guard


class Receiver(Protocol):
    """The user of a link."""

    def frame_received(self, data: bytes) -> None: ...

    def link_lost(self, error: errors.RTIError) -> None: ...

    def link_congested(self, congested: bool) -> None: ...


class Link(Protocol):
    """A federate's way to the rtig: its own, or through a sidecar."""

    def write(self, data: bytes) -> None: ...

    def hold(self, holding: bool) -> None:
        """Stop passing frames to the receiver, which in the end slows their senders; or go on."""

    async def close(self) -> None: ...


class OutgoingConnection(Channel):
    def __init__(self) -> None:
        super().__init__()
        self.error: errors.RTIError | None = None
        self.ready = False
        """The handshake is complete."""
        self.closed = asyncio.Event()
        self._settled = asyncio.Event()
        self._descriptor = -1

    async def established(self) -> None:
        """Wait for the handshake. Raises the peer's refusal, or `ConnectionResetError`."""
        try:
            await self._settled.wait()
        except asyncio.CancelledError:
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


def cause_of(error: Exception, timeout: float) -> str:
    if isinstance(error, TimeoutError):
        return f"nothing came within {timeout:g} s"
    return describe_os_error(error) if isinstance(error, OSError) else str(error)
