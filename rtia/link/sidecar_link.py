"""The federate's end of the local socket. It has no token, TLS, heartbeat or resuming."""

import asyncio
import socket

from rti_protocol import errors
from rti_protocol.net import awake
from rti_protocol.net.connect_errors import cause_of
from rti_protocol.wire.framing import FRAME_LIMIT
from rti_protocol.wire.handshake import check_hello, hello
from rtia.link.outgoing import OutgoingConnection, Receiver


class SidecarLink(OutgoingConnection):
    """A `Link` through a sidecar. It is one connection, and is lost when that closes."""

    def __init__(self, receiver: Receiver) -> None:
        super().__init__()
        self._receiver = receiver

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.write(hello())

    def frame_received(self, data: bytes) -> None:
        if self.ready:
            self._receiver.frame_received(data)
        else:
            check_hello(data, us="this federate", peer="the rtia sidecar")
            self.reader.limit = FRAME_LIMIT
            self.become_ready()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        if self.ready:
            cause = f" ({exc})" if exc else ""
            lost = errors.ConnectionLost(
                f"The connection to the rtia sidecar is lost{cause}. Check that it and the rtig "
                "still run."
            )
            self._receiver.link_lost(self.error or lost)

    def pause_writing(self) -> None:
        self._receiver.link_congested(True)

    def resume_writing(self) -> None:
        self._receiver.link_congested(False)

    async def close(self) -> None:
        self.transport.abort()
        await self.closed.wait()


async def link_to_sidecar(receiver: Receiver, sock: socket.socket, timeout: float) -> SidecarLink:
    """Shake hands on a connected socket. The sidecar answers once it has reached the rtig."""
    loop = asyncio.get_running_loop()
    _, link = await loop.create_connection(lambda: SidecarLink(receiver), sock=sock)
    try:
        async with awake.timeout(timeout):
            await link.established()
    except asyncio.CancelledError:
        link.transport.abort()
        raise
    except (OSError, errors.ProtocolError) as error:
        if link.ready:
            return link  # It opened just as the time ran out.
        raise errors.ConnectionFailed(
            f"The rtia sidecar does not answer ({cause_of(error, timeout)}). See its error "
            'output, or connect with rtia="inline".'
        ) from None
    return link
