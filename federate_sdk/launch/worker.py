"""A federate's process under `federate run`.

The launcher writes the job to its standard input, and keeps that open: when it closes, the
launcher wants an end or is dead. The worker reports in JSON lines on what was its standard output.
All that the model prints goes to the error output.
"""

import json
import logging
import os
import pickle
import signal
import sys
import threading
import time
from typing import Final

from federate_sdk.launch.failures import Failure, PeerLost
from federate_sdk.launch.federate import run_federate
from federate_sdk.launch.stopping import run_stoppable

GRACE_SECONDS: Final = 4.0


class _Reports(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._pipe = os.dup(1)
        self._time = -1
        os.dup2(2, 1)

    def send(self, **report: object) -> None:
        try:
            os.write(self._pipe, json.dumps(report).encode() + b"\n")
        except OSError:
            return  # The launcher is dead, and _stop_with_launcher ends this process.

    def progress(self, ticks: int) -> None:
        if ticks != self._time:
            self._time = ticks
            self.send(time=ticks)

    def emit(self, record: logging.LogRecord) -> None:
        self.send(notice=record.getMessage())


def _stop_with_launcher(lifeline: int, main_thread: int) -> None:
    os.read(lifeline, 1)
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGTERM)
    else:
        signal.pthread_kill(main_thread, signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


def main() -> int:
    reports = _Reports()
    lifeline = os.dup(0)
    federation, name, address, out = pickle.load(sys.stdin.buffer)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    arguments = (lifeline, threading.get_ident())
    threading.Thread(target=_stop_with_launcher, args=arguments, daemon=True).start()
    log = logging.getLogger("tickgate")
    log.addHandler(reports)
    log.propagate = False
    try:
        outcome = run_stoppable(run_federate(federation, name, address, out, reports.progress))
        reports.send(outcome=vars(outcome))
    except Failure as failure:
        reports.send(
            error=str(failure), status=failure.status, victim=isinstance(failure, PeerLost)
        )
        return failure.status
    return 0


if __name__ == "__main__":
    sys.exit(main())
