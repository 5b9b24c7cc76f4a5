"""The client's side of a Dask scheduler: its workers, their slots, and their copies of files."""

import contextlib
import logging
import pkgutil
import re
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from typing import Any, Final

from federate_sdk.cluster import dask_worker
from federate_sdk.failures import BadInput, Failure
from federate_sdk.monitor.logs import log
from federate_sdk.monitor.wait_notices import explaining_waits
from rti_protocol import __version__, errors
from rti_protocol.names import listing
from rti_protocol.net.address import Address, resolve_address

CONNECT_SECONDS: Final = 10
_ADDRESS: Final = re.compile(r"(?:(tcp|tls)://)?(.*?:\d+)/?", re.IGNORECASE)


def parse_address(text: str) -> tuple[str, Address]:
    """The protocol, and the host and port, of a scheduler or a worker."""
    if match := _ADDRESS.fullmatch(text.strip()):
        with contextlib.suppress(errors.InvalidArgument):
            return (match[1] or "tcp").lower(), resolve_address(match[2])
    raise BadInput(
        f"--cluster {text!r:.200} is no address. Give the one that `dask scheduler` prints, such "
        "as tcp://127.0.0.1:8786."
    )


def check_release(worker: str, found: object, wanted: str = __version__) -> None:
    if found != wanted:
        has = f"Tickgate {found}" if isinstance(found, str) else f"no working Tickgate ({found})"
        raise BadInput(
            f"The worker {worker} has {has}, and this host has version {wanted}. Install that "
            "version there, and start the worker again."
        )


class Cluster:
    """A connection to a scheduler. Its methods block, and raise `Failure` if that is lost."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self.address: str = client.scheduler.address
        self._installed: dict[str, dict[str, int]] = {}
        """For each copy, the `time.time_ns` at which each worker came to have it."""

    def check_releases(self) -> None:
        """The function is Python's own, so a worker with any release, or none, can answer."""
        with self._asking("the workers to tell their versions"):
            found = self._client.run(
                pkgutil.resolve_name, "rti_protocol:__version__", on_error="return"
            )
        for worker, release in sorted(found.items()):
            if not isinstance(release, OSError):  # That worker has just left.
                check_release(worker, release)

    def slots(self) -> dict[str, int]:
        """The threads of each worker."""
        with self._asking("the list of workers"):
            return dict(sorted(self._client.nthreads().items()))

    def free_slots(self) -> dict[str, int]:
        slots = self.slots()
        with self._asking("the list of tasks"):
            busy = self._client.processing()
        return {each: max(count - len(busy.get(each, ())), 0) for each, count in slots.items()}

    def executor(self, worker: str | None = None) -> Executor:
        """For any worker, or for that one. Unless told, Dask would make equal calls only once."""
        executor: Executor = self._client.get_executor(pure=False, workers=worker and [worker])
        return executor

    def install(self, name: str, files: bytes, workers: Iterable[str]) -> dict[str, Exception]:
        """Give each of the workers the copy `name`. Return the error of each that has failed."""
        with self._asking("the workers to take the model's folder"):
            answers = self._client.run(
                dask_worker.install, name, files, workers=list(workers), on_error="return"
            )
        self._installed.setdefault(name, {}).update(dict.fromkeys(answers, time.time_ns()))
        return {worker: error for worker, error in answers.items() if error}

    def installed_at(self, name: str, worker: str) -> int:
        return self._installed.get(name, {}).get(worker, 0)

    def remove(self, name: str) -> None:
        """Remove the copies, and warn of the files that models have written into them."""
        with contextlib.suppress(Failure):
            if workers := [*self._installed.pop(name, {}).keys() & self.slots().keys()]:
                with self._asking("the workers to remove the model's folder"):
                    found = self._client.run(
                        dask_worker.remove, name, workers=workers, on_error="ignore"
                    )
                if written := sorted({path for each in found.values() for path in each}):
                    log.warning(
                        "Warning: only results come back from a worker, and so not %s. Use a "
                        "Recorder, a program's TICKGATE_OUT, or a path on a shared disk.",
                        listing(written, 4),
                    )

    def check_connection(self) -> None:
        if self._client.status != "running":
            raise self._lost("the connection has closed")

    @contextlib.contextmanager
    def _asking(self, what: str) -> Iterator[None]:
        self.check_connection()
        try:
            with explaining_waits(lambda: f"waiting for {what}, from {self.address}"):
                yield
        except OSError as error:
            raise self._lost(str(error)) from None

    def _lost(self, cause: str) -> Failure:
        return Failure(f"The Dask scheduler at {self.address} is lost: {cause}. Start it again.")


@contextlib.contextmanager
def connected(scheduler: Any) -> Iterator[Cluster]:
    """`scheduler` is an address, or a `distributed.Client`, which then stays open."""
    with contextlib.ExitStack() as stack:
        if isinstance(scheduler, str):
            scheduler = _dial(scheduler, stack.callback)
        elif not hasattr(scheduler, "get_executor"):
            raise BadInput("`cluster` must be a scheduler's address, or a distributed.Client.")
        cluster = Cluster(scheduler)
        cluster.check_releases()
        yield cluster


def _dial(text: str, at_end: Callable[..., object]) -> Any:
    address = "{}://{}".format(*parse_address(text))
    try:
        import distributed
    except ImportError:
        raise BadInput("A cluster needs Dask. Install it: pip install 'tickgate[dask]'") from None
    if not log.isEnabledFor(logging.DEBUG):
        # Dask logs a traceback for each broken connection, which our own errors put in words.
        for logger in map(logging.getLogger, ("distributed", "distributed.client", "tornado")):
            at_end(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
    try:
        with explaining_waits(lambda: f"waiting for the Dask scheduler at {address}"):
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise Failure(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check the address, and that "
            "`dask scheduler` runs there."
        ) from None
    at_end(_close, client)
    return client


def _close(client: Any) -> None:
    with contextlib.suppress(OSError):
        client.close(timeout=CONNECT_SECONDS)
