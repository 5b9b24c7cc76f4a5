"""Bundles: a federate's consecutive updates with one stamp, passed on and queued as one message.

A stream of updates then costs the rtig little more than one. No other rule needs to know of
bundles, because they last only while federates do nothing but update, interact and advance. Before
a call, a delete or a loss takes effect, every bundle is *undone* into the messages that its updates
would have been. One that not all its receivers would get whole is never made.
"""

import itertools
from collections.abc import Iterator
from typing import Final, NamedTuple

from rti_protocol import errors
from rti_protocol.time.logical_time import ROUND, Time
from rti_protocol.time.time_state import ON
from rti_protocol.wire.messages import BUNDLE, TIMESTAMP, UPDATE, Message, bundled_values, encode
from rtig.rules.dispatch import service
from rtig.rules.messages.sending import Sending
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.message_history import MessageHistory
from rtig.rules.objects.routing import Routing
from rtig.rules.state.member import Member
from rtig.rules.state.message import MESSAGE_OVERHEAD, RoutedMessage

_MOST_UPDATES: Final = 1024
_MOST_BYTES: Final = 2**20
_MOST_REMEMBERED: Final = 2**17

_Audience = tuple[Member, ...] | None
"""Who gets an update, if all of them get it as it was sent."""


class _Bundle(NamedTuple):
    message: RoutedMessage
    sender: Member
    subjects: list[str]
    names: list[str]
    values: list[bytes]

    def updates(self) -> Iterator[tuple[str, dict[str, bytes]]]:
        return zip(self.subjects, bundled_values(self.names, self.values), strict=True)


class Bundles:
    def __init__(
        self, instances: Instances, sending: Sending, routing: Routing, history: MessageHistory
    ) -> None:
        self._instances = instances
        self._sending = sending
        self._routing = routing
        self._history = history
        self._takers: set[Member] = set()
        self._bundles: list[_Bundle] = []
        self._sweeps = 0
        self._audiences: dict[tuple[Member | str, ...], dict[str, _Audience]] = {}
        """By sender and attributes, then by instance. Only what undoes bundles can change one."""
        self._remembered = 0

    @service
    def accept_bundles(self, member: Member) -> None:
        self._takers.add(member)

    def leave(self, member: Member) -> None:
        self._takers.discard(member)

    def send(self, member: Member, wire: Message) -> None:
        subjects, names, values, time, serial = _fields(wire)
        stamp, count, numbers = member.clock.check_stamp(time), len(subjects), self._routing.numbers
        size = count * sum(map(len, names)) + sum(map(len, values))
        message = RoutedMessage(UPDATE, member.name, next(numbers), {}, {}, b"", stamp, TIMESTAMP)
        message.serial, message.weight, message.count = (
            serial,
            size + count * MESSAGE_OVERHEAD,
            count,
        )
        bundle = _Bundle(message, member, subjects, names, values)
        audience = self._audience(member, subjects, names) if size < _MOST_BYTES else None
        if audience is None or not all(_is_in_time(stamp, each) for each in audience):
            for number, (subject, own) in enumerate(bundle.updates(), serial):
                single = (UPDATE, subject, own, b"", stamp, TIMESTAMP, False, number)
                self._sending.send(member, single)
            return
        next(itertools.islice(numbers, count - 1, count - 1), None)  # The further updates' own.
        member.counters.sent[UPDATE] += count
        member.counters.bytes += size
        if self._sending.keeps_values:
            for subject, own in dict(bundle.updates()).items():
                self._instances.known_to(member, subject).keep_latest(own, stamp)
        data = encode((BUNDLE, subjects, names, values, stamp, serial, member.name))
        for receiver in audience:
            self._routing.place(message, receiver, data, TIMESTAMP)
        self._history.add(message)
        self._bundles.append(bundle)
        if self._sweeps != self._history.sweeps:
            self._sweeps, holds = self._history.sweeps, self._history.holds
            self._bundles = [
                each
                for each in self._bundles
                if holds(each.message) or any(each.message.copies.values())
            ]

    def undo(self) -> None:
        self._forget_audiences()
        if self._bundles:
            kept: list[RoutedMessage] = []
            for bundle in self._bundles:
                further = self._split(bundle)
                kept += further if self._history.holds(bundle.message) else ()
            self._history.insert(kept)
            self._bundles = []

    def _split(self, bundle: _Bundle) -> list[RoutedMessage]:
        """The bundle's message becomes that of its first update. Returns those of the others."""
        whole, messages = bundle.message, []
        assert whole.serial is not None
        for place, (subject, values) in enumerate(bundle.updates()):
            copies, serial = dict.fromkeys(whole.copies), whole.serial + place
            message = RoutedMessage(
                UPDATE, whole.sender, whole.number + place, copies, values, b"", whole.time
            )
            message.order, message.serial = TIMESTAMP, serial
            message.weight = sum(map(len, (*values, *values.values())), MESSAGE_OVERHEAD)
            message.instance = self._instances.known_to(bundle.sender, subject)
            messages.append(message)
        first, *further = messages
        waiting = [inbox for inbox, data in whole.copies.items() if data]
        for inbox in waiting:
            inbox.unload(whole)
        whole.values, whole.instance = first.values, first.instance
        whole.weight, whole.count = first.weight, 1
        if waiting:
            assert whole.instance
            head, *rest = (
                self._routing.encode(message, (subject, message.values, TIMESTAMP))
                for message, subject in zip(messages, bundle.subjects, strict=True)
            )
            for inbox in waiting:
                inbox.load(whole, head)
                for message, data in zip(further, rest, strict=True):
                    inbox.enqueue(whole.stamp, message, data)
                loan = whole.instance.known_by[inbox][0].local_grants.window
                if loan and whole in loan.messages:
                    loan.messages.update(further)
        return further

    def _audience(self, member: Member, subjects: list[str], names: list[str]) -> _Audience:
        """The one that all the updates share, if any."""
        if self._remembered > _MOST_REMEMBERED:
            self._forget_audiences()
        known = self._audiences.setdefault((member, *names), {})
        distinct = set(subjects)
        for subject in distinct.difference(known):
            known[subject] = self._work_out(member, subject, names)
            self._remembered += len(names) + len(known[subject] or ()) + 1
        first, *others = set(map(known.__getitem__, distinct))
        return None if others else first

    def _work_out(self, sender: Member, subject: str, names: list[str]) -> _Audience:
        try:
            instance = self._instances.known_to(sender, subject)
        except errors.ObjectInstanceNotKnown:
            return None
        if instance.regions or any(instance.owners.get(name) is not sender for name in names):
            return None
        receivers = [pair for pair in instance.known_by.values() if pair[0] is not sender]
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
        self._remembered = 0


def _is_in_time(stamp: Time, member: Member) -> bool:
    """Otherwise the updates may be too late for time-stamp order, each in its own way."""
    loan, start = member.local_grants.window, member.subscriptions.latest_start
    return (stamp, ROUND) >= max(member.delivered_bound, start or member.delivered_bound) and not (
        loan and stamp < loan.limit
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
