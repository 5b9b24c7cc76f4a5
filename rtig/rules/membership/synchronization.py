"""Synchronization points."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from rti_protocol import errors
from rti_protocol.names import check_name, listing, quoted
from rti_protocol.wire.messages import START_LABEL
from rtig.rules.limits import Limits, check_count
from rtig.rules.state.member import Member


@dataclass
class Point:
    """A synchronization point that is open."""

    label: str
    tag: bytes
    everyone: bool = False
    """Late joiners become members."""
    expected: frozenset[str] = frozenset()
    """Names that become members on joining, and without which the point is not reached."""
    members: set[str] = field(default_factory=set)
    """Those to whom it has been announced."""
    achieved: dict[str, bool] = field(default_factory=dict)
    """Those who have achieved it, each with whether it succeeded."""

    def missing(self) -> set[str]:
        return (self.members | self.expected) - self.achieved.keys()


class Synchronization:
    """The open points of one federation. A point is dropped as soon as nobody is missing."""

    def __init__(self, members: dict[str, Member], limits: Limits) -> None:
        self._limits = limits
        self._members = members
        self._points: dict[str, Point] = {}
        self._losses_told: Counter[Member] = Counter()

    def register_federation_synchronization_point(
        self, member: Member, label: str, tag: bytes, names: list[str]
    ) -> None:
        check_name(label, "label of a synchronization point")
        self._limits.check_tag(tag)
        self._check_room()
        failed = "SynchronizationPointRegistrationFailed"
        if label in self._points:
            member.outbox.callback(failed, label, "SYNCHRONIZATION_POINT_LABEL_NOT_UNIQUE")
        elif not self._members.keys() >= set(names):
            member.outbox.callback(failed, label, "SYNCHRONIZATION_SET_MEMBER_NOT_JOINED")
        else:
            member.outbox.callback("SynchronizationPointRegistrationSucceeded", label)
            self._points[label] = point = Point(label, tag, everyone=not names)
            for name in dict.fromkeys(names or self._members):
                self._announce(point, self._members[name])

    def synchronization_point_achieved(self, member: Member, label: str, success: bool) -> None:
        point = self._points.get(label)
        if point is None or member.name not in point.members:
            raise errors.SynchronizationPointLabelNotAnnounced(
                f"The point {quoted(label)} was not announced to {member.name!r}. Call tick() "
                "until AnnounceSynchronizationPoint."
            )
        point.achieved.setdefault(member.name, success)
        member.counters.wait()
        self._conclude(point)

    def meet(
        self, member: Member, label: str, names: list[str], again: bool = False
    ) -> list[object] | None:
        """Achieve a point of the federates named, which the first of them to call opens.

        With `again` the member has achieved it already, and it may have been reached meanwhile.

        A member that has been told of losses gets their number, and those named who have not
        joined. By these it tells a loss that a restart has made good from one that still matters.
        """
        expected = frozenset([member.name, *(check_name(n, "name of a federate") for n in names)])
        if not again:
            self._achieve_with(member, label, expected)
        told = self._losses_told[member]
        return [told, sorted(expected - self._members.keys())] if told else None

    def note_loss_told(self, member: Member) -> None:
        self._losses_told[member] += 1

    def _achieve_with(self, member: Member, label: str, expected: frozenset[str]) -> None:
        if check_name(label, "label of a synchronization point") not in self._points:
            self._check_room()
            self.expect(label, expected)
        elif (agreed := self._points[label].expected) != expected:
            raise errors.InvalidArgument(
                f"{member.name!r} waits at {label!r} for {listing(sorted(expected))}, but that "
                f"point is open for {listing(sorted(agreed)) or 'another purpose'}. Give all "
                "federates the same names, or use another label."
            )
        self.synchronization_point_achieved(member, label, True)

    def expect(self, label: str, names: frozenset[str]) -> None:
        """Open a point for federates that need not have joined yet."""
        self._points[label] = point = Point(label, b"", expected=names)
        for name in sorted(names & self._members.keys()):
            self._announce(point, self._members[name])

    @property
    def points(self) -> Mapping[str, Point]:
        return self._points

    def is_open(self, label: str) -> bool:
        return label in self._points

    def join(self, member: Member) -> None:
        for point in self._points.values():
            if point.everyone or member.name in point.expected:
                self._announce(point, member)

    def leave(self, member: Member) -> None:
        del self._losses_told[member]
        for point in list(self._points.values()):
            point.members.discard(member.name)
            point.achieved.pop(member.name, None)
            if point.members:
                self._conclude(point)
            else:
                del self._points[point.label]

    def waiting_for(self, member: Member) -> dict[str, list[str]]:
        """The points that the member has achieved, each with those who have not."""
        return {
            label: sorted(point.missing())
            for label, point in self._points.items()
            if member.name in point.achieved
        }

    def _check_room(self) -> None:
        check_count(
            len(self._points) + 1,
            self._limits.synchronization_points,
            "open points",
            "Achieve the earlier ones",
        )

    def _announce(self, point: Point, member: Member) -> None:
        point.members.add(member.name)
        member.outbox.callback("AnnounceSynchronizationPoint", point.label, point.tag)

    def _conclude(self, point: Point) -> None:
        if len(point.achieved) < len(point.members) or point.missing():
            return
        del self._points[point.label]
        failed = sorted(name for name, success in point.achieved.items() if not success)
        for name in sorted(point.members):
            member = self._members[name]
            member.outbox.callback("FederationSynchronized", point.label, failed)
            if member.advance.wait is None:
                member.counters.go_on()
            if point.label == START_LABEL:
                member.counters.restart()
