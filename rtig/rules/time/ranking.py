"""Federates ordered by a bound that keeps changing, at a logarithmic cost for each change."""

from heapq import heappop, heappush
from typing import Final

from rti_protocol.time.logical_time import UNBOUNDED, Bound
from rtig.rules.state.member import Member

_Entry = tuple[Bound, int, Member]
_LEAST_ROOM: Final = 64


class Ranking:
    """A priority queue with at most one bound for each member. The first to join wins a tie."""

    __slots__ = ("_entries", "_heap", "_room")

    def __init__(self) -> None:
        self._entries: dict[Member, _Entry] = {}
        # Also holds outdated entries, which are dropped when they reach the top.
        self._heap: list[_Entry] = []
        self._room = _LEAST_ROOM
        """The size at which the heap is rebuilt without the outdated entries."""

    def set(self, member: Member, bound: Bound) -> None:
        entries = self._entries
        if member in entries and entries[member][0] == bound:
            return
        entries[member] = entry = (bound, member.number, member)
        heappush(self._heap, entry)
        if len(self._heap) > self._room:
            self._heap = sorted(entries.values())
            self._room = 4 * len(entries) + _LEAST_ROOM

    def discard(self, member: Member) -> None:
        self._entries.pop(member, None)

    def clear(self) -> None:
        self._entries.clear()
        self._heap.clear()

    def get(self, member: Member) -> Bound:
        entry = self._entries.get(member)
        return entry[0] if entry else UNBOUNDED

    def items(self) -> list[tuple[Member, Bound]]:
        return [(member, entry[0]) for member, entry in self._entries.items()]

    def least(self) -> Bound:
        heap = self._heap
        while heap:
            entry = heap[0]
            if self._entries.get(entry[2]) is entry:
                return entry[0]
            heappop(heap)
        return UNBOUNDED

    def least_without(self, member: Member) -> Bound:
        """The least bound of the others."""
        least, heap = self.least(), self._heap
        if not heap or heap[0][2] is not member:
            return least
        own = heappop(heap)
        least = self.least()
        heappush(heap, own)
        return least

    def pop_through(self, bound: Bound) -> list[Member]:
        """Remove and return the members ranked at `bound` or below."""
        heap, popped = self._heap, []
        while heap and heap[0][0] <= bound:
            entry = heappop(heap)
            if self._entries.get(entry[2]) is entry:
                del self._entries[entry[2]]
                popped.append(entry[2])
        return popped
