"""Who gets a copy of a message, what is in it, and whether it waits."""

import itertools
from collections.abc import Iterable, Set

from rti_protocol.fom.model import InteractionClass
from rti_protocol.time.logical_time import ROUND, Time
from rti_protocol.time.time_state import ON
from rti_protocol.wire.messages import BACKLOG_LIMIT, DELETE, PRIORITY, RECEIVE, TIMESTAMP, UPDATE
from rtig.rules.state.instance import Instance
from rtig.rules.state.member import Member
from rtig.rules.state.message import Copy, RoutedMessage
from rtig.rules.state.subscriptions import AnyClass
from rtig.rules.time.time_management import TimeManagement


class Routing:
    """Makes each receiver's copy of a message, and places it in the receiver's inbox.

    Receivers that are to get the same share one copy, which is therefore encoded once. It caches
    who subscribes to what, so every change of that must be followed by `subscribers_changed`.
    """

    def __init__(
        self, members: dict[str, Member], time: TimeManagement, conveying: Set[Member]
    ) -> None:
        """`conveying` are those who get a message with the regions through which it was sent."""
        self.numbers = itertools.count()
        """Gives each `RoutedMessage` of the federation its number."""
        self._members = members
        self._time = time
        self._conveying = conveying
        self._declared = time.is_declared
        self._subscribers: dict[InteractionClass, list[tuple[Member, InteractionClass]]] = {}
        self._without_regions: dict[AnyClass, list[Member]] = {}

    def route_to(self, message: RoutedMessage, cls: AnyClass, matched: set[Member]) -> None:
        """Route a message sent through regions: to `matched`, and to subscribers with none."""
        if (others := self._without_regions.get(cls)) is None:
            others = self._without_regions[cls] = [
                member
                for member in self._members.values()
                if not member.subscriptions.everywhere().keys().isdisjoint(cls.lineage())
            ]
        members = sorted(matched.union(others), key=lambda member: member.number)
        if message.instance is None:
            self.route(message, [(member, cls) for member in members])
        else:
            known_by = message.instance.known_by
            self.route(message, [(each, known_by[each]) for each in members if each in known_by])

    def route(
        self, message: RoutedMessage, audience: Iterable[tuple[Member, AnyClass]] | None = None
    ) -> None:
        """Place a copy with each of the audience that subscribes. By default that is everyone."""
        instance, values, order = message.instance, message.values, message.order
        if audience is not None:
            pass
        elif instance is None:
            audience = self._subscribers_of(message)
        elif message.kind == UPDATE:
            audience = instance.known_by.items() if values else ()
        else:
            audience = list(instance.known_by.items())  # Delivering a removal shrinks it.
        as_sent: Copy | None = None
        shared: dict[object, Copy] = {}
        conveying = self._conveying if message.matches else None
        for member, cls in audience:
            if member.name == message.sender:
                continue
            # Most receivers get a message just as it was sent, and need no copy worked out.
            if (
                (wanted := member.subscriptions.plain.get(cls))
                and (member.clock.constraint is ON if order == TIMESTAMP else order == RECEIVE)
                and (instance is None or wanted.issuperset(values))
                and not (conveying and member in conveying)
            ):
                if as_sent is None:
                    as_sent = Copy((instance or cls).name, values, message.time, order)
                self.place(message, member, as_sent)
            elif view := self._view(message, member):
                subject, seen, seen_order = view
                if message.best_effort and message.kind == UPDATE:
                    seen = member.rates.thin(message, seen)
                    if not seen:
                        continue
                if conveying and member in conveying:
                    regions = _sent_regions(message, seen)
                    self.place(
                        message, member, Copy(subject, seen, message.time, seen_order, regions)
                    )
                    continue
                key = (subject, seen_order) if seen is values else (subject, seen_order, *seen)
                if (copy := shared.get(key)) is None:
                    copy = shared[key] = Copy(subject, seen, message.time, seen_order)
                self.place(message, member, copy)

    def direct(self, message: RoutedMessage, members: Iterable[Member]) -> None:
        """Place a copy of a directed interaction with each of these that subscribes."""
        for member in members:
            if member.number != message.origin and (copy := self.copy_for(message, member)):
                self.place(message, member, copy)

    def copy_for(self, message: RoutedMessage, member: Member) -> Copy | None:
        """What the member's subscriptions let it get of the message, if anything."""
        if message.is_directed:
            return _directed_copy(message, member)
        if (view := self._view(message, member)) is None:
            return None
        subject, values, order = view
        regions = _sent_regions(message, values) if member in self._conveying else None
        return Copy(subject, values, message.time, order, regions)

    def place(self, message: RoutedMessage, member: Member, copy: Copy) -> None:
        """Drop, queue, deliver or hold a copy, as its order and the receiver's state require."""
        advance = member.advance
        if message.best_effort and message.kind != DELETE and _is_slow(member):
            member.best_effort.shed += 1
        elif copy.order == TIMESTAMP:
            stamp: Time = message.time
            if self._declared and (
                (stamp, ROUND) < advance.delivered_bound or _predates(message, member)
            ):
                self._place_late(message, member, copy)
                return
            member.inbox.enqueue(stamp, message, copy)
            if advance.wait is not None and stamp < advance.until:
                self._time.update_bounds(member)
        elif (
            member.clock.constraint is not ON
            or advance.wait is not None
            or member.clock.asynchronous
        ):
            member.inbox.deliver(message, copy)
            if message.kind == DELETE and advance.wait is not None:
                # The removal voids what is queued of its instance.
                self._time.update_bounds(member)
        else:
            member.inbox.hold(message, copy)
            member.local_grants.revoke()

    @staticmethod
    def request_retraction(message: RoutedMessage, member: Member) -> None:
        member.outbox.callback("RequestRetraction", (message.sender, message.serial, message.time))

    def remove_behind_updates(self, instances: list[Instance], members: Iterable[Member]) -> None:
        """Tell the members of removals that have no stamp, each after its queued updates."""
        for member in members:
            if known := dict.fromkeys(each for each in instances if member in each.known_by):
                self._remove_behind_updates(known, member)

    def subscribers_changed(self) -> None:
        self._subscribers.clear()
        self._without_regions.clear()

    def withdraw_unsubscribed(self, member: Member) -> None:
        """Take back from the member's inbox what it no longer subscribes to.

        What is left keeps its order, which decided where it waits, and an update gains nothing.
        """

        def what_is_left(message: RoutedMessage, old: Copy) -> Copy | None:
            if message.is_directed:
                # Who owned the instance when it was sent has been decided, and stands.
                taken = _directed_as(message, member, is_owner=True)
                if any(each.name == old.subject for each in taken):
                    return old
                new = _directed_copy(message, member)
                return new and Copy(new.subject, new.values, old.time, old.order, old.extra)
            if (view := self._view(message, member)) is None:
                return None
            subject, values, _ = view
            if message.kind == UPDATE:
                values = {name: value for name, value in values.items() if name in old.values}
                if not values:
                    return None
            return Copy(subject, values, old.time, old.order, old.extra)

        member.inbox.revise(what_is_left)
        self._time.update_bounds(member)

    @staticmethod
    def _view(message: RoutedMessage, member: Member) -> tuple[str, dict[str, bytes], int] | None:
        """The subject, the values and the order of the member's copy, if it is to get one."""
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
        elif seen := message.instance.known_by.get(member):
            subject = message.instance.name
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
        return subject, values, _possible_order(order, message, member)

    def _place_late(self, message: RoutedMessage, member: Member, copy: Copy) -> None:
        """Place a message whose path was declared after the member had passed its stamp.

        If the member subscribed only then, the message was never meant for it. If the sender
        published only then, it is not lost, but cannot come in time-stamp order.
        """
        if message.kind == DELETE or not _predates(message, member):
            self.place(message, member, copy.in_receive_order())

    def _remove_behind_updates(self, known: dict[Instance, None], member: Member) -> None:
        inbox = member.inbox
        queued = sorted(inbox.queued(), key=lambda entry: (entry[0], entry[1].sender))
        last = {each.instance: (stamp, each) for stamp, each in queued if each.kind != DELETE}
        inbox.withdraw_where(lambda each: each.kind == DELETE and each.instance in known)
        for instance in known:
            assert instance.removal is not None
            removal, number = instance.removal, next(self.numbers)
            message = RoutedMessage(DELETE, removal.sender, removal.origin, number, {}, {})
            message.instance, message.tag = instance, removal.tag
            copy = Copy(instance.name, {}, None, RECEIVE)
            if instance in last:
                inbox.enqueue_behind(*last[instance], message, copy)
                member.local_grants.revoke()
            else:
                self.place(message, member, copy)

    def _subscribers_of(self, message: RoutedMessage) -> list[tuple[Member, InteractionClass]]:
        sent = message.interaction_class
        assert sent is not None
        if (subscribers := self._subscribers.get(sent)) is None:
            subscribers = self._subscribers[sent] = [
                (member, sent)
                for member in self._members.values()
                if not member.subscriptions.ever().keys().isdisjoint(sent.lineage())
            ]
        return subscribers


def _possible_order(order: int, message: RoutedMessage, member: Member) -> int:
    if order == TIMESTAMP and member.clock.constraint is not ON:
        return RECEIVE
    return RECEIVE if order == PRIORITY and message.time is None else order


def _directed_as(
    message: RoutedMessage, member: Member, *, is_owner: bool
) -> list[InteractionClass]:
    assert message.instance
    assert message.interaction_class
    if (known := message.instance.known_by.get(member)) is None:
        return []
    stamp = message.time if message.order == TIMESTAMP else None
    return member.subscriptions.directed_as(
        message.interaction_class, known, stamp, is_owner=is_owner
    )


def _directed_copy(message: RoutedMessage, member: Member) -> Copy | None:
    assert message.instance
    is_owner = member in message.instance.owners.values()
    if not (taken := _directed_as(message, member, is_owner=is_owner)):
        return None
    values = {name: value for name, value in message.values.items() if name in taken[0].parameters}
    order = _possible_order(message.order, message, member)
    return Copy(taken[0].name, values, message.time, order, message.instance.name)


def _sent_regions(message: RoutedMessage, values: dict[str, bytes]) -> list[object] | None:
    """The ranges of the regions through which these values were sent, in an order of their own."""
    extents = {
        tuple(sorted(extent.items()))
        for name, match in (message.matches or {}).items()
        if message.kind != UPDATE or name in values
        for extent in match.extents
    }
    return [dict(each) for each in sorted(extents)] or None


def _is_slow(member: Member) -> bool:
    """Whether messages pile up in its process, on its link, or in its inbox."""
    return (
        member.best_effort.behind
        or member.outbox.congested
        or member.inbox.best_effort_weight > BACKLOG_LIMIT
    )


def _predates(message: RoutedMessage, member: Member) -> bool:
    """Whether every subscription that takes the message began above its stamp."""
    subscriptions, stamp = member.subscriptions, (message.stamp, ROUND)
    if subscriptions.latest_start is None or stamp >= subscriptions.latest_start:
        return False
    starts = [subscriptions.since.get(cls) for cls in subscriptions.ever() if message.concerns(cls)]
    return bool(starts) and all(start is not None and stamp < start for start in starts)
