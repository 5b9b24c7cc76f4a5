"""The listening socket, and the connections that have not yet proved who they are.

A pending connection costs a socket and a few kilobytes, for a limited time. When there are too
many, the oldest is closed, so idle connections cannot keep a real federate out.
"""

import asyncio
import contextlib
import socket
import ssl
import sys
from collections.abc import Callable
from typing import Final, Protocol, cast

from rti_protocol import errors
from rti_protocol.net import awake
from rti_protocol.net.address import Address
from rti_protocol.wire.framing import frame
from rti_protocol.wire.messages import goodbye
from rtig.settings import Settings

_TLS_RECORD: Final = b"\x16"  # The first byte of every TLS handshake.
# The files that the process may need beside its connections.
_OTHER_FILES: Final = 256
_ONLY_TLS: Final = errors.Unauthorized(
    "The rtig speaks only TLS. Set TICKGATE_TLS_CA to the authority that signed its certificate."
)


class PendingConnection(Protocol):
    """What the listener needs of a connection: an `asyncio.Protocol` that has these too."""

    peer: str
    """The other end's address. It is empty until the connection is made, TLS included."""
    settled: asyncio.Event
    """Set when the handshake is over, whether it has succeeded or not."""

    def abort(self) -> None: ...


class Listener:
    """Accepts connections on one port, and supervises each until its handshake is over.

    Invariant: the number of pending connections, and the time that each may take, stay within the
    settings.
    """

    _socket: socket.socket
    _accepting: asyncio.Task[None]

    def __init__(
        self,
        connect: Callable[[], PendingConnection],
        tls: ssl.SSLContext | None,
        settings: Settings,
        demand_tls: Callable[[], bytes] = lambda: frame([goodbye(_ONLY_TLS)]),
    ) -> None:
        """`connect` makes a connection's protocol. `demand_tls` answers a client that lacks TLS."""
        self._demand_tls = demand_tls
        self._connect = connect
        self._tls = tls
        self._settings = settings
        self._pending: dict[asyncio.Task[None], None] = {}
        """The task of each pending connection, oldest first."""

    async def open(self, address: Address) -> Address:
        """Begin to listen, and return the numeric address taken."""
        _raise_file_limit(
            self._settings.pending_connections + 2 * self._settings.sessions + _OTHER_FILES
        )
        self._socket = await listening_socket(address, backlog=4096)
        self._accepting = asyncio.create_task(self._accept())
        return Address(*self._socket.getsockname()[:2])

    async def close(self) -> None:
        tasks = [self._accepting, *self._pending]
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        self._socket.close()

    async def _accept(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            try:
                sock, _ = await loop.sock_accept(self._socket)
            except ConnectionError:
                continue
            except OSError:  # out of files
                await asyncio.sleep(0.001 if self._evict_oldest() else 0.1)
                continue
            if len(self._pending) >= self._settings.pending_connections:
                self._evict_oldest()
            task = loop.create_task(self._admit(sock))
            self._pending[task] = None
            task.add_done_callback(lambda done: self._pending.pop(done, None))
            # The task must begin before it can be evicted, and a flood must not hold the loop.
            await asyncio.sleep(0)

    def _evict_oldest(self) -> bool:
        if oldest := next(iter(self._pending), None):
            del self._pending[oldest]
            oldest.cancel()
        return oldest is not None

    async def _admit(self, sock: socket.socket) -> None:
        """See one socket through TLS and its handshake. Cancelling this closes the connection."""
        connection = None
        try:
            async with awake.timeout(self._settings.handshake_timeout):
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if self._tls and await _first_byte(sock) != _TLS_RECORD:
                    # Closing with bytes unread would reset the connection, and lose the answer.
                    sock.recv(2**12)
                    sock.send(self._demand_tls())
                    return
                connection = self._connect()
                loop = asyncio.get_running_loop()
                protocol = cast(asyncio.Protocol, connection)
                await loop.connect_accepted_socket(lambda: protocol, sock, ssl=self._tls)
                await connection.settled.wait()
        except OSError:
            pass  # Too slow, or TLS failed: the client's side says which.
        finally:
            if connection is None:
                sock.close()
            elif connection.peer and not connection.settled.is_set():
                connection.abort()  # With no goodbye, so that a real client tries again.


async def listening_socket(address: Address, backlog: int | None = None) -> socket.socket:
    """A non-blocking socket that listens at `address`. IPv4 is preferred, and "::" serves both."""
    found = await asyncio.get_running_loop().getaddrinfo(*address, type=socket.SOCK_STREAM)
    # One socket: with several, port 0 would give each a different port.
    family, *_, local = min(found, key=lambda each: each[0] != socket.AF_INET)
    both = local[0] == "::" and socket.has_dualstack_ipv6()
    sock = socket.create_server(local, family=family, backlog=backlog, dualstack_ipv6=both)
    sock.setblocking(False)
    return sock


async def _first_byte(sock: socket.socket) -> bytes:
    """Peek at the first byte. A connection that says nothing then costs no TLS buffers."""
    if sys.platform == "win32":
        return _TLS_RECORD  # Its event loop cannot wait without reading.
    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(sock.fileno(), readable.set)
    try:
        await readable.wait()
    finally:
        loop.remove_reader(sock.fileno())
    return sock.recv(1, socket.MSG_PEEK)


def _raise_file_limit(wanted: int) -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if hard != resource.RLIM_INFINITY:
            wanted = min(wanted, hard)
        if 0 <= soft < wanted:
            with contextlib.suppress(OSError, ValueError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
