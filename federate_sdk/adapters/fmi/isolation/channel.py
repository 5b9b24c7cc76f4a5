"""Messages between a proxy and its child: a length of 8 bytes, and a pickled tuple."""

import enum
import pickle
import socket
import struct
from typing import Any, Final

_LENGTH: Final = struct.Struct("!Q")
_MOST_AT_ONCE: Final = 1 << 16


class Reply(enum.IntEnum):
    """The first item of what a proxy gets. A call gets any number of logs, and then one other."""

    RETURNED = enum.auto()
    RAISED = enum.auto()
    LOG = enum.auto()
    ENDED = enum.auto()
    """From the starter, with the child's exit status."""


def packed(*message: Any) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(data)) + data


class Receiver:
    """Takes whole messages from a socket, with one read for a small one."""

    def __init__(self, source: socket.socket) -> None:
        self._source, self._buffer = source, bytearray()

    def receive(self) -> tuple[Any, ...]:
        """Raises `EOFError` if the other side has closed. After a time-out, call it again."""
        buffer = self._buffer
        while len(buffer) < _LENGTH.size or len(buffer) < (
            end := _LENGTH.size + _LENGTH.unpack_from(buffer)[0]
        ):
            if not (data := self._source.recv(_MOST_AT_ONCE)):
                raise EOFError
            buffer += data
        message: tuple[Any, ...] = pickle.loads(buffer[_LENGTH.size : end])
        del buffer[:end]
        return message
