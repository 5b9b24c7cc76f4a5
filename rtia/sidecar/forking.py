"""Starting one of our processes as a copy of this one, which saves it all of its imports."""

import contextlib
import gc
import os
import signal
import sys
from pathlib import Path


def can_fork() -> bool:
    """Only Linux's system libraries survive a fork, and only where no other thread holds a lock."""
    try:
        return sys.platform == "linux" and len(list(Path("/proc/self/task").iterdir())) == 1
    except OSError:
        return False


def fork(name: str, words: list[str], stdin: int, stdout: int, stderr: int) -> int:
    """Like `os.fork`, but the child has a session of its own, and only these three files.

    `top` shows it by its `name`, and `ps` by its `words`.
    The caller must have no event loop, and no object that would close another file later.
    """
    # The collector would write to every object, and so copy all the memory that is shared.
    gc.freeze()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        if pid := os.fork():
            return pid
        os.setsid()
        # This drops a Ctrl-C that came while the child was still in its parent's session.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGINT, handler)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    for number, file in enumerate((stdin, stdout, stderr)):
        os.dup2(file, number)
    os.closerange(3, 1 + max(int(each.name) for each in Path("/proc/self/fd").iterdir()))
    with contextlib.suppress(OSError, ValueError):
        Path("/proc/self/comm").write_bytes(name.encode(errors="replace"))
        _replace_command_line(words)
    return 0


def _replace_command_line(words: list[str]) -> None:
    """As far as it fits. Python has long since made its own copy of the old one."""
    # Fields 48 and 49 of proc_pid_stat(5). The second field is the name, which may hold anything.
    start, end = map(int, Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[45:47])
    if 0 < start < end:
        line = "\0".join(words).encode(errors="replace")[: end - start - 1]
        with Path("/proc/self/mem").open("r+b", buffering=0) as memory:
            memory.seek(start)
            memory.write(line.ljust(end - start, b"\0"))
