"""How far a replay has come in its recording: what the federate is still to do.

The requests divide a recording into steps. Within a step, sends must come in their order, and calls
in any. Reading goes no further ahead than it must, so memory does not grow with the file.
"""

from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from federate_sdk.taps import recording
from federate_sdk.taps.recording import (
    ANSWER,
    CALL,
    CANCELLED,
    END,
    EXTEND,
    LIVE,
    LIVE_BEGINS,
    REQUEST,
    SEND,
    TICK,
)
from federate_sdk.taps.replay_outcome import ReplayOutcome


class Entry(NamedTuple):
    """A record, with where it stands in its recording. Entries compare by that position."""

    position: int
    step: int
    """How many requests lie before it."""
    record: recording.Record


class RecordingCursor:
    """Reads a recording on demand into one queue for each kind of record.

    Invariant: the queues hold, in the file's order, the records that have been read and that the
    replay has not yet matched. The connection removes them, and counts them in `outcome`.
    """

    def __init__(self, path: Path, report: Callable[[ReplayOutcome], None]) -> None:
        """`report` gets the outcome when the cursor is closed."""
        recording.check(path)
        self.sends, self.calls, self.requests = deque[Entry](), deque[Entry](), deque[Entry]()
        self.ticks, self.extensions = deque[Entry](), deque[Entry]()
        self.live = deque[Entry]()
        self.answers: dict[int, Entry] = {}
        """By the number of their call."""
        self.concurrent = False
        """Several tasks or threads used the connection at once."""
        self.exhausted = False
        """The whole file has been read."""
        self.complete = False
        """The recorded federate left in good order. Known once it is `exhausted`."""
        self.last_position = -1
        """That of the last record read."""
        self.outcome = ReplayOutcome()
        self.closed = False
        self._failure: str | None = None
        self._damage: str | None = None
        self._report = report
        self._records = recording.read(path)
        self._requests_read = 0

    def read_until(self, found: Callable[[], object]) -> None:
        """Read until `found()` is true, or the file ends. Damage ends the file too."""
        while not found() and not self.exhausted:
            try:
                record = next(self._records, None)
            except recording.Unreadable as error:
                record, self._damage = None, str(error)
            if record is None or record[0] == END:
                self.exhausted = True
                self._failure = record[1] if record else None
                self.complete = record is not None and self._failure is None
            else:
                self._enqueue(record)

    def _enqueue(self, record: recording.Record) -> None:
        kind = record[0]
        # An extension shares the position of the record before it, and takes effect with that.
        self.last_position += kind != EXTEND
        entry = Entry(self.last_position, self._requests_read, record)
        if kind == ANSWER:
            self.answers[record[1]] = entry
        elif kind in (LIVE, LIVE_BEGINS):
            self.live.append(entry)
        elif kind in (TICK, CANCELLED):
            self.concurrent |= kind == TICK and bool(record[2])
            self.ticks.append(entry)
        else:
            queues = {SEND: self.sends, CALL: self.calls, REQUEST: self.requests}
            queues.get(kind, self.extensions).append(entry)
            self._requests_read += kind == REQUEST

    def next_in_step(self, queue: deque[Entry]) -> Entry | None:
        """The head of the queue, unless it belongs to a step that the replay has not reached."""
        self.read_until(lambda: queue or self.requests)
        return queue[0] if queue and queue[0].step <= self.outcome.requests else None

    def first_unmatched(self, before: float, sends: bool = True) -> Entry | None:
        """The earliest output read that the federate has yet to make, if it is before `before`."""
        queues = (self.calls, self.requests, self.sends if sends else None)
        return min((q[0] for q in queues if q and q[0].position < before), default=None)

    @property
    def broken_off(self) -> bool:
        """Whether the replay is in the last step of a recording that has no orderly end."""
        return self.exhausted and not self.complete and not self.requests

    def close(self) -> None:
        self._records.close()
        self.closed = True
        if self.broken_off:
            self.outcome.damage = self._damage
            if not self._damage:
                self.outcome.broken_off = (
                    f"The recorded federate did not finish: {self._failure}"
                    if self._failure
                    else "The recorded federate was killed, or the file is not whole."
                )
        self._report(self.outcome)
