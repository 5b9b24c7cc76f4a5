"""Whether a program that waits for the RTI could go on by itself.

The rtig can call a wait a deadlock only if no other task or thread of the program may yet send or
advance. This module looks at their stacks to find out. In doubt, it says that the program could.
"""

import asyncio
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from types import FrameType
from typing import Final

from federate_sdk.ambassador.connection import Connection
from rti_protocol.compiled import FRAME_PREFIXES

_ROOT: Final = Path(__file__).resolve().parents[2]
_OURS: Final = tuple(str(_ROOT / name) for name in ("federate_sdk", "rtia", "rti_protocol"))
_STANDARD: Final = str(Path(threading.__file__).parent)


def has_nothing_else_to_do() -> bool:
    """Whether only a callback can move the program.

    That is so if at most one thread runs the program's own code, and each task that does waits for
    the RTI with no time-out.
    """
    for task in asyncio.all_tasks():
        frames = list(_awaiting(task.get_coro()))
        waits_for_the_rti = any(
            f.f_code is Connection.wait_without_timeout.__code__ for f in frames
        )
        if not waits_for_the_rti and any(map(_is_the_programs, frames)):
            return False
    stacks = sys._current_frames().values()
    return sum(any(map(_is_the_programs, _callers(frame))) for frame in stacks) <= 1


def _awaiting(coroutine: object) -> Iterator[FrameType]:
    """The frames of a suspended coroutine, and of those that it awaits."""
    while frame := getattr(coroutine, "cr_frame", None):
        yield frame
        coroutine = getattr(coroutine, "cr_await", None)


def _callers(frame: FrameType | None) -> Iterator[FrameType]:
    while frame:
        yield frame
        frame = frame.f_back


def _is_the_programs(frame: FrameType) -> bool:
    """Whether the code is neither Tickgate's nor the standard library's."""
    file = frame.f_code.co_filename
    standard = file.startswith(_STANDARD) and "-packages" not in file
    return not (standard or file.startswith((*_OURS, *FRAME_PREFIXES, "<frozen")))
