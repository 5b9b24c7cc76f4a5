"""One connection to the rtig: its handshake, after which it carries a client's stream."""

from __future__ import annotations

import asyncio
import contextlib
import socket
from typing import TYPE_CHECKING, Final

from rti_protocol import errors
from rti_protocol.net.address import Address
from rti_protocol.net.channel import Channel
from rti_protocol.wire.framing import FRAME_LIMIT, frame
from rti_protocol.wire.handshake import ServerHandshake
from rti_protocol.wire.messages import goodbye

if TYPE_CHECKING:
    from rtig.server.client_session import ClientSession
    from rtig.server.server import Server

LINGER_SECONDS: Final = 1.0
"""How long a connection that is closing waits for its peer to read the goodbye."""


class Connection(Channel):
    """The rtig's end of one TCP connection.

    Invariant: `client` is set only from a successful handshake until the connection closes or is
    replaced. Frames reach the rules only in that time.
    """

    def __init__(self, server: Server) -> None:
        super().__init__()
        self.client: ClientSession | None = None
        self.peer = ""
        self.settled = asyncio.Event()
        """Set when the handshake is over, whether it has succeeded or not."""
        self.closed = asyncio.get_running_loop().create_future()
        self._server = server
        self._orderly = False
        """Whether the peer has closed the connection, as opposed to its being reset."""
        self._handshake = ServerHandshake(server.token, "the rtig", "the federate")

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        host, port, *_ = transport.get_extra_info("peername") or ("?", 0)
        self.peer = str(Address(host.removeprefix("::ffff:"), port))

    def data_received(self, data: bytes) -> None:
        try:
            super().data_received(data)
        except Exception as fault:
            self.refuse(self._server.internal_error(fault))

    def frame_received(self, data: bytes) -> None:
        if self.client:
            self.client.stream.receive(data)
        elif self.settled.is_set():
            return
        elif self._handshake.greeted:
            self._open(data)
        else:
            self._handshake.read_hello(data)
            self.write(self._handshake.hello())

    def refuse(self, error: errors.RTIError) -> None:
        if self.client:
            self.client.refuse(error)
        elif not self.settled.is_set():
            self._server.log.warn(f"Refusing {self.peer}: {error}")
            self.close(frame([goodbye(error)]))

    def close(self, final_frame: bytes) -> None:
        """Write a last frame, and close. A peer that does not read it is not waited for long."""
        self.client = None
        self.settled.set()
        self.write(final_frame)
        self.transport.close()
        abort = asyncio.get_running_loop().call_later(LINGER_SECONDS, self.transport.abort)
        self.closed.add_done_callback(lambda _: abort.cancel())

    def abort(self) -> None:
        self.client = None
        self.settled.set()
        self.transport.abort()

    def eof_received(self) -> None:
        # libuv reports a reset that comes right behind data as an end of file.
        with contextlib.suppress(OSError):
            self._orderly = not self.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)

    def connection_lost(self, exc: Exception | None) -> None:
        self.settled.set()
        self.closed.set_result(None)
        client, self.client = self.client, None
        if client:
            client.interrupted(exc, orderly=self._orderly)

    def _open(self, data: bytes) -> None:
        """Check the client's OPEN, and attach to the session that it asks for."""
        if self._server.needs_certificate and not self.transport.get_extra_info("peercert"):
            raise errors.Unauthorized(
                "The rtig needs a client certificate. Set TICKGATE_TLS_CERT and TICKGATE_TLS_KEY."
            )
        opening = self._handshake.read_opening(data)
        client = self._server.admit(opening)
        if opening.attempt < client.attempt:
            self.abort()
            return
        self.client, self.reader.limit = client, FRAME_LIMIT
        self.settled.set()
        self.write(self._handshake.opened(client.terms()))
        client.attach(self, opening)
