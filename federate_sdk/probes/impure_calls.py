"""Notices when an actor asks for what differs from run to run, such as the wall clock."""

import functools
import os
import random
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path
from types import FrameType
from typing import Any, Final

from federate_sdk.kernel.actor import Actor

_CLOCKS: Final = ("time", "monotonic", "perf_counter", "process_time", "thread_time")
_KINDS: Final = {
    **{f"time.{name}{unit}": "clock" for name in _CLOCKS for unit in ("", "_ns")},
    **{f"datetime.{name}": "clock" for name in ("now", "utcnow", "today")},
    "date.today": "clock",
    "builtins.id": "identity",
    f"{os.name}.getpid": "identity",
    f"{os.name}.urandom": "entropy",
    "builtins.hash": "hash",
    "_thread.start_new_thread": "thread",
    "_thread.start_joinable_thread": "thread",
}
_NOT_THE_USERS: Final = (
    str(Path(__file__).parents[1]) + os.sep,
    sysconfig.get_path("stdlib") + os.sep,
    sysconfig.get_path("purelib") + os.sep,
    "<",
)


def watch(actor: Actor, found: dict[str, str]) -> None:
    """Put into `found` the first call of each kind that the actor makes. It slows the actor."""

    def on_call(frame: FrameType, event: str, function: Any) -> None:
        call = _classify(function, frame) if event == "c_call" else None
        if call and call[0] not in found and (place := _users_line(frame)):
            found[call[0]] = f"{call[1]} at {place}"

    def watched(method: Callable[[], None]) -> None:
        before, states = sys.getprofile(), _numpy_state()
        sys.setprofile(on_call)
        try:
            method()
        finally:
            sys.setprofile(before)
        # A profiler does not see NumPy's compiled functions.
        if states and states != _numpy_state():
            found.setdefault("random", "a function of numpy.random")

    for name in ("initialize", "fire"):
        vars(actor)[name] = functools.partial(watched, getattr(actor, name))


def _classify(function: Any, caller: FrameType) -> tuple[str, str] | None:
    """The kind of the call, and its name for the user."""
    owner = getattr(function, "__self__", None)
    if owner is getattr(random.random, "__self__", None):
        return "random", "a function of the module random"
    home = owner.__name__ if isinstance(owner, type) else function.__module__
    name = f"{home}.{function.__name__}"
    if (kind := _KINDS.get(name)) is None:
        return None
    # Libraries use clocks and ids for logs, locks and caches, which changes no value.
    if kind not in ("entropy", "thread") and caller.f_code.co_filename.startswith(_NOT_THE_USERS):
        return None
    return kind, f"{name.removeprefix('builtins.').replace(os.name, 'os')}()"


def _users_line(frame: FrameType | None) -> str | None:
    while frame and frame.f_globals.get("__name__") != __name__:
        if not frame.f_code.co_filename.startswith(_NOT_THE_USERS):
            return f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}"
        frame = frame.f_back
    return None


def _numpy_state() -> object:
    if (module := sys.modules.get("numpy.random")) is None:
        return None
    _, keys, *rest = module.get_state()
    return keys.tobytes(), rest
