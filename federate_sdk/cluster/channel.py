"""The connection between a launcher and the relay of one federate.

The relay dials, and sends its ticket: random bytes that only its task was given, and that are good
once. The launcher then writes what it would write to a worker's standard input, after the job.
The relay writes messages, each a msgpack array that begins with its `Kind`.
"""

import asyncio
import contextlib
import enum
import socket
from collections.abc import AsyncIterator
from typing import Any, Final

import msgpack

TICKET_BYTES: Final = 32
BLOCK_BYTES: Final = 2**20
SILENT_SECONDS: Final = 30
"""After so long with no sign of the other host, the connection is broken."""
LAST_SECONDS: Final = 5
"""How long a relay has for its last messages, once it was told to kill its worker."""
STOP: Final = b"."
KILL: Final = b"x"
"""These two are for the relay itself: close the worker's input; kill the worker."""


class Kind(enum.IntEnum):
    """What a relay tells, and the fields that follow."""

    STARTED = 0
    """The worker's process id."""
    REPORTS = 1
    """Lines of the worker's reports. All that it had written before them has been sent."""
    OUTPUT = 2
    """Bytes that it has printed."""
    WRITE = 3
    """A path within the results folder, an offset, and the bytes with which the file then ends."""
    DELETE = 4
    """A path."""
    PART = 5
    """The time of a checkpoint, this federate's part of it, and that part's history."""
    EXITED = 6
    """The worker's exit status. It is the last message."""


def keep_alive(writer: asyncio.StreamWriter) -> None:
    """The system watches the other host. So a launcher that Ctrl-Z has stopped is not given up."""
    sock, third = writer.get_extra_info("socket"), SILENT_SECONDS // 3
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    options = {"KEEPIDLE": third, "KEEPINTVL": third, "KEEPCNT": 2}
    for name, value in (options | {"USER_TIMEOUT": 1000 * SILENT_SECONDS}).items():
        if option := getattr(socket, f"TCP_{name}", None):
            sock.setsockopt(socket.IPPROTO_TCP, option, value)


async def send(writer: asyncio.StreamWriter, kind: Kind, *fields: object) -> None:
    writer.write(msgpack.packb([kind, *fields]))
    await writer.drain()


async def messages(reader: asyncio.StreamReader) -> AsyncIterator[list[Any]]:
    """Until the connection ends, however it does."""
    unpacker = msgpack.Unpacker(max_buffer_size=0)
    while data := await received(reader, BLOCK_BYTES):
        unpacker.feed(data)
        for message in unpacker:
            yield message


async def received(reader: asyncio.StreamReader, most: int) -> bytes:
    """Empty once the connection has ended."""
    with contextlib.suppress(OSError):
        return await reader.read(most)
    return b""
