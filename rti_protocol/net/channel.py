"""One end of a framed connection: the asyncio shell that the rtig and the rtia both build on."""

import asyncio
import socket
from typing import Final, cast

from rti_protocol.errors import RTIError
from rti_protocol.wire.framing import HELLO_LIMIT, FrameReader, frame
from rti_protocol.wire.messages import goodbye

# Above this many unsent bytes, asyncio calls `pause_writing`.
_HIGH_WATER: Final = 4 * 2**20


class Channel(asyncio.Protocol):
    """An asyncio protocol that hands whole frames to `frame_received`.

    An `RTIError` from there goes to `refuse`, which ends the connection. Only small frames are
    accepted until a subclass raises `reader.limit` during its handshake.
    """

    transport: asyncio.Transport
    socket: socket.socket

    def __init__(self) -> None:
        self.reader = FrameReader(HELLO_LIMIT)
        self.silent_beats = 0
        """The heartbeat intervals since bytes last came; the session's timer counts them. Counting
        seconds would make a process that was itself stopped blame its peer on waking."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.transport.set_write_buffer_limits(_HIGH_WATER)
        self.socket = transport.get_extra_info("socket")

    def data_received(self, data: bytes) -> None:
        self.silent_beats = 0
        try:
            for whole in self.reader.feed(data):
                self.frame_received(whole)
        except RTIError as error:
            self.refuse(error)

    def frame_received(self, data: bytes) -> None:
        raise NotImplementedError

    def write(self, data: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(data)

    def hold(self, holding: bool) -> None:
        """Stop reading, or go on."""
        if not self.transport.is_closing():
            (self.transport.pause_reading if holding else self.transport.resume_reading)()

    def refuse(self, error: RTIError) -> None:
        """Tell the peer why, and close."""
        self.write(frame([goodbye(error)]))
        self.transport.close()
