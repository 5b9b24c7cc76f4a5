"""The launcher's handle on a worker process that a `relay` runs on another host."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any

from federate_sdk.cluster import channel
from federate_sdk.cluster.channel import Kind
from federate_sdk.cluster.mirror import Target
from federate_sdk.failures import Failure
from federate_sdk.launcher.worker import PROCEED, Job
from federate_sdk.launcher.worker_process import Process
from federate_sdk.monitor.logs import log

Connection = tuple[asyncio.StreamReader, asyncio.StreamWriter]


class RemoteProcess(Process):
    """Its pipes and its files come over one connection, in the order in which they were written."""

    def __init__(self, worker: str, submit: Callable[[Job], Awaitable[Connection]]) -> None:
        """`submit` starts the task on the Dask `worker`, and waits for its connection."""
        self._worker, self._submit = worker, submit
        self._writer: asyncio.StreamWriter | None = None
        self._is_stopped = False
        self.stdout, self.stderr = asyncio.StreamReader(), asyncio.StreamReader()

    async def start(self, job: Job) -> None:
        self._name, self._target = job.name, Target(job.federation, job.name, job.out)
        self._connecting = asyncio.ensure_future(self._submit(job))

    def proceed(self) -> None:
        self._order(PROCEED)

    def stop(self) -> None:
        self._is_stopped = True
        self._connecting.cancel()
        self._order(channel.STOP)

    def kill(self) -> None:
        """The relay still sends the last rows. Its host may be silent, so that has a limit."""
        self.stop()
        self._order(channel.KILL)
        if self._writer:
            asyncio.get_running_loop().call_later(
                channel.LAST_SECONDS, self._writer.transport.abort
            )

    async def wait(self) -> int:
        try:
            await asyncio.wait([self._connecting])
            if self._connecting.cancelled():
                raise Failure("It was stopped before its start.")
            reader, self._writer = self._connecting.result()
            with contextlib.closing(self._writer):
                if self._is_stopped:
                    self._order(channel.STOP)
                return await self._receive(reader)
        finally:
            self.stdout.feed_eof()
            self.stderr.feed_eof()

    def _order(self, order: bytes) -> None:
        if self._writer and not self._writer.is_closing():
            self._writer.write(order)

    async def _receive(self, reader: asyncio.StreamReader) -> int:
        try:
            async for kind, *fields in channel.messages(reader):
                match kind:
                    case Kind.STARTED:
                        log.info("%s runs in process %d of %s.", self._name, *fields, self._worker)
                    case Kind.REPORTS:
                        self.stdout.feed_data(*fields)
                    case Kind.OUTPUT:
                        self.stderr.feed_data(*fields)
                    case Kind.WRITE:
                        self._target.write(*fields)
                    case Kind.DELETE:
                        self._target.delete(*fields)
                    case Kind.PART:
                        self._add_part(*fields)
                    case Kind.EXITED:
                        status: int = fields[0]
                        return status
        except OSError as error:
            raise Failure(f"Its results cannot be written here: {error}. Make room.") from None
        raise Failure(f"Its Dask worker {self._worker} is lost. See that worker's log.")

    def _add_part(self, time: str, *part: Any) -> None:
        try:
            self._target.add_part(time, *part)
        except OSError as error:
            log.warning("Warning: there is no checkpoint at %s: %s. The run goes on.", time, error)
