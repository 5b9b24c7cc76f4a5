"""A file that a running federate adds to, and that its death leaves whole."""

import contextlib
import itertools
import logging
from pathlib import Path
from typing import BinaryIO

from federate_sdk.file_locks import lock
from federate_sdk.taps.recording import numbered
from rti_protocol import errors

log = logging.getLogger("tickgate.federate")

_claimed: set[Path] = set()
"""The shared paths that this process has used. It never overwrites one, even after closing it."""


class AppendFile:
    """A file in which each `write` has reached the operating system before it returns.

    Failing to open it is an error. Failing to write later only ends the file, with one warning.
    """

    def __init__(self, path: Path, first: bytes, shared: bool) -> None:
        """Begin the file anew with the bytes `first`.

        If the path is `shared`, a second connection gets a numbered file beside the first one's.
        """
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = _claim(path) if shared else path.open("wb")
        except OSError as error:
            raise errors.InvalidArgument(
                f"Cannot write {path}: {error.strerror}. Choose another place for it."
            ) from None
        self.write(first)

    def write(self, data: bytes) -> None:
        """A full disk ends the file, and not the run."""
        if self._file.closed:
            return
        try:
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            log.warning("%s ends here, and the run goes on: %s.", self._file.name, error.strerror)
            self.close()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()


def _claim(path: Path) -> BinaryIO:
    """Open and empty the first of `path`, `path-2`, ... that no other connection has."""
    for number in itertools.count(1):
        if (free := numbered(path, number)) in _claimed:
            continue
        file = free.open("ab")
        if _lock(file):
            break
        file.close()
    _claimed.add(free)
    if free.is_file():
        file.truncate(0)
    return file


def _lock(file: BinaryIO) -> bool:
    """False if another process is writing the file: a child inherits the variable that names it."""
    try:
        lock(file)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True
