"""File locks, which the system releases when a process ends, so that no kill leaves one stale."""

import contextlib
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from federate_sdk.file_locks import lock, open_lock_file

STATE: Final = ".tickgate"
"""The folder, within a results folder, for its locks and manifests."""
CHECKPOINTS: Final = "checkpoints"
"""The folder, within a results folder, for its checkpoints."""
HELD_ROWS: Final = Path(STATE, "rows")
"""The folder for the earlier recorders' files that checkpoints still need."""
WRITERS: Final = Path(STATE, "writers")
"""The lock that every worker shares for as long as it may write rows."""
GRACE_SECONDS: Final = 4.0
"""How long a worker that is told to stop has to write its last rows, and so may keep that lock."""

log = logging.getLogger("tickgate.run")


@contextlib.contextmanager
def locked(path: Path, *, shared: bool = False, wait: bool = False) -> Iterator[None]:
    """Hold a lock on `path`. Unless told to `wait`, raise `BlockingIOError` if it is taken.

    The file is never removed, since two processes could then lock different files of one name.
    Where the system has no such locks, the block runs without one.
    """
    with open_lock_file(path, "a+b") as file:
        try:
            lock(file, shared=shared, wait=wait)
        except BlockingIOError:
            raise
        except OSError as error:
            log.info("Going on with no lock on %s: %s.", path, error.strerror)
        yield


def is_locked(path: Path) -> bool:
    """Where the system has no locks, a file that exists counts as locked."""
    try:
        with open_lock_file(path, "rb") as file:
            lock(file, shared=True)
    except PermissionError:
        # Windows answers so for a file that has been removed, until its last user closes it.
        if sys.platform != "win32":
            raise
    except OSError as error:
        return not isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


@contextlib.contextmanager
def writing(out: Path) -> Iterator[None]:
    """Share the writers' lock, as each worker does while it may write rows.

    A worker outlives a killed launcher by a moment, and the next run must wait for it.
    """
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            stack.enter_context(locked(out / WRITERS, shared=True))
        yield
