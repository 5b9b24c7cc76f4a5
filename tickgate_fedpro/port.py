"""The listening port and its sessions."""

import asyncio
import contextlib
import ipaddress
import ssl
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Final

from rti_protocol import errors
from rti_protocol.net.address import Address
from rti_protocol.wire.stream import BEATS
from rtig.server.connection import LINGER_SECONDS
from rtig.server.listener import Listener
from rtig.server.server import Server
from tickgate_fedpro.connection import ClientConnection, no_session
from tickgate_fedpro.proxy import POLL_SECONDS
from tickgate_fedpro.session import Session

_REDIAL_SECONDS: Final = 1.0


class FedProPort:
    """What the sessions of one listening port share.

    A federate's password must be `token`, and its `connect` returns only when `is_ready()`.
    """

    def __init__(
        self, server: Server, token: str | None, is_ready: Callable[[], bool], fom_dir: Path | None
    ) -> None:
        self.fom_dir = fom_dir
        self.server = server
        self.token = token
        self.is_ready = is_ready
        self.sessions: dict[int, Session] = {}
        """Those that have connected, and so may be resumed."""
        self.address = Address("", 0)
        self._closing: set[asyncio.Future[None]] = set()
        self._to_refuse: set[int] = set()
        """While it stops: the sessions whose clients have yet to dial again."""

    def note_refusal(self, session: int, connection: ClientConnection) -> None:
        if session in self._to_refuse:
            self._to_refuse.remove(session)
            self.closing(connection)

    def closing(self, connection: ClientConnection) -> None:
        """Have `stop` wait until this connection has closed."""
        self._closing.add(connection.closed)
        connection.closed.add_done_callback(self._closing.discard)

    def demand_tls(self) -> bytes:
        """The answer to a client that speaks in the clear on a port with TLS."""
        self.server.log.warn(
            "Refusing a standard federate that speaks in the clear. Give it the setting "
            "FedPro.connect.protocol=tls."
        )
        return no_session()

    async def watch(self) -> None:
        """Check each session's liveness, several times in each time-out."""
        while True:
            await asyncio.sleep(self.server.settings.liveness_timeout / BEATS)
            for session in list(self.sessions.values()):
                session.beat()

    async def emptied(self) -> None:
        """Wait until every federate has disconnected."""
        while self.sessions:
            await asyncio.sleep(POLL_SECONDS)

    async def see_off(self) -> None:
        """End the sessions, and listen a little longer.

        A client whose connection closes dials again at once. If that fails it goes on dialling for
        minutes, and its calls wait. If it is refused, it knows that the session is over.
        """
        self._to_refuse = {key for key, each in self.sessions.items() if each.connection}
        self._end_sessions()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_REDIAL_SECONDS):
                while self._to_refuse:
                    await asyncio.sleep(POLL_SECONDS)

    def _end_sessions(self) -> None:
        for session in list(self.sessions.values()):
            session.end(errors.ConnectionLost("The rtig was stopped."), "the rtig was stopped")

    async def stop(self) -> None:
        self._end_sessions()
        if self._closing:
            await asyncio.wait(self._closing, timeout=2 * LINGER_SECONDS)


@contextlib.asynccontextmanager
async def serve(
    server: Server,
    address: Address,
    token: str | None,
    tls: ssl.SSLContext | None,
    is_ready: Callable[[], bool],
    fom_dir: Path | None = None,
) -> AsyncIterator[FedProPort]:
    """As `rtig.fedpro.serve` describes it."""
    port = FedProPort(server, token, is_ready, fom_dir)
    listener = Listener(lambda: ClientConnection(port), tls, server.settings, port.demand_tls)
    taken = await listener.open(address)
    if not ipaddress.ip_address(taken.host).is_loopback:
        _warn_of_exposure(server, taken, tls)
    port.address = Address(address.host, taken.port)
    watching = asyncio.create_task(port.watch())
    try:
        yield port
    finally:
        watching.cancel()
        try:
            await port.see_off()
        finally:
            await listener.close()
            await port.stop()


def _warn_of_exposure(server: Server, address: Address, tls: ssl.SSLContext | None) -> None:
    if server.token is None and not server.needs_certificate:
        server.log.warn(
            f"warning: there is no token, so anyone who can reach {address} can join, read and "
            "disturb every federation. Set TICKGATE_TOKEN, or give --token-file."
        )
    elif tls is None:
        server.log.warn(
            f"warning: the Federate Protocol on {address} has no TLS, so standard federates send "
            "the token in the clear. Give --tls-cert, or keep that port on loopback."
        )
