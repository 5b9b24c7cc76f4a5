"""Who gets a copy of a post, what is in it, and whether it waits."""

import itertools
from collections.abc import Iterable

from rti_protocol.fom.model import InteractionClass
from rti_protocol.time.logical_time import ROUND, Time
from rti_protocol.time.time_state import ON
from rti_protocol.wire.messages import DELETE, PRIORITY, RECEIVE, TIMESTAMP, UPDATE, encode
from rtig.rules.state.inbox import in_receive_order
from rtig.rules.state.member import Member
from rtig.rules.state.message import Instance, Post
from rtig.rules.state.subscriptions import AnyClass
from rtig.rules.time.time_management import TimeManagement

View = tuple[str, dict[str, bytes], int]
"""A post as one receiver sees it: its subject's name, its values and its order."""


class Routing:
    def __init__(self, members: dict[str, Member], time: TimeManagement) -> None:
        self.numbers = itertools.count()
        self._members = members
        self._time = time
        self._declared = time.is_declared
        self._listeners: dict[InteractionClass, list[tuple[Member, InteractionClass]]] = {}
        self._everywhere: dict[AnyClass, list[Member]] = {}

    def route_to(self, post: Post, cls: AnyClass, reached: set[Member]) -> None:
        """Of a post sent through regions: to those `reached`, and those who have no regions."""
        if (others := self._everywhere.get(cls)) is None:
            others = self._everywhere[cls] = [
                member
                for member in self._members.values()
                if not member.subscriptions.everywhere().keys().isdisjoint(cls.lineage())
            ]
        members = sorted(reached.union(others), key=lambda member: member.number)
        if post.instance is None:
            self.route(post, [(member, cls) for member in members])
        else:
            knowers = post.instance.knowers
            self.route(post, [knowers[each.inbox] for each in members if each.inbox in knowers])

    def route(self, post: Post, audience: Iterable[tuple[Member, AnyClass]] | None = None) -> None:
        """A view is encoded once, however many receive it."""
        instance, values, order = post.instance, post.values, post.order
        if audience is not None:
            pass
        elif instance is None:
            audience = self._listeners_of(post)
        elif post.kind == UPDATE:
            audience = instance.knowers.values() if values else ()
        else:
            audience = list(instance.knowers.values())  # a removal shrinks it
        whole = b""
        encoded: dict[object, bytes] = {}
        for member, cls in audience:
            if member.name == post.sender:
                continue
            # Most receivers see a post just as it was sent, and need no view worked out.
            if (
                (wanted := member.subscriptions.plain.get(cls))
                and (member.clock.constraint is ON if order == TIMESTAMP else order == RECEIVE)
                and (instance is None or wanted.issuperset(values))
            ):
                whole = whole or self.encode(post, ((instance or cls).name, values, order))
                self.place(post, member, whole, order)
            elif view := self.view(post, member):
                if post.best_effort and post.kind == UPDATE:
                    view = (view[0], member.rates.thin(post, view[1]), view[2])
                    if not view[1]:
                        continue
                key = (view[0], view[2]) if view[1] is values else (view[0], view[2], *view[1])
                if (data := encoded.get(key)) is None:
                    data = encoded[key] = self.encode(post, view)
                self.place(post, member, data, view[2])

    def view(self, post: Post, member: Member) -> View | None:
        """What the member's subscriptions let it see of the post, if anything."""
        values, order, subscriptions = post.values, post.order, member.subscriptions
        subscribed = subscriptions.current
        if subscriptions.planned:
            now = member.clock.time
            subscribed = subscriptions.at(post.stamp if order == TIMESTAMP else now, now)
        if subscriptions.regional:
            subscribed = subscriptions.for_post(subscribed, post.footprints)
        seen: AnyClass | None
        if post.instance is None:
            assert post.interaction_class is not None
            seen = next((c for c in post.interaction_class.lineage() if c in subscribed), None)
            if seen is None:
                return None
            subject = seen.name
            if seen is not post.interaction_class:
                values = {k: v for k, v in values.items() if k in seen.parameters}
        elif knower := post.instance.knowers.get(member.inbox):
            subject, seen = post.instance.name, knower[1]
            if post.kind == UPDATE:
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
            order == PRIORITY and post.time is None
        ):
            order = RECEIVE
        return subject, values, order

    @staticmethod
    def encode(post: Post, view: View) -> bytes:
        subject, values, order = view
        return encode(
            (post.kind, subject, values, post.tag, post.time, order, post.sender, post.serial)
        )

    def place(self, post: Post, member: Member, data: bytes, order: int) -> None:
        if post.best_effort and post.kind != DELETE and member.is_slow():
            member.shed += 1
        elif order == TIMESTAMP:
            stamp: Time = post.time
            if self._declared and ((stamp, ROUND) < member.reached or _predates(post, member)):
                self._place_late(post, member, data)
                return
            member.inbox.enqueue(stamp, post, data)
            if member.wait is not None and stamp < member.until:
                self._time.review(member)
        elif member.takes_receive_order():
            member.inbox.deliver(post, data)
            if post.kind == DELETE and member.wait is not None:
                # The removal voids what is queued of its instance.
                self._time.review(member)
        else:
            member.inbox.hold(post, data)
            member.account.recall()

    def _place_late(self, post: Post, member: Member, data: bytes) -> None:
        """The path was declared after the member had passed the stamp.

        If the member subscribed only then, the post was never meant for it. If the sender
        published only then, it is not lost, but cannot come in time-stamp order.
        """
        if post.kind == DELETE or not _predates(post, member):
            self.place(post, member, in_receive_order(data), RECEIVE)

    @staticmethod
    def request_retraction(post: Post, member: Member) -> None:
        member.session.callback("RequestRetraction", (post.sender, post.serial, post.time))

    def remove_behind_updates(self, instances: list[Instance], members: Iterable[Member]) -> None:
        """Tell the members of removals that have no stamp, each after its queued updates."""
        for member in members:
            inbox = member.inbox
            known = dict.fromkeys(each for each in instances if inbox in each.knowers)
            if not known:
                continue
            queued = sorted(inbox.queued(), key=lambda entry: (entry[0], entry[1].sender))
            last = {post.instance: (stamp, post) for stamp, post in queued if post.kind == UPDATE}
            for earlier in inbox.waiting():
                if earlier.kind == DELETE and earlier.instance in known:
                    earlier.copies.pop(inbox, None)
            for instance in known:
                assert instance.removal is not None
                post = Post(DELETE, instance.removal.sender, next(self.numbers), {}, {})
                post.instance, post.tag = instance, instance.removal.tag
                data = self.encode(post, (instance.name, {}, RECEIVE))
                if instance in last:
                    inbox.enqueue_behind(*last[instance], post, data)
                    member.account.recall()
                else:
                    self.place(post, member, data, RECEIVE)

    def listeners_changed(self) -> None:
        self._listeners.clear()
        self._everywhere.clear()

    def withdraw_unsubscribed(self, member: Member) -> None:
        """Take back from the member's inbox what it no longer subscribes to."""
        inbox = member.inbox
        for post in inbox.waiting():
            if (view := self.view(post, member)) is None:
                post.copies.pop(inbox, None)
            else:
                post.copies[inbox] = self.encode(post, view)
        self._time.review(member)

    def _listeners_of(self, post: Post) -> list[tuple[Member, InteractionClass]]:
        sent = post.interaction_class
        assert sent is not None
        if (listeners := self._listeners.get(sent)) is None:
            listeners = self._listeners[sent] = [
                (member, sent)
                for member in self._members.values()
                if not member.subscriptions.ever().keys().isdisjoint(sent.lineage())
            ]
        return listeners


def _predates(post: Post, member: Member) -> bool:
    """Whether every subscription that takes the post began above its stamp."""
    subscriptions, stamp = member.subscriptions, (post.stamp, ROUND)
    if subscriptions.latest_start is None or stamp >= subscriptions.latest_start:
        return False
    starts = [subscriptions.since.get(cls) for cls in subscriptions.ever() if post.concerns(cls)]
    return bool(starts) and all(start is not None and stamp < start for start in starts)
