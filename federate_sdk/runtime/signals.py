"""Running a model so that SIGINT, SIGTERM and SIGHUP stop it, even in the middle of an actor.

The first signal cancels the run. If the run has not ended after the grace, or a moment after a
second Ctrl-C, the process exits where it is. For code that never lets a Python handler run, a
command has a `Backstop` in another process.
"""

import asyncio
import contextlib
import functools
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Iterable
from types import FrameType
from typing import Any, Final, Protocol, TypeVar

from federate_sdk import this_process
from federate_sdk.failures import Failure, Interrupted, as_failure, exit_failure
from federate_sdk.monitor.output import is_held_up
from federate_sdk.results.locks import GRACE_SECONDS
from federate_sdk.runtime.forks import confine_forks
from rti_protocol.net import event_loop

T = TypeVar("T")

_STEP_SECONDS: Final = 0.1
# Some wrappers pass on a Ctrl-C that the terminal has delivered too. The last rows still get this.
_HURRIED_SECONDS: Final = 0.5
_FORCED: Final = "Error: Interrupted, and ended by force. The last rows may be missing.\n"
_SHOW_CURSOR: Final = "\x1b[?25h"

_masks: dict[int, Iterable[int]] = {}
"""For each thread that is forking, the signals that it had blocked."""


class Backstop(Protocol):
    """Kills this process unless it answers a stop signal."""

    def listen(self, is_ours: Callable[[int], bool]) -> None:
        """Begin, within the event loop. A signal whose handler is not ours needs no answer."""

    def answer(self) -> None: ...


class _StopHandler:
    """The handler of the stop signals. It outlasts the run, since the report is still to come."""

    def __init__(self, computes: bool, is_worker: bool, backstop: Backstop | None) -> None:
        task = asyncio.current_task()
        assert task is not None
        self._task, self._loop = task, task.get_loop()
        self._computes, self._is_worker, self._backstop = computes, is_worker, backstop
        self._is_stopping = False

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if self._backstop:
            self._backstop.answer()
        if self._is_stopping:
            # A closing terminal and `timeout` send their signals twice, and mean them once.
            if number == signal.SIGINT:
                self._in_a_thread(self._hurry)
            return
        self._is_stopping = True
        self._in_a_thread(self._insist)
        is_in_task = self._loop.is_running() and asyncio.current_task(self._loop) is self._task
        if self._computes and is_in_task:
            raise asyncio.CancelledError
        self._cancel()

    def _in_a_thread(self, action: Callable[[], None]) -> None:
        try:
            threading.Thread(target=action, name="tickgate stop", daemon=True).start()
        except RuntimeError:  # The interpreter is shutting down, and waits for a model's child.
            self._exit()

    def _cancel(self) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has already ended.
            self._loop.call_soon_threadsafe(self._task.cancel)

    def _insist(self) -> None:
        if self._computes:
            _sleep(GRACE_SECONDS / 2)
            self._cancel()  # The model may have caught the first.
            _sleep(GRACE_SECONDS / 2)
        else:
            _sleep(3 * GRACE_SECONDS)  # It has its workers to wait for.
        # The report may take its time. A reader, or a child that is joined at exit, may not.
        while self._task.done() and threading.main_thread().is_alive() and not is_held_up():
            _sleep(GRACE_SECONDS)
        self._exit()

    def _hurry(self) -> None:
        _sleep(_HURRIED_SECONDS)
        self._exit()

    def _exit(self) -> None:
        with contextlib.suppress(OSError):
            if not self._is_worker and not is_held_up():
                os.write(2, (_SHOW_CURSOR * os.isatty(2) + _FORCED).encode())
        os._exit(Failure.status)


def run_stoppable(
    main: Coroutine[Any, Any, T],
    *,
    computes: bool = True,
    is_worker: bool = False,
    backstop: Backstop | None = None,
) -> T:
    """Run `main` in a new event loop. Raises only `Failure`, which after a signal is `Interrupted`.

    If `main` `computes` in users' code, which may never return, a signal stops it where it is.
    Otherwise it is cancelled at its next wait. A worker leaves it to its launcher to tell the user.
    """

    async def guarded() -> T:
        handler = _StopHandler(computes, is_worker, backstop)
        for number in event_loop.stop_signals():
            signal.signal(number, handler)
        if backstop:
            backstop.listen(lambda number: signal.getsignal(number) is handler)
        try:
            return await main
        except SystemExit as request:
            raise exit_failure(request) from None
        except Exception as error:
            raise as_failure(error) from None

    this_process.is_ours = True
    confine_forks()
    _keep_handlers_from_children()
    try:
        return event_loop.run(guarded())
    except (asyncio.CancelledError, KeyboardInterrupt):
        raise Interrupted from None


def _sleep(seconds: float) -> None:
    """In steps, so that Ctrl-Z does not use the time up."""
    for _ in range(round(seconds / _STEP_SECONDS)):
        time.sleep(_STEP_SECONDS)


@functools.cache
def _keep_handlers_from_children() -> None:
    """A stop signal simply ends a forked child, as `multiprocessing` expects.

    The signals are blocked across the fork, since one may come before the child has run at all.
    """
    if sys.platform == "win32":
        return

    def block() -> None:
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, event_loop.stop_signals())
        _masks[threading.get_ident()] = blocked

    def unblock() -> None:
        signal.pthread_sigmask(signal.SIG_SETMASK, _masks.pop(threading.get_ident()))

    def reset() -> None:
        signal.set_wakeup_fd(-1)
        for number in event_loop.stop_signals():
            if isinstance(signal.getsignal(number), _StopHandler):
                signal.signal(number, signal.SIG_DFL)
        unblock()

    os.register_at_fork(before=block, after_in_parent=unblock, after_in_child=reset)
