"""Keeps a child that a model forks from acting as the federate.

Such a child is a copy of the whole run. If it came back from the model's code, by returning or by
an exception, it would fire actors, write rows, and close what it shares with its parent. So it
ends at the first instruction of ours that it reaches. The parent pays nothing for that.
"""

import contextlib
import functools
import os
import sys
import traceback
from types import FrameType
from typing import Any, Final, NoReturn

from federate_sdk.failures import describe

_NEVER_RETURN: Final = ("multiprocessing", "subprocess", "rtia")
"""The packages that see to their own children."""


@functools.cache
def confine_forks() -> None:
    """From now on. A fork that is not made within a call from the SDK is left alone."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_before_fork, after_in_child=_in_child)


def _before_fork() -> None:
    if _our_caller():
        _flush_output()  # Or both would write what is in the buffers.


def _in_child() -> None:
    if frame := _our_caller():
        frame.f_trace, frame.f_trace_opcodes = _end_child, True
        sys.settrace(lambda *_: None)  # A frame's own function is called only while there is one.


def _our_caller() -> FrameType | None:
    """The frame of the SDK to which the code that forks would come back."""
    frame = sys._getframe(1).f_back
    if frame is None or _package(frame) in _NEVER_RETURN:
        return None
    while frame and _package(frame) != "federate_sdk":
        frame = frame.f_back
    return frame


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def _end_child(frame: FrameType, event: str, argument: Any) -> NoReturn:
    """Exit with the status that a Python program would have."""
    status = 1
    try:
        error = argument[1] if event == "exception" else None
        if error is None or isinstance(error, StopIteration):
            status = 0
        elif not isinstance(error, SystemExit):
            print(
                f"A process that the model forked has failed.\n{describe(error)}", file=sys.stderr
            )
        elif isinstance(error.code, int | None):
            status = (error.code or 0) % 256
        else:
            print(error.code, file=sys.stderr)
        if error:
            traceback.clear_frames(argument[2])  # This closes the files that it has left open.
        _flush_output()
    finally:
        os._exit(status)


def _flush_output() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
