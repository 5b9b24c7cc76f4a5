"""The actor through which a device or a person reaches a model, and the thread that reads it."""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from time import monotonic
from typing import Any, Final, NamedTuple

from federate_sdk.actors.parameters import check_count
from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Output
from federate_sdk.kernel.traits import Traits, declare
from federate_sdk.kernel.values import copy_of

_CLOSING_SECONDS: Final = 0.1


class LiveInput(Actor):
    """Send the values of the iterator that `source()` gives. It may block, and needs `realtime`.

    A thread of its own calls `source` when the run starts, and reads it. If the iterator raises,
    the run fails. When the run ends, its `close()` is called if it has one. While `backlog` values
    wait for the model, no more are read, and the run warns of that.

    Timing: at the model time that the wall clock shows when the value comes, microstep 1. Values
    of one tick get microsteps 1, 2, ... Those of a pause are sent just after it.
    """

    output = Output[Any]()

    def __init__(self, source: Callable[[], Iterable[Any]], *, backlog: int = 1000) -> None:
        if not callable(source):
            raise ModelError(
                f"A live input needs a function that gives an iterator, not {source!r:.40}. Leave "
                "out the parentheses, or write `lambda: ...`."
            )
        self._source = source
        self._backlog = check_count(backlog, "A live input's backlog")


declare(LiveInput, Traits(rebuilt=("_source", "_backlog")))


class Reading(NamedTuple):
    """A live value, with the `monotonic` time of its arrival; or the error that ended a source."""

    moment: float
    value: Any
    error: BaseException | None = None


class SourceReader:
    """Reads one live input's source in a thread, into a queue of bounded length."""

    def __init__(self, actor: LiveInput, on_reading: Callable[[], object]) -> None:
        """The thread calls `on_reading` after each addition to the queue."""
        self.queue = deque[Reading]()
        """Take from it with `take`."""
        self.was_full = False
        self.backlog = actor._backlog
        self._source, self._on_reading = actor._source, on_reading
        self._room = threading.Event()
        self._iterator: Iterator[Any] | None = None
        self._is_closed = False
        # A daemon, since nothing can interrupt a read that blocks.
        self._thread = threading.Thread(target=self._read, name=actor.name, daemon=True)
        self._thread.start()

    def take(self) -> Reading:
        reading = self.queue.popleft()
        self._room.set()
        return reading

    def close(self) -> None:
        """A generator that is blocked cannot be closed. The thread does so at its next value."""
        self._is_closed = True
        self._room.set()
        self._close_iterator()
        self._thread.join(_CLOSING_SECONDS)

    def _read(self) -> None:
        try:
            given = self._source()
            if not isinstance(given, Iterable) and not hasattr(given, "__getitem__"):
                raise ModelError(
                    f"Its source gave {given!r:.40}, which is no iterator. Let it `yield` its "
                    "values, with no `async`."
                )
            self._iterator = iter(given)
            for value in () if self._is_closed else self._iterator:
                # Copied at once, since a driver may fill the same buffer again.
                self.queue.append(Reading(monotonic(), copy_of(value)))
                self._on_reading()
                self._wait_for_room()
                if self._is_closed:
                    return
        except BaseException as error:
            if not self._is_closed:
                self.queue.append(Reading(monotonic(), None, error))
                self._on_reading()
        finally:
            self._close_iterator()

    def _wait_for_room(self) -> None:
        while len(self.queue) >= self.backlog and not self._is_closed:
            self.was_full = True
            self._room.wait()
            self._room.clear()

    def _close_iterator(self) -> None:
        # The run has its result, and a device that objects to being closed does not change that.
        with contextlib.suppress(Exception):
            self._iterator.close()  # type: ignore[union-attr]
