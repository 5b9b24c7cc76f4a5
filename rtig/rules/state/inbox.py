"""The messages that wait at the rtig for one federate."""

import heapq
import math
from collections.abc import Callable, Iterator
from typing import Final, Protocol

import msgpack

from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import DELETE, RECEIVE, encode
from rtig.rules.state.counters import Counters
from rtig.rules.state.message import SHARED_WEIGHT, RoutedMessage
from rtig.rules.state.outbox import Outbox

_ORDER_FIELD = 5
# The least quota. Below it, flow control has nothing to decide.
_NOTABLE: Final = 2**20
_PREVIEW_WEIGHT: Final = 4 * 2**20


def in_receive_order(data: bytes) -> bytes:
    message = msgpack.unpackb(data)
    message[_ORDER_FIELD] = RECEIVE
    return encode(message)


class Sampler(Protocol):
    """Puts off the messages of a federate that subscribes with a period."""

    def due(self, message: RoutedMessage, stamp: Time) -> Time: ...

    def sample(self, stamp: Time, messages: list[RoutedMessage]) -> list[RoutedMessage]: ...


class Inbox:
    """A queue in time-stamp order, and the other messages held until the federate advances.

    Withdrawn copies stay in the queue, and are skipped when they reach its head.
    """

    __slots__ = (
        "_counters",
        "_outbox",
        "_queue",
        "expendable",
        "held",
        "name",
        "sampler",
        "weight",
    )

    def __init__(self, name: str, outbox: Outbox, counters: Counters) -> None:
        self.name = name
        self.weight = 0
        """Roughly the bytes that wait here."""
        self.expendable = 0
        """The weight of the best-effort messages that wait here."""
        self.sampler: Sampler | None = None
        self._outbox = outbox
        self._counters = counters
        # Equal stamps go by sender's name, then send order: never by arrival.
        self._queue: list[tuple[Time, str, int, RoutedMessage]] = []
        self.held: list[RoutedMessage] = []

    def enqueue(self, stamp: Time, message: RoutedMessage, data: bytes) -> None:
        self.load(message, data)
        if self.sampler is not None:
            stamp = self.sampler.due(message, stamp)
        heapq.heappush(self._queue, (stamp, message.sender, message.number, message))

    def enqueue_behind(
        self, stamp: Time, last: RoutedMessage, message: RoutedMessage, data: bytes
    ) -> None:
        """Queue a newer message after `last`, which is due at `stamp`, whoever sent either."""
        self.load(message, data)
        heapq.heappush(self._queue, (stamp, last.sender, message.number, message))

    def reschedule(self, due: Callable[[RoutedMessage, Time], Time]) -> None:
        self._queue[:] = sorted((due(e[3], e[0]), *e[1:]) for e in self._queue)

    def hold(self, message: RoutedMessage, data: bytes) -> None:
        self.load(message, data)
        self.held.append(message)

    def sizes(self) -> tuple[int, int]:
        """How many messages are queued and held. Those withdrawn count until they are reached."""
        self.earliest()
        return len(self._queue), len(self.held)

    def deliver(self, message: RoutedMessage, data: bytes) -> None:
        message.copies[self] = None
        self._outbox.send(data)
        self._counters.received[message.kind, message.sender] += message.count
        if message.kind == DELETE and message.instance:
            message.instance.forget(self)

    def earliest(self) -> Time:
        """The least stamp queued, or infinity."""
        queue = self._queue
        while queue:
            if self._due(queue[0][3]):
                return queue[0][0]
            self._hand_over(heapq.heappop(queue)[3])
        return math.inf

    def release(self, through: Time) -> None:
        """Deliver the queued messages stamped `through` or less."""
        if self.sampler is not None:
            self._release_samples(self.sampler, through)
            return
        queue = self._queue
        while queue and queue[0][0] <= through:
            message = heapq.heappop(queue)[3]
            instance = message.instance
            if message.best_effort or message.kind == DELETE:
                self._hand_over(message)
                continue
            # `_hand_over` for the usual message. Under a stream of updates, its calls would show.
            self.weight -= message.weight - SHARED_WEIGHT * message.count
            if (data := message.copies.get(self)) and (
                instance is None or self in instance.known_by
            ):
                message.copies[self] = None
                self._outbox.send(data)
                self._counters.received[message.kind, message.sender] += message.count

    def release_held(self) -> None:
        held, self.held = self.held, []
        for message in held:
            self._hand_over(message)

    def release_as_receive_order(self) -> None:
        self.release_held()
        for _, message in list(self.queued()):
            message.copies[self] = in_receive_order(message.copies[self] or b"")
        self.release(math.inf)

    def preview(self, limit: Time, most: int) -> tuple[Time, list[RoutedMessage]]:
        """The first messages, which stay queued, and a limit up to `limit` below which they are all.

        It ends before a removal, which voids what is queued of its instance.
        """
        queue, room = self._queue, _PREVIEW_WEIGHT
        entries: list[tuple[Time, str, int, RoutedMessage]] = []
        while queue and queue[0][0] < limit:
            message = queue[0][3]
            room -= message.weight
            if not self._due(message):
                self._hand_over(heapq.heappop(queue)[3])
            elif message.kind == DELETE or len(entries) == most or room < 0:
                limit = queue[0][0]
            else:
                entries.append(heapq.heappop(queue))
        for entry in entries:
            heapq.heappush(queue, entry)
        # A message whose copy was withdrawn and placed anew is in the queue twice.
        return limit, list(dict.fromkeys(entry[3] for entry in entries))

    def pass_lent(self, through: Time, lent: set[RoutedMessage]) -> int:
        """The federate has advanced by itself, with copies of `lent`. Returns how many it passed.

        Any other message that it passed came too late, and is held for its next advance.
        """
        queue, count = self._queue, 0
        while queue and queue[0][0] <= through:
            message = heapq.heappop(queue)[3]
            if message in lent:
                lent.remove(message)
                self.unload(message)
                message.copies[self] = None
                self._counters.received[message.kind, message.sender] += message.count
                count += 1
            elif data := self._due(message):
                message.copies[self] = in_receive_order(data)
                self.held.append(message)
            else:
                self.unload(message)
        return count

    def queued(self) -> Iterator[tuple[Time, RoutedMessage]]:
        return ((stamp, message) for stamp, _, _, message in self._queue if self._due(message))

    def waiting(self) -> list[RoutedMessage]:
        messages = [*(entry[3] for entry in self._queue), *self.held]
        return [message for message in messages if message.copies.get(self)]

    def load(self, message: RoutedMessage, data: bytes) -> None:
        message.copies[self] = data
        self.weight += message.weight - SHARED_WEIGHT * message.count
        if message.best_effort:
            self.expendable += message.weight
        elif self.weight > _NOTABLE:
            self._outbox.note_growth()
        if message.kind == DELETE and message.instance:
            message.instance.queued_removals += (message,)

    def unload(self, message: RoutedMessage) -> None:
        self.weight -= message.weight - SHARED_WEIGHT * message.count
        if message.best_effort:
            self.expendable -= message.weight

    def _release_samples(self, sampler: Sampler, through: Time) -> None:
        queue = self._queue
        while queue and (stamp := queue[0][0]) <= through:
            messages: dict[RoutedMessage, None] = {}
            while queue and queue[0][0] == stamp:
                self.unload(message := heapq.heappop(queue)[3])
                if self._due(message):
                    messages[message] = None
            for message in sampler.sample(stamp, list(messages)):
                if data := self._due(message):
                    self.deliver(message, data)

    def _hand_over(self, message: RoutedMessage) -> None:
        self.unload(message)
        if data := self._due(message):
            self.deliver(message, data)

    def _due(self, message: RoutedMessage) -> bytes | None:
        # Nothing of an instance is delivered after its removal.
        if message.instance is not None and self not in message.instance.known_by:
            return None
        return message.copies.get(self)
