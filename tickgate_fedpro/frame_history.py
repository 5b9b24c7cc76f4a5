"""The numbers of one session's frames, and the frames that a resume may need. No I/O.

Each side numbers what it sends. A client stamps each frame with the last response or callback
that it has received, so those up to there can be forgotten. After a resume, each side repeats
what follows the other's last number. Control frames use up numbers, but are never repeated.
"""

import os
from collections import deque

from rti_protocol.errors import ProtocolError
from tickgate_fedpro.frames import NONE, Frame, FrameType, is_after


class FrameHistory:
    """The rtig's side of that numbering, for one session.

    Invariant: it holds every response and callback that the client has not confirmed, in order.
    """

    def __init__(self) -> None:
        self.id = int.from_bytes(os.urandom(8)) % (2**63 - 1) + 1
        """Whoever knows it may resume the session, so it must not be guessable."""
        self.last_sent = 0
        self.last_received = NONE
        """The number of the last call or callback response."""
        self.unconfirmed_bytes = 0
        self._last_heard = 0
        """The number of the client's last frame of any type."""
        self._last_confirmed = NONE
        self._unconfirmed: deque[tuple[int, bytes]] = deque()

    def send(self, kind: FrameType, payload: bytes) -> bytes:
        """Number a frame, keep it if it may have to be repeated, and return its bytes."""
        self.last_sent = (self.last_sent + 1) % NONE
        data = Frame(self.last_sent, self.id, self.last_received, kind, payload).pack()
        if kind in (FrameType.CALL_RESPONSE, FrameType.CALLBACK):
            self._unconfirmed.append((self.last_sent, data))
            self.unconfirmed_bytes += len(data)
        return data

    def receive(self, frame: Frame) -> bool:
        """Note a frame's numbers. Returns False if it repeats one that has been received."""
        if frame.session != self.id or frame.number >= NONE:
            raise ProtocolError("A frame has another session's id, or no sequence number.")
        self._confirm(frame.last_received)
        if is_after(frame.number, self._last_heard):
            self._last_heard = frame.number
        if frame.type in (FrameType.CALL, FrameType.CALLBACK_RESPONSE):
            if not is_after(frame.number, self.last_received):
                return False
            self.last_received = frame.number
        return True

    def resume(self, last_received: int, oldest_held: int) -> list[bytes] | None:
        """The frames to repeat, or `None` if one side has forgotten what the other lacks."""
        if is_after(self._last_confirmed, last_received) or is_after(
            oldest_held, (self._last_heard + 1) % NONE
        ):
            return None
        self._confirm(last_received)
        return [data for _, data in self._unconfirmed]

    def _confirm(self, number: int) -> None:
        if number > NONE or is_after(number, self.last_sent):
            raise ProtocolError(f"A frame confirms number {number}, which was never sent.")
        # A frame is stamped when it is queued, so the numbers can step back.
        while self._unconfirmed and number != NONE:
            if is_after(self._unconfirmed[0][0], number):
                break
            self._last_confirmed, data = self._unconfirmed.popleft()
            self.unconfirmed_bytes -= len(data)
