"""A run as a task for any executor: in a thread, in another process, or on another host.

A worker that sees the study's lock shares its disk, and reads the model in place. Any other asks
once for a copy of the model's files, and sends each run's folder back. So does any of Dask's, which
gives a run to a second worker while the first may still be writing.
"""

import contextlib
import functools
import os
import re
import tempfile
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final, NamedTuple

from federate_sdk.cluster import dask_worker, shipping
from federate_sdk.launcher.file_log import read_file_log
from federate_sdk.results.locks import is_locked, locked
from federate_sdk.studies.processes.caller import NoAnswer, call_isolated
from federate_sdk.studies.shared_setup import Setup
from rti_protocol import __version__

OUTPUT_FILE: Final = "output.log"
_LONGEST_ERROR: Final = 2000
_ADDRESS: Final = re.compile(r" at 0x[0-9a-fA-F]+(?=>)")


@dataclass(frozen=True)
class Task:
    """All that a worker needs for one run. Its paths are those of the host that sweeps."""

    setup: Setup
    case: bytes
    model_folder: Path
    run_folder: Path
    lock: Path
    """Locked for as long as the study wants its runs. No other sweep has a lock of this name."""
    release: str
    files: bytes | None = field(default=None, repr=False)
    """The model's files, once a worker has asked for them."""


@dataclass
class Report:
    """What a worker tells of one run."""

    metrics: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    read: set[Path] = field(default_factory=set)
    written: set[Path] = field(default_factory=set)
    """The user's files that the run has opened, to read and to write."""
    folder: bytes | None = None
    """The run's folder, unless it was written in place."""


class Unready(NamedTuple):
    """The answer of a worker that lacks the model's files, or has another release."""

    release: str
    address: str | None
    """That of a Dask worker."""


def perform(task: Task) -> Report | Unready:
    worker = dask_worker.this_worker()
    unready = Unready(__version__, worker.address if worker else None)
    if task.release != __version__:
        return unready
    cancelled = threading.Event()
    with contextlib.ExitStack() as stack:
        # A client that was killed cannot have its copy removed.
        stack.callback(lambda: cancelled.is_set() and shipping.remove(task.lock.name))
        scratch = Path(
            stack.enter_context(
                tempfile.TemporaryDirectory(prefix="tickgate-", ignore_cleanup_errors=True)
            )
        ).resolve()
        setup, copy = task.setup, None
        if not _shares_the_disk(task):
            if task.files is not None:
                shipping.install(task.lock.name, task.files)
            if not (copy := stack.enter_context(shipping.copy_for(task.lock.name))):
                return unready
            setup = task.setup.relocated(functools.partial(shipping.place_in, copy))
            setup.cwd.mkdir(parents=True, exist_ok=True)
        elif not worker:
            task.run_folder.mkdir(exist_ok=True)
            return _run(task, setup, scratch, task.run_folder, None, task.lock)
        stack.enter_context(locked(lock := scratch / "wanted"))
        if worker:
            stack.enter_context(dask_worker.on_cancel(worker, cancelled.set, lock.unlink))
        (home := scratch / "run").mkdir()
        report = _run(task, setup, scratch, home, copy, lock)
        report.folder = shipping.pack_folder(home)
        return report


def _shares_the_disk(task: Task) -> bool:
    try:
        return is_locked(task.lock) and task.model_folder.is_dir()
    except PermissionError:  # The worker is another user's.
        return False


def _run(
    task: Task, setup: Setup, scratch: Path, home: Path, copy: Path | None, lock: Path
) -> Report:
    """The run is killed once `lock` is no longer locked."""
    out = home if setup.keeps_recorders else scratch / "results"
    log, output = scratch / "files.log", home / OUTPUT_FILE
    call = functools.partial(_make_run, setup, task.case, out, log)
    try:
        report = call_isolated(call, scratch, output, setup.hash_seed, setup.timeout, lock)
    except NoAnswer as cause:
        report = Report(error=str(cause))
    with contextlib.suppress(FileNotFoundError):
        if not output.stat().st_size:
            output.unlink()

    def portable(text: str) -> str:
        """The same on every host and in every process, since it goes into the table."""
        text = text.replace(str(out), "RUN").replace(str(scratch), "TMP")
        text = text.replace(str(copy), "") if copy else text
        if task.model_folder.name:
            text = text.replace(f"{task.model_folder}{os.sep}", "")
        return _ADDRESS.sub("", text)

    def users(paths: set[str]) -> set[Path]:
        ours = (f"{scratch}{os.sep}", f"{home}{os.sep}")
        found = (Path(each) for each in paths if not each.startswith(ours))
        return {shipping.original_of(copy, each) if copy else each for each in found}

    if report.error is not None:
        report.error = _one_line(portable(report.error))
    report.warnings = list(map(portable, report.warnings))
    report.read, report.written = map(users, read_file_log(log))
    return report


def _make_run(setup: Setup, case: bytes, out: Path, log: Path) -> Report:
    """Only the run's own process imports the launcher."""
    from federate_sdk.studies.one_run import make_run

    return Report(**vars(make_run(setup, case, out, log)))


def _one_line(text: str) -> str:
    text, half = " | ".join(filter(None, map(str.strip, text.splitlines()))), _LONGEST_ERROR // 2
    return text if len(text) <= _LONGEST_ERROR else f"{text[:half]} ... {text[-half:]}"
