"""Running a model so that SIGINT and SIGTERM stop it, even in the middle of an actor."""

import asyncio
import signal
from collections.abc import Coroutine
from typing import Any, TypeVar

from federate_sdk.failures import Failure, Interrupted, as_failure
from rti_protocol.net import event_loop

T = TypeVar("T")


def run_stoppable(main: Coroutine[Any, Any, T], *, computes: bool = True) -> T:
    """Run `main` in a new event loop. Raises only `Failure`, which after a signal is `Interrupted`.

    If `main` `computes` in users' code, which may never return, a signal stops it where it is.
    Otherwise it is cancelled at its next wait.
    """

    async def guarded() -> T:
        task, loop = asyncio.current_task(), asyncio.get_running_loop()
        assert task is not None

        def stop(*_: object) -> None:
            # Later signals are ignored, so that none cuts the writing of the last rows short.
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda *_: None)
            if computes and loop.is_running() and asyncio.current_task(loop) is task:
                raise asyncio.CancelledError
            if not loop.is_closed():
                loop.call_soon_threadsafe(task.cancel)

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, stop)
        try:
            return await main
        except SystemExit as request:
            raise Failure(f"The model called sys.exit({request.code!r}).") from None
        except Exception as error:
            raise as_failure(error) from None

    try:
        return event_loop.run(guarded())
    except (asyncio.CancelledError, KeyboardInterrupt):
        raise Interrupted from None
