"""Declared coupling: who can send to whom, by what they publish and subscribe to.

A path, once declared, stays until one of its ends resigns: what was sent along it may still be
queued, and a subscription may come back.
"""

from rti_protocol.fom.model import InteractionClass, ObjectClass
from rtig.rules.state.member import Member


class Paths:
    """The directed graph of who can send to whom. It errs on the side of having a path."""

    def __init__(self, members: dict[str, Member]) -> None:
        self._members = members
        self._sources: dict[Member, dict[Member, None]] = {}

    def sources(self, member: Member) -> dict[Member, None]:
        """Those with a direct path to the member, in the order in which the paths were made."""
        return self._sources.get(member, {})

    def downstream(self, member: Member) -> set[Member]:
        """All that the member can reach, directly or through others."""
        found: set[Member] = set()
        latest = {member}
        while latest:
            latest = {each for each, its in self._sources.items() if not latest.isdisjoint(its)}
            latest -= found
            found |= latest
        return found

    def extend(self, member: Member) -> bool:
        """Add the paths that the member's declarations now make. Returns whether there were any."""
        pairs = [
            (sender, receiver)
            for other in self._members.values()
            if other is not member
            for sender, receiver in ((member, other), (other, member))
            if sender not in self.sources(receiver) and _can_reach(sender, receiver)
        ]
        for sender, receiver in pairs:
            self._sources.setdefault(receiver, {})[sender] = None
        return bool(pairs)

    def leave(self, member: Member) -> None:
        self._sources.pop(member, None)
        for sources in self._sources.values():
            sources.pop(member, None)


def _can_reach(sender: Member, receiver: Member) -> bool:
    if any(
        cls in sent.lineage() and _related(subscribed, published)
        for subscribed, cls in receiver.subscriptions.directed
        for published, sent in sender.publications.directed
    ):
        return True
    offered, wanted = sender.publications.only_instances, receiver.subscriptions.only_instances
    shares_instances = offered is None or wanted is None or not offered.isdisjoint(wanted)
    for cls, names in receiver.subscriptions.ever().items():
        if isinstance(cls, InteractionClass):
            if any(cls in sent.lineage() for sent in sender.publications.interactions):
                return True
        elif shares_instances and any(
            _related(cls, sent) and not names.isdisjoint(attributes)
            for sent, attributes in sender.publications.attributes.items()
        ):
            return True
    return shares_instances and offered is None and _can_remove(sender, receiver)


def _can_remove(sender: Member, receiver: Member) -> bool:
    """A removal goes to all who know the instance, whichever attributes they subscribe to."""
    known = _subscribed_objects(receiver)
    if receiver.publications.only_instances is None:
        # The sender may discover what the receiver has registered, and acquire the privilege.
        seen = _subscribed_objects(sender)
        known += [
            cls
            for cls in receiver.publications.attributes
            if any(each in cls.lineage() for each in seen)
        ]
    return any(_related(cls, sent) for cls in known for sent in sender.publications.attributes)


def _subscribed_objects(member: Member) -> list[ObjectClass]:
    return [cls for cls in member.subscriptions.ever() if isinstance(cls, ObjectClass)]


def _related(one: ObjectClass, other: ObjectClass) -> bool:
    # Either way: a federate that knows an instance as an ancestor may come to own its attributes.
    return one in other.lineage() or other in one.lineage()
