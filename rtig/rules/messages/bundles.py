"""Bundles: a federate's consecutive updates with one stamp, routed and queued as one message.

A stream of updates then costs the rtig little more than one. Bundles last only while federates do
nothing but update, interact and advance. Before a call, a delete or a loss takes effect, and before
a federation is described, every bundle is *undone* into the messages that its updates would have
been. So no service ever meets one: only the inbox and the history hold them, and count each as its
updates.
"""

import itertools
from collections.abc import Iterator
from typing import Final

from rti_protocol import errors
from rti_protocol.time.logical_time import ROUND, Time
from rti_protocol.time.time_state import ON
from rti_protocol.wire.messages import TIMESTAMP, UPDATE, Message, bundled_values
from rtig.rules.limits import Limits
from rtig.rules.messages.sending import Sending
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.message_history import MessageHistory
from rtig.rules.objects.routing import Routing
from rtig.rules.state.inbox import is_waiting_anywhere, unbundle
from rtig.rules.state.member import Member
from rtig.rules.state.message import MESSAGE_OVERHEAD, Bundle, Copy, RoutedMessage

_MOST_UPDATES: Final = 1024
"""In one bundle, by the wire protocol."""

_Audience = tuple[Member, ...] | None
"""Who gets an update, if all of them get it as it was sent."""


class Bundles:
    """Routes bundles, and undoes them.

    A bundle stays whole only if all its updates have the same receivers, and each of those gets
    them just as they were sent. Any other is routed as single updates.
    """

    def __init__(
        self,
        instances: Instances,
        sending: Sending,
        routing: Routing,
        history: MessageHistory,
        limits: Limits,
    ) -> None:
        self._limits = limits
        self._instances = instances
        self._sending = sending
        self._routing = routing
        self._history = history
        self._takers: set[Member] = set()
        """Those whose rtia can read a bundle."""
        self._bundles: list[tuple[RoutedMessage, Member]] = []
        """Each with its sender, while it waits in an inbox or is in the history."""
        self._sweeps = 0
        self._audiences: dict[tuple[Member | str, ...], dict[str, _Audience]] = {}
        """A cache, by sender and attributes and then by instance. Whatever could change an
        audience undoes the bundles first, and that empties the cache."""
        self._cached = 0

    def accept_bundles(self, member: Member) -> None:
        self._takers.add(member)

    def leave(self, member: Member) -> None:
        self._takers.discard(member)

    def send(self, member: Member, wire: Message) -> None:
        subjects, names, values, time, serial = _fields(wire)
        stamp, count, numbers = member.clock.check_stamp(time), len(subjects), self._routing.numbers
        size = count * sum(map(len, names)) + sum(map(len, values))
        message = RoutedMessage(
            UPDATE, member.name, member.number, next(numbers), {}, {}, b"", stamp, TIMESTAMP
        )
        message.serial, message.weight, message.count = (
            serial,
            size + count * MESSAGE_OVERHEAD,
            count,
        )
        message.bundle = bundle = Bundle(subjects, names, values)
        fits = size < self._limits.bundle_bytes
        audience = self._audience(member, subjects, names) if fits else None
        if audience is None or not all(_is_in_time(stamp, each) for each in audience):
            for number, (subject, own) in enumerate(_updates(bundle), serial):
                single = (UPDATE, subject, own, b"", stamp, TIMESTAMP, False, number)
                self._sending.send(member, single)
            return
        # Skip the numbers that the further updates will have if the bundle is undone.
        next(itertools.islice(numbers, count - 1, count - 1), None)
        member.counters.sent[UPDATE] += count
        member.counters.bytes += size
        if self._sending.watcher is not None:
            self._sending.watcher(member, message)
        member.numbering.serial = serial + count - 1
        if self._sending.keeps_values:
            for subject, own in dict(_updates(bundle)).items():
                self._instances.known_to(member, subject).keep_latest(own, stamp)
        copy = Copy("", {}, stamp, TIMESTAMP)
        for receiver in audience:
            self._routing.place(message, receiver, copy)
        self._history.add(message)
        self._bundles.append((message, member))
        if self._sweeps != self._history.sweeps:
            self._sweeps, holds = self._history.sweeps, self._history.holds
            self._bundles = [
                (each, sender)
                for each, sender in self._bundles
                if holds(each) or is_waiting_anywhere(each)
            ]

    def undo(self) -> None:
        """Split every bundle into its updates, in the inboxes and in the history."""
        self._forget_audiences()
        if self._bundles:
            kept: list[RoutedMessage] = []
            for message, sender in self._bundles:
                further = self._split(message, sender)
                kept += further if self._history.holds(message) else ()
            self._history.insert(kept)
            self._bundles = []

    def _split(self, whole: RoutedMessage, sender: Member) -> list[RoutedMessage]:
        """Make `whole` the message of its first update, and return those of the others."""
        assert whole.bundle
        assert whole.serial is not None
        updates = []
        for place, (subject, values) in enumerate(_updates(whole.bundle)):
            update = RoutedMessage(
                UPDATE, whole.sender, whole.origin, whole.number + place, {}, values
            )
            update.time, update.order, update.serial = whole.time, TIMESTAMP, whole.serial + place
            update.weight = sum(map(len, (*values, *values.values())), MESSAGE_OVERHEAD)
            update.instance = self._instances.known_to(sender, subject)
            updates.append(update)
        further = updates[1:]
        for receiver in unbundle(whole, updates):
            receiver.local_grants.note_unbundled(whole, further)
        return further

    def _audience(self, member: Member, subjects: list[str], names: list[str]) -> _Audience:
        """The audience that all the updates share, if there is one."""
        if self._cached > self._limits.cached_audiences:
            self._forget_audiences()
        known = self._audiences.setdefault((member, *names), {})
        distinct = set(subjects)
        for subject in distinct.difference(known):
            known[subject] = self._audience_of(member, subject, names)
            self._cached += len(names) + len(known[subject] or ()) + 1
        first, *others = set(map(known.__getitem__, distinct))
        return None if others else first

    def _audience_of(self, sender: Member, subject: str, names: list[str]) -> _Audience:
        try:
            instance = self._instances.known_to(sender, subject)
        except errors.ObjectInstanceNotKnown:
            return None
        if instance.regions or any(instance.owners.get(name) is not sender for name in names):
            return None
        receivers = [pair for pair in instance.known_by.items() if pair[0] is not sender]
        for member, cls in receivers:
            if not (
                member in self._takers
                and member.clock.constraint is ON
                and member.inbox.sampler is None
                and member.subscriptions.plain.get(cls, set()).issuperset(names)
            ):
                return None
        return tuple(sorted((member for member, _ in receivers), key=lambda each: each.number))

    def _forget_audiences(self) -> None:
        self._audiences.clear()
        self._cached = 0


def _updates(bundle: Bundle) -> Iterator[tuple[str, dict[str, bytes]]]:
    return zip(bundle.subjects, bundled_values(bundle.names, bundle.values), strict=True)


def _is_in_time(stamp: Time, member: Member) -> bool:
    """Whether updates with this stamp are sure to reach the member in time-stamp order."""
    window, start = member.local_grants.window, member.subscriptions.latest_start
    delivered = member.advance.delivered_bound
    return (stamp, ROUND) >= max(delivered, start or delivered) and not (
        window and stamp < window.limit
    )


def _fields(wire: Message) -> tuple[list[str], list[str], list[bytes], object, int]:
    match wire:
        case [_, list(subjects), list(names), list(values), time, int(serial)] if (
            len(subjects) <= _MOST_UPDATES
            and len(values) == len(subjects) * len(names)
            and {*map(type, values)} == {bytes}
            and {*map(type, subjects), *map(type, names)} == {str}
            and len(set(names)) == len(names)
            and type(serial) is int
            and serial < 2**63
        ):
            return subjects, names, values, time, serial
    raise errors.ProtocolError(
        f"A bundle is [BUNDLE, [instance...], [attribute...], [value...], time, serial], with 1 to "
        f"{_MOST_UPDATES} instances, and a value of each attribute for each."
    )
