"""The client's end of a connection: to the rtig, or from a federate to its sidecar."""

import asyncio
import socket
from typing import Final, Protocol

from rti_protocol import errors
from rti_protocol.address import Address, describe_os_error
from rti_protocol.channel import Channel
from rti_protocol.handshake import hello

_RETRY_SECONDS: Final = 0.1


class Receiver(Protocol):
    def frame_received(self, data: bytes) -> None: ...

    def link_lost(self, error: errors.RTIError) -> None: ...

    def link_congested(self, congested: bool) -> None: ...


class Link(Channel):
    def __init__(self, receiver: Receiver, peer: str) -> None:
        super().__init__(us="this federate", peer=peer)
        self._receiver = receiver
        self._error: errors.RTIError | None = None
        self._settled = asyncio.Event()
        self.closed = asyncio.Event()

    async def established(self) -> None:
        """Wait for the peer's handshake."""
        try:
            await self._settled.wait()
        except asyncio.CancelledError:
            self.transport.abort()
            raise
        if self._error:
            raise self._error

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.write(hello())

    def hello_received(self) -> None:
        self._settled.set()

    def frame_received(self, data: bytes) -> None:
        self._receiver.frame_received(data)

    def refuse(self, error: errors.RTIError) -> None:
        self._error = self._error or error
        self.transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        cause = f" ({exc})" if exc else ""
        self._error = self._error or errors.ConnectionLost(
            f"The connection to {self.peer} is lost{cause}. Check that it still runs."
        )
        self._settled.set()
        self.closed.set()
        if self.greeted:
            self._receiver.link_lost(self._error)

    def pause_writing(self) -> None:
        self._receiver.link_congested(True)

    def resume_writing(self) -> None:
        self._receiver.link_congested(False)


async def link_to_rtig(receiver: Receiver, address: Address, timeout: float, wait: float) -> Link:
    """Give each attempt `timeout` seconds, and try again until `wait` seconds have passed."""
    loop = asyncio.get_running_loop()
    deadline = loop.time() + wait
    while True:
        try:
            async with asyncio.timeout(timeout):
                _, link = await loop.create_connection(
                    lambda: Link(receiver, f"the rtig at {address}"), *address
                )
                await link.established()
                return link
        except errors.ConnectionFailed:
            raise
        except errors.ProtocolError:
            raise errors.ConnectionFailed(
                f"The program at {address} is not a Tickgate rtig. Check the address; another "
                "RTI may be using that port."
            ) from None
        except (OSError, errors.ConnectionLost) as error:
            if loop.time() >= deadline:
                raise errors.ConnectionFailed(
                    f"No rtig answers at {address} ({_cause(error, timeout)}). Start one with "
                    "`rtig`, or check the address."
                ) from None
        await asyncio.sleep(_RETRY_SECONDS)


async def link_to_sidecar(receiver: Receiver, sock: socket.socket, timeout: float) -> Link:
    loop = asyncio.get_running_loop()
    _, link = await loop.create_connection(lambda: Link(receiver, "the rtia sidecar"), sock=sock)
    try:
        async with asyncio.timeout(timeout):
            await link.established()
    except errors.ConnectionFailed:
        raise
    except (TimeoutError, errors.RTIError) as error:
        raise errors.ConnectionFailed(
            f"The rtia sidecar does not answer ({_cause(error, timeout)}). See its error output, "
            'or connect with rtia="inline".'
        ) from None
    return link


def _cause(error: Exception, timeout: float) -> str:
    if isinstance(error, TimeoutError):
        return f"nothing came within {timeout:g} s"
    if isinstance(error, OSError):
        return describe_os_error(error)
    return "the connection was closed"
