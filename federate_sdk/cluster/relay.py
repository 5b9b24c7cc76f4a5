"""The task that runs one federate on a Dask worker, for a launcher on another host.

It starts an ordinary worker process, under a guardian, and passes its pipes and its files on. When
the connection ends, it ends that process. So neither Ctrl-C nor a kill depends on Dask, which does
not stop a running task. The process is a plain subprocess, which a daemonic worker may have.
"""

import asyncio
import contextlib
import dataclasses
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import Final

from federate_sdk.cluster import channel, shipping
from federate_sdk.cluster.channel import Kind
from federate_sdk.cluster.dask_worker import this_worker
from federate_sdk.cluster.mirror import Source
from federate_sdk.federation_file.spec import ControlSpec, FederationSpec
from federate_sdk.launcher.guardian import guarding_workers
from federate_sdk.launcher.worker import Job
from federate_sdk.launcher.worker_process import LocalProcess, lines
from federate_sdk.results.locks import GRACE_SECONDS
from rti_protocol.net.address import Address, describe_os_error

_DIAL_SECONDS: Final = 10
_MIRROR_SECONDS: Final = 0.05
_MOST_LOAD: Final = 0.1
"""The share of its time that a relay may spend on looking for new rows."""


@dataclass(frozen=True)
class Assignment:
    """All that the task gets. Its paths are absolute, and those of the launcher's host."""

    job: Job = field(repr=False)
    launcher: Address
    ticket: bytes = field(repr=False)
    copy: str
    """The name of the worker's copy of the model's folder."""
    cwd: Path
    search_path: tuple[Path, ...]
    """The launcher's PYTHONPATH."""


def run_federate(assignment: Assignment) -> str | None:
    """Return when the federate has ended, or with the reason why it could not begin."""
    home = this_worker().local_directory
    with (
        shipping.copy_for(assignment.copy) as copy,
        tempfile.TemporaryDirectory(dir=home, ignore_cleanup_errors=True) as out,
    ):
        if copy is None:
            return "It has lost its copy of the model's folder. Run the command again."
        relay = _Relay(assignment, copy, Path(out).resolve())
        problem = asyncio.run(relay.run())
    if relay.is_abandoned:
        shipping.remove(assignment.copy)
    return problem


class _Relay:
    """One federate's stay on this host."""

    _writer: asyncio.StreamWriter

    def __init__(self, assignment: Assignment, copy: Path, out: Path) -> None:
        self._assignment, self._copy, self._out = assignment, copy, out
        self._source = Source(out, assignment.job.name)
        self._reports: list[bytes] = []
        self.is_abandoned = False
        """Whether the launcher has gone before the end."""

    async def run(self) -> str | None:
        launcher = self._assignment.launcher
        try:
            async with asyncio.timeout(_DIAL_SECONDS):
                reader, self._writer = await asyncio.open_connection(*launcher)
        except OSError as error:
            cause = describe_os_error(error) or "no answer"
            return (
                f"It cannot reach this host at {launcher}: {cause}. Give --listen an address of "
                "this host that it can reach, with no firewall between."
            )
        with contextlib.closing(self._writer):
            channel.keep_alive(self._writer)
            self._writer.write(self._assignment.ticket)
            status = await self._run_worker(reader)
            for message in self._source.changes(is_last=True):
                await self._send(*message)
            await self._send(Kind.REPORTS, b"".join(self._reports))
            await self._send(Kind.EXITED, status)
            # To close with a byte unread would reset the connection, and lose what is on its way.
            while await channel.received(reader, 1):
                pass
        return None

    async def _run_worker(self, reader: asyncio.StreamReader) -> int:
        assignment, job = self._assignment, self._assignment.job
        job = job._replace(federation=_on_this_host(job.federation, self._copy), out=self._out)
        (cwd := shipping.place_in(self._copy, assignment.cwd)).mkdir(parents=True, exist_ok=True)
        search_path = [shipping.place_in(self._copy, each) for each in assignment.search_path]
        async with guarding_workers(pauses=False) as guardian:
            process = LocalProcess(guardian, cwd=cwd, search_path=search_path)
            await process.start(job)
            await self._send(Kind.STARTED, process.pid)
            async with asyncio.TaskGroup() as tasks:
                orders = tasks.create_task(self._obey(reader, process))
                pipes = [
                    tasks.create_task(self._take_reports(process.stdout)),
                    tasks.create_task(self._pass_output(process.stderr)),
                ]
                ended = tasks.create_task(process.wait())
                await self._mirror_until(ended)
                await asyncio.wait(pipes, timeout=GRACE_SECONDS)
                for task in (orders, *pipes):
                    task.cancel()
        return ended.result()

    async def _obey(self, reader: asyncio.StreamReader, process: LocalProcess) -> None:
        while (order := await channel.received(reader, 1)) not in (b"", channel.KILL):
            if order == channel.STOP:
                process.stop()
            else:
                process.proceed()
        if not order:
            self.is_abandoned = True
            process.stop()
            await asyncio.sleep(GRACE_SECONDS)
        process.kill()

    async def _take_reports(self, pipe: asyncio.StreamReader) -> None:
        async for line in lines(pipe):
            self._reports.append(self._as_at_the_launcher(line) + b"\n")

    async def _pass_output(self, pipe: asyncio.StreamReader) -> None:
        while data := await pipe.read(channel.BLOCK_BYTES):
            await self._send(Kind.OUTPUT, self._as_at_the_launcher(data))

    async def _mirror_until(self, ended: asyncio.Task[int]) -> None:
        """A report of a time follows the rows below that time, as it does on one host."""
        while not ended.done():
            began, reports, self._reports = monotonic(), self._reports, []
            for message in self._source.changes():
                await self._send(*message)
            if reports:
                await self._send(Kind.REPORTS, b"".join(reports))
            pause = min((monotonic() - began) / _MOST_LOAD, GRACE_SECONDS / 2)
            await asyncio.wait([ended], timeout=max(pause, _MIRROR_SECONDS))

    async def _send(self, kind: Kind, *fields: object) -> None:
        """`_obey` deals with a connection that has ended."""
        if not self._writer.is_closing():
            with contextlib.suppress(OSError):
                await channel.send(self._writer, kind, *fields)

    def _as_at_the_launcher(self, text: bytes) -> bytes:
        """So that an error names the user's own file."""
        return text.replace(bytes(self._copy), b"")


def _on_this_host(federation: FederationSpec, copy: Path) -> FederationSpec:
    """Each part of a checkpoint is written by itself here. The launcher joins and prunes them."""
    replace, resume, plan = dataclasses.replace, federation.resume, federation.checkpoints
    return replace(
        federation,
        path=shipping.place_in(copy, federation.path),
        resume=resume and replace(resume, checkpoint=shipping.place_in(copy, resume.checkpoint)),
        checkpoints=plan and replace(plan, keep=None),
        control=replace(federation.control or ControlSpec(), is_by_host=True),
    )
