"""Starting one of our processes as a copy of this one, which saves it all of its imports."""

import contextlib
import gc
import os
import signal
import sys
from pathlib import Path


def can_fork() -> bool:
    """Whether a copy of this process would be sound.

    Only Linux's system libraries survive a fork, and only where no other thread may hold a lock.
    """
    try:
        return sys.platform == "linux" and len(list(Path("/proc/self/task").iterdir())) == 1
    except OSError:
        return False


def fork_detached(name: str, stdin: int, stdout: int, stderr: int) -> int:
    """Like `os.fork`, but Ctrl-C does not reach the child, and it keeps only these three files.

    The child's process name becomes `name`, of which Linux keeps 15 bytes. `top`, `ps -e` and
    `pgrep` show that name. Its command line stays the parent's.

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
    # proc_pid_comm(5): the same as prctl(PR_SET_NAME), which Python does not wrap.
    with contextlib.suppress(OSError):
        Path("/proc/self/comm").write_bytes(name.encode(errors="replace"))
    return 0
