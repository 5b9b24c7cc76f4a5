"""The messages that wait at the rtig for one federate.

A receiver's copy of a message is in one of three states, and only this module changes it:

    waiting     it is queued by its stamp, or held until the federate next advances
    delivered   it has gone to the federate
    withdrawn   it was retracted, unsubscribed from, or superseded

A withdrawn copy may be placed anew, as when a timed subscription changes what the receiver is to
see. A waiting copy is *deliverable* unless the receiver has had the removal of its instance. One
that is not stays waiting, since the delete may yet be retracted.

A copy is data until it leaves, and is encoded only then.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from math import inf
from typing import TYPE_CHECKING, Final, Protocol

from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import DELETE, TIMESTAMP
from rtig.rules.state.message import DELIVERED, SHARED_WEIGHT, WITHDRAWN, Copy, RoutedMessage

if TYPE_CHECKING:
    from rtig.rules.state.member import Member

# The least quota that an rtig can have. Below it, backpressure has nothing to decide.
_NOTABLE_WEIGHT: Final = 2**20

_Entry = tuple[Time, str, int, RoutedMessage]
"""When a message is due, then its sender's name and its number. Arrival never breaks a tie."""


class Sampler(Protocol):
    """Puts off and thins out the messages of a federate that subscribes with a period."""

    def due(self, message: RoutedMessage, stamp: Time) -> Time:
        """When to deliver a message that is queued with `stamp`."""

    def sample(self, stamp: Time, due: dict[RoutedMessage, Copy]) -> dict[RoutedMessage, Copy]:
        """What to deliver, and in which order, of all that is due at `stamp`."""


class Inbox:
    """One federate's queue in time-stamp order, and the other messages held until it advances.

    Withdrawing a copy leaves its entry in the queue, to be skipped when it reaches the head. So a
    message that is placed anew has two entries, and the first to be reached delivers it. `weight`
    counts every entry until it is taken out.
    """

    __slots__ = (
        *("_counters", "member", "_outbox", "_queue"),
        *("best_effort_weight", "held", "sampler", "weight"),
    )

    def __init__(self, member: Member) -> None:
        self.weight = 0
        """Roughly the bytes that wait here."""
        self.best_effort_weight = 0
        self.sampler: Sampler | None = None
        self.held: list[RoutedMessage] = []
        """The receive-order messages that wait for the federate's next advance. Read only."""
        self.member = member
        self._outbox = member.outbox
        self._counters = member.counters
        self._queue: list[_Entry] = []

    # Placing a copy.

    def enqueue(self, stamp: Time, message: RoutedMessage, copy: Copy) -> None:
        if message.best_effort or message.kind == DELETE:
            self._admit(message, copy)
        else:
            # This is `_admit` for the usual message, whose call would slow a stream.
            message.copies[self] = copy
            self.weight += message.weight - SHARED_WEIGHT * message.count
            if self.weight > _NOTABLE_WEIGHT:
                self._outbox.note_growth()
        if self.sampler is not None:
            stamp = self.sampler.due(message, stamp)
        heappush(self._queue, (stamp, message.sender, message.number, message))

    def enqueue_behind(
        self, stamp: Time, last: RoutedMessage, message: RoutedMessage, copy: Copy
    ) -> None:
        """Queue a newer message after `last`, which is due at `stamp`, whoever sent either."""
        self._admit(message, copy)
        heappush(self._queue, (stamp, last.sender, message.number, message))

    def hold(self, message: RoutedMessage, copy: Copy) -> None:
        self._admit(message, copy)
        self.held.append(message)

    def deliver(self, message: RoutedMessage, copy: Copy) -> None:
        message.copies[self] = DELIVERED
        self._outbox.send(copy.encoded or message.encode(copy))
        self._counters.received[message.kind, message.sender] += message.count
        if self._counters.tally is not None:
            self._counters.tally.add(message)
        if message.kind == DELETE and message.instance:
            message.instance.forget(self.member)

    # Changing what was placed.

    def withdraw(self, message: RoutedMessage) -> None:
        if self in message.copies:
            message.copies[self] = WITHDRAWN

    def withdraw_where(self, condition: Callable[[RoutedMessage], bool]) -> None:
        """Withdraw the waiting messages that meet the condition."""
        for message in filter(condition, self._waiting()):
            self.withdraw(message)

    def revise(self, revised: Callable[[RoutedMessage, Copy], Copy | None]) -> None:
        """Replace each waiting copy, where it stands in the queue. None withdraws it."""
        for message in self._waiting():
            if type(copy := message.copies[self]) is Copy:
                message.copies[self] = revised(message, copy) or WITHDRAWN

    def sample_by(self, sampler: Sampler, due: Callable[[RoutedMessage, Time], Time]) -> None:
        """Use this sampler, and move each queued message to the time that `due` gives for it."""
        self.sampler = sampler
        self._queue[:] = sorted((due(e[3], e[0]), *e[1:]) for e in self._queue)

    # Looking.

    def is_waiting(self, message: RoutedMessage) -> bool:
        return type(message.copies.get(self)) is Copy

    def was_delivered(self, message: RoutedMessage) -> bool:
        return message.copies.get(self) is DELIVERED

    def earliest(self) -> Time:
        """The least time at which a queued message is due, or infinity."""
        queue = self._queue
        while queue:
            message = queue[0][3]
            # This is `_deliverable`, written out because every grant asks several times.
            instance = message.instance
            if type(message.copies.get(self)) is Copy and (
                instance is None or self.member in instance.known_by
            ):
                return queue[0][0]
            self._discharge(heappop(queue)[3])
        return inf

    def queued(self) -> Iterator[tuple[Time, RoutedMessage]]:
        """The queued deliverable messages, each with its time, in no particular order."""
        return (
            (stamp, message) for stamp, _, _, message in self._queue if self._deliverable(message)
        )

    def sizes(self) -> tuple[int, int]:
        """How many messages are queued and held. Those withdrawn count until they are reached."""
        self.earliest()
        return len(self._queue), len(self.held)

    # Delivering what waits.

    def release(self, through: Time) -> None:
        """Deliver the queued messages stamped `through` or less."""
        if self.sampler is not None:
            self._release_samples(self.sampler, through)
            return
        queue = self._queue
        while queue and queue[0][0] <= through:
            message = heappop(queue)[3]
            if message.best_effort or message.kind == DELETE:
                self._hand_over(message)
                continue
            # This is `_hand_over` for the usual message, whose calls would slow a stream.
            self.weight -= message.weight - SHARED_WEIGHT * message.count
            copy, instance = message.copies.get(self), message.instance
            if type(copy) is Copy and (instance is None or self.member in instance.known_by):
                message.copies[self] = DELIVERED
                self._outbox.send(copy.encoded or message.encode(copy))
                self._counters.received[message.kind, message.sender] += message.count
                if self._counters.tally is not None:
                    self._counters.tally.add(message)

    def release_held(self) -> None:
        held, self.held = self.held, []
        for message in held:
            self._discharge(message)
            # One that has since been placed anew in time-stamp order waits for its turn there.
            if (copy := self._deliverable(message)) and copy.order != TIMESTAMP:
                self.deliver(message, copy)

    def release_as_receive_order(self) -> None:
        """Deliver everything, to a federate that is no longer constrained."""
        self.release_held()
        for *_, message in self._queue:
            if copy := self._deliverable(message):
                message.copies[self] = copy.in_receive_order()
        self.release(inf)

    # For local grants.

    def preview(self, limit: Time, most: int, room: int) -> tuple[Time, list[RoutedMessage]]:
        """A limit up to `limit`, and all the queued messages below it. They stay queued.

        The limit is lowered to keep within `most` messages and `room` bytes. It is also lowered to
        the first removal, which voids what is queued of its instance.
        """
        queue = self._queue
        entries: list[_Entry] = []
        while queue and queue[0][0] < limit:
            message = queue[0][3]
            room -= message.weight
            if not self._deliverable(message):
                self._discharge(heappop(queue)[3])
            elif message.kind == DELETE or len(entries) == most or room < 0:
                limit = queue[0][0]
            else:
                entries.append(heappop(queue))
        for entry in entries:
            heappush(queue, entry)
        return limit, list(dict.fromkeys(entry[3] for entry in entries))

    def encoded(self, messages: list[RoutedMessage]) -> list[bytes]:
        """The copies of these messages, which go on waiting, as they would be delivered."""
        return [
            copy.encoded or message.encode(copy)
            for message in messages
            if type(copy := message.copies[self]) is Copy
        ]

    def pass_through(self, time: Time, sent_ahead: set[RoutedMessage]) -> int:
        """The federate has granted itself `time`. Returns how many messages it took on the way.

        Those are the ones in `sent_ahead`, from which they are removed. Any other message that it
        has passed came too late, and is held for its next advance.
        """
        queue, count = self._queue, 0
        while queue and queue[0][0] <= time:
            message = heappop(queue)[3]
            if message in sent_ahead:
                sent_ahead.remove(message)
                self._discharge(message)
                message.copies[self] = DELIVERED
                self._counters.received[message.kind, message.sender] += message.count
                if self._counters.tally is not None:
                    self._counters.tally.add(message)
                count += 1
            elif copy := self._deliverable(message):
                message.copies[self] = copy.in_receive_order()
                self.held.append(message)
            else:
                self._discharge(message)
        return count

    def _waiting(self) -> list[RoutedMessage]:
        messages = [*(entry[3] for entry in self._queue), *self.held]
        return [message for message in messages if type(message.copies.get(self)) is Copy]

    def _deliverable(self, message: RoutedMessage) -> Copy | None:
        if message.instance is not None and self.member not in message.instance.known_by:
            return None
        copy = message.copies.get(self)
        return copy if type(copy) is Copy else None

    def _admit(self, message: RoutedMessage, copy: Copy) -> None:
        """Make the copy wait, and count its weight."""
        message.copies[self] = copy
        self.weight += message.weight - SHARED_WEIGHT * message.count
        if message.best_effort:
            self.best_effort_weight += message.weight
        elif self.weight > _NOTABLE_WEIGHT:
            self._outbox.note_growth()
        if message.kind == DELETE and message.instance:
            message.instance.queued_removals += (message,)

    def _discharge(self, message: RoutedMessage) -> None:
        """Stop counting the weight of an entry that has been taken out."""
        self.weight -= message.weight - SHARED_WEIGHT * message.count
        if message.best_effort:
            self.best_effort_weight -= message.weight

    def _hand_over(self, message: RoutedMessage) -> None:
        self._discharge(message)
        if copy := self._deliverable(message):
            self.deliver(message, copy)

    def _release_samples(self, sampler: Sampler, through: Time) -> None:
        queue = self._queue
        while queue and (stamp := queue[0][0]) <= through:
            due: dict[RoutedMessage, Copy] = {}
            while queue and queue[0][0] == stamp:
                self._discharge(message := heappop(queue)[3])
                if copy := self._deliverable(message):
                    due[message] = copy
            sampled = sampler.sample(stamp, due)
            for message in due:
                message.copies[self] = sampled.get(message, WITHDRAWN)
            for message in sampled:
                if copy := self._deliverable(message):
                    self.deliver(message, copy)


def is_waiting_anywhere(message: RoutedMessage) -> bool:
    return Copy in map(type, message.copies.values())


def withdraw_everywhere(message: RoutedMessage) -> tuple[list[Member], list[Member]]:
    """Withdraw every copy. Returns who has had it delivered, and who was still waiting for it."""
    delivered: list[Member] = []
    waiting: list[Member] = []
    for inbox, copy in message.copies.items():
        if copy is not WITHDRAWN:
            (delivered if copy is DELIVERED else waiting).append(inbox.member)
    message.copies = dict.fromkeys(message.copies, WITHDRAWN)
    return delivered, waiting


def unbundle(whole: RoutedMessage, updates: list[RoutedMessage]) -> list[Member]:
    """Put a bundle's updates in its place, in every inbox. Returns who still waits for them.

    `whole` becomes the first of the updates, so that its entries in the queues and in the history
    stay valid. The others are queued behind it.
    """
    first, *further = updates
    waiting = [inbox for inbox in whole.copies if inbox.is_waiting(whole)]
    for inbox in waiting:
        inbox._discharge(whole)
    whole.values, whole.instance, whole.weight = first.values, first.instance, first.weight
    whole.bundle, whole.count = None, 1
    for update in further:
        update.copies = whole.copies.copy()
    for update in (whole, *further) if waiting else ():
        assert update.instance
        copy = Copy(update.instance.name, update.values, update.time, update.order)
        for inbox in waiting:
            if update is whole:
                inbox._admit(update, copy)
            else:
                inbox.enqueue(update.stamp, update, copy)
    return [inbox.member for inbox in waiting]
