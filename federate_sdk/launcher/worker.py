"""A federate's process under `federate run`.

The launcher writes the job, pickled, to the worker's standard input. The worker builds its model,
reports the model's interface, and joins only when one more byte says that the checks have passed.
The input then stays open. When it closes, the launcher has asked for an end or has died, so no
worker outlives its run.

The worker reports in JSON lines on what was its standard output: its interface, its logical time,
the changes made at holds, log lines, and last its outcome or its error. All that the model prints
goes to the error output.
"""

import asyncio
import base64
import concurrent.futures
import contextlib
import json
import logging
import os
import pickle
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Final, NamedTuple

from federate_sdk import no_progress
from federate_sdk.checks import inspect_federate
from federate_sdk.failures import Failure, end_of, kind_of
from federate_sdk.federation_file.spec import Change, FederationSpec
from federate_sdk.launcher.file_log import log_opened_files
from federate_sdk.monitor import logs
from federate_sdk.results.locks import GRACE_SECONDS, writing
from federate_sdk.results.outcome import Outcome
from federate_sdk.runtime.federate import run_federate
from federate_sdk.runtime.model_loader import built_once
from federate_sdk.runtime.signals import run_stoppable
from rtia.sidecar.preforked import preforked_sidecar

PROCEED: Final = b"!"


class Job(NamedTuple):
    """What a worker is to run."""

    federation: FederationSpec
    name: str
    address: str
    out: Path
    log_level: int
    environment: dict[str, str]
    """The variables that it needs beyond those of its host."""


class _LauncherPipe(logging.Handler):
    """The worker's reports to the launcher, log records among them.

    It takes standard output for itself, so that nothing that a model prints can mix with them. Any
    thread may send, and each report is one whole line.
    """

    def __init__(self) -> None:
        super().__init__()
        self._pipe = os.dup(1)
        self._writing = threading.RLock()
        self._time = -1
        self._worker = os.getpid()
        os.dup2(2, 1)

    def send(self, **report: object) -> None:
        try:
            with self._writing:
                line = json.dumps(report).encode() + b"\n"
                while line:
                    line = line[os.write(self._pipe, line) :]
        except OSError:
            return  # The launcher is dead, and _stop_with_launcher ends this process.

    def progress(self, ticks: int) -> None:
        if ticks != self._time:
            self._time = ticks
            self.send(time=ticks)

    def change(self, number: int, change: Change) -> None:
        self.send(change=[number, *change])

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if os.getpid() == self._worker:
                self.send(notice=self.format(record))
            else:  # A child that the model has forked. Its lines could split a report.
                print(self.format(record), file=sys.stderr)
        except Exception:
            self.handleError(record)


def _stop_with_launcher(
    control_pipe: int, main_thread: int, go: concurrent.futures.Future[None]
) -> None:
    """Set `go` at the launcher's byte. When the pipe closes, stop the run, then the process."""
    if os.read(control_pipe, 1):
        go.set_result(None)
        os.read(control_pipe, 1)
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)
    else:
        signal.pthread_kill(main_thread, signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


async def _work(
    federation: FederationSpec,
    name: str,
    address: str,
    out: Path,
    reports: _LauncherPipe,
    go: concurrent.futures.Future[None],
) -> Outcome:
    logs.current_federate.set(name)
    with built_once():
        interface = pickle.dumps(inspect_federate(federation, name))
        reports.send(interface=base64.b64encode(interface).decode())
        await asyncio.wrap_future(go)
        with writing(out):
            return await run_federate(
                federation, name, address, out, reports.progress, reports.change
            )


def main() -> int:
    try:
        federation, name, address, out, level, environment = pickle.load(sys.stdin.buffer)
    except EOFError:
        return 1  # The launcher has ended before it had a job for this worker.
    os.environ.update(environment)
    log_opened_files()
    no_progress.mark_observed()
    logging.getLogger("tickgate").setLevel(level)
    needs_sidecar = federation.rtia == "sidecar" and not federation.federates[name].command
    with preforked_sidecar() if needs_sidecar else contextlib.nullcontext():
        return _serve(federation, name, address, out)


def _serve(federation: FederationSpec, name: str, address: str, out: Path) -> int:
    reports = _LauncherPipe()
    # A model that reads its standard input must not take the launcher's byte.
    control_pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    go = concurrent.futures.Future[None]()
    go.set_running_or_notify_cancel()
    arguments = (control_pipe, threading.get_ident(), go)
    threading.Thread(target=_stop_with_launcher, args=arguments, daemon=True).start()
    try:
        with logs.captured(reports):
            outcome = run_stoppable(
                _work(federation, name, address, out, reports, go), is_worker=True
            )
        reports.send(outcome=vars(outcome))
    except Failure as failure:
        reports.send(
            error=str(failure),
            kind=kind_of(failure),
            end=end_of(failure),
        )
        return failure.status
    return 0


if __name__ == "__main__":
    sys.exit(main())
