"""The switches of a federation's members."""

from collections.abc import Set
from typing import Final

from rti_protocol import errors
from rti_protocol.fom.model import ObjectModel
from rtig.rules.state.member import Member

OBJECT_RELEVANCE: Final = "objectClassRelevanceAdvisory"
INTERACTION_RELEVANCE: Final = "interactionRelevanceAdvisory"
ATTRIBUTE_SCOPE: Final = "attributeScopeAdvisory"

# Each switch that the rules honour, with its refusals: if it is already off, and if already on.
_REFUSALS: Final[dict[str, tuple[type[errors.RTIError], type[errors.RTIError]]]] = {
    OBJECT_RELEVANCE: (
        errors.ObjectClassRelevanceAdvisorySwitchIsOff,
        errors.ObjectClassRelevanceAdvisorySwitchIsOn,
    ),
    INTERACTION_RELEVANCE: (
        errors.InteractionRelevanceAdvisorySwitchIsOff,
        errors.InteractionRelevanceAdvisorySwitchIsOn,
    ),
    ATTRIBUTE_SCOPE: (
        errors.AttributeScopeAdvisorySwitchIsOff,
        errors.AttributeScopeAdvisorySwitchIsOn,
    ),
}


class Switches:
    """The one record of who has which switch on. Switches go by their names in the object model.

    A federate starts with what the object model says when it joins. A switch that the rules do not
    honour is always off.
    """

    def __init__(self, model: ObjectModel) -> None:
        self._model = model
        self._on: dict[str, set[Member]] = {switch: set() for switch in _REFUSALS}

    def join(self, member: Member) -> None:
        for switch, members in self._on.items():
            if self._model.module.switches.get(switch) is True:
                members.add(member)

    def leave(self, member: Member) -> None:
        for members in self._on.values():
            members.discard(member)

    def refill(self, saved: dict[str, set[Member]]) -> None:
        """Go back to a save. A switch that the save's release did not honour stays as it is."""
        for switch in saved.keys() & self._on.keys():
            self._on[switch].clear()
            self._on[switch].update(saved[switch])

    def is_on(self, member: Member, switch: str) -> bool:
        return member in self._on.get(switch, ())

    def members_with(self, switch: str) -> Set[Member]:
        """Those who have the switch on. The set stays up to date, so the caller may keep it."""
        return self._on[switch]

    def turn(self, member: Member, switch: str, on: bool) -> None:
        if self.is_on(member, switch) == on:
            raise _REFUSALS[switch][on](
                f"The switch {switch} of {member.name!r} is already {'on' if on else 'off'}. "
                "The object model sets it at the start."
            )
        self._on[switch] ^= {member}
