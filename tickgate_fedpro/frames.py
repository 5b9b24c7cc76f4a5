"""The frames of the Federate Protocol: a header of 24 bytes, then a payload."""

import enum
import struct
from collections.abc import Iterator
from typing import Final, NamedTuple

from rti_protocol.errors import ProtocolError

NONE: Final = 2**31
"""In place of a sequence number. Those count up to just below it, and then begin again at 0."""

_HEADER: Final = struct.Struct(">IIQII")


class FrameType(enum.IntEnum):
    """A frame's type, by its number in the protocol."""

    NEW_SESSION = 1
    NEW_SESSION_STATUS = 2
    HEARTBEAT = 3
    HEARTBEAT_RESPONSE = 4
    TERMINATE = 5
    TERMINATED = 6
    RESUME = 10
    RESUME_STATUS = 11
    CALL = 20
    CALL_RESPONSE = 21
    CALLBACK = 22
    CALLBACK_RESPONSE = 23


class Frame(NamedTuple):
    """One frame. `number` is its sequence number, and `last_received` confirms the peer's."""

    number: int
    session: int
    last_received: int
    type: int
    payload: bytes

    def pack(self) -> bytes:
        return _HEADER.pack(_HEADER.size + len(self.payload), *self[:4]) + self.payload

    def words(self, count: int) -> tuple[int, ...]:
        """The numbers with which the payload begins."""
        if len(self.payload) < 4 * count:
            raise ProtocolError(f"A frame of type {self.type} is too short.")
        return struct.unpack_from(f">{count}I", self.payload)


def words(*numbers: int) -> bytes:
    """The numbers, as 32 bits each."""
    return struct.pack(f">{len(numbers)}I", *numbers)


def is_after(number: int, other: int) -> bool:
    """Whether one sequence number follows another. Every number follows `NONE`."""
    return number != NONE and (other == NONE or 0 < (number - other) % NONE < NONE // 2)


class FrameReader:
    """Cuts a stream of bytes into frames. One above `limit` is refused before it has come."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._partial = bytearray()

    @property
    def pending(self) -> bool:
        """Whether part of a frame has come, and the rest has not."""
        return bool(self._partial)

    def feed(self, data: bytes) -> Iterator[Frame]:
        partial = self._partial
        partial += data
        while len(partial) >= 4:
            size = int.from_bytes(partial[:4])
            if not _HEADER.size <= size <= self.limit:
                raise ProtocolError(
                    f"A frame claims {size:,} bytes, and may have {_HEADER.size} to "
                    f"{self.limit:,}. This port speaks the HLA 4 Federate Protocol."
                )
            if len(partial) < size:
                return
            _, number, session, last_received, kind = _HEADER.unpack_from(partial)
            payload = bytes(memoryview(partial)[_HEADER.size : size])
            del partial[:size]
            yield Frame(number, session, last_received, kind, payload)
