"""One end of a framed connection: the asyncio shell that the rtig and the rtia both build on."""

import asyncio
import contextlib
import socket
from typing import Final, cast

from rti_protocol.errors import RTIError
from rti_protocol.framing import FRAME_LIMIT, HELLO_LIMIT, FrameReader, frame
from rti_protocol.handshake import check_hello
from rti_protocol.messages import goodbye

# Above this many unsent bytes the peer counts as slow.
_HIGH_WATER: Final = 4 * 2**20
# A silent host is probed after 10 s, then every 2 s, and given up after 5 probes.
_KEEPALIVE: Final = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 5}


class Channel(asyncio.Protocol):
    """Checks the peer's handshake, then hands whole frames to `frame_received`."""

    transport: asyncio.Transport

    def __init__(self, *, us: str, peer: str) -> None:
        self.us = us
        self.peer = peer
        self.greeted = False
        self._reader = FrameReader(HELLO_LIMIT)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.transport.set_write_buffer_limits(_HIGH_WATER)
        sock = transport.get_extra_info("socket")
        if sock is not None and sock.family in (socket.AF_INET, socket.AF_INET6):
            # Fails only on a connection that is already gone, which connection_lost reports.
            with contextlib.suppress(OSError):
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                for option, value in _KEEPALIVE.items():
                    if hasattr(socket, option):
                        sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, option), value)

    def data_received(self, data: bytes) -> None:
        try:
            for whole in self._reader.feed(data):
                if self.greeted:
                    self.frame_received(whole)
                else:
                    check_hello(whole, us=self.us, peer=self.peer)
                    self.greeted = True
                    self._reader.limit = FRAME_LIMIT
                    self.hello_received()
        except RTIError as error:
            self.refuse(error)

    def hello_received(self) -> None:
        raise NotImplementedError

    def frame_received(self, data: bytes) -> None:
        raise NotImplementedError

    def write(self, data: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(data)

    def refuse(self, error: RTIError) -> None:
        """Tell the peer why, and close."""
        self.write(frame([goodbye(error)]))
        self.transport.close()
