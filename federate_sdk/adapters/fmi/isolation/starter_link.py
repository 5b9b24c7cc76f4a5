"""The run's side of the starter, which all instances of a process share while any of them runs."""

import contextlib
import itertools
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Final

from federate_sdk.adapters.fmi.isolation.starter import REQUEST, allow_open_files
from rti_protocol.hash_seed import seed_variable

# It finds Tickgate where this process did, and then forgets that place: an FMU in Python must not
# find the user's modules there.
_PROGRAM: Final = """
import sys
home, control, owner = sys.argv[1:]
sys.path.insert(0, home)
import federate_sdk, rti_protocol
del sys.path[0], sys.argv[1:]
from federate_sdk.adapters.fmi.isolation.starter import main
main(int(control), int(owner))
"""
_PATIENCE_SECONDS: Final = 5


class StarterLink:
    """One starter. Any thread may use it."""

    def __init__(self) -> None:
        self.users = 0
        self._numbers = itertools.count()
        self._control, theirs = socket.socketpair()
        home = Path(__file__).parents[__name__.count(".")]
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-Pc", _PROGRAM, home, str(theirs.fileno()), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | seed_variable(),
                # Ctrl-C is for the run, which then closes its instances in good order.
                start_new_session=True,
            )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def start(self, channel: socket.socket) -> int:
        """Have a child serve this end of a channel. Returns a number for `kill`."""
        allow_open_files(self.users)
        number = next(self._numbers)
        socket.send_fds(self._control, [REQUEST.pack(number)], [channel.fileno()])
        return number

    def kill(self, number: int) -> None:
        with contextlib.suppress(OSError):
            self._control.sendall(REQUEST.pack(number))

    def close(self) -> None:
        with self._control, contextlib.suppress(OSError):
            self._control.shutdown(socket.SHUT_RDWR)
        try:
            self._process.wait(_PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


_links: dict[Hashable, StarterLink] = {}
_lock = threading.Lock()


@contextlib.contextmanager
def starter() -> Iterator[StarterLink]:
    """One whose children have this process's present working folder and environment."""
    key = Path.cwd(), frozenset(os.environ.items())
    with _lock:
        if key not in _links or not _links[key].is_alive:
            _links[key] = StarterLink()
        link = _links[key]
        link.users += 1
    try:
        yield link
    finally:
        with _lock:
            link.users -= 1
            if (is_last := not link.users) and _links.get(key) is link:
                del _links[key]
        if is_last:
            link.close()


def _forget_links() -> None:
    """A forked child must not talk on its parent's sockets, nor wait for its parent's lock."""
    global _lock
    _links.clear()
    _lock = threading.Lock()


os.register_at_fork(after_in_child=_forget_links)
