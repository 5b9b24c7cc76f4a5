"""Tells a publisher whether anyone subscribes, so that it can spare itself the work."""

from typing import Final

from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.fom.switches import INTERACTION_RELEVANCE, OBJECT_RELEVANCE
from rtig.rules.state.member import Member
from rtig.rules.state.subscriptions import AnyClass, Interests
from rtig.rules.state.switches import Switches

_CALLBACKS: Final = {
    (ObjectClass, True): "StartRegistrationForObjectClass",
    (ObjectClass, False): "StopRegistrationForObjectClass",
    (InteractionClass, True): "TurnInteractionsOn",
    (InteractionClass, False): "TurnInteractionsOff",
}


class Advisories:
    """The relevance advisories. A publisher is told only of changes, if its switch is on."""

    def __init__(self, members: dict[str, Member], switches: Switches) -> None:
        self._members = members
        self._for_objects = switches.members_with(OBJECT_RELEVANCE)
        self._for_interactions = switches.members_with(INTERACTION_RELEVANCE)
        self._relevant: dict[Member, set[AnyClass]] = {}
        """For each publisher, the classes that it was last told have subscribers."""

    def join(self, member: Member) -> None:
        self._relevant[member] = set()

    def leave(self, member: Member) -> None:
        del self._relevant[member]
        self.advise()

    def advise(self, changed: AnyClass | None = None) -> None:
        """Tell publishers what has changed, after a declaration about `changed` or any class."""
        for member, told in self._relevant.items():
            objects, interactions = member in self._for_objects, member in self._for_interactions
            if not (objects or interactions or told):
                continue
            watched: list[AnyClass] = [
                *(member.publications.attributes if objects else ()),
                *(member.publications.interactions if interactions else ()),
            ]
            told.intersection_update(watched)
            affected = [c for c in watched if changed is None or changed in list(c.lineage())]
            if not affected:
                continue
            others = [m.subscriptions.active() for m in self._members.values() if m is not member]
            for cls in sorted(affected, key=lambda each: each.name):
                relevant = any(_wants(member, cls, interests) for interests in others)
                if relevant != (cls in told):
                    told ^= {cls}
                    member.outbox.callback(_CALLBACKS[type(cls), relevant], cls.name)


def _wants(publisher: Member, cls: AnyClass, interests: Interests) -> bool:
    if isinstance(cls, InteractionClass):
        return any(each in interests for each in cls.lineage())
    published = publisher.publications.attributes[cls]
    return any(not published.isdisjoint(interests.get(each, ())) for each in cls.lineage())
