"""The harness's child processes: every wait for one has a limit, and none outlives its part."""

import contextlib
import json
import os
import selectors
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter
from typing import Final, Self

import psutil

ROOT: Final = Path(__file__).resolve().parent.parent
WAIT_SECONDS: Final = 120.0
_LAST_WORDS_SECONDS: Final = 5.0
_SWITCHES: Final = ("TICKGATE_COMPILED", "TICKGATE_DIRECT_WAIT")


class Failed(Exception):
    """A part cannot give its figures."""


def _environment(root: Path, plain: bool) -> dict[str, str]:
    """Without the user's addresses, secrets and time-outs: a benchmark stays on loopback."""
    theirs = ("TICKGATE_", "CERTI_", "HELICS_")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(theirs)}
    kept |= {name: os.environ[name] for name in _SWITCHES if name in os.environ}
    kept |= {"TICKGATE_COMPILED": "0"} if plain else {}
    path = os.pathsep.join(filter(None, [str(root), kept.get("PYTHONPATH")]))
    return kept | {"PYTHONPATH": path}


class Child:
    """`python ARGUMENT...`. With `gently` it gets SIGTERM, and some time, before SIGKILL.

    It runs the Tickgate and the benchmark of `root`, and if `plain` not the compiled step.
    """

    def __init__(
        self,
        name: str,
        *arguments: object,
        gently: bool = False,
        root: Path = ROOT,
        plain: bool = False,
    ) -> None:
        self.name, self._gently = name, gently
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed in __exit__)
        # A group of its own keeps Ctrl-C from it: the harness ends it.
        self._popen = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            bufsize=0,
            cwd=root,
            env=_environment(root, plain),
            process_group=0,
        )
        assert self._popen.stdin and self._popen.stdout
        self._input, self.output = self._popen.stdin, self._popen.stdout
        self.process = psutil.Process(self._popen.pid)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        family = self.family() if self._popen.poll() is None else []
        try:
            if self._gently:
                self._popen.terminate()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._popen.wait(_LAST_WORDS_SECONDS)
        finally:
            for process in family:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            with self._log, self._popen:
                self._popen.kill()

    def family(self) -> list[psutil.Process]:
        """This process, then all that it has started."""
        try:
            return [self.process, *self.process.children(recursive=True)]
        except psutil.NoSuchProcess:
            return []

    def tell(self, order: object) -> None:
        try:
            self._input.writelines([json.dumps(order).encode(), b"\n"])
        except BrokenPipeError:
            raise self.failure() from None

    def finish(self, limit: float = WAIT_SECONDS) -> None:
        """Wait for it to end well."""
        try:
            self._popen.communicate(timeout=limit)
        except subprocess.TimeoutExpired:
            raise Failed(f"{self.name} has not ended after {limit:g} s.") from None
        if self._popen.returncode:
            raise self.failure()

    def failure(self) -> Failed:
        self._log.seek(0)
        words = self._log.read()[-2000:].decode(errors="replace").strip()
        return Failed(f"{self.name} has failed:\n{words or 'It said nothing.'}")


def answers(children: Sequence[Child], limit: float = WAIT_SECONDS) -> list[str]:
    """One line from each. The first child to end without one fails the wait."""
    lines, deadline = dict.fromkeys(children, b""), perf_counter() + limit
    with selectors.DefaultSelector() as waiting:
        for child in children:
            waiting.register(child.output, selectors.EVENT_READ, child)
        while waiting.get_map():
            if not (ready := waiting.select(deadline - perf_counter())):
                silent = ", ".join(key.data.name for key in waiting.get_map().values())
                raise Failed(f"No answer within {limit:g} s from {silent}.")
            for key, _ in ready:
                if not (data := os.read(key.fd, 2**16)):
                    raise key.data.failure()
                lines[key.data] += data
                if data.endswith(b"\n"):
                    waiting.unregister(key.fd)
    return [line.decode() for line in lines.values()]


def cpu_seconds(*processes: psutil.Process) -> float:
    if sys.platform == "linux":
        # The clock of clock_getcpuclockid(3), which counts nanoseconds. psutil's counts 10 ms.
        try:
            return sum(time.clock_gettime(~each.pid << 3 | 2) for each in processes)
        except OSError:
            raise Failed("A process has ended before its part has.") from None
    return sum(times.user + times.system for times in (each.cpu_times() for each in processes))
