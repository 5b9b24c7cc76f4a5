"""How far ahead of its HLA time a piece may send, so that what is on its way stays bounded.

A lead or a delay lets a piece send values long before they are due. Until then they, or the
answers to them, wait at the rtig: an hour of a 1 kHz signal would pass any quota. So once too much
is on its way, the piece takes a *reach*. No lead and no lookahead is then longer than that, and a
value for a later time waits in the piece, as it would in one kernel's calendar. The reach grows
again while little is on its way.

It depends only on the sends and their order, so a replay comes to the same.
"""

import math
from heapq import heappop, heappush
from typing import Final

BUFFER_BYTES: Final = 16 * 2**20
_OVERHEAD: Final = 512
"""Roughly the bytes that a message takes at the rtig, beside its value."""


class Reach:
    """The limit in ticks, and the sends since it last shrank that are ahead of their time."""

    def __init__(self, stop: int) -> None:
        self._unlimited = self.ticks = 2 * stop + 4
        """Longer than from the earliest HLA time of a piece to the latest."""
        self.buffer_bytes: float = BUFFER_BYTES
        self._sent: list[tuple[int, int]] = []
        """A heap of stamps and weights. Those that are due by now are removed only on need."""
        self._weight = 0
        self._grow_at: float = math.inf

    def note(self, stamp: int, size: int) -> None:
        """A value has been sent ahead of its time."""
        heappush(self._sent, (stamp, size + _OVERHEAD))
        self._weight += size + _OVERHEAD

    def update(self, now: int) -> bool:
        """Adapt `ticks` after a firing at the HLA time `now`, and return whether it has changed."""
        if self._weight <= self.buffer_bytes and now < self._grow_at:
            return False
        sent = self._sent
        while sent and sent[0][0] <= now:
            self._weight -= heappop(sent)[1]
        if self._weight > self.buffer_bytes:
            # At the rate of these sends, half of their span fills half of the buffer.
            last = max(sent)[0]
            self.ticks = max(min(last - sent[0][0], self.ticks) // 2, 1)
            self._grow_at, self._weight = last, 0
            sent.clear()
            return True
        if now < self._grow_at:
            return False
        has_room = self._weight < self.buffer_bytes / 4
        if has_room:
            self.ticks = min(2 * self.ticks, self._unlimited)
        self._grow_at = now + self.ticks if self.ticks < self._unlimited else math.inf
        return has_room
