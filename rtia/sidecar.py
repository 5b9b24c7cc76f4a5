"""The sidecar: holds the link to the rtig for one federate, and passes frames on unread."""

import asyncio
import socket
from typing import Final

from rti_protocol import errors
from rti_protocol.address import Address
from rti_protocol.channel import Channel
from rti_protocol.handshake import hello
from rtia.link import Link, link_to_rtig

LINGER_SECONDS: Final = 5.0
"""How long the sidecar tries to pass on the last frames of a federate that has gone."""


class Sidecar(Channel):
    """The local socket's server end. Each direction stops reading while the other end is slow."""

    def __init__(self, address: Address, timeout: float, wait: float) -> None:
        super().__init__(us="the rtia sidecar", peer="the federate")
        self._rtig = (address, timeout, wait)
        self._link: Link | None = None
        self._linking: asyncio.Task[None] | None = None
        self._closed = asyncio.Event()

    async def finished(self) -> None:
        await self._closed.wait()
        if self._linking:
            self._linking.cancel()
        if self._link:
            self._link.transport.close()
            abort = asyncio.get_running_loop().call_later(
                LINGER_SECONDS, self._link.transport.abort
            )
            await self._link.closed.wait()
            abort.cancel()

    def hello_received(self) -> None:
        self._linking = asyncio.create_task(self._connect())

    async def _connect(self) -> None:
        try:
            self._link = await link_to_rtig(_FromRtig(self), *self._rtig)
        except errors.RTIError as error:
            self.refuse(error)
        else:
            self.write(hello())

    def frame_received(self, data: bytes) -> None:
        if self._link is None:
            raise errors.ProtocolError("Wait for the sidecar's handshake before sending.")
        self._link.write(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._closed.set()

    def pause_writing(self) -> None:
        _throttle(self._link, True)

    def resume_writing(self) -> None:
        _throttle(self._link, False)


class _FromRtig:
    def __init__(self, sidecar: Sidecar) -> None:
        self._sidecar = sidecar

    def frame_received(self, data: bytes) -> None:
        self._sidecar.write(data)

    def link_lost(self, error: errors.RTIError) -> None:
        self._sidecar.refuse(error)

    def link_congested(self, congested: bool) -> None:
        _throttle(self._sidecar, congested)


def _throttle(channel: Channel | None, paused: bool) -> None:
    if channel and not channel.transport.is_closing():
        (channel.transport.pause_reading if paused else channel.transport.resume_reading)()


async def serve_one(sock: socket.socket, address: Address, timeout: float, wait: float) -> None:
    """Serve the federate at the other end of `sock`, until it closes that end or dies."""
    loop = asyncio.get_running_loop()
    _, sidecar = await loop.connect_accepted_socket(lambda: Sidecar(address, timeout, wait), sock)
    await sidecar.finished()
