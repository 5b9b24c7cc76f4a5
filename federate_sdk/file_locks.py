"""Locking an open file in the same way on every system. Closing the file releases the lock."""

import sys
from pathlib import Path
from typing import BinaryIO, Literal

if sys.platform == "win32":
    import _winapi
    import ctypes
    import errno
    import msvcrt
    import os
    from ctypes.wintypes import DWORD, HANDLE, LPVOID

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)

    _FAIL_IMMEDIATELY, _EXCLUSIVE = 1, 2
    _ERROR_LOCK_VIOLATION = 33
    _SHARE_READ_WRITE_DELETE, _OPEN_ALWAYS = 7, 4

    class _Overlapped(ctypes.Structure):
        """The OVERLAPPED structure, which tells `LockFileEx` where the locked range begins."""

        _fields_ = (("status", LPVOID * 2), ("low", DWORD), ("high", DWORD), ("event", HANDLE))

    def _open_removable(path: str, flags: int) -> int:
        """Python's own `open` would let nobody remove or rename the file while it is open."""
        handle = _winapi.CreateFile(
            os.fspath(path),
            _winapi.GENERIC_READ | (_winapi.GENERIC_WRITE if flags & os.O_APPEND else 0),
            _SHARE_READ_WRITE_DELETE,
            _winapi.NULL,
            _OPEN_ALWAYS if flags & os.O_CREAT else _winapi.OPEN_EXISTING,
            0,
            _winapi.NULL,
        )
        return msvcrt.open_osfhandle(handle, flags & os.O_APPEND | os.O_NOINHERIT)

    def _lock(descriptor: int, shared: bool, wait: bool) -> None:
        # Others can neither read nor write a locked range, so it is one byte far past any end.
        place = ctypes.byref(_Overlapped(high=2**30))
        flags = (0 if shared else _EXCLUSIVE) | (0 if wait else _FAIL_IMMEDIATELY)
        if not _kernel.LockFileEx(HANDLE(msvcrt.get_osfhandle(descriptor)), flags, 0, 1, 0, place):
            if (code := ctypes.get_last_error()) == _ERROR_LOCK_VIOLATION:
                raise BlockingIOError(errno.EAGAIN, "The file is locked")
            raise ctypes.WinError(code)

else:
    import fcntl

    _open_removable = None

    def _lock(descriptor: int, shared: bool, wait: bool) -> None:
        kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        fcntl.flock(descriptor, kind | (0 if wait else fcntl.LOCK_NB))


def open_lock_file(path: Path, mode: Literal["rb", "a+b"]) -> BinaryIO:
    """Open a file so that it can still be removed."""
    return open(path, mode, opener=_open_removable)


def lock(file: BinaryIO, *, shared: bool = False, wait: bool = False) -> None:
    """Raises `BlockingIOError` if the lock is taken, and another `OSError` if there are none."""
    _lock(file.fileno(), shared, wait)
