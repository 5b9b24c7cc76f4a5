"""The process that forks the children, reports their ends, and lets none outlive the run's process.

Its owner sends `REQUEST`s: to start a child, with that child's end of its channel attached, or to
kill one. When the owner closes the socket or dies, every child is killed.
"""

import contextlib
import ctypes
import gc
import os
import resource
import select
import signal
import socket
import struct
import sys
from typing import Final, NoReturn

from federate_sdk.adapters.fmi.isolation.channel import Reply, packed
from federate_sdk.adapters.fmi.isolation.lean_import import import_fmpy

REQUEST: Final = struct.Struct("!Q")
"""The owner's number for a child."""
_POLL_MILLISECONDS: Final = 250
_PR_SET_PDEATHSIG: Final = 1


class _Starter:
    """The children that run, and the one loop that watches them and the owner."""

    def __init__(self, control: socket.socket, owner: int) -> None:
        self._control, self._owner = control, owner
        self._children: dict[int, tuple[int, socket.socket]] = {}
        """By the owner's number: the process, and its end of the channel."""
        self._woken, self._waking = socket.socketpair()

    def run(self) -> None:
        self._waking.setblocking(False)
        signal.set_wakeup_fd(self._waking.fileno(), warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        events = select.poll()
        events.register(self._control, select.POLLIN)
        events.register(self._woken, select.POLLIN)
        try:
            # A child that the owner has forked keeps the socket open, so that alone does not tell.
            while os.getppid() == self._owner:
                ready = dict(events.poll(_POLL_MILLISECONDS))
                if self._woken.fileno() in ready:
                    self._woken.recv(4096)
                    self._reap()
                if self._control.fileno() in ready and not self._take_request():
                    return
        finally:
            for pid, _ in self._children.values():
                _kill(pid)
            for pid, _ in self._children.values():
                os.waitpid(pid, 0)

    def _take_request(self) -> bool:
        data, attached, _, _ = socket.recv_fds(self._control, REQUEST.size, 1)
        if not data:
            return False
        (number,) = REQUEST.unpack(data)
        if attached:
            allow_open_files(len(self._children))
            self._start(number, socket.socket(fileno=attached[0]))
        elif number in self._children:
            _kill(self._children[number][0])
        return True

    def _start(self, number: int, channel: socket.socket) -> None:
        starter = os.getpid()
        channel.set_inheritable(False)
        try:
            pid = os.fork()
        except OSError as error:
            _send_last(channel, packed(int(Reply.RAISED), error))
            return
        if not pid:
            self._become_child(channel, starter)
        # Its group holds the programs that the FMU starts. Both set it, so neither has to wait.
        with contextlib.suppress(OSError):
            os.setpgid(pid, pid)
        self._children[number] = pid, channel

    def _become_child(self, channel: socket.socket, starter: int) -> NoReturn:
        from federate_sdk.adapters.fmi.isolation import child

        # It exits as any program does, so that the FMU's open files are flushed, but kills nobody.
        others, self._children = [each for _, each in self._children.values()], {}
        os.setpgid(0, 0)
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        for each in (self._control, self._woken, self._waking, *others):
            each.close()
        if os.getppid() == starter:
            child.serve(channel)
        sys.exit()

    def _reap(self) -> None:
        for number, (pid, channel) in list(self._children.items()):
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                _kill(pid)
                del self._children[number]
                _send_last(channel, packed(int(Reply.ENDED), os.waitstatus_to_exitcode(status)))


def allow_open_files(instances: int) -> None:
    """Each instance takes a few, and the usual limit of 1,024 is only a default."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < (wanted := 512 + 4 * instances):
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (min(wanted, hard) if hard > 0 else wanted, hard)
            )


def _kill(pid: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)


def _send_last(channel: socket.socket, message: bytes) -> None:
    """The shutdown reaches the proxy even if a program of the FMU's has kept the channel open."""
    with channel:
        with contextlib.suppress(OSError):
            channel.send(message, socket.MSG_DONTWAIT)
        with contextlib.suppress(OSError):
            channel.shutdown(socket.SHUT_RDWR)


def main(control: int, owner: int) -> NoReturn:
    # Here, once, so that no child has to.
    import_fmpy()
    from federate_sdk.adapters.fmi.isolation import child  # noqa: F401

    gc.freeze()  # Or each child's collections would copy all that it shares with the others.
    with contextlib.suppress(ConnectionError):
        _Starter(socket.socket(fileno=control), owner).run()
    os._exit(0)
