"""The TCP server: a thin shell that moves frames between sockets and the rules."""

import asyncio
import logging
import socket
from typing import Final

from rti_protocol import errors
from rti_protocol.address import Address
from rti_protocol.channel import Channel
from rti_protocol.framing import frame, unframe
from rti_protocol.handshake import hello
from rtig.rules.gateway import Gateway
from rtig.rules.session import Session

HANDSHAKE_SECONDS: Final = 30.0
_LINGER_SECONDS: Final = 1.0

_log = logging.getLogger("tickgate.rtig")


class Server:
    def __init__(self) -> None:
        self.gateway = Gateway()
        self.connections: dict[Session, _Connection] = {}
        self.stopping = False
        self._listener: asyncio.Server | None = None

    async def listen(self, address: Address) -> Address:
        """Return the address taken, which has the real port if 0 was asked for."""
        loop = asyncio.get_running_loop()
        # One socket: with several, port 0 would give each a different port.
        found = await loop.getaddrinfo(*address, type=socket.SOCK_STREAM)
        family, *_, local = min(found, key=lambda each: each[0] != socket.AF_INET)
        sock = socket.create_server(local[:2], family=family)
        self._listener = await loop.create_server(
            lambda: _Connection(self), sock=sock, backlog=1024
        )
        return Address(address.host, sock.getsockname()[1])

    async def stop(self) -> None:
        """Tell every client, and close. A client that does not read is not waited for long."""
        self.stopping = True
        if self._listener:
            self._listener.close()
        connections = list(self.connections.values())
        for connection in connections:
            connection.refuse(errors.ConnectionLost("The rtig was stopped."))
        if connections:
            await asyncio.wait([c.closed for c in connections], timeout=_LINGER_SECONDS)
        for connection in list(self.connections.values()):
            connection.transport.abort()

    def flush(self) -> None:
        """One write to each client that the rules had something for."""
        unflushed = self.gateway.unflushed
        for session in unflushed:
            if connection := self.connections.get(session):
                connection.write(frame(session.outbox))
            session.outbox.clear()
        unflushed.clear()


class _Connection(Channel):
    def __init__(self, server: Server) -> None:
        super().__init__(us="the rtig", peer="the federate")
        self._server = server
        self._session = server.gateway.open()
        loop = asyncio.get_running_loop()
        self.closed = loop.create_future()
        silent = errors.ProtocolError(f"No handshake came within {HANDSHAKE_SECONDS:g} s.")
        self._deadline = loop.call_later(HANDSHAKE_SECONDS, self.refuse, silent)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._server.connections[self._session] = self

    def hello_received(self) -> None:
        self._deadline.cancel()
        self.write(hello())

    def frame_received(self, data: bytes) -> None:
        try:
            self._server.gateway.receive(self._session, unframe(data))
        except errors.RTIError:
            raise
        except Exception as error:
            _log.exception("A fault in the rtig ends one connection")
            raise errors.RTIinternalError(f"The rtig failed on a message: {error!r}") from error
        self._server.flush()

    def refuse(self, error: errors.RTIError) -> None:
        if not self._server.stopping:
            _log.warning("Closing a connection: %r", str(error))
        self._leave(f"the rtig refused its message: {error}")
        super().refuse(error)

    def connection_lost(self, exc: Exception | None) -> None:
        self._deadline.cancel()
        del self._server.connections[self._session]
        self.closed.set_result(None)
        self._leave(f"its connection failed: {exc}" if exc else "it ended without resigning")

    def pause_writing(self) -> None:
        self._session.congested = True

    def resume_writing(self) -> None:
        self._session.congested = False

    def _leave(self, reason: str) -> None:
        # While stopping, no federate may be granted time because the others were cut off first.
        if not self._server.stopping:
            self._server.gateway.close(self._session, reason)
            self._server.flush()
