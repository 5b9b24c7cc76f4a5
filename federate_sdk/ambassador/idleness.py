"""Whether a program that waits for the RTI could go on by itself.

The rtig can call a wait a deadlock only if no other task or thread of the program may yet send or
advance. This module looks at their stacks to find out. In doubt, it says that the program could.
"""

import asyncio
import gc
import inspect
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from types import FrameType
from typing import Any, Final

from federate_sdk.ambassador.connection import Connection

_ROOT: Final = Path(__file__).resolve().parents[2]
_OURS: Final = tuple(str(_ROOT / name) for name in ("federate_sdk", "rtia", "rti_protocol"))
_WAITS_FOR_THE_RTI: Final = Connection.wait_without_timeout.__qualname__
_STANDARD: Final = str(Path(threading.__file__).parent)


def has_nothing_else_to_do() -> bool:
    """Whether only a callback can move the program.

    That is so if at most one thread runs the program's own code, and each task that does waits for
    the RTI with no time-out.
    """
    for task in asyncio.all_tasks():
        chain = list(_awaiting(task.get_coro()))
        # By name, since a compiled coroutine has no frame and no code object of its function's.
        waits_for_the_rti = any(each.__qualname__ == _WAITS_FOR_THE_RTI for each in chain)
        frames = (each.cr_frame for each in chain if inspect.iscoroutine(each) and each.cr_frame)
        if not waits_for_the_rti and any(map(_is_the_programs, frames)):
            return False
    stacks = sys._current_frames().values()
    return sum(any(map(_is_the_programs, _callers(frame))) for frame in stacks) <= 1


def _awaiting(coroutine: Any) -> Iterator[Any]:
    """A suspended coroutine, and those that it awaits."""
    while hasattr(coroutine, "cr_await"):
        yield coroutine
        coroutine = coroutine.cr_await
        if type(coroutine).__name__ == "coroutine_wrapper":
            # Plain code awaits a compiled coroutine through this, which has no attribute for it.
            inner = (each for each in gc.get_referents(coroutine) if not isinstance(each, type))
            coroutine = next(inner, None)


def _callers(frame: FrameType | None) -> Iterator[FrameType]:
    while frame:
        yield frame
        frame = frame.f_back


def _is_the_programs(frame: FrameType) -> bool:
    """Whether the code is neither Tickgate's nor the standard library's."""
    file = frame.f_code.co_filename
    standard = file.startswith(_STANDARD) and "-packages" not in file
    return not (standard or file.startswith((*_OURS, "<frozen")))
