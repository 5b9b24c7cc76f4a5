"""What a task knows of the Dask worker that runs it."""

import asyncio
import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Final

from federate_sdk.cluster import shipping
from federate_sdk.watching import watching

_POLL_SECONDS: Final = 0.1


def this_worker() -> Any:
    """None in any thread but that of a Dask task."""
    if distributed := sys.modules.get("distributed"):
        with contextlib.suppress(ValueError):
            return distributed.get_worker()
    return None


@contextlib.contextmanager
def on_cancel(worker: Any, *actions: Callable[[], object]) -> Iterator[None]:
    """Call the `actions` if nobody wants the task any more, since Dask itself lets it run on.

    That is so when its client has cancelled it, has closed, or was killed.
    """
    key = worker.get_current_task()

    def watch(done: threading.Event) -> None:
        while not done.wait(_POLL_SECONDS):
            if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
                for action in actions:
                    action()
                return

    with watching(watch, "tickgate cancellation"):
        yield


async def install(name: str, files: bytes, dask_worker: Any) -> None:
    """Make the copy in the worker's own folder, which Dask clears also after a kill."""
    await asyncio.to_thread(shipping.install, name, files, Path(dask_worker.local_directory))


async def remove(name: str) -> list[str]:
    return await asyncio.to_thread(shipping.remove, name)
