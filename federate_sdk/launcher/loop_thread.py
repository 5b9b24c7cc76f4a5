"""An event loop in a thread of its own, for when a model or a user's program holds this one."""

import asyncio
import concurrent.futures
import contextlib
import threading
from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any, TypeVar

from federate_sdk.monitor.logs import log
from rti_protocol.net import event_loop

T = TypeVar("T")


class LoopThread:
    """It runs what it is given until `close`, which cancels that and waits for it to end."""

    def __init__(self, name: str) -> None:
        ready = concurrent.futures.Future[asyncio.AbstractEventLoop]()
        self._closed = asyncio.Event()

        async def serve() -> None:
            ready.set_result(asyncio.get_running_loop())
            await self._closed.wait()
            # Only those, since each ends the tasks that it has made, in an order of its own.
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)

        self._tasks: set[asyncio.Task[Any]] = set()
        self._thread = threading.Thread(
            target=lambda: event_loop.run(serve()), name=name, daemon=True
        )
        self._thread.start()
        self._loop = ready.result()

    def submit(self, work: Coroutine[Any, Any, T]) -> concurrent.futures.Future[T]:
        async def tracked() -> T:
            task = asyncio.current_task()
            assert task is not None
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
            return await work

        return asyncio.run_coroutine_threadsafe(tracked(), self._loop)

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has already ended.
            self._loop.call_soon_threadsafe(self._closed.set)
        self._thread.join()


@contextlib.asynccontextmanager
async def in_a_thread(
    main: Callable[[Callable[[T], None]], Coroutine[Any, Any, None]],
) -> AsyncIterator[T]:
    """Run `main` in a `LoopThread`, and cancel it at the end of the block.

    The block begins when `main` calls the function that it is given, and gets what that is passed.
    """
    ready = concurrent.futures.Future[T]()
    ready.set_running_or_notify_cancel()

    async def run() -> None:
        try:
            await main(ready.set_result)
        except Exception as error:
            if not ready.done():
                ready.set_exception(error)
                return
            log.exception("A fault ends the watching of this run.")

    with contextlib.closing(LoopThread("tickgate observer")) as thread:
        thread.submit(run())
        yield await asyncio.wrap_future(ready)
