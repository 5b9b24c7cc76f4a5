"""Frames: a 4-byte big-endian length, then one msgpack array of messages.

A frame holds all that its sender had to say at one moment, so that a time step costs one write,
one read and one call of the decoder.
"""

import struct
from typing import Final

import msgpack

from rti_protocol.errors import MessageTooLarge, ProtocolError
from rti_protocol.wire.decoded_size import check_decoded_size
from rti_protocol.wire.messages import SWITCH, Message, encode

FRAME_LIMIT: Final = 128 * 2**20
# The margin leaves room for what the rtig adds to a message, such as its sender's name.
MESSAGE_LIMIT: Final = FRAME_LIMIT - 2**16
# The frame limit during the handshake, so that an unknown peer cannot claim a large buffer.
HELLO_LIMIT: Final = 4096

_LENGTH: Final = struct.Struct(">I")
_HEADER: Final = struct.Struct(">IBI")
_ARRAY32: Final = 0xDD
_ARRAY32_SIZE: Final = 5
# Below this size, copying a frame's body is faster than making a view of it.
_CHEAP_COPY: Final = 2**12
# A frame of at most so many bytes, whose arrays have at most so many items, decodes into little
# memory whatever it claims.
_HARMLESS_BYTES: Final = 2**18
_HARMLESS_ITEMS: Final = 2**13


def too_large(size: int) -> MessageTooLarge:
    return MessageTooLarge(
        f"The message takes {size:,} bytes and the limit is {MESSAGE_LIMIT:,} bytes. "
        "Send the data in several parts."
    )


def frame(messages: list[bytes]) -> bytes:
    """Put encoded messages in one frame, or in several if they pass the limit."""
    size = sum(map(len, messages), _ARRAY32_SIZE)
    if size <= FRAME_LIMIT:
        return b"".join([_HEADER.pack(size, _ARRAY32, len(messages)), *messages])
    if len(messages) == 1:
        raise too_large(size)
    half = len(messages) // 2
    return frame(messages[:half]) + frame(messages[half:])


SWITCH_FRAME: Final = frame([encode((SWITCH,))])
"""The rtig's next frame comes on the other of a federate's two links."""


def unframe(data: bytes) -> list[Message]:
    """Decode one whole frame. The shape of each message is for its handler to check."""
    try:
        messages = msgpack.unpackb((data if len(data) < _CHEAP_COPY else memoryview(data))[4:])
    except (ValueError, TypeError, msgpack.UnpackException) as error:
        why = str(error) or type(error).__name__  # Its repr has all that it could not decode.
        raise ProtocolError(f"A frame is not valid msgpack: {why.rstrip('.')}.") from None
    if type(messages) is not list:
        raise ProtocolError("A frame must hold an array of messages.")
    return messages


def unframe_untrusted(data: bytes) -> list[Message]:
    """Like `unframe`, in bounded memory. Only a large or a faulty frame pays for the size check."""
    if len(data) <= _HARMLESS_BYTES:
        try:
            messages = msgpack.unpackb(data[4:], max_array_len=_HARMLESS_ITEMS)
        except (ValueError, TypeError, msgpack.UnpackException):
            messages = None
        if type(messages) is list:
            return messages
    check_decoded_size(data, 4)
    return unframe(data)


class FrameReader:
    """Cuts a byte stream into whole frames, each with its length prefix.

    A frame that claims more than `limit` bytes is refused from its prefix, before its body is
    buffered.
    """

    __slots__ = ("_partial", "limit")

    def __init__(self, limit: int = FRAME_LIMIT) -> None:
        self.limit = limit
        self._partial = bytearray()

    @property
    def pending(self) -> bool:
        """Whether part of a frame has come, and the rest has not."""
        return bool(self._partial)

    def feed(self, data: bytes) -> list[bytes]:
        """Take the next bytes of the stream, and return the frames that they complete."""
        partial = self._partial
        # The usual read is exactly one frame, which needs no copy.
        if not partial and 4 <= len(data) == 4 + _LENGTH.unpack_from(data)[0] <= self.limit:
            return [data]
        partial += data
        frames, start = [], 0
        while len(partial) - start >= 4:
            (size,) = _LENGTH.unpack_from(partial, start)
            if size > self.limit:
                raise ProtocolError(
                    f"A frame claims {size:,} bytes and the limit is {self.limit:,} bytes."
                )
            end = start + 4 + size
            if end > len(partial):
                break
            frames.append(bytes(memoryview(partial)[start:end]))
            start = end
        del partial[:start]
        return frames
