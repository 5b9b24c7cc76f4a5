"""The process of one instance: it calls the methods that its proxy names."""

import contextlib
import logging
import os
import socket
import threading
import traceback

from federate_sdk.adapters.fmi.isolation.channel import Receiver, Reply, packed
from federate_sdk.adapters.fmi.versions import instantiate
from federate_sdk.errors import ModelError


class _Replies(logging.Handler):
    """The way back to the proxy, for log records too. An FMU may log from a thread of its own."""

    def __init__(self, channel: socket.socket) -> None:
        super().__init__()
        self._channel, self._sending = channel, threading.Lock()

    def send(self, data: bytes) -> None:
        with self._sending:
            self._channel.sendall(data)

    def emit(self, record: logging.LogRecord) -> None:
        is_error = hasattr(record, "is_fmu_error")
        with contextlib.suppress(OSError):
            self.send(packed(int(Reply.LOG), record.levelno, record.getMessage(), is_error))


def serve(channel: socket.socket) -> None:
    """Until the proxy closes the channel. The first call, which has no name, makes the instance."""
    replies, calls, instance = _Replies(channel), Receiver(channel), None
    log = logging.getLogger("tickgate")
    log.addHandler(replies)
    log.setLevel(logging.DEBUG)
    log.propagate = False
    replies.send(packed(int(Reply.RETURNED), os.getpid()))
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            name, arguments, options = calls.receive()
            try:
                if name is None:
                    instance, result = instantiate(*arguments, **options), None
                else:
                    result = getattr(instance, name)(*arguments, **options)
                reply = packed(int(Reply.RETURNED), result)
            except Exception as error:
                reply = _raised(error)
            replies.send(reply)


def _raised(error: Exception) -> bytes:
    if not isinstance(error, ModelError):
        error.add_note(
            "".join(["In the FMU's process:\n", *traceback.format_tb(error.__traceback__)])
        )
    try:
        return packed(int(Reply.RAISED), error)
    except Exception:  # Pickling can raise anything.
        return packed(int(Reply.RAISED), RuntimeError(f"{type(error).__name__}: {error}"))
