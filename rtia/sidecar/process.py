"""A sidecar as a child process: the parent's side, and in `main` the child's.

The two share a socket pair, which no other process can reach. The child ends when the parent's
end closes, so it cannot outlive the federate, however that dies.
"""

import asyncio
import os
import socket
import subprocess
import sys
from typing import TYPE_CHECKING, Final

from rti_protocol.hash_seed import seed_variable
from rti_protocol.interpreter import OWN_PROCESS_GROUP, interpreter
from rti_protocol.net import event_loop
from rti_protocol.net.access import Credentials
from rti_protocol.net.address import Address
from rtia.sidecar.relay import LINGER_SECONDS, Destination, serve_one

if TYPE_CHECKING:
    from rtia.sidecar.preforked import PreforkedSidecar

STOPPED_SECONDS: Final = 15.0
"""How long a sidecar may stay stopped, as by SIGSTOP, before its federate kills it."""
_POLL_SECONDS: Final = 0.002

preforked_sidecars: list["PreforkedSidecar"] = []
"""Sidecars that have been forked ahead of their use. `SidecarProcess` takes one if it can."""


def python_module(module: str) -> tuple[list[str], dict[str, str]]:
    """The command and environment that run one of our modules, from this very installation."""
    from pathlib import Path  # Not above: each sidecar would pay most of a megabyte for it.

    python, variables = interpreter()
    environment = os.environ | variables | seed_variable()
    root = Path(__file__).resolve().parents[2]
    if root.name not in ("site-packages", "dist-packages"):
        paths = [str(root), environment.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    # -P: a file in the user's folder must not shadow a module of ours.
    return [python, "-P", "-m", module], environment


class SidecarProcess:
    """A federate's handle on its running sidecar. `socket` is the federate's end of the pair."""

    _process: "subprocess.Popen[bytes] | PreforkedSidecar"

    def __init__(self, rtig: Destination) -> None:
        arguments = list(map(str, (*rtig.address, rtig.timeout, rtig.wait)))
        if preforked_sidecars:
            self._process = preforked = preforked_sidecars.pop()
            self.socket = preforked.socket
            preforked.send_destination(arguments, rtig.credentials.environment())
            return
        self.socket, theirs = socket.socketpair()
        command, environment = python_module("rtia.sidecar.process")
        command += arguments
        # The token goes in the environment, since every user can read a command line.
        environment |= rtig.credentials.environment()
        with theirs:
            if sys.platform == "win32":
                self._process = subprocess.Popen(
                    command,
                    env=environment,
                    stdin=subprocess.PIPE,
                    creationflags=OWN_PROCESS_GROUP,
                )
                assert self._process.stdin
                with self._process.stdin as pipe:
                    pipe.write(theirs.share(self._process.pid))
            else:
                # Ctrl-C must not reach the sidecar, which the federate still needs to resign.
                self._process = subprocess.Popen(
                    command,
                    env=environment,
                    stdin=theirs.fileno(),
                    stdout=subprocess.DEVNULL,
                    start_new_session=True,
                )

    async def watch(self) -> None:
        """Kill the child if it stays stopped. That closes its socket, and so ends every wait."""
        stopped_for = 0.0
        while stopped_for < STOPPED_SECONDS:
            await asyncio.sleep(STOPPED_SECONDS / 5)
            stopped_for = stopped_for + STOPPED_SECONDS / 5 if self._is_stopped() else 0
        self._process.kill()

    def _is_stopped(self) -> bool:
        if sys.platform != "linux":
            return False
        try:
            flags = os.WSTOPPED | os.WNOHANG | os.WNOWAIT
            return os.waitid(os.P_PID, self._process.pid, flags) is not None
        except ChildProcessError:
            return False

    async def end(self) -> None:
        """Wait for the child, once its socket is closed; kill it if it lingers."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + LINGER_SECONDS + 1
        try:
            while (
                self._process.poll() is None and loop.time() < deadline and not self._is_stopped()
            ):
                await asyncio.sleep(_POLL_SECONDS)
        finally:
            self._process.kill()
            self._process.wait()


def main(host: str, port: str, timeout: str, wait: str) -> None:
    """The child. It gets its end of the socket pair through its standard input."""
    if sys.platform == "win32":
        sock = socket.fromshare(sys.stdin.buffer.read())
    else:
        sock = socket.socket(fileno=os.dup(0))
    rtig = Destination(Address(host, int(port)), Credentials.find(), float(timeout), float(wait))
    event_loop.run(serve_one(sock, rtig))


if __name__ == "__main__":
    main(*sys.argv[1:])
