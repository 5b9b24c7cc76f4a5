"""A temporary folder that goes away even if an FMU's code takes the process down."""

import contextlib
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(prefix="tickgate-fmu-")).absolute()
    with _removed_at_death(folder):
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _removed_at_death(folder: Path) -> Iterator[None]:
    """A shell waits on a pipe that only this process holds, so it wakes when this one is gone."""
    if sys.platform == "win32" or not shutil.which("sh"):
        yield
        return
    with subprocess.Popen(
        # A run's guardian asks it to end, and then gives it a second in which to do its work.
        ["sh", "-c", 'trap "" TERM; read -r line; rm -rf -- "$1"', "sh", folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        # The launcher kills a failed federate's whole process group.
        start_new_session=True,
    ) as remover:
        try:
            yield
        finally:
            remover.kill()
