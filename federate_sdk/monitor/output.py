"""The two output streams of a run, which may be full, closed or not being read."""

import contextlib
import errno
import io
import os
import select
import sys
from typing import TYPE_CHECKING

from federate_sdk import no_progress
from rti_protocol.net import awake

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _LossyFile(io.FileIO):
    """A standard stream that drops what it cannot write."""

    _has_failed = False

    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            # Another process that shares the stream may have made it non-blocking.
            while (written := super().write(data)) is None:
                select.select([], [self], [])
        except OSError as error:
            if not self._has_failed and error.errno != errno.EPIPE:
                warning = f"Warning: output is lost ({error.strerror}). The run goes on.\n"
                with contextlib.suppress(OSError):
                    os.write(2, warning.encode())
            self._has_failed = True
            return memoryview(data).nbytes
        return written


def survive_lost_output() -> None:
    """From now on, no `print` fails, ours or a model's: the results matter more than the output."""
    # A closed stream's number would go to the next socket or result file, and be printed to.
    while (number := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(number, True)
    os.close(number)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        is_console = sys.platform == "win32" and stream and stream.isatty()
        if stream and stream is getattr(sys, f"__{name}__") and not is_console:
            stream.flush()
            file = _LossyFile(stream.fileno(), "w", closefd=False)
            lossy = io.TextIOWrapper(
                file if isinstance(stream.buffer, io.RawIOBase) else io.BufferedWriter(file),
                stream.encoding,
                stream.errors,
                line_buffering=stream.line_buffering,
                write_through=stream.write_through,
            )
            setattr(sys, name, lossy)


def is_held_up() -> bool:
    """Whether a write would wait for its reader, such as a pager."""
    try:
        return len(select.select([], [1, 2], [], 0)[1]) < 2
    except OSError:
        return False


class StallClock:
    """The seconds by which a stall is judged. Read it at each poll.

    It stands still while the user holds the run up, by Ctrl-Z or by not reading its output.
    """

    def __init__(self) -> None:
        self._clock = awake.Clock(1.5 * no_progress.POLL_SECONDS)

    def read(self) -> float:
        return self._clock.read(paused=is_held_up())
