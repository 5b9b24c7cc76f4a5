"""The process that starts a callee for each request, and waits for it or kills it.

Where a fork is not sound, each callee is a new interpreter. If this process is killed, its guardian
ends the callee.
"""

import contextlib
import importlib
import json
import os
import select
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Final, NoReturn

from federate_sdk.federation_file.reader import Source
from federate_sdk.launcher.guardian import Guardian
from federate_sdk.results.locks import is_locked
from federate_sdk.studies.processes import callee
from federate_sdk.studies.processes.protocol import TIMED_OUT, Request
from rti_protocol.interpreter import OWN_PROCESS_GROUP
from rti_protocol.net import awake, event_loop
from rtia.sidecar.forking import can_fork, fork_detached
from rtia.sidecar.process import python_module

NO_FORK: Final = "TICKGATE_NO_FORK"
"""The variable by which users turn forks off, for a library that does not survive one."""
_POLL_SECONDS: Final = 0.1
_ALWAYS_NEEDED: Final = ("federate_sdk.studies.one_run", "federate_sdk.studies.checking", "uvloop")


class _Fork:
    """A callee that is a copy of this process. It has what is used of `subprocess.Popen`."""

    def __init__(self, request: Request, null: int, output: int) -> None:
        # While the signal is blocked it waits for `wait`, so an early end is not missed.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCHLD])
        self.pid = fork_detached("tickgate run", null, output, output)
        if not self.pid:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGCHLD])
            callee.serve(request.scratch)

    def wait(self, timeout: float) -> int:
        assert sys.platform == "linux"
        signal.sigtimedwait([signal.SIGCHLD], timeout)
        ended, status = os.waitpid(self.pid, os.WNOHANG)
        if not ended:
            raise subprocess.TimeoutExpired("", timeout)
        return os.waitstatus_to_exitcode(status)

    def kill(self) -> None:
        os.kill(self.pid, signal.SIGKILL)


class _ForkServer:
    """The loop over the owner's requests."""

    def __init__(self, owner: int) -> None:
        self._owner = owner
        self._guardian = Guardian(runs_models=False)
        os.environ.update(self._guardian.environment)
        _import(_ALWAYS_NEEDED)
        # This fills the reader's caches, as each callee would otherwise do for itself.
        Source(print, [("federation.stop_time", 1)]).spec()
        for thread in threading.enumerate():
            if thread is not threading.current_thread():
                thread.join()  # The guardian's reaper, which ends as soon as that has started.
        # Decided now. The threads that NumPy and its like start later are made to survive a fork.
        self._forks = sys.platform == "linux" and not os.environ.get(NO_FORK) and _is_alone()

    def serve(self, answers: int) -> None:
        try:
            while line := sys.stdin.readline().strip():
                request = Request(*json.loads(line))
                os.write(answers, json.dumps(self._call(request)).encode() + b"\n")
        finally:
            event_loop.run(self._guardian.end())

    def _call(self, request: Request) -> int | str:
        process = self._start(request)
        self._guardian.add_worker(process.pid)
        clock, is_late = awake.Clock(10 * _POLL_SECONDS), False
        began = clock.read()
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                status = process.wait(_POLL_SECONDS)
                break
            is_late |= request.timeout is not None and clock.read() - began > request.timeout
            if is_late or self._is_abandoned(request):
                process.kill()
        if sys.platform != "win32":
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
        self._guardian.remove_worker(process.pid)
        return TIMED_OUT if is_late else status

    def _start(self, request: Request) -> "_Fork | subprocess.Popen[bytes]":
        if self._forks:
            _import(request.imports)
        with Path(os.devnull).open("rb") as null, Path(request.output).open("ab") as output:
            if self._forks:
                return _Fork(request, null.fileno(), output.fileno())
            command, environment = python_module(callee.__name__)
            return subprocess.Popen(
                [*command, request.scratch],
                env=environment,
                stdin=null,
                stdout=output,
                stderr=output,
                start_new_session=True,
                creationflags=OWN_PROCESS_GROUP,
            )

    def _is_abandoned(self, request: Request) -> bool:
        """During a call, the owner writes only to dismiss the server."""
        if request.lock and not is_locked(Path(request.lock)):
            return True
        return sys.platform != "win32" and (
            os.getppid() != self._owner or bool(select.select([0], [], [], 0)[0])
        )


def _is_alone() -> bool:
    """The system lists a thread for a moment after it has been joined."""
    return any(can_fork() or bool(select.select([], [], [], 0.01)[0]) for _ in range(100))


def _import(modules: Iterable[str]) -> None:
    for name in modules:
        with contextlib.suppress(Exception):  # A callee that needs it will get the error itself.
            importlib.import_module(name)


def main(owner: int) -> NoReturn:
    answers = os.dup(1)
    os.dup2(2, 1)
    if hasattr(signal, "SIGCHLD"):
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If it is ignored, exit statuses are lost.
    with contextlib.suppress(BrokenPipeError):
        _ForkServer(owner).serve(answers)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]))
