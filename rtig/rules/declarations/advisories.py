"""Tells a publisher whether anyone listens, so that it can spare itself the work."""

from typing import Final, Literal

from rti_protocol import errors
from rti_protocol.fom.model import InteractionClass, ObjectClass, ObjectModel
from rtig.rules.dispatch import service
from rtig.rules.state.member import Member
from rtig.rules.state.subscriptions import AnyClass, Interests

Switch = Literal["objectClassRelevanceAdvisory", "interactionRelevanceAdvisory"]

_OBJECTS: Final = "objectClassRelevanceAdvisory"
_INTERACTIONS: Final = "interactionRelevanceAdvisory"
_ALREADY: Final = {
    (_OBJECTS, True): errors.ObjectClassRelevanceAdvisorySwitchIsOn,
    (_OBJECTS, False): errors.ObjectClassRelevanceAdvisorySwitchIsOff,
    (_INTERACTIONS, True): errors.InteractionRelevanceAdvisorySwitchIsOn,
    (_INTERACTIONS, False): errors.InteractionRelevanceAdvisorySwitchIsOff,
}
_CALLBACKS: Final = {
    (ObjectClass, True): "StartRegistrationForObjectClass",
    (ObjectClass, False): "StopRegistrationForObjectClass",
    (InteractionClass, True): "TurnInteractionsOn",
    (InteractionClass, False): "TurnInteractionsOff",
}


class Advisories:
    def __init__(self, members: dict[str, Member], model: ObjectModel) -> None:
        self._members = members
        self._model = model
        self._switches: dict[Member, set[str]] = {}
        self._relevant: dict[Member, set[AnyClass]] = {}
        """What each publisher was last told has subscribers."""

    def join(self, member: Member) -> None:
        initial = self._model.module.switches
        self._switches[member] = {s for s in (_OBJECTS, _INTERACTIONS) if initial.get(s) is True}
        self._relevant[member] = set()

    def leave(self, member: Member) -> None:
        del self._switches[member], self._relevant[member]
        self.advise()

    @service
    def set_advisory_switch(self, member: Member, switch: Switch, on: bool) -> None:
        if (switch in self._switches[member]) == on:
            raise _ALREADY[switch, on](
                f"The switch {switch} of {member.name!r} is already {'on' if on else 'off'}. "
                "The object model sets it at the start."
            )
        self._switches[member] ^= {switch}
        self.advise()

    def advise(self, changed: AnyClass | None = None) -> None:
        """After a declaration about `changed`, or about anything."""
        for member, switches in self._switches.items():
            told = self._relevant[member]
            if not switches and not told:
                continue
            watched: list[AnyClass] = [
                *(member.published if _OBJECTS in switches else ()),
                *(member.published_interactions if _INTERACTIONS in switches else ()),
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
    published = publisher.published[cls]
    return any(not published.isdisjoint(interests.get(each, ())) for each in cls.lineage())
