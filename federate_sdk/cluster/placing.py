"""`federate run --cluster`: a slot on a Dask worker for each federate, for all or for none."""

import asyncio
import contextlib
import dataclasses
import functools
import ipaddress
import os
import secrets
import socket
from collections.abc import AsyncIterator, Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import Final

from federate_sdk.cluster import channel, relay, shipping
from federate_sdk.cluster.remote_process import Connection, RemoteProcess
from federate_sdk.cluster.scheduler import Cluster, parse_address
from federate_sdk.failures import BadInput, Failure, describe
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.launcher.distributed import Placement
from federate_sdk.launcher.worker import Job
from federate_sdk.monitor.logs import log
from federate_sdk.monitor.wait_notices import explaining_waits
from federate_sdk.results.locks import GRACE_SECONDS
from rti_protocol.hash_seed import seed_variable
from rti_protocol.names import counted
from rti_protocol.net.address import DEFAULT_HOST, Address, describe_os_error

_POLL_SECONDS: Final = 0.05
_START_SECONDS: Final = 30
"""How long a worker has to begin its task, and a lost one to be replaced."""


def refuse_obstacles(federation: FederationSpec) -> None:
    """Raise `BadInput` for what works only if the programs are on the launcher's host."""
    if not any(each.command for each in federation.federates.values()):
        return
    if federation.fedpro is not None:
        raise BadInput(
            f"{federation.path}: the port for standard federates is on loopback, where a worker's "
            "program cannot reach it. Mark them as `outside`, or leave out --cluster."
        )
    if federation.checkpoints or federation.resume:
        raise BadInput(
            f"{federation.path}: a program on a worker cannot take part in a checkpoint. Leave "
            "out the checkpoints, or --cluster."
        )


def deal(names: list[str], free: Mapping[str, int]) -> dict[str, str]:
    """Each federate's worker: in turn, the one that has the fewest so far and a slot left."""
    slots = sorted((turn, worker) for worker, count in free.items() for turn in range(count))
    return {name: worker for name, (_, worker) in zip(names, slots[: len(names)], strict=True)}


@contextlib.asynccontextmanager
async def placed(
    cluster: Cluster, listen: str | None, federation: FederationSpec, *, is_patient: bool
) -> AsyncIterator[Placement]:
    """Choose the workers and give them the files. If it `is_patient`, it waits for lost workers."""
    names = [name for name, each in federation.federates.items() if not each.outside]
    patience = _START_SECONDS if is_patient else 0
    workers = deal(names, await _enough_slots(cluster, len(names), patience))
    if cluster.address.startswith("tls:"):
        log.warning("Warning: Dask uses TLS, but the federates' messages and rows travel without.")
    tasks = _Tasks(cluster, federation)
    async with contextlib.AsyncExitStack() as stack:
        host = await tasks.listen(stack, listen or _host_for(list(workers.values())))
        stack.push_async_callback(asyncio.to_thread, cluster.remove, tasks.copy)
        await asyncio.to_thread(tasks.send_files, set(workers.values()))
        stack.push_async_callback(tasks.end)
        yield Placement(
            host,
            {n: RemoteProcess(w, functools.partial(tasks.submit, w)) for n, w in workers.items()},
        )


async def _enough_slots(cluster: Cluster, needed: int, patience: int) -> dict[str, int]:
    with explaining_waits(lambda: f"waiting for {counted(needed, 'free slot')} on the cluster"):
        for _ in range(1 + patience):
            if sum((free := await asyncio.to_thread(cluster.free_slots)).values()) >= needed:
                if patience:
                    await asyncio.to_thread(cluster.check_releases)
                return free
            await asyncio.sleep(min(patience, 1))
    raise (Failure if patience else BadInput)(
        f"The federation needs {counted(needed, 'slot')}, and the cluster at {cluster.address} has "
        f"{sum(free.values()):,} free, on {counted(len(free), 'worker')}. A slot is a worker's "
        "thread. Start more workers, or give them more with --nthreads."
    )


def _host_for(workers: list[str]) -> str:
    """This host's address on its route to the workers. To find that route sends nothing."""
    for worker in dict.fromkeys(workers):
        try:
            family, kind, _, _, address = socket.getaddrinfo(
                *parse_address(worker)[1], type=socket.SOCK_DGRAM
            )[0]
            with socket.socket(family, kind) as probe:
                probe.connect(address)
                host: str = probe.getsockname()[0]
        except (OSError, BadInput):
            raise BadInput(
                f"This host has no route to the worker {worker}. Give --listen an address of this "
                "host that the workers can reach."
            ) from None
        if not ipaddress.ip_address(host).is_loopback:
            return host
    return DEFAULT_HOST


class _Tasks:
    """The tasks of one run, and the port that their relays dial."""

    _address: Address

    def __init__(self, cluster: Cluster, federation: FederationSpec) -> None:
        self.copy = f"run-{secrets.token_hex(12)}"
        self._cluster, self._federation = cluster, federation
        self._expected: dict[bytes, asyncio.Future[Connection]] = {}
        self._connected: list[Future[str | None]] = []
        self._all: list[Future[str | None]] = []

    async def listen(self, stack: contextlib.AsyncExitStack, host: str) -> str:
        """Return the host as a number, which a worker need not look up."""
        try:
            server = await asyncio.start_server(self._admit, host, 0)
        except (OSError, UnicodeError) as error:
            cause = describe_os_error(error) if isinstance(error, OSError) else error
            raise BadInput(
                f"Cannot listen on {host}: {cause}. Give --listen an address of this host."
            ) from None
        stack.callback(server.close)
        self._address = Address(*server.sockets[0].getsockname()[:2])
        if ipaddress.ip_address(self._address.host).is_unspecified:
            raise BadInput(f"The workers cannot dial {host}. Give --listen one address.")
        return self._address.host

    def send_files(self, workers: set[str]) -> None:
        federation, resume = self._federation, self._federation.resume
        given = [federation.resolved, [change.value for change in federation.changes]]
        named = {federation.path.resolve()}
        for text in set(shipping.texts_in(given)):
            named.update(shipping.files_named_by(federation.folder, text))
        checkpoint = resume.checkpoint.resolve() if resume else None
        with shipping.reading():
            files = shipping.pack_files(
                shipping.files_to_ship(federation.folder, named, checkpoint)
            )
        for worker, error in self._cluster.install(self.copy, files, workers).items():
            raise Failure(f"The worker {worker} cannot take the model's folder: {error}")

    async def submit(self, worker: str, job: Job) -> Connection:
        """A task that Dask starts again finds its ticket used, so no federate runs twice."""
        ticket = secrets.token_bytes(channel.TICKET_BYTES)
        connection = self._expected[ticket] = asyncio.Future[Connection]()
        try:
            self._cluster.check_connection()
            assignment = self._assignment(job, ticket)
            task = self._cluster.executor(worker).submit(relay.run_federate, assignment)
            self._all.append(task)
            for _ in range(round(_START_SECONDS / _POLL_SECONDS)):
                await asyncio.wait([connection], timeout=_POLL_SECONDS)
                if connection.done():
                    self._connected.append(task)
                    return connection.result()
                if task.done():
                    raise Failure(f"The worker {worker} cannot start it. {_problem_of(task)}")
        except asyncio.CancelledError:
            if connection.done():
                connection.result()[1].close()
            raise
        finally:
            self._expected.pop(ticket, None)
        raise Failure(
            f"The worker {worker} has not started it within {_START_SECONDS} s. It is lost, or "
            "other tasks have taken its slots. Try again."
        )

    async def end(self) -> None:
        """Wait until the slots are free. The task of a lost worker would wait for ever."""
        for _ in range(round(GRACE_SECONDS / _POLL_SECONDS)):
            if all(task.done() for task in self._connected):
                break
            await asyncio.sleep(_POLL_SECONDS)
        with contextlib.suppress(Failure):
            self._cluster.check_connection()
            for task in self._all:
                task.cancel()

    def _assignment(self, job: Job, ticket: bytes) -> relay.Assignment:
        federation, resume = job.federation, job.federation.resume
        federation = dataclasses.replace(
            federation,
            path=federation.path.resolve(),
            resume=resume and dataclasses.replace(resume, checkpoint=resume.checkpoint.resolve()),
        )
        job = job._replace(federation=federation, environment=job.environment | seed_variable())
        folders = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
        search_path = tuple(Path(each).resolve() for each in folders)
        return relay.Assignment(job, self._address, ticket, self.copy, Path.cwd(), search_path)

    async def _admit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, EOFError, asyncio.CancelledError):
            async with asyncio.timeout(channel.SILENT_SECONDS):
                ticket = await reader.readexactly(channel.TICKET_BYTES)
            if connection := self._expected.pop(ticket, None):
                channel.keep_alive(writer)
                connection.set_result((reader, writer))
                return
        writer.close()


def _problem_of(task: Future[str | None]) -> str:
    if task.cancelled():
        return "The scheduler has cancelled its task."
    return describe(error) if (error := task.exception()) else str(task.result())
