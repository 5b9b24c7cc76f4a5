"""The switches of a federation and of its members."""

from collections.abc import Set
from typing import Final

from rti_protocol import errors
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.switches import NON_REGULATED_GRANT, OF_A_FEDERATE, OF_THE_FEDERATION
from rti_protocol.names import quoted, suggest
from rtig.rules.state.member import Member

_USUAL_DIRECTIVE: Final = "CANCEL_THEN_DELETE_THEN_DIVEST"


class Switches:
    """The one record of the switches, which go by their names in the object model.

    A federate starts with what the object model says when it joins. A switch of the whole
    federation follows the object model until it is set. `SwitchServices` does the setting, since
    advisories may follow from it.
    """

    def __init__(self, model: ObjectModel) -> None:
        self.resign_directives: dict[Member, str] = {}
        """The action with which each is resigned if it is lost."""
        self._model = model
        self._on: dict[str, set[Member]] = {switch: set() for switch in OF_A_FEDERATE}
        self._for_all: dict[str, bool] = {}

    def join(self, member: Member) -> None:
        self.resign_directives[member] = self._model.resign_directive or _USUAL_DIRECTIVE
        for switch, members in self._on.items():
            if self._model.module.switches.get(switch) is True:
                members.add(member)

    def leave(self, member: Member) -> None:
        del self.resign_directives[member]
        for members in self._on.values():
            members.discard(member)

    def refill(self, saved: dict[str, set[Member]]) -> None:
        """Go back to a save. A switch that the save's release did not honour stays as it is."""
        for switch in saved.keys() & self._on.keys():
            self._on[switch].clear()
            self._on[switch].update(saved[switch])

    def refill_directives(self, saved: dict[Member, str]) -> None:
        """As `refill`. A save has every member's directive, or none."""
        self.resign_directives |= saved

    def is_on(self, member: Member, switch: str) -> bool:
        return member in self._on[switch] if switch in self._on else self.is_on_for_all(switch)

    def is_on_for_all(self, switch: str) -> bool:
        _check(switch, OF_THE_FEDERATION)
        stated = self._model.module.switches.get(switch) is True
        return switch == NON_REGULATED_GRANT or self._for_all.get(switch, stated)

    def members_with(self, switch: str) -> Set[Member]:
        """Those who have the switch on. The set stays up to date, so the caller may keep it."""
        return self._on[switch]

    def turn(self, member: Member, switch: str, on: bool) -> bool:
        """Returns whether that has changed it."""
        _check(switch, OF_A_FEDERATE)
        if changes := self.is_on(member, switch) != on:
            self._on[switch] ^= {member}
        return changes

    def turn_for_all(self, switch: str, on: bool) -> None:
        _check(switch, OF_THE_FEDERATION)
        self._for_all[switch] = on


def _check(switch: str, known: tuple[str, ...]) -> None:
    if switch not in known:
        raise errors.InvalidArgument(
            f"{quoted(switch)} is not a switch that this service takes. {suggest(switch, known)}"
        )
