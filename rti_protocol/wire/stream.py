"""The frames of one session, in both directions, across any number of connections. No I/O.

Each side counts the bytes of the frames that it has *taken*, and reports the count now and then.
That one number does three jobs:

1. Resuming. A frame is kept until it is reported. On a new connection each side states its count,
   and the other repeats what follows it. So nothing is lost, doubled or reordered.
2. Flow control. No frame is begun while `WINDOW` bytes are unreported. A side that cannot keep up
   stops taking, but never stops reading, so signals always get through.
3. Liveness. A report is also the heartbeat.

A frame that holds a map of one entry, where the others hold an array, is a *signal*. Signals
belong to the connection: they are neither counted nor repeated.

    {"taken": count}              either way
    {"leave": count}              to the rtig: the federate has gone, and this is all that it sent
    {"goodbye": [error, text]}    from the rtig: the session is over
"""

from collections import deque
from collections.abc import Callable
from typing import Final, Protocol

import msgpack

from rti_protocol.errors import ProtocolError
from rti_protocol.wire.framing import FRAME_LIMIT, FrameReader
from rti_protocol.wire.messages import encode

WINDOW: Final = 4 * 2**20
"""The unreported bytes at which a sender stops."""
BEATS: Final = 10
"""The heartbeat intervals in one liveness time-out."""

_REPORT_BYTES: Final = 2**16
_SIGNAL: Final = b"\x81"  # msgpack: a map of one entry
_SIGNAL_LIMIT: Final = 2**14


def signal(name: str, value: object) -> bytes:
    body = encode({name: value})
    return len(body).to_bytes(4) + body


def is_signal(data: bytes) -> bool:
    return data[4:5] == _SIGNAL


class StreamUser(Protocol):
    """Whoever a `Stream` reports to: a link to the rtig, or the rtig's session of a client."""

    def frame_received(self, data: bytes) -> None:
        """The peer's next frame is taken. Each comes exactly once, and in order."""

    def signal_received(self, name: str, value: object) -> None:
        """A signal other than "taken" has come."""

    def backlog_changed(self) -> None:
        """The peer has taken more, or a frame could not be written at once."""


class Stream:
    """One side of a session's frames. It outlives each connection to which it is attached.

    Its counts are of bytes since the session began, and always fall on the end of a frame.
    """

    def __init__(self, user: StreamUser) -> None:
        self.sent = 0
        self.taken = 0
        self._user = user
        self._write: Callable[[bytes], None] | None = None
        # Invariant: _confirmed <= _written <= sent. `_in_flight` holds the frames between the first
        # two counts, and `_unwritten` those between the last two.
        self._confirmed = 0
        self._written = 0
        self._in_flight: deque[bytes] = deque()
        self._unwritten: deque[bytes] = deque()
        self._sent_at_beat = 0
        self._reported = 0
        """The last value of `taken` that the peer was told."""
        self._holding = False
        self._held: deque[bytes] = deque()
        """The frames that have been received but not taken."""
        self._held_bytes = 0

    @property
    def backlog(self) -> int:
        """The bytes that the peer is not known to have taken."""
        return self.sent - self._confirmed

    @property
    def received(self) -> int:
        """The bytes of all frames that have come, whether taken or not."""
        return self.taken + self._held_bytes

    def attach(self, write: Callable[[bytes], None], peer_taken: int) -> None:
        """Go on over a new connection, and repeat all that follows `peer_taken`.

        The connection's handshake must have told the peer this side's `taken`.
        """
        self._confirm(peer_taken)
        self._in_flight += self._unwritten
        self._in_flight, self._unwritten = deque(), self._in_flight
        self._write, self._written, self._reported = write, self._confirmed, self.taken
        self._write_backlog()
        self._user.backlog_changed()

    def detach(self) -> None:
        self._write = None

    def rewind(self) -> int:
        """Forget the frames not yet taken, which the peer will repeat. Returns `taken`."""
        self._held.clear()
        self._held_bytes = 0
        return self.taken

    def send(self, data: bytes) -> None:
        """Write a frame, or queue it while there is no connection or the window is full."""
        size = len(data)
        if self._write and self.sent - self._confirmed + size < WINDOW:
            self._written = self.sent = self.sent + size
            self._in_flight.append(data)
            self._write(data)
            return
        self.sent += size
        # `framing.frame` returns several frames at once where the messages pass its limit.
        self._unwritten += FrameReader().feed(data) if size > FRAME_LIMIT else (data,)
        self._write_backlog()
        self._user.backlog_changed()

    def receive(self, data: bytes) -> None:
        """Take a whole frame or signal from the connection."""
        if data[4:5] == _SIGNAL:
            self._signal_received(data)
        elif not self._holding and not self._held:
            self._take(data)
        elif self._held_bytes < WINDOW:
            self._held.append(data)
            self._held_bytes += len(data)
        else:
            raise ProtocolError(f"Frames keep coming though {WINDOW:,} bytes are unanswered.")

    def hold(self, holding: bool) -> None:
        """Stop taking frames, or go on with those that came meanwhile. Signals always pass."""
        self._holding = holding
        while self._held and not self._holding:
            self._held_bytes -= len(self._held[0])
            self._take(self._held.popleft())

    def beat(self) -> None:
        """Send a heartbeat, unless a frame has been written since the last call."""
        if self._written == self._sent_at_beat:
            self._report()
        self._sent_at_beat = self._written

    def _take(self, data: bytes) -> None:
        self.taken += len(data)
        self._user.frame_received(data)
        if self.taken - self._reported >= _REPORT_BYTES:
            self._report()

    def _report(self) -> None:
        if self._write:
            self._reported = self.taken
            self._write(signal("taken", self.taken))

    def _write_backlog(self) -> None:
        while self._write and self._unwritten:
            if self._written - self._confirmed >= WINDOW:
                return
            data = self._unwritten.popleft()
            self._written += len(data)
            self._in_flight.append(data)
            self._write(data)

    def _confirm(self, count: object) -> None:
        """Drop the frames that the peer reports as taken."""
        if type(count) is int:
            while self._in_flight and self._confirmed + len(self._in_flight[0]) <= count:
                self._confirmed += len(self._in_flight.popleft())
        if count != self._confirmed:
            raise ProtocolError("The count of bytes taken is not the end of an unanswered frame.")

    def _signal_received(self, data: bytes) -> None:
        try:
            ((name, value),) = msgpack.unpackb(data[4:_SIGNAL_LIMIT], max_array_len=2).items()
        except (ValueError, TypeError, msgpack.UnpackException):
            raise ProtocolError("A signal is not valid msgpack.") from None
        if name != "taken":
            self._user.signal_received(name, value)
        elif value != self._confirmed:
            self._confirm(value)
            self._write_backlog()
            self._user.backlog_changed()
