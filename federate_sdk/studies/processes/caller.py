"""The caller's side of the fork servers. Any thread may call, in a daemonic process too."""

import contextlib
import json
import os
import pickle
import subprocess
import threading
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Final, TypeVar

from federate_sdk.job_objects import JobObject
from federate_sdk.process_exit import describe_exit
from federate_sdk.studies.processes.protocol import ANSWER_FILE, CALL_FILE, TIMED_OUT, Request
from rti_protocol.hash_seed import seed_variable
from rti_protocol.interpreter import OWN_PROCESS_GROUP
from rtia.sidecar.process import python_module

T = TypeVar("T")

IDLE_SECONDS: Final = 5.0
"""An executor's worker is not told that a study has ended, so an unused server ends after this."""


class NoAnswer(Exception):
    """The callee has crashed, or was killed. The text says how."""


class _ServerLink:
    """One fork server, which one thread uses at a time."""

    def __init__(self, hash_seed: str) -> None:
        command, environment = python_module("federate_sdk.studies.processes.fork_server")
        self.key = _key(hash_seed)
        self.imports: list[str] = []
        self.idle_timer: threading.Timer | None = None
        self._process = subprocess.Popen(
            [*command, str(os.getpid())],
            env=environment | {"PYTHONHASHSEED": hash_seed, "PYTHONUNBUFFERED": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,  # Ctrl-C is for the study, which then ends its runs.
            creationflags=OWN_PROCESS_GROUP,
        )
        self._job = JobObject(self._process.pid)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: Request) -> int | str:
        assert self._process.stdin and self._process.stdout
        with contextlib.suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps(request).encode() + b"\n")
        if not (line := self._process.stdout.readline()):
            raise NoAnswer(
                f"The process that starts the runs {describe_exit(self._process.wait())}."
            )
        status: int | str = json.loads(line)
        return status

    def dismiss(self) -> None:
        """An empty line, since a process that this one has forked may keep the pipe open."""
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            pipe.write(b"\n")
        self._job.close()  # On Windows, the server cannot watch its input during a call.

    def join(self) -> None:
        assert self._process.stdout
        with self._process.stdout:
            self._process.wait()


_idle: list[_ServerLink] = []
_lock = threading.Lock()


def call_isolated(
    function: Callable[[], T],
    scratch: Path,
    output: Path,
    hash_seed: str,
    timeout: float | None = None,
    lock: Path | None = None,
) -> T:
    """Call a function that pickles, in a new process. Raises `NoAnswer`.

    That process and all that it has started are killed at the `timeout`, when the file `lock` is
    no longer locked, and when this process dies.
    """
    (scratch / CALL_FILE).write_bytes(pickle.dumps(function))
    (scratch / ANSWER_FILE).unlink(missing_ok=True)
    link = _take(hash_seed)
    try:
        status = link.ask(
            Request(str(scratch), str(output), timeout, str(lock) if lock else None, link.imports)
        )
    except BaseException:
        _end([link])
        raise
    try:
        if status == TIMED_OUT:
            raise NoAnswer(f"It has passed the time-out of {timeout:g} s.")
        if status or not (scratch / ANSWER_FILE).exists():
            raise NoAnswer(f"Its process {describe_exit(int(status))} before the end.")
        answer: T
        answer, link.imports = pickle.loads((scratch / ANSWER_FILE).read_bytes())
        return answer
    finally:
        _give_back(link)


@contextlib.contextmanager
def fork_servers() -> Iterator[None]:
    """Start one at once, to make its imports meanwhile. No idle one outlives the block."""
    _give_back(_take(seed_variable()["PYTHONHASHSEED"]))
    try:
        yield
    finally:
        with _lock:
            links, _idle[:] = _idle[:], []
        _end(links)


def _key(hash_seed: str) -> Hashable:
    return hash_seed, frozenset(os.environ.items())


def _take(hash_seed: str) -> _ServerLink:
    key = _key(hash_seed)
    with _lock:
        link = next((each for each in reversed(_idle) if each.key == key and each.is_alive), None)
        if link:
            _idle.remove(link)
    if link and link.idle_timer:
        link.idle_timer.cancel()
    return link or _ServerLink(hash_seed)


def _give_back(link: _ServerLink) -> None:
    def end_if_idle() -> None:
        with _lock:
            if link not in _idle:
                return
            _idle.remove(link)
        _end([link])

    link.idle_timer = timer = threading.Timer(IDLE_SECONDS, end_if_idle)
    timer.daemon = True
    with _lock:
        _idle.append(link)
    timer.start()


def _end(links: list[_ServerLink]) -> None:
    for link in links:
        if link.idle_timer:
            link.idle_timer.cancel()
        link.dismiss()
    for link in links:
        link.join()


def _forget_servers() -> None:
    """A forked worker must not talk on its parent's pipes, nor wait for its parent's lock."""
    global _lock
    _idle.clear()
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_servers)
