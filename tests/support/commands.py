"""Running Tickgate's commands as a user does, and waiting on conditions."""

import contextlib
import csv
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(sys.executable).parent
SHARED = ROOT.parent / "shared"
PATIENCE = 60

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the folder ../shared is absent")

_WITH_SHORT_WAITS = """
import sys
from federate_sdk import cli, no_progress
from federate_sdk.launcher import preflight
no_progress.FIRST_NOTICE_SECONDS, no_progress.POLL_SECONDS = 0.2, 0.05
preflight._OTHER_FAILURES_SECONDS = 0.1
sys.argv[0] = "federate"  # so that it forks its workers
cli.main()
"""
IMPATIENT_FEDERATE = ("env", "PYTHONHASHSEED=0", sys.executable, "-c", _WITH_SHORT_WAITS)
"""The `federate` command with its notices due 20 times sooner.

A slow start may then get a notice too, so wait for the notice that you mean, not for the first.
"""


_WITH_NO_CEILING = """
import sys
from federate_sdk import cli
from rtig.rules.time.ceiling import Ceiling
Ceiling.add = lambda *_: None
sys.argv[0] = "federate"
cli.main()
"""
UNPACED_FEDERATE = ("env", "PYTHONHASHSEED=0", sys.executable, "-c", _WITH_NO_CEILING)
"""The `federate` command under which a federate runs as far ahead as its inputs allow.

In a real run one is that far ahead only by chance: by a second's work, or after a lull.
"""


def environment(**extra):
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("TICKGATE_", "CERTI_"))}
    return clean | {"PATH": f"{BIN}{os.pathsep}{clean['PATH']}"} | extra


def run(*command, cwd=None, status=0, **env):
    result = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=environment(**env),
        capture_output=True,
        text=True,
        timeout=PATIENCE * 2,
    )
    assert result.returncode == status, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result


@contextlib.contextmanager
def started(*command, cwd=None, **env):
    """A process whose two outputs are one pipe. It is killed, with its children, at the end."""
    with subprocess.Popen(
        list(map(str, command)),
        cwd=cwd,
        env=environment(**env),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for each in [*descendants(process), process]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        each.kill()


@contextlib.contextmanager
def serving(port=0, *, flags=(), **env):
    """An rtig process, with its `address`."""
    with started("rtig", "--port", port, *flags, **env) as process:
        process.address = process.stdout.readline().removeprefix("rtig listening on ").strip()
        yield process


def finish(process, status=0):
    output, _ = process.communicate(timeout=PATIENCE)
    assert process.returncode == status, output
    assert "Traceback" not in output
    return output


def read_until(process, text):
    for line in process.stdout:
        if text in line:
            return line
    raise AssertionError(f"The process ended without printing {text!r}.")


def descendants(process):
    try:
        return psutil.Process(process.pid).children(recursive=True)
    except psutil.NoSuchProcess:
        return []


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "The condition never came true."
        time.sleep(0.01)
    return result


def peak_megabytes(process):
    """The most memory that the process has had, where the system says so; else what it has."""
    with contextlib.suppress(FileNotFoundError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1000
    return psutil.Process(process.pid).memory_info().rss / 1e6


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as sock:
        return sock.getsockname()[1]


def rows(path):
    """A recorder's file as (time, microstep, value) texts."""
    with Path(path).open(newline="", encoding="utf-8") as file:
        header, *body = csv.reader(file)
    assert header == ["time", "microstep", "value"]
    return [tuple(row) for row in body]


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in Path(folder).rglob("*.csv")}
