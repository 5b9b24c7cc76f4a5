"""The launcher's side of one worker process. `worker.py` has the other side, and the protocol."""

import abc
import asyncio
import base64
import contextlib
import json
import os
import pickle
import signal
import sys
from collections.abc import AsyncIterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Final

from federate_sdk.failures import KINDS, Failure, with_end
from federate_sdk.federation_file.spec import Change
from federate_sdk.launcher.guardian import Guardian
from federate_sdk.launcher.supervision import SupervisedFederate
from federate_sdk.launcher.worker import PROCEED, Job
from federate_sdk.monitor.logs import log
from federate_sdk.monitor.progress import Display
from federate_sdk.process_exit import describe_exit
from federate_sdk.results.locks import GRACE_SECONDS
from federate_sdk.results.outcome import Outcome, Stop
from federate_sdk.runtime.hold_commands import OnChange
from rti_protocol.interpreter import OWN_PROCESS_GROUP
from rti_protocol.net import awake
from rtia.sidecar.process import python_module

if TYPE_CHECKING:
    from federate_sdk.launcher.preforked_workers import ForkedWorker

_LONGEST_LINE: Final = 2**16


class Process(abc.ABC):
    """A worker's process, on this host or on another. Its pipes can be read after `start`."""

    stdout: asyncio.StreamReader
    stderr: asyncio.StreamReader

    @abc.abstractmethod
    async def start(self, job: Job) -> None: ...

    @abc.abstractmethod
    def proceed(self) -> None:
        """Let it join."""

    @abc.abstractmethod
    async def wait(self) -> int:
        """Its exit status. Raises `Failure` if its host is lost."""

    @abc.abstractmethod
    def stop(self) -> None:
        """Ask it to end."""

    @abc.abstractmethod
    def kill(self) -> None:
        """End it, and whatever it has started and left behind."""

    def close(self) -> None:  # noqa: B027
        """Its pipes are no longer read."""


class LocalProcess(Process):
    """The `forked` worker, or if there is none a new process."""

    _process: "asyncio.subprocess.Process | ForkedWorker"

    def __init__(
        self,
        guardian: Guardian,
        forked: "ForkedWorker | None" = None,
        cwd: Path | None = None,
        search_path: Sequence[Path] = (),
    ) -> None:
        self._guardian, self._forked = guardian, forked
        self._cwd, self._search_path = cwd, search_path

    @property
    def pid(self) -> int:
        return self._process.pid

    async def start(self, job: Job) -> None:
        # A plain tuple, since a worker that runs as `__main__` would import its module again.
        data = pickle.dumps((*job[:-1], job.environment | self._guardian.environment))
        if self._forked:
            await self._forked.attach()
        self._process = process = self._forked or await self._spawn(job)
        assert process.stdin and process.stdout and process.stderr
        self._stdin, self.stdout, self.stderr = process.stdin, process.stdout, process.stderr
        self._guardian.add_worker(process.pid)
        self._stdin.write(data)
        log.info("%s runs in process %d.", job.name, process.pid)

    def proceed(self) -> None:
        if not self._stdin.is_closing():
            self._stdin.write(PROCEED)

    async def wait(self) -> int:
        # `process.wait()` alone may also wait for the pipes, which a process that the worker has
        # started can keep open.
        while self._process.returncode is None:
            exited = asyncio.ensure_future(self._process.wait())
            await asyncio.wait([exited], timeout=0.25)
            exited.cancel()
        self.kill()
        self._guardian.remove_worker(self.pid)
        return self._process.returncode

    def stop(self) -> None:
        self._stdin.close()

    def kill(self) -> None:
        self.stop()
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self.pid, signal.SIGKILL)

    def close(self) -> None:
        if self._forked:
            self._forked.close()

    async def _spawn(self, job: Job) -> asyncio.subprocess.Process:
        command, environment = python_module("federate_sdk.launcher.worker")
        if self._search_path:
            folders = [environment.get("PYTHONPATH"), *map(str, self._search_path)]
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
        # In a process session of its own, Ctrl-C does not reach it, and all that it starts is in
        # one process group that `kill` can end.
        return await asyncio.create_subprocess_exec(
            *command,
            job.name,  # only for those who read the process list
            cwd=self._cwd,
            env=environment | job.environment | {"PYTHONUNBUFFERED": "1"},
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.PIPE,
            start_new_session=True,
            creationflags=OWN_PROCESS_GROUP,
        )


class WorkerProcess(SupervisedFederate):
    """A federate that runs in a process which the launcher has started.

    If the process ends without having reported an outcome, the federate has a `failure`.
    """

    def __init__(self, name: str, display: Display, process: Process) -> None:
        super().__init__(name)
        self.on_change: OnChange | None = None
        self._display, self._process = display, process

    def proceed(self) -> None:
        self._process.proceed()

    async def watch(self) -> None:
        """Pass on what the worker says, until it has ended."""
        process = self._process
        reports = asyncio.create_task(self._read_reports(process.stdout))
        output = asyncio.create_task(self._relay(process.stderr))
        try:
            status, loss = await process.wait(), None
        except Failure as failure:
            status, loss = 0, failure
        # The sidecar shares the error output, so its end is waited for too.
        with contextlib.suppress(TimeoutError):
            async with awake.timeout(GRACE_SECONDS):
                await asyncio.wait([reports, output])
        reports.cancel()
        output.cancel()
        process.close()
        finished = reports.done() and not reports.cancelled() and reports.result()
        self.failure = self.failure or loss
        if self.failure is None and (status or not finished):
            self.failure = Failure(f"Its process {describe_exit(status)} before the end.")
        self.inspected.set()

    def stop(self) -> None:
        self._process.stop()

    def kill(self) -> None:
        self._process.kill()

    async def _read_reports(self, pipe: asyncio.StreamReader) -> bool:
        """Return whether the worker reached its end."""
        async for line in lines(pipe):
            match json.loads(line):
                case {"interface": pickled}:
                    self.interface = pickle.loads(base64.b64decode(pickled))
                    self.inspected.set()
                case {"time": time}:
                    self.has_started, self.time = True, time
                    self._display.advance(self.name, time)
                case {"change": [number, *fields]} if self.on_change:
                    self.on_change(number, Change(*fields))
                case {"notice": text}:
                    self._display.notice(text)
                case {"outcome": fields}:
                    self.outcome = Outcome(
                        **fields | {"stop": fields["stop"] and Stop(*fields["stop"])}
                    )
                    return True
                case {"error": text, "kind": kind, "end": end}:
                    self.failure = with_end(KINDS[kind](text), end)
                    break
        return False

    async def _relay(self, pipe: asyncio.StreamReader) -> None:
        async for line in lines(pipe, _LONGEST_LINE):
            self._display.output(self.name, line.decode(errors="replace").rstrip("\r"))


async def lines(pipe: asyncio.StreamReader, longest: int = sys.maxsize) -> AsyncIterator[bytes]:
    """The lines of a pipe. One that grows beyond `longest` bytes comes in pieces."""
    rest = b""
    while data := await pipe.read(2**16):
        *whole, rest = (rest + data).split(b"\n")
        if len(rest) > longest:
            whole, rest = [*whole, rest], b""
        for line in whole:
            yield line
    if rest:
        yield rest
