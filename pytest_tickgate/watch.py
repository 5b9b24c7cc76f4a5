"""Ends a test that takes too long, and keeps who waited for whom for its report.

The waits are gone once the test unwinds and its federates resign. So every kind of time-out looks
at the rtig first, and only then interrupts the test.
"""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Final

import pytest

from pytest_tickgate.rtig import Rtig, stop_if_own
from rti_protocol import errors
from rtig.status_command import format_status

_TITLE: Final = "Who waited for whom"
_GRACE_SECONDS: Final = 1.0
"""The time that a test gets to end by itself, once its rtig has stopped."""
_LEAD_SECONDS: Final = 0.5
"""How long the look comes before a pytest-timeout that will end the whole process."""
_DEBUGGER: Final = "pydevd"
"""The debugger of PyCharm and of VS Code. Under it, no test times out."""


class Watch:
    """One test's time limit, and the snapshot of its federations for its report.

    At the limit it looks at the rtig, and then stops it, which raises in every federate that waits.
    If the test still does not end, a signal interrupts it.
    """

    def __init__(self) -> None:
        self._rtigs: list[Rtig] = []
        self._snapshot: str | None = None
        """Who waited for whom at the first `look`, until a report has taken it."""
        self._someone_waits = False
        self._timed_out = False
        self._timeout_text: str | None = None
        """What our own time-out says, until a report has taken it."""
        self._ended = threading.Event()
        self._pytest_timeout_applies = False
        self._undo = contextlib.ExitStack()

    @contextlib.contextmanager
    def over(self, rtig: Rtig) -> Iterator[None]:
        """Watch this rtig during the block. Each fixture that uses it may say so."""
        self._rtigs.append(rtig)
        try:
            yield
        finally:
            self._rtigs.remove(rtig)

    def limit(self, seconds: float, *, is_default: bool = False) -> None:
        """Time out after `seconds`, or never if 0. A default limit yields to pytest-timeout's."""
        if not seconds or _DEBUGGER in sys.modules:
            return
        # SIGALRM is pytest-timeout's.
        interrupt = getattr(signal, "SIGUSR2", None)
        if interrupt and threading.current_thread() is threading.main_thread():
            previous = signal.signal(interrupt, self._fail)
            self._undo.callback(signal.signal, interrupt, previous or signal.SIG_DFL)
        else:
            interrupt = None

        def expire() -> None:
            if is_default and self._pytest_timeout_applies:
                return
            self._time_out()
            self._timeout_text = f"Timed out after {seconds:g} s"
            # That raises in every federate that waits, in whichever thread or process.
            for rtig in set(self._rtigs):
                stop_if_own(rtig)
            if not self._ended.wait(_GRACE_SECONDS) and interrupt and self._timeout_text:
                signal.pthread_kill(threading.main_thread().ident or 0, interrupt)

        self._after(seconds, expire)

    def precede(self, end: float, signals: bool) -> None:
        """Look just before pytest-timeout acts, which it will at the monotonic time `end`."""
        self._pytest_timeout_applies = True
        if not signals:
            self._after(end - _LEAD_SECONDS - time.monotonic(), self._print_snapshot)
        elif callable(theirs := signal.getsignal(signal.SIGALRM)):

            def look_first(number: int, frame: FrameType | None) -> None:
                __tracebackhide__ = True
                self._time_out()
                theirs(number, frame)

            # pytest-timeout takes the handler away with its timer.
            signal.signal(signal.SIGALRM, look_first)

    def look(self) -> None:
        """Take the snapshot. Only the first counts: later ones see a federation breaking up."""
        if self._snapshot is not None or not self._rtigs:
            return
        try:
            found = [each for each in self._rtigs[0].status() if each["federates"]]
        except errors.RTIError as error:
            self._snapshot = f"The rtig cannot say: {error}"
            return
        self._someone_waits = any(f["waiting_for"] for each in found for f in each["federates"])
        self._snapshot = format_status(found) if found else "No federate has joined."

    def amend(self, report: pytest.TestReport) -> None:
        """Add the snapshot to the report, if the test timed out, or failed while someone waited."""
        timeout_text, self._timeout_text = self._timeout_text, None
        if report.failed:
            self.look()
        snapshot, self._snapshot = self._snapshot, None
        if timeout_text and not report.skipped:
            # The test's own error is only the loss of its rtig, but shows where it stood.
            where = f"\n\n{report.longreprtext}" if report.failed else ""
            report.outcome = "failed"
            report.longrepr = f"{timeout_text}. {snapshot or ''}".rstrip() + where
        elif snapshot and report.failed and (self._timed_out or self._someone_waits):
            if hasattr(report.longrepr, "addsection"):
                report.longrepr.addsection(_TITLE, snapshot)  # type: ignore[union-attr]
            else:
                report.sections.append((_TITLE, snapshot))
        self._timed_out = self._someone_waits = False

    def end(self) -> None:
        """Cancel the time-outs, and restore the signal's handler."""
        self._ended.set()
        self._undo.close()

    def _after(self, seconds: float, action: Callable[[], None]) -> None:
        def wait() -> None:
            if not self._ended.wait(min(seconds, threading.TIMEOUT_MAX)):
                action()

        thread = threading.Thread(target=wait, name="tickgate time-out", daemon=True)
        thread.start()
        self._undo.callback(thread.join)

    def _time_out(self) -> None:
        # An earlier look may be from an error that the test expected.
        if not self._timed_out:
            self._snapshot = None
        self._timed_out = True
        self.look()

    def _print_snapshot(self) -> None:
        """No report will be made, but pytest-timeout prints the captured output."""
        self._time_out()
        print(f"{_TITLE}:\n{self._snapshot}", file=sys.stderr, flush=True)

    def _fail(self, number: int, frame: FrameType | None) -> None:
        __tracebackhide__ = True
        if self._timeout_text:
            pytest.fail("The test was interrupted here.")
