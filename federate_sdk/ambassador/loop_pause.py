"""Lets a program's thread make the calls of a step itself, with no hop to the loop's thread.

While the program steps, the loop's thread pauses between its turns, and the program runs the very
coroutines that the loop would. One that has to wait for long is handed to the loop half done.

Invariant: only the thread that holds `_in_use` touches the connection or the loop.
"""

# The functions of `signal` convert to enums, which takes ten times as long as the system call.
import _signal  # type: ignore[import-not-found]
import asyncio
import threading
import types
from collections.abc import Coroutine, Generator
from typing import Any, Final, TypeVar

from federate_sdk.ambassador.connection import Connection
from federate_sdk.ambassador.direct_wait import PAUSE_SECONDS

T = TypeVar("T")

_LONGEST_WAIT_SECONDS: Final = 2 * PAUSE_SECONDS
"""How long a caller waits for the loop's turn, or for another thread's call, to end."""


class Unfinished(Exception):
    """A call could not be made, or not finished, in the caller's thread. The loop runs `rest`."""

    def __init__(self, rest: Coroutine[Any, Any, Any]) -> None:
        self.rest = rest


class LoopPause:
    """The pauses of one connection's event loop. Make it in that loop."""

    def __init__(self, connection: Connection) -> None:
        assert connection.direct_wait
        self._connection, self._direct_wait = connection, connection.direct_wait
        self._loop = asyncio.get_running_loop()
        self._in_use = threading.Lock()
        self._in_use.acquire()
        self._turn = threading.Lock()
        """Held while the loop wants its turn or has it, since `_in_use` alone would not be fair."""
        self._is_needed = threading.Event()
        self._is_on = self._was_used = self._was_interrupted = False

    async def begin_after(self, call: Coroutine[Any, Any, T]) -> T:
        """Make a call in the loop. Then pause, for as long as the program keeps stepping."""
        result = await call
        if not self._is_on and not self._connection.waits:
            self._turn.acquire()
            self._is_on = True
            self._is_needed.clear()
            # A turn later, since the next one hands the result to the caller.
            self._loop.call_soon(self._loop.call_soon, self._pause)
        return result

    def end(self) -> None:
        """In any thread: the loop has been given work."""
        if self._is_on:
            self._is_needed.set()

    def run(self, call: Coroutine[Any, Any, T]) -> T:
        """Run a service in this thread. Raises `Unfinished` if the loop must go on with it."""
        if not (self._is_on and self._turn.acquire(timeout=_LONGEST_WAIT_SECONDS)):
            raise Unfinished(call)
        try:
            if not (self._is_on and self._in_use.acquire(timeout=_LONGEST_WAIT_SECONDS)):
                raise Unfinished(call)
        finally:
            self._turn.release()
        handler = None
        try:
            # Ctrl-C must not come between reading a frame and noting it.
            is_main = threading.get_ident() == threading.main_thread().ident
            if is_main and callable(_signal.getsignal(_signal.SIGINT)):
                handler = _signal.signal(_signal.SIGINT, self._note_interrupt)
            self._was_used = self._direct_wait.is_loop_paused = True
            while (awaited := call.send(None)) is None:
                pass
        except StopIteration as end:
            result: T = end.value
            # No request need follow a send in receive order, and the program may compute now.
            if result is None and not self._connection.agent.unreported:
                self._connection.flush()
            return result
        finally:
            self._direct_wait.is_loop_paused = False
            self._in_use.release()
            if handler:
                _signal.signal(_signal.SIGINT, handler)
                if self._was_interrupted:
                    self._was_interrupted = False
                    _signal.raise_signal(_signal.SIGINT)
        raise Unfinished(_finish(call, awaited))

    def _note_interrupt(self, *_: object) -> None:
        self._was_interrupted = True

    def _pause(self) -> None:
        self._was_used = False
        self._in_use.release()
        self._turn.release()
        is_needed = self._is_needed.wait(PAUSE_SECONDS)
        self._turn.acquire()
        self._in_use.acquire()
        if self._was_used and not is_needed:
            self._loop.call_soon(self._pause)
        else:
            self._is_on = False
            self._turn.release()


async def _finish(call: Coroutine[Any, Any, T], awaited: object) -> T:
    return await _resumed(call, awaited)


@types.coroutine
def _resumed(call: Coroutine[Any, Any, T], awaited: object) -> Generator[object, None, T]:
    """What `await call` would do, for a coroutine that has begun and waits for `awaited`."""
    try:
        while True:
            try:
                yield awaited
            except BaseException as error:
                awaited = call.throw(error)
            else:
                awaited = call.send(None)
    except StopIteration as end:
        result: T = end.value
        return result
