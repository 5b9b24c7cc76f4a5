"""Actors written as coroutines. The director resumes them; no event loop is involved."""

import inspect
from collections import deque
from collections.abc import Awaitable
from typing import Any, Final, TypeVar, cast

from federate_sdk.errors import ModelError
from federate_sdk.kernel.actor import Actor, Firing
from federate_sdk.kernel.ports import Input
from federate_sdk.kernel.traits import Logging, Traits, declare

T = TypeVar("T")

_SUSPENDED: Final = object()


class _NextFiring:
    """What a process awaits: it suspends the coroutine until the actor fires again."""

    # Yields once, as a generator would, but with no Python frame to make and resume.
    __await__ = (_SUSPENDED,).__iter__


_NEXT_FIRING: Final = cast(Awaitable[None], _NextFiring())


class Process(Actor):
    """An actor whose whole life is `async def run(self)`, which awaits inputs and delays.

    Timing: it starts at time 0, microstep 1. It resumes at the time and microstep of the event that
    it awaits. No event is lost while it awaits something else: each input keeps its events in
    order until they are received. Once `run` has returned, they are dropped.
    """

    __slots__ = ("_asleep", "_backlogs", "_coroutine", "_finished")

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for method in sorted({"initialize", "fire", "wrapup"} & vars(cls).keys()):
            raise ModelError(
                f"{cls.__name__} is a Process, so it cannot define {method}(). Do all in run(), "
                "with try and finally for what must be released."
            )

    def fire_after(self, delay: float | str) -> Firing:
        # So `woken` always means the end of the one sleep or time-out under way.
        raise ModelError("A process cannot ask for firings. Await self.sleep(delay) instead.")

    async def run(self) -> None:
        """What the process does. Subclasses define it."""
        raise ModelError(f"{type(self).__name__} must define `async def run(self)`.")

    async def sleep(self, delay: float | str) -> None:
        """Resume `delay` seconds from now at microstep 1; for 0, at the next microstep."""
        director = self._director
        director.schedule(director.time + self._ticks(delay), self, self._wake)
        self._asleep = True
        await _NEXT_FIRING

    async def receive(self, input: Input[T]) -> T:
        """Take the oldest event of `input`, waiting for one if there is none."""
        backlog: deque[T] = self._backlog(input)
        while not backlog:
            await _NEXT_FIRING
        return backlog.popleft()

    async def wait(
        self, *inputs: Input[Any], timeout: float | str | None = None
    ) -> Input[Any] | None:
        """Return the first of `inputs` that has an event to `receive`, or None at the time-out.

        The time-out comes at microstep 1. An event of that very microstep wins over it.
        """
        backlogs = {input: self._backlog(input) for input in inputs}
        firing = None if timeout is None else super().fire_after(timeout)
        while True:
            ready = next((input for input, backlog in backlogs.items() if backlog), None)
            if ready or (firing and firing.due):
                if firing:
                    firing.cancel()
                return ready
            await _NEXT_FIRING

    def initialize(self) -> None:
        if not inspect.iscoroutinefunction(self.run):
            raise ModelError("The run of a Process must be an `async def`.")
        self._backlogs: dict[Input[Any], deque[Any]] = {port: deque() for port in self._inputs}
        self._coroutine = self.run()
        self._finished = self._asleep = False
        self._fire_at(0)

    def fire(self) -> None:
        if self._finished:
            return
        for port in self._inputs:
            if port._events:
                self._backlogs[port].extend(port.values())
        if self._asleep and not self.woken:
            return
        self._asleep = False
        try:
            if self._coroutine.send(None) is not _SUSPENDED:
                # Thrown in, so that the report shows the line that awaits.
                self._coroutine.throw(
                    ModelError(
                        "A process runs in model time, so it can await only self.sleep, "
                        "self.receive and self.wait, and nothing of asyncio."
                    )
                )
        except StopIteration:
            self._finished = True

    def wrapup(self) -> None:
        self._coroutine.close()

    def _backlog(self, input: Input[Any]) -> deque[Any]:
        try:
            return self._backlogs[input]
        except KeyError:
            raise ModelError(f"A process can await only its own inputs, not {input!r}.") from None


declare(Process, Traits(logging=lambda _: Logging.ALWAYS))
