"""Starting this Python again, as a child that the parent can address by its process id."""

import subprocess
import sys
from typing import Final

OWN_PROCESS_GROUP: Final[int] = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
"""As `creationflags`, it keeps Ctrl-C from a child on Windows, which has no `start_new_session`."""


def interpreter() -> tuple[str, dict[str, str]]:
    """The program to start, and the variables that it needs beside those of this process.

    In a virtual environment on Windows, `sys.executable` only starts the real interpreter as its
    own child. A socket that is shared with its process id would reach the wrong process.
    """
    base = getattr(sys, "_base_executable", sys.executable)
    if sys.platform != "win32" or base == sys.executable:
        return sys.executable, {}
    # The variable tells the real interpreter which virtual environment it is in.
    return base, {"__PYVENV_LAUNCHER__": sys.executable}
