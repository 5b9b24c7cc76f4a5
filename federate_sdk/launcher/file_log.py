"""A log of the files that a run's Python code opens, by which a study knows what it depends on.

Each process of the run appends to one file, which a variable of the environment names.
"""

import contextlib
import functools
import importlib.util
import os
import site
import sys
import sysconfig
from pathlib import Path
from typing import Any, Final

VARIABLE: Final = "TICKGATE_FILE_LOG"
_ROOT: Final = Path(__file__).resolve().parents[2]
_OURS: Final = ("federate_sdk", "fed_files", "rti_protocol", "rtia", "rtig", "tickgate_fedpro")
LIBRARIES: Final = tuple(
    f"{folder}{os.sep}"
    for folder in (
        *map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib")),
        *(each for each in sys.path if each.endswith(("site-packages", "dist-packages"))),
        site.getusersitepackages(),
        *(_ROOT / name for name in _OURS),
    )
)
"""The folders of Python, of the installed packages and of Tickgate."""
_IGNORED: Final = (*LIBRARIES, "/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/zoneinfo/")


@functools.cache
def log_opened_files() -> None:
    """From now on, if the environment asks for it."""
    if not (log := os.environ.get(VARIABLE)):
        return
    seen = {f"w{log}"}

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or isinstance(arguments[0], int):
            return
        with contextlib.suppress(OSError, ValueError):
            path = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100
            entry = ("w" if arguments[2] & (os.O_WRONLY | os.O_RDWR) else "r") + path
            if entry not in seen and not path.startswith(_IGNORED):
                seen.add(entry)
                # It is opened each time, since a forked worker closes the files that it inherits.
                with Path(log).open("ab", buffering=0) as file:
                    file.write(os.fsencode(entry) + b"\0")

    sys.addaudithook(hook)


def read_file_log(log: Path) -> tuple[set[str], set[str]]:
    """The paths that were opened to read, and those that were opened to write."""
    opened: dict[str, set[str]] = {"r": set(), "w": set()}
    with contextlib.suppress(FileNotFoundError):
        for entry in map(os.fsdecode, log.read_bytes().split(b"\0")[:-1]):
            kind, path = entry[0], entry[1:]
            if kind == "r" and path.endswith(".pyc"):
                with contextlib.suppress(ValueError):
                    path = importlib.util.source_from_cache(path)
            opened[kind].add(path)
    return opened["r"], opened["w"]
