"""The owner's side of a run's guardian. `guardian_main.py` has the other side, and the protocol."""

import asyncio
import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import AsyncIterator, Callable, Iterable
from pathlib import Path
from typing import Final

from federate_sdk.job_objects import JobObject
from federate_sdk.launcher import guardian_main
from federate_sdk.monitor.logs import log
from federate_sdk.results.locks import GRACE_SECONDS
from rti_protocol.net import awake

_SCRIPT: Final = (sys.executable, "-I", "-S", guardian_main.__file__)


class Guardian:
    """The handle on a guardian. Windows has none, and job objects end the run's processes there."""

    def __init__(self, *, runs_models: bool) -> None:
        """If this process `runs_models`, its children from now on are the run's."""
        mark = f"TICKGATE_RUN_{os.urandom(8).hex().upper()}"
        self.environment = {mark: "1"}
        """What marks a process as the run's, wherever it moves. Runs may be nested."""
        self.workers: dict[int, JobObject] = {}
        self._socket, theirs = socket.socketpair()
        arguments = (str(os.getpid()), mark, str(GRACE_SECONDS), "yes" if runs_models else "")
        with theirs:
            if sys.platform == "win32":
                if runs_models:
                    JobObject(os.getpid())
                return
            try:
                # It keeps the error output, so whoever reads that to its end finds nothing left.
                process = subprocess.Popen(
                    [*_SCRIPT, *arguments],
                    stdin=theirs.fileno(),
                    stdout=subprocess.DEVNULL,
                    start_new_session=True,
                )
            except OSError as error:
                log.warning("Warning: processes may outlive this run: %s.", error.strerror)
                return
        threading.Thread(target=process.wait, name="tickgate reaper", daemon=True).start()

    def add_worker(self, pid: int) -> None:
        self.workers[pid] = JobObject(pid)
        self._tell(f"+{pid}")

    def remove_worker(self, pid: int) -> None:
        """Its process group has been killed, so its pid may soon be another's."""
        if job := self.workers.pop(pid, None):
            job.close()
        self._tell(f"-{pid}")

    def announce_fork(self) -> None:
        self._tell(guardian_main.FORKING)

    def note_fork(self) -> None:
        """For a child that has just been forked. The system does not show the mark in it."""
        self._tell(f"={os.getpid()}")

    def listen(self, is_ours: Callable[[int], bool]) -> None:
        """Have the guardian hear this process's signals, which needs no Python code to run."""
        if sys.platform == "win32":
            return
        self._socket.settimeout(GRACE_SECONDS)  # This makes it non-blocking, as it must be.
        of_loop = signal.set_wakeup_fd(self._socket.fileno(), warn_on_full_buffer=False)
        # A copy, since the event loop closes its own, whose number may then be any file's.
        arguments = (os.dup(of_loop) if of_loop >= 0 else None, is_ours)
        threading.Thread(target=self._pass_signals_on, args=arguments, daemon=True).start()

    def answer(self) -> None:
        self._tell(guardian_main.ANSWER)

    async def end(self) -> None:
        """End whatever the run has left, and wait for that."""
        for job in self.workers.values():
            job.close()
        with self._socket, contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
            self._socket.setblocking(False)
            async with awake.timeout(2 * GRACE_SECONDS):
                await asyncio.get_running_loop().sock_recv(self._socket, 1)

    def _tell(self, line: str) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendall(bytes(128 + byte for byte in f"{line}\n".encode()))

    def _pass_signals_on(self, of_loop: int | None, is_ours: Callable[[int], bool]) -> None:
        """The event loop wakes for a signal only when it is told."""
        stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        while True:
            try:
                if not (numbers := self._socket.recv(256)):
                    return
            except TimeoutError:
                continue
            except OSError:
                return
            if any(number in stops and not is_ours(number) for number in numbers):
                self.answer()  # As when a debugger takes Ctrl-C.
            if of_loop is not None:
                with contextlib.suppress(OSError):
                    os.write(of_loop, numbers)


@contextlib.asynccontextmanager
async def guarding_workers(*, pauses: bool) -> AsyncIterator[Guardian]:
    """Nothing that the workers start outlives the block. If it `pauses`, Ctrl-Z stops them too."""
    guardian = Guardian(runs_models=False)
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(guardian.end)
        if (
            pauses
            and sys.platform != "win32"
            and signal.getsignal(signal.SIGTSTP) == signal.SIG_DFL
        ):
            signal.signal(signal.SIGTSTP, lambda *_: _pause(guardian.workers))
            stack.callback(signal.signal, signal.SIGTSTP, signal.SIG_DFL)
        yield guardian


def is_the_command() -> bool:
    """Whether this process is the `federate` command itself, and so is ours to copy or to kill.

    A program that calls our `main` has state and clean-up of its own, which a fork would repeat.
    """
    program = Path(sys.argv[0])
    is_script = program.name in ("federate", "federate.exe")
    is_ours = is_script or program.parts[-2:] == ("federate_sdk", "__main__.py")
    # With one of these closed, a new pipe would get its number.
    return is_ours and all((sys.__stdin__, sys.__stdout__, sys.__stderr__))


def guard_this_process() -> Guardian | None:
    """For a command that runs models: nothing that it starts from now on outlives it."""
    if not is_the_command():
        return None
    guardian = Guardian(runs_models=True)
    os.environ.update(guardian.environment)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=guardian.announce_fork, after_in_child=guardian.note_fork)
    return guardian


def _pause(workers: Iterable[int]) -> None:
    """Stop, with the workers, which the terminal does not reach. Return after `fg` or `bg`."""

    def send(number: int) -> None:
        for worker in workers:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(worker, number)

    send(signal.SIGSTOP)
    handler = signal.signal(signal.SIGTSTP, signal.SIG_DFL)
    try:
        signal.raise_signal(signal.SIGTSTP)
    finally:
        signal.signal(signal.SIGTSTP, handler)
        send(signal.SIGCONT)
