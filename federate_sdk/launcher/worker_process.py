"""The launcher's side of one worker process. `worker.py` has the other side, and the protocol."""

import asyncio
import base64
import contextlib
import json
import logging
import os
import pickle
import signal
import sys
from collections.abc import AsyncIterator
from pathlib import Path
from typing import TYPE_CHECKING, Final

from federate_sdk.failures import KINDS, Failure, with_end
from federate_sdk.federation_file.spec import Change, FederationSpec
from federate_sdk.launcher.guardian import Guardian
from federate_sdk.launcher.supervision import SupervisedFederate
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


class WorkerProcess(SupervisedFederate):
    """A federate that runs in a process which the launcher has started.

    If the process ends without having reported an outcome, the federate has a `failure`.
    """

    def __init__(self, name: str, display: Display, guardian: Guardian) -> None:
        super().__init__(name)
        self.on_change: OnChange | None = None
        self._display = display
        self._guardian = guardian
        self._process: asyncio.subprocess.Process | ForkedWorker | None = None

    async def start(
        self,
        federation: FederationSpec,
        address: str,
        out: Path,
        environment: dict[str, str],
        forked: "ForkedWorker | None",
    ) -> None:
        """Give the job to the `forked` worker, or if there is none to a new process."""
        environment = environment | self._guardian.environment
        level = logging.getLogger("tickgate").level
        job = pickle.dumps((federation, self.name, address, out.absolute(), level, environment))
        if forked:
            await forked.attach()
        self._process = forked or await _spawn(self.name)
        assert self._process.stdin
        self._guardian.add_worker(self._process.pid)
        self._process.stdin.write(job)
        log.info("%s runs in process %d.", self.name, self._process.pid)

    def proceed(self) -> None:
        assert self._process and self._process.stdin
        if not self._process.stdin.is_closing():
            self._process.stdin.write(b"!")

    async def watch(self) -> None:
        """Pass on what the worker says, until it has ended."""
        process = self._process
        assert process and process.stdout and process.stderr
        reports = asyncio.create_task(self._read_reports(process.stdout))
        output = asyncio.create_task(self._relay(process.stderr))
        # `process.wait()` alone may also wait for the pipes, which a process that the worker has
        # started can keep open.
        while process.returncode is None:
            exited = asyncio.ensure_future(process.wait())
            await asyncio.wait([exited], timeout=0.25)
            exited.cancel()
        self.kill()
        self._guardian.remove_worker(process.pid)
        # The sidecar shares the error output, so its end is waited for too.
        with contextlib.suppress(TimeoutError):
            async with awake.timeout(GRACE_SECONDS):
                await asyncio.wait([reports, output])
        reports.cancel()
        output.cancel()
        if not isinstance(process, asyncio.subprocess.Process):
            process.close()
        finished = reports.done() and not reports.cancelled() and reports.result()
        if self.failure is None and (process.returncode or not finished):
            self.failure = Failure(
                f"Its process {describe_exit(process.returncode)} before the end."
            )
        self.inspected.set()

    def stop(self) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.close()

    def kill(self) -> None:
        """End the worker, and whatever it has started and left behind."""
        if self._process is None:
            return
        self.stop()
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self._process.pid, signal.SIGKILL)

    async def _read_reports(self, pipe: asyncio.StreamReader) -> bool:
        """Return whether the worker reached its end."""
        async for line in _lines(pipe, longest=sys.maxsize):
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
        async for line in _lines(pipe, _LONGEST_LINE):
            self._display.output(self.name, line.decode(errors="replace").rstrip("\r"))


async def _spawn(name: str) -> asyncio.subprocess.Process:
    command, environment = python_module("federate_sdk.launcher.worker")
    # In a process session of its own, Ctrl-C does not reach it, and all that it starts is in one
    # process group that `kill` can end.
    return await asyncio.create_subprocess_exec(
        *command,
        name,  # only for those who read the process list
        env=environment | {"PYTHONUNBUFFERED": "1"},
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
        start_new_session=True,
        creationflags=OWN_PROCESS_GROUP,
    )


async def _lines(pipe: asyncio.StreamReader, longest: int) -> AsyncIterator[bytes]:
    """The lines of a pipe. One that grows beyond `longest` bytes comes in pieces."""
    rest = b""
    while data := await pipe.read(2**16):
        *lines, rest = (rest + data).split(b"\n")
        if len(rest) > longest:
            lines, rest = [*lines, rest], b""
        for line in lines:
            yield line
    if rest:
        yield rest
