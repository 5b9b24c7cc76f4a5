"""An index of where the ledger's posts were sent, for the commits that come after them.

It is filled only when a commit as of a time asks, and holds only what such commits still ask for.
"""

import heapq
import math
from collections.abc import Callable, Iterable

from rti_protocol.dimensions import Extent
from rti_protocol.time.logical_time import Time
from rtig.rules.objects.message_history import Ledger
from rtig.rules.regions.extents import ExtentIndex
from rtig.rules.state.member import Member
from rtig.rules.state.message import Post


class Trail:
    def __init__(self, ledger: Ledger, related: Callable[[frozenset[str]], bool]) -> None:
        self._ledger = ledger
        self._related = related
        self._asked: dict[Member, Time] = {}
        """The time of each federate's last commit. Its next will hardly be earlier."""
        self._last = -1
        self._floor: Time = math.inf
        """Of the posts up to the number `_last`, all from this stamp on are in the index."""
        self._clear()

    def note(self, member: Member, time: Time) -> None:
        self._asked[member] = time

    def leave(self, member: Member) -> None:
        self._asked.pop(member, None)

    def catch_up(self) -> None:
        """Hold all that the commits noted may ask for."""
        floor = min(self._asked.values())
        if floor < self._floor or self._sweeps != self._ledger.sweeps:
            self._clear()
        self._floor = floor
        while self._by_stamp and self._by_stamp[0][0] < floor:
            _, _, place, post = heapq.heappop(self._by_stamp)
            self._index.discard((post, place))
        for post in self._ledger.after(self._last):
            self._last = max(self._last, post.number)
            if post.footprints and post.stamp >= floor:
                extents = {id(x): x for each in post.footprints.values() for x in each.extents}
                for place, extent in enumerate(extents.values()):
                    self._index.put((post, place), extent)
                    heapq.heappush(self._by_stamp, (post.stamp, post.number, place, post))

    def within(self, extents: Iterable[Extent], time: Time) -> list[Post]:
        """The posts from `time` on that may overlap any of the extents."""
        found = {post for each in extents for post, _ in self._index.search(each)}
        return [post for post in found if post.stamp >= time and self._ledger.holds(post)]

    def _clear(self) -> None:
        self._index = ExtentIndex[tuple[Post, int]](self._related)
        self._by_stamp: list[tuple[Time, int, int, Post]] = []
        self._sweeps, self._last = self._ledger.sweeps, -1
