"""Who gets a copy of a message, what is in it, and whether it waits."""

import itertools
from collections.abc import Iterable

from rti_protocol.fom.model import InteractionClass
from rti_protocol.time.logical_time import ROUND, Time
from rti_protocol.time.time_state import ON
from rti_protocol.wire.messages import DELETE, PRIORITY, RECEIVE, TIMESTAMP, UPDATE, encode
from rtig.rules.state.inbox import in_receive_order
from rtig.rules.state.member import Member
from rtig.rules.state.message import Instance, RoutedMessage
from rtig.rules.state.subscriptions import AnyClass
from rtig.rules.time.time_management import TimeManagement

View = tuple[str, dict[str, bytes], int]
"""A message as one receiver sees it: its subject's name, its values and its order."""


class Routing:
    def __init__(self, members: dict[str, Member], time: TimeManagement) -> None:
        self.numbers = itertools.count()
        self._members = members
        self._time = time
        self._declared = time.is_declared
        self._listeners: dict[InteractionClass, list[tuple[Member, InteractionClass]]] = {}
        self._everywhere: dict[AnyClass, list[Member]] = {}

    def route_to(self, message: RoutedMessage, cls: AnyClass, reached: set[Member]) -> None:
        """Of a message sent through regions: to those `reached`, and those who have no regions."""
        if (others := self._everywhere.get(cls)) is None:
            others = self._everywhere[cls] = [
                member
                for member in self._members.values()
                if not member.subscriptions.everywhere().keys().isdisjoint(cls.lineage())
            ]
        members = sorted(reached.union(others), key=lambda member: member.number)
        if message.instance is None:
            self.route(message, [(member, cls) for member in members])
        else:
            known_by = message.instance.known_by
            self.route(
                message, [known_by[each.inbox] for each in members if each.inbox in known_by]
            )

    def route(
        self, message: RoutedMessage, audience: Iterable[tuple[Member, AnyClass]] | None = None
    ) -> None:
        """A view is encoded once, however many receive it."""
        instance, values, order = message.instance, message.values, message.order
        if audience is not None:
            pass
        elif instance is None:
            audience = self._listeners_of(message)
        elif message.kind == UPDATE:
            audience = instance.known_by.values() if values else ()
        else:
            audience = list(instance.known_by.values())  # a removal shrinks it
        whole = b""
        encoded: dict[object, bytes] = {}
        for member, cls in audience:
            if member.name == message.sender:
                continue
            # Most receivers see a message just as it was sent, and need no view worked out.
            if (
                (wanted := member.subscriptions.plain.get(cls))
                and (member.clock.constraint is ON if order == TIMESTAMP else order == RECEIVE)
                and (instance is None or wanted.issuperset(values))
            ):
                whole = whole or self.encode(message, ((instance or cls).name, values, order))
                self.place(message, member, whole, order)
            elif view := self.view(message, member):
                if message.best_effort and message.kind == UPDATE:
                    view = (view[0], member.rates.thin(message, view[1]), view[2])
                    if not view[1]:
                        continue
                key = (view[0], view[2]) if view[1] is values else (view[0], view[2], *view[1])
                if (data := encoded.get(key)) is None:
                    data = encoded[key] = self.encode(message, view)
                self.place(message, member, data, view[2])

    def view(self, message: RoutedMessage, member: Member) -> View | None:
        """What the member's subscriptions let it see of the message, if anything."""
        values, order, subscriptions = message.values, message.order, member.subscriptions
        subscribed = subscriptions.current
        if subscriptions.planned:
            now = member.clock.time
            subscribed = subscriptions.at(message.stamp if order == TIMESTAMP else now, now)
        if subscriptions.regional:
            subscribed = subscriptions.for_message(subscribed, message.matches)
        seen: AnyClass | None
        if message.instance is None:
            assert message.interaction_class is not None
            seen = next((c for c in message.interaction_class.lineage() if c in subscribed), None)
            if seen is None:
                return None
            subject = seen.name
            if seen is not message.interaction_class:
                values = {k: v for k, v in values.items() if k in seen.parameters}
        elif knower := message.instance.known_by.get(member.inbox):
            subject, seen = message.instance.name, knower[1]
            if message.kind == UPDATE:
                if (wanted := subscribed.get(seen)) is None:
                    return None
                if not wanted.issuperset(values):
                    values = {k: v for k, v in values.items() if k in wanted}
                if not values:
                    return None
        else:
            return None
        if subscriptions.orders:
            order = min(order, subscriptions.orders.get(seen, order))
        if (order == TIMESTAMP and member.clock.constraint is not ON) or (
            order == PRIORITY and message.time is None
        ):
            order = RECEIVE
        return subject, values, order

    @staticmethod
    def encode(message: RoutedMessage, view: View) -> bytes:
        subject, values, order = view
        return encode(
            (
                message.kind,
                subject,
                values,
                message.tag,
                message.time,
                order,
                message.sender,
                message.serial,
            )
        )

    def place(self, message: RoutedMessage, member: Member, data: bytes, order: int) -> None:
        if message.best_effort and message.kind != DELETE and member.is_slow():
            member.shed += 1
        elif order == TIMESTAMP:
            stamp: Time = message.time
            if self._declared and (
                (stamp, ROUND) < member.delivered_bound or _predates(message, member)
            ):
                self._place_late(message, member, data)
                return
            member.inbox.enqueue(stamp, message, data)
            if member.wait is not None and stamp < member.until:
                self._time.update_bounds(member)
        elif member.takes_receive_order():
            member.inbox.deliver(message, data)
            if message.kind == DELETE and member.wait is not None:
                # The removal voids what is queued of its instance.
                self._time.update_bounds(member)
        else:
            member.inbox.hold(message, data)
            member.local_grants.revoke()

    def _place_late(self, message: RoutedMessage, member: Member, data: bytes) -> None:
        """The path was declared after the member had passed the stamp.

        If the member subscribed only then, the message was never meant for it. If the sender
        published only then, it is not lost, but cannot come in time-stamp order.
        """
        if message.kind == DELETE or not _predates(message, member):
            self.place(message, member, in_receive_order(data), RECEIVE)

    @staticmethod
    def request_retraction(message: RoutedMessage, member: Member) -> None:
        member.outbox.callback("RequestRetraction", (message.sender, message.serial, message.time))

    def remove_behind_updates(self, instances: list[Instance], members: Iterable[Member]) -> None:
        """Tell the members of removals that have no stamp, each after its queued updates."""
        for member in members:
            inbox = member.inbox
            known = dict.fromkeys(each for each in instances if inbox in each.known_by)
            if not known:
                continue
            queued = sorted(inbox.queued(), key=lambda entry: (entry[0], entry[1].sender))
            last = {
                message.instance: (stamp, message)
                for stamp, message in queued
                if message.kind == UPDATE
            }
            for earlier in inbox.waiting():
                if earlier.kind == DELETE and earlier.instance in known:
                    earlier.copies.pop(inbox, None)
            for instance in known:
                assert instance.removal is not None
                message = RoutedMessage(DELETE, instance.removal.sender, next(self.numbers), {}, {})
                message.instance, message.tag = instance, instance.removal.tag
                data = self.encode(message, (instance.name, {}, RECEIVE))
                if instance in last:
                    inbox.enqueue_behind(*last[instance], message, data)
                    member.local_grants.revoke()
                else:
                    self.place(message, member, data, RECEIVE)

    def listeners_changed(self) -> None:
        self._listeners.clear()
        self._everywhere.clear()

    def withdraw_unsubscribed(self, member: Member) -> None:
        """Take back from the member's inbox what it no longer subscribes to."""
        inbox = member.inbox
        for message in inbox.waiting():
            if (view := self.view(message, member)) is None:
                message.copies.pop(inbox, None)
            else:
                message.copies[inbox] = self.encode(message, view)
        self._time.update_bounds(member)

    def _listeners_of(self, message: RoutedMessage) -> list[tuple[Member, InteractionClass]]:
        sent = message.interaction_class
        assert sent is not None
        if (listeners := self._listeners.get(sent)) is None:
            listeners = self._listeners[sent] = [
                (member, sent)
                for member in self._members.values()
                if not member.subscriptions.ever().keys().isdisjoint(sent.lineage())
            ]
        return listeners


def _predates(message: RoutedMessage, member: Member) -> bool:
    """Whether every subscription that takes the message began above its stamp."""
    subscriptions, stamp = member.subscriptions, (message.stamp, ROUND)
    if subscriptions.latest_start is None or stamp >= subscriptions.latest_start:
        return False
    starts = [subscriptions.since.get(cls) for cls in subscriptions.ever() if message.concerns(cls)]
    return bool(starts) and all(start is not None and stamp < start for start in starts)
