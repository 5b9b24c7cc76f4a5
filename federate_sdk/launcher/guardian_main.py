"""The guardian: a process that ends what a run has started, however that run ends.

It is a script with no import of ours, so that it starts at once. `guardian.py` is its owner's
side. Its standard input is a socket, on which come

    a byte below 128    the number of a signal that the owner has got; it is sent back
    ANSWER              the owner has dealt with those signals
    +PID, -PID          a worker has begun; it and its process group are gone
    FORKING, =PID       the owner is about to fork; this is the child

where all but the signals are lines, with the top bit of each byte set. The run has ended when the
socket closes or the owner is dead. On Linux the run's processes are then those that have its mark
in their environment, are in a worker's session, or were seen as children of an owner that runs
models; and all their descendants. Elsewhere they are the workers' process groups.
"""

# ruff: noqa: PTH123, PTH208
import contextlib
import os
import select
import signal
import sys
import time

ANSWER = "!"
FORKING = "?"
_FOR_EVER = float("inf")
_POLL_SECONDS = 0.1
_SWEEP_SECONDS = 0.02
_HURRIED_SECONDS = 0.5
_TERMINATE_SECONDS = 1.0
_KILLED = b"Error: Interrupted in a call that does not return. The last rows may be missing.\n"
# A sidecar has its federate's last sends to pass on, and then ends by itself.
_SIDECAR = b"\0-m\0rtia.sidecar.process\0"


class _Process:
    """What /proc/PID/stat tells. A pid can be used again, but not with the same start time."""

    def __init__(self, pid: int, stat: bytes) -> None:
        fields = stat.rpartition(b") ")[2].split()
        self.pid, self.parent, self.session = pid, int(fields[1]), int(fields[3])
        self.started = int(fields[19])
        self.is_dead = fields[0] in b"ZX" and int(fields[17]) <= 1


class _Run:
    """The processes of one run, as far as they are known."""

    def __init__(self, owner: int, mark: str, grace: float, runs_models: bool) -> None:
        self._owner, self._mark, self._grace = owner, f"{mark}=".encode(), grace
        self._runs_models = runs_models
        self._began = me.started if (me := _process(os.getpid())) else 0
        self._line = ""
        self._was_signalled = False
        self._patience = _FOR_EVER
        """The seconds that the owner has left to answer."""
        self._workers: set[int] = set()
        self._unborn = 0
        """How many forks have been announced by their parent, and not yet by their child."""
        self._seen: dict[int, int] = {}
        """The start time of each process that is known to be the run's."""

    def follow(self) -> None:
        """Return when the run has ended. Kill an owner that does not answer a stop signal."""
        # What a dead owner has written is still read: it may name a worker. And a child that it
        # has just forked may not have had its first turn.
        while _is_alive(self._owner) or select.select([0], [], [], self._birth_seconds())[0]:
            began = time.monotonic()
            is_readable = select.select([0], [], [], _POLL_SECONDS)[0]
            # No more than one interval, so that a laptop's sleep does not count.
            self._patience -= min(time.monotonic() - began, _POLL_SECONDS)
            if is_readable:
                if not (data := os.read(0, 4096)):
                    return
                for byte in data:
                    self._take(byte)
            elif self._runs_models:
                self._note_children()
            if self._patience <= 0:
                _send(self._owner, signal.SIGKILL)
                if select.select([], [2], [], 0)[1]:
                    os.write(2, _KILLED)
                return

    def end(self) -> None:
        """Give the workers their time to write their last rows, then end all that is left."""
        for worker in self._workers:
            _send(-worker, signal.SIGCONT)
        for _ in range(round(self._grace / _SWEEP_SECONDS)):
            if not any(map(_is_alive, self._workers)):
                break
            time.sleep(_SWEEP_SECONDS)
        left = self._members()
        for worker in self._workers:
            _send(-worker, signal.SIGKILL)
        for pid in left:
            _send(pid, signal.SIGTERM)
        deadline = time.monotonic() + _TERMINATE_SECONDS
        while any(map(_is_alive, left)) and time.monotonic() < deadline:
            time.sleep(_SWEEP_SECONDS)
        # Again and again, since one may have forked meanwhile. Another user's cannot be ended.
        for _ in range(round(_TERMINATE_SECONDS / _SWEEP_SECONDS)):
            if not (left := left and self._members()):
                return
            for pid in left:
                _send(pid, signal.SIGKILL)
            time.sleep(_SWEEP_SECONDS)

    def _birth_seconds(self) -> float:
        return _TERMINATE_SECONDS if self._unborn > 0 else 0

    def _take(self, byte: int) -> None:
        if byte < 128:
            with contextlib.suppress(OSError):
                os.write(0, bytes([byte]))
            if byte in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                is_hurried = self._was_signalled and byte == signal.SIGINT
                self._patience = min(
                    self._patience, _HURRIED_SECONDS if is_hurried else self._grace
                )
                self._was_signalled = True
        elif (character := chr(byte - 128)) != "\n":
            self._line += character
        else:
            line, self._line = self._line, ""
            if line == ANSWER:
                self._patience = _FOR_EVER
            elif line == FORKING:
                self._unborn += 1
            else:
                self._unborn -= line[0] == "="
                self._note(line[0], int(line[1:]))

    def _note(self, kind: str, pid: int) -> None:
        if kind == "+":
            self._workers.add(pid)
        elif kind == "-":
            self._workers.discard(pid)
        # A child from before the run is the shell's, which has made way for the owner by `exec`.
        elif (process := _process(pid)) and process.started >= self._began:
            self._seen[pid] = process.started

    def _note_children(self) -> None:
        for thread in _numbered(f"/proc/{self._owner}/task"):
            for child in _read(f"/proc/{self._owner}/task/{thread}/children").split():
                self._note("=", int(child))

    def _members(self) -> list[int]:
        children: dict[int, list[_Process]] = {}
        found = []
        for each in filter(None, map(_process, _numbered("/proc"))):
            if each.is_dead or each.pid in (self._owner, os.getpid()):
                continue
            children.setdefault(each.parent, []).append(each)
            if (
                each.session in self._workers
                or self._seen.get(each.pid) == each.started
                or (
                    each.started >= self._began and self._mark in _read(f"/proc/{each.pid}/environ")
                )
            ):
                found.append(each)
        members = set()
        while found:
            each = found.pop()
            if _SIDECAR not in _read(f"/proc/{each.pid}/cmdline"):
                self._seen[each.pid] = each.started
                members.add(each.pid)
                found += children.pop(each.pid, [])
        return sorted(members)


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""


def _numbered(folder: str) -> list[int]:
    try:
        return [int(name) for name in os.listdir(folder) if name.isdigit()]
    except OSError:
        return []


def _process(pid: int) -> _Process | None:
    stat = _read(f"/proc/{pid}/stat") if sys.platform == "linux" else b""
    return _Process(pid, stat) if stat else None


def _is_alive(pid: int) -> bool:
    return not process.is_dead if (process := _process(pid)) else _send(pid, 0)


def _send(pid: int, number: int) -> bool:
    try:
        os.kill(pid, number)
    except OSError:
        return False
    return True


def main(owner: str, mark: str, grace: str, runs_models: str) -> None:
    run = _Run(int(owner), mark, float(grace), bool(runs_models))
    # It leaves its owner's tree of processes, so that whoever kills that tree does not kill it.
    if os.fork():
        return
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    os.set_blocking(0, False)
    with contextlib.suppress(OSError):
        run.follow()
    run.end()


if __name__ == "__main__":
    main(*sys.argv[1:])
