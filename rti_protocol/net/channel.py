"""One end of a framed connection: the asyncio shell that the rtig and the rtia both build on."""

import asyncio
import os
import select
import socket
import sys
from typing import Final, cast

from rti_protocol.errors import RTIError
from rti_protocol.wire.framing import HELLO_LIMIT, FrameReader, frame
from rti_protocol.wire.messages import goodbye

# Above this many unsent bytes, asyncio calls `pause_writing`.
_HIGH_WATER: Final = 4 * 2**20
_READ_BYTES: Final = 2**16
# `select` takes no file descriptor from this one on.
_SELECT_LIMIT: Final = 1024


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
        self._plain = -1
        """The socket's file descriptor, if its bytes may bypass the transport: not under TLS."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self.transport.set_write_buffer_limits(_HIGH_WATER)
        self.socket = transport.get_extra_info("socket")
        if self.socket and sys.platform != "win32" and not transport.get_extra_info("ssl_object"):
            self._plain = self.socket.fileno()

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
        transport = self.transport
        if transport.is_closing():
            return
        if self._plain < 0 or transport.get_write_buffer_size():
            transport.write(data)
            return
        # uvloop would write only at its next turn, and a direct wait comes before that.
        try:
            written = os.write(self._plain, data)
        except OSError:
            written = 0  # The transport meets the same, and knows what to do.
        if written < len(data):
            transport.write(memoryview(data)[written:])

    def read_within(self, seconds: float) -> bool:
        """Block until bytes come, and take them in. False leaves all else to the event loop."""
        transport, plain = self.transport, self._plain
        if not 0 <= plain < _SELECT_LIMIT or transport.is_closing():
            return False
        if transport.get_write_buffer_size() or not select.select((plain,), (), (), seconds)[0]:
            return False
        try:
            data = os.read(plain, _READ_BYTES)
        except OSError:
            return False
        if data:
            self.data_received(data)
        return bool(data)

    def hold(self, holding: bool) -> None:
        """Stop reading, or go on."""
        if not self.transport.is_closing():
            (self.transport.pause_reading if holding else self.transport.resume_reading)()

    def refuse(self, error: RTIError) -> None:
        """Tell the peer why, and close."""
        self.write(frame([goodbye(error)]))
        self.transport.close()
