"""A sidecar that is forked before it is needed, and so has nothing to import."""

import contextlib
import io
import json
import os
import signal
import socket
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from rtia.sidecar import process
from rtia.sidecar.forking import can_fork, fork_detached


class PreforkedSidecar:
    """The parent's handle on a forked sidecar, which stands in for a `subprocess.Popen`.

    The child first waits for one line on its socket, which names its rtig. Its process name is
    "rtia".
    """

    def __init__(self) -> None:
        self.returncode: int | None = None
        self.socket, theirs = socket.socketpair()
        with theirs, Path(os.devnull).open("wb") as devnull:
            self.pid = fork_detached("rtia", theirs.fileno(), devnull.fileno(), 2)
            if not self.pid:
                _serve()

    def send_destination(self, arguments: list[str], environment: dict[str, str]) -> None:
        """Give the child what a new process would get as its arguments and its environment."""
        with contextlib.suppress(OSError):  # If it is dead, the link will say so.
            self.socket.sendall(json.dumps([arguments, environment]).encode() + b"\n")

    def poll(self, flags: int = getattr(os, "WNOHANG", 0)) -> int | None:
        if self.returncode is None:
            try:
                pid, status = os.waitpid(self.pid, flags)
                self.returncode = os.waitstatus_to_exitcode(status) if pid else None
            except ChildProcessError:
                self.returncode = 0
        return self.returncode

    def wait(self) -> None:
        self.poll(0)

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)


@contextlib.contextmanager
def preforked_sidecar() -> Iterator[None]:
    """Where that is safe, fork now the sidecar that the next `connect` will need.

    Only for a process of ours that has no loop yet, and has run none of a user's code.
    """
    owner = os.getpid()
    if can_fork():
        with contextlib.suppress(OSError):
            process.preforked_sidecars.append(PreforkedSidecar())
        # If the model forks, its child must not use this process's sidecar.
        os.register_at_fork(after_in_child=process.preforked_sidecars.clear)
    try:
        yield
    finally:
        if process.preforked_sidecars and os.getpid() == owner:
            unused = process.preforked_sidecars.pop()
            unused.socket.close()
            unused.kill()
            unused.wait()


def _serve() -> NoReturn:
    """The child. It ends by `os._exit`, so that none of its parent's clean-up runs twice."""
    status = 1
    try:
        # Unbuffered, so that it takes none of the frames that follow.
        with io.FileIO(0, closefd=False) as parent:
            line = parent.readline()
        if line:
            arguments, environment = json.loads(line)
            os.environ.update(environment)
            process.main(*arguments)
        status = 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)
