"""The page's port. A connection carries one request, and lives for a limited time.

When there are too many, the oldest is closed. So idle or slow clients cannot pile up, keep a real
one out, or delay the rtig's stop. aiohttp's own sites have no such bounds, least of all during TLS.
"""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Final

from aiohttp import web

from rti_protocol.net.address import Address
from rtig.server.listener import listening_socket

CONNECTION_LIMIT: Final = 64
LIFETIME_SECONDS: Final = 10.0
_LONGEST_LINE: Final = 2**16  # The longest token fits, percent-encoded.

Answer = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]


class _HttpConnection(web.RequestHandler):
    """aiohttp's protocol for one connection, with no logging, and an event for its end."""

    def __init__(self, manager: web.Server) -> None:
        # aiohttp would log each malformed request with its text, which may hold the token.
        silent = logging.Logger(__name__, logging.CRITICAL)
        super().__init__(
            manager,
            loop=asyncio.get_running_loop(),
            logger=silent,
            access_log=silent,
            max_line_size=_LONGEST_LINE,
            max_field_size=_LONGEST_LINE,
            auto_decompress=False,
            lingering_time=0,
        )
        self.ended = asyncio.Event()

    def connection_lost(self, exc: BaseException | None) -> None:
        super().connection_lost(exc)
        self.ended.set()


@contextlib.asynccontextmanager
async def listen(
    address: Address, tls: ssl.SSLContext | None, answer: Answer
) -> AsyncIterator[Address]:
    """Serve requests with `answer` during the block, and yield the numeric address taken."""
    try:
        listener = await listening_socket(address)
    except UnicodeError:
        raise OSError("that is no host name") from None
    with listener:
        async with accepting(listener, tls, answer):
            yield Address(*listener.getsockname()[:2])


@contextlib.asynccontextmanager
async def accepting(
    listener: socket.socket, tls: ssl.SSLContext | None, answer: Answer
) -> AsyncIterator[None]:
    """Serve requests during the block. Later ones wait, for as long as the socket stays open."""
    loop = asyncio.get_running_loop()
    manager = web.Server(answer, handler_cancellation=True)
    connections: dict[asyncio.Task[None], None] = {}  # Oldest first.

    async def serve(sock: socket.socket) -> None:
        connection, transport = _HttpConnection(manager), None
        try:
            async with asyncio.timeout(LIFETIME_SECONDS):
                transport, _ = await loop.connect_accepted_socket(lambda: connection, sock, ssl=tls)
                await connection.ended.wait()
        except OSError:
            pass  # Too slow, or TLS failed: the client's side says which.
        finally:
            if transport and not connection.ended.is_set():
                transport.abort()

    async def accept() -> None:
        while True:
            try:
                sock, _ = await loop.sock_accept(listener)
            except OSError:  # out of files, or reset before it was accepted
                await asyncio.sleep(0.1)
                continue
            if len(connections) >= CONNECTION_LIMIT:
                oldest = next(iter(connections))
                del connections[oldest]
                oldest.cancel()
            task = loop.create_task(serve(sock))
            connections[task] = None
            task.add_done_callback(lambda done: connections.pop(done, None))
            await asyncio.sleep(0)  # The task takes over its socket before it can be cancelled.

    acceptor = loop.create_task(accept())
    try:
        yield
    finally:
        tasks = [acceptor, *connections]
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        await manager.shutdown(timeout=0.1)
