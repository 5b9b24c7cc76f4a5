"""Workers that are forked from the launcher, which saves each of them its imports.

The forks are made before the launcher has an event loop, a thread or an rtig, none of which would
survive in a copy.
"""

import asyncio
import concurrent.futures
import contextlib
import importlib
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator

from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.launcher import worker
from federate_sdk.launcher.guardian import is_the_command
from rti_protocol.hash_seed import is_seeded
from rtia.sidecar.forking import can_fork, fork_detached


class ForkedWorker:
    """The launcher's handle on a forked worker, which waits for its job.

    After `attach`, it has what `LocalProcess` uses of `asyncio.subprocess.Process`. The process is
    reaped exactly once: by the thread that `attach` starts, or else by `discard`.
    """

    stdin: asyncio.WriteTransport
    stdout: asyncio.StreamReader
    stderr: asyncio.StreamReader

    def __init__(self, pid: int, pipes: list[int]) -> None:
        self.pid = pid
        self.returncode: int | None = None
        self._pipes = pipes
        self._transports: list[asyncio.BaseTransport] = []
        self._ended = concurrent.futures.Future[None]()
        self._ended.set_running_or_notify_cancel()

    async def attach(self) -> None:
        """Connect its pipes to the running event loop."""
        loop = asyncio.get_running_loop()
        stdin, *outputs = map(io.FileIO, self._pipes, "wrr")
        self._pipes = []
        threading.Thread(target=self._reap, name="tickgate reaper", daemon=True).start()
        self.stdin, _ = await loop.connect_write_pipe(asyncio.BaseProtocol, stdin)
        self.stdout, self.stderr = [await self._reader(each) for each in outputs]

    async def wait(self) -> None:
        await asyncio.wrap_future(self._ended)

    def close(self) -> None:
        for transport in self._transports:
            transport.close()

    def discard(self) -> None:
        """End it if it never got a job."""
        if self._pipes:
            os.kill(self.pid, signal.SIGKILL)
            self._reap()
        while self._pipes:
            os.close(self._pipes.pop())

    async def _reader(self, pipe: io.FileIO) -> asyncio.StreamReader:
        protocol = asyncio.StreamReaderProtocol(reader := asyncio.StreamReader())
        transport, _ = await asyncio.get_running_loop().connect_read_pipe(lambda: protocol, pipe)
        self._transports.append(transport)
        return reader

    def _reap(self) -> None:
        try:
            self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        except ChildProcessError:  # SIGCHLD is ignored. The worker's own report still tells.
            self.returncode = 0
        self._ended.set_result(None)


@contextlib.contextmanager
def forked_workers(
    federation: FederationSpec, *, is_ours: bool = False
) -> Iterator[dict[str, ForkedWorker]]:
    """Fork a worker for each federate, by name. Any that is missing must be started afresh.

    Only the `federate` command is copied, or a process that the caller says `is_ours`.

    In a worker this raises `SystemExit`, so that it ends as any Python program does: its model's
    files are flushed, and its `atexit` functions are called.
    """
    workers: dict[str, ForkedWorker] = {}
    launcher = os.getpid()
    try:
        if (is_ours or is_the_command()) and is_seeded() and can_fork():
            _import_for_all(federation)
            for name in federation.federates:
                if not federation.federates[name].outside and (forked := _fork_worker(name)):
                    workers[name] = forked
        yield workers
    finally:
        if os.getpid() == launcher:
            for each in workers.values():
                each.discard()


def _import_for_all(federation: FederationSpec) -> None:
    """Import once, before the forks, what each worker would otherwise import for itself."""
    modules = ["rti_protocol.encoding"]
    if federation.cut_model:
        modules.append(f"federate_sdk.runtime.{'devs' if federation.algorithm else 'cut'}_federate")
    if federation.may_be_saved:
        modules.append("federate_sdk.checkpoints.agenda")
    for module in modules:
        importlib.import_module(module)
    with contextlib.suppress(ImportError):
        importlib.import_module("uvloop")


def _fork_worker(name: str) -> ForkedWorker | None:
    sys.stdout.flush()
    sys.stderr.flush()
    ends: list[int] = []
    try:
        for _ in range(3):
            ends += os.pipe()
        theirs, ours = [ends[0], ends[3], ends[5]], [ends[1], ends[2], ends[4]]
        pid = fork_detached(name, *theirs)
    except OSError:
        for end in ends:
            os.close(end)
        return None
    if not pid:
        _become_worker(name)
        sys.exit(worker.main())
    for end in theirs:
        os.close(end)
    return ForkedWorker(pid, ours)


def _become_worker(name: str) -> None:
    """Make this copy look as if `python -u -P -m federate_sdk.launcher.worker NAME` had begun."""
    os.environ["PYTHONUNBUFFERED"] = "1"
    sys.argv[:] = [worker.__file__, name]
    if not sys.flags.safe_path:
        del sys.path[0]
    sys.stdin = io.TextIOWrapper(io.BufferedReader(io.FileIO(0, closefd=False)))
    sys.stdout, sys.stderr = (
        io.TextIOWrapper(
            io.FileIO(number, "w", closefd=False),
            sys.stderr.encoding,
            "backslashreplace",
            write_through=True,
        )
        for number in (1, 2)
    )
