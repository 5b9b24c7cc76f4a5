"""An index of where the history's messages were sent, for the commits that come after them."""

import heapq
import math
from collections.abc import Callable, Iterable

from rti_protocol.dimensions import Extent
from rti_protocol.time.logical_time import Time
from rtig.rules.objects.message_history import MessageHistory
from rtig.rules.regions.extent_index import ExtentIndex
from rtig.rules.state.member import Member
from rtig.rules.state.message import RoutedMessage


class RegionHistory:
    """Finds the kept messages that a subscription region's move as of a time may concern.

    It is filled only when such a commit asks, and holds only what such commits still ask for. So a
    federation that makes none pays nothing.
    """

    def __init__(
        self, history: MessageHistory, related: Callable[[frozenset[str]], bool], few: int
    ) -> None:
        self._few = few
        self._history = history
        self._related = related
        self._asked: dict[Member, Time] = {}
        """The time of each federate's last commit. Its next will hardly be earlier."""
        self._last = -1
        self._floor: Time = math.inf
        """Of the messages up to the number `_last`, all from this stamp on are in the index."""
        self._clear()

    def note(self, member: Member, time: Time) -> None:
        """The member commits as of `time`."""
        self._asked[member] = time

    def leave(self, member: Member) -> None:
        self._asked.pop(member, None)

    def catch_up(self) -> None:
        """Index all the messages that the commits noted may ask for, and drop the earlier ones."""
        floor = min(self._asked.values())
        if floor < self._floor or self._sweeps != self._history.sweeps:
            self._clear()
        self._floor = floor
        while self._by_stamp and self._by_stamp[0][0] < floor:
            _, _, place, message = heapq.heappop(self._by_stamp)
            self._index.discard((message, place))
        for message in self._history.after(self._last):
            self._last = max(self._last, message.number)
            if message.matches and message.stamp >= floor:
                extents = {id(x): x for each in message.matches.values() for x in each.extents}
                for place, extent in enumerate(extents.values()):
                    self._index.put((message, place), extent)
                    heapq.heappush(self._by_stamp, (message.stamp, message.number, place, message))

    def within(self, extents: Iterable[Extent], time: Time) -> list[RoutedMessage]:
        """The messages from `time` on that may overlap any of the extents."""
        found = {message for each in extents for message, _ in self._index.search(each)}
        return [
            message for message in found if message.stamp >= time and self._history.holds(message)
        ]

    def _clear(self) -> None:
        self._index = ExtentIndex[tuple[RoutedMessage, int]](self._related, self._few)
        self._by_stamp: list[tuple[Time, int, int, RoutedMessage]] = []
        self._sweeps, self._last = self._history.sweeps, -1
