"""The sidecar: holds the link to the rtig for one federate, and passes frames on unread."""

import asyncio
import select
import socket
from typing import Final, NamedTuple

from rti_protocol import errors
from rti_protocol.net.access import Credentials
from rti_protocol.net.address import Address
from rti_protocol.net.channel import Channel
from rti_protocol.wire.framing import FRAME_LIMIT
from rti_protocol.wire.handshake import check_hello, hello
from rti_protocol.wire.stream import is_signal
from rtia.link.rtig_link import RtigLink

LINGER_SECONDS: Final = 5.0
"""How long the sidecar tries to pass on the last frames of a federate that has gone."""

_HANGUP_CHECK_SECONDS: Final = 0.5


class Destination(NamedTuple):
    """The rtig that a sidecar links to, and how long it tries to reach it."""

    address: Address
    credentials: Credentials
    timeout: float
    """The seconds for one attempt."""
    wait: float
    """The seconds for which attempts are repeated."""


class Sidecar(Channel):
    """The sidecar's end of the local socket, joined to a link to the rtig.

    It answers the federate's HELLO only once the link is open. Its buffers are bounded: it stops
    reading from either side while the other side is slow.
    """

    def __init__(self, rtig: Destination) -> None:
        super().__init__()
        self._rtig = rtig
        self._link = RtigLink(_FromRtig(self), rtig.address, rtig.credentials, beats=True)
        self._linking: asyncio.Task[None] | None = None
        self._linked = False
        self._hangup_timer: asyncio.TimerHandle | None = None
        self._hung_up = False
        self._closed = asyncio.Event()

    async def finished(self) -> None:
        """Wait until the federate has gone, and its last frames have been passed on."""
        await self._closed.wait()
        if self._linking:
            self._linking.cancel()
        await self._link.close(LINGER_SECONDS)

    def frame_received(self, data: bytes) -> None:
        if self._linked:
            if is_signal(data):
                raise errors.ProtocolError("A frame must hold an array of messages.")
            self._link.write(data)
        elif self._linking is None:
            check_hello(data, us="the rtia sidecar", peer="the federate")
            self._linking = asyncio.create_task(self._connect())
        else:
            raise errors.ProtocolError("Wait for the sidecar's handshake before sending.")

    def connection_lost(self, exc: Exception | None) -> None:
        self._closed.set()
        self._link.hold(False)

    def pause_writing(self) -> None:
        self._link.hold(True)

    def resume_writing(self) -> None:
        self._link.hold(False)

    def throttle(self, congested: bool) -> None:
        """Stop reading from the federate while the link to the rtig is congested, or go on."""
        if self._hangup_timer:
            self._hangup_timer.cancel()
        if not self._hung_up:
            self.hold(congested)
            if congested:
                self._hangup_timer = asyncio.get_running_loop().call_later(
                    _HANGUP_CHECK_SECONDS, self._check_hangup
                )

    def _check_hangup(self) -> None:
        """Poll for the federate's death, which a socket that is not being read does not report."""
        if self._closed.is_set():
            return
        if self._link.ended:
            # The federate may be waiting to write, and so never read why the link has ended.
            self.transport.abort()
        elif _has_hung_up(self.socket):
            # What it has left in the socket is bounded, so read it all despite the congestion.
            self._hung_up = True
            self.hold(False)
        else:
            self.throttle(True)

    async def _connect(self) -> None:
        try:
            await self._link.open(self._rtig.timeout, self._rtig.wait)
        except errors.RTIError as error:
            self.refuse(error)
        else:
            self._linked, self.reader.limit = True, FRAME_LIMIT
            self.write(hello())


class _FromRtig:
    """The link's `Receiver`. `Sidecar` cannot be that: its `frame_received` is for the federate."""

    def __init__(self, sidecar: Sidecar) -> None:
        self._sidecar = sidecar

    def frame_received(self, data: bytes) -> None:
        self._sidecar.write(data)

    def link_lost(self, error: errors.RTIError) -> None:
        self._sidecar.refuse(error)

    def link_congested(self, congested: bool) -> None:
        self._sidecar.throttle(congested)


def _has_hung_up(sock: socket.socket) -> bool:
    if not hasattr(select, "poll"):
        return False
    poll = select.poll()
    poll.register(sock.fileno(), select.POLLHUP)
    return bool(poll.poll(0))


async def serve_one(sock: socket.socket, rtig: Destination) -> None:
    """Serve the federate at the other end of `sock`, until it closes that end or dies."""
    loop = asyncio.get_running_loop()
    _, sidecar = await loop.connect_accepted_socket(lambda: Sidecar(rtig), sock)
    await sidecar.finished()
