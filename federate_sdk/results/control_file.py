"""How `federate control` finds a run by its results folder.

While it runs, a run keeps a file in `DIR/.tickgate` locked, which only its owner can read. Each
line is JSON, and the last says where the run's rtig is. A run in one kernel has no rtig until
someone asks for one, by adding an empty line.
"""

import contextlib
import json
import os
from pathlib import Path
from typing import Final, NamedTuple

from federate_sdk.failures import BadInput
from federate_sdk.results.locks import STATE, is_locked, locked

_SUFFIX: Final = ".control"


class Contact(NamedTuple):
    """The way to a run's federation."""

    address: str
    federation: str
    token: str | None
    """Only that of an rtig which the run serves itself, and which ends with it."""
    is_on_cluster: bool = False
    """Whether what a federate writes takes a moment to reach the folder."""


class ControlFile:
    """The run's side of the file. With `only`, it is that of one `federate start`."""

    def __init__(self, out: Path, only: str | None) -> None:
        self._path = out / STATE / f"{only or ''}{_SUFFIX}"
        self._stack = contextlib.ExitStack()

    def open(self) -> None:
        """The run must have the folder's lock."""
        self._path.unlink(missing_ok=True)
        self._path.touch(0o600, exist_ok=False)
        self._stack.enter_context(locked(self._path, wait=True))
        self._stack.callback(self._path.unlink, missing_ok=True)

    def publish(self, contact: Contact) -> None:
        with contextlib.suppress(OSError):  # A full disk need not end the run.
            _append(self._path, json.dumps(contact))

    def is_wanted(self) -> bool:
        try:
            return self._path.stat().st_size > 0
        except OSError:
            return False

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._stack.close()


def find_running(folder: Path) -> Path | None:
    """The file of a run that is under way in the folder."""
    try:
        return next(filter(is_locked, sorted((folder / STATE).glob(f"*{_SUFFIX}"))), None)
    except PermissionError:
        raise BadInput(
            f"The run in {folder} is another user's, and only that user can control it."
        ) from None


def owner_of(path: Path) -> str:
    """The federate of a `federate start`, whose folder has the `run.json`. Otherwise empty."""
    return path.name.removesuffix(_SUFFIX)


def read_contact(path: Path) -> Contact | None:
    """If the run has yet to say, this asks it to."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        if not (text := path.read_text("utf-8")):
            _append(path, "")
        return Contact(*json.loads(text.splitlines()[-1] if text else ""))
    return None


def _append(path: Path, line: str) -> None:
    """In one write, and never creating the file, which would then have the usual rights."""
    handle = os.open(path, os.O_WRONLY | os.O_APPEND)
    try:
        os.write(handle, f"{line}\n".encode())
    finally:
        os.close(handle)
