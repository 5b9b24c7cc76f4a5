"""Windows' job objects, which do there what process groups and the guardian do elsewhere."""

import sys

if sys.platform == "win32":
    import _winapi
    import ctypes
    import struct
    from ctypes.wintypes import HANDLE

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateJobObjectW.restype = HANDLE

    _EXTENDED_LIMIT_INFORMATION = 9
    _SILENT_BREAKAWAY_OK, _KILL_ON_JOB_CLOSE = 0x1000, 0x2000
    _PROCESS_TERMINATE, _PROCESS_SET_QUOTA = 0x1, 0x100
    # Of JOBOBJECT_EXTENDED_LIMIT_INFORMATION, only LimitFlags is set.
    _LIMITS = struct.Struct("16xI124x" if sys.maxsize > 2**32 else "16xI92x")

    def _bind(pid: int, with_descendants: bool) -> int:
        """The handle of a new job that has the process. Raises `OSError`."""
        process = _winapi.OpenProcess(_PROCESS_TERMINATE | _PROCESS_SET_QUOTA, False, pid)
        job: int = _kernel.CreateJobObjectW(None, None)
        limits = _LIMITS.pack(
            _KILL_ON_JOB_CLOSE | (0 if with_descendants else _SILENT_BREAKAWAY_OK)
        )
        is_bound = _kernel.SetInformationJobObject(
            HANDLE(job), _EXTENDED_LIMIT_INFORMATION, limits, len(limits)
        ) and _kernel.AssignProcessToJobObject(HANDLE(job), HANDLE(process))
        error = ctypes.get_last_error()
        _winapi.CloseHandle(process)
        if not is_bound:
            _kernel.CloseHandle(HANDLE(job))
            raise ctypes.WinError(error)
        return job


class JobObject:
    """Has Windows kill a process at `close`, or when this process ends, however it ends.

    That includes all that the process starts from now on, unless `with_descendants` is false. On
    other systems it does nothing.
    """

    def __init__(self, pid: int, *, with_descendants: bool = True) -> None:
        self._handle: int | None = None
        if sys.platform == "win32":
            try:
                self._handle = _bind(pid, with_descendants)
            except OSError as error:
                warning = f"Warning: processes may outlive this run: {error.strerror}"
                print(warning, file=sys.stderr)

    def close(self) -> None:
        handle, self._handle = self._handle, None
        if sys.platform == "win32" and handle:
            _winapi.CloseHandle(handle)
