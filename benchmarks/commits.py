"""Another commit of Tickgate, unpacked so that it can be measured beside this one."""

import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.processes import ROOT, Failed


@contextlib.contextmanager
def unpacked(commit: str) -> Iterator[Path]:
    """Its files, compiled as an installation would compile them. It brings its own workloads."""
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", "--end-of-options", commit], capture_output=True
    )
    if archive.returncode:
        why = archive.stderr.decode(errors="replace").strip()
        raise Failed(f"Cannot get the commit {commit!r} ({why}). Name one that git log shows.")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-qq", folder])
        if (hook := Path(folder, "hatch_build.py")).exists():
            subprocess.run([sys.executable, hook], stdout=subprocess.DEVNULL, check=True)
        yield Path(folder)
