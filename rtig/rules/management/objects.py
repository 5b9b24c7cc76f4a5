"""The federation's object and each federate's: instances like any other, which the RTI owns."""

import math
from collections.abc import Collection
from typing import Final

from rti_protocol import errors
from rti_protocol.fom.module import PRIVILEGE, Module
from rtig.rules.federation import Federation
from rtig.rules.management import attributes
from rtig.rules.management.attributes import CURRENT_FDD, Subject
from rtig.rules.management.counts import LARGEST_COUNT, Counts
from rtig.rules.management.speaker import FEDERATE, FEDERATION, Speaker
from rtig.rules.state.instance import Instance
from rtig.rules.state.management import RTI_NUMBER
from rtig.rules.state.member import Member
from rtig.rules.state.numbering import Numbering
from rtig.rules.state.outbox import Outbox

_STALE: Final = object()
"""Stands for a last value that differs from any."""


class ManagementObjects:
    """Registers and removes the objects, and updates them when asked, on a change, and by period.

    A member of None stands for the federation itself.
    """

    def __init__(
        self, federation: Federation, speaker: Speaker, counts: dict[Member, Counts]
    ) -> None:
        self._federation, self._speaker, self._counts = federation, speaker, counts
        self._state = federation.managed
        self._rti = Member(
            "", RTI_NUMBER, Numbering(), Outbox([], {}), federation.time_type, federation.wall
        )
        self._last: dict[Member | None, dict[str, object]] = {}
        """The conditional attributes that are subscribed to, as they stood at the last review."""
        self._due: dict[Member, float] = {}
        """The wall time of each member's next periodic update."""
        self._cautioned: set[tuple[Member, str]] = set()
        self._fdd: tuple[Module, str] | None = None

    def register_missing(self) -> None:
        for member in (None, *self._federation.members.values()):
            if member not in self._state.instances:
                self.register(member)

    def register(self, member: Member | None) -> None:
        instances = self._federation.instances
        name = f"HLAfederate.{member.name}" if member else "HLAfederation"
        while name in instances.directory:  # Someone has yet to get the removal of a namesake.
            name += "'"
        cls = self._federation.model.object_class(FEDERATE if member else FEDERATION)
        owned = attributes.OF_A_MEMBER if member else [*attributes.OF_A_FEDERATION, CURRENT_FDD]
        owners = dict.fromkeys([PRIVILEGE, *owned], self._rti)
        instance = Instance(name, cls, owners, instances.directory)
        self._state.instances[member] = instances.directory[name] = instance
        instances.owners_changed(instance)

    def remove(self, member: Member) -> None:
        federation, instance = self._federation, self._state.instances.pop(member)
        self.set_period(member, 0)
        self._last.pop(member, None)
        self._cautioned = {each for each in self._cautioned if each[0] is not member}
        federation.sending.remove_on_resign(self._rti, [instance], federation.members.values())

    def set_period(self, member: Member, seconds: int) -> None:
        self._due.pop(member, None)
        self._state.periods.pop(member, None)
        if seconds:
            self._state.periods[member] = seconds

    def note_restore(self) -> None:
        """Subscribers have gone back too, so each conditional attribute is sent anew."""
        state, directory = self._state, self._federation.instances.directory
        for member, instance in list(state.instances.items()):
            if directory.get(instance.name) is not instance:
                del state.instances[member]  # The save is of a release with no such objects.
        self.register_missing()
        self._due.clear()
        for member in state.instances:
            self._last[member] = dict.fromkeys(_conditional(member), _STALE)

    def review(self) -> float:
        """Send all that is due. Returns the wall time of the next periodic update, or infinity."""
        federation, instances = self._federation, self._state.instances
        if asked := federation.instances.asked_of_rti:
            for member, instance in instances.items():
                if names := asked.get(instance):
                    self._update(member, names)
            asked.clear()
        of_federation, of_federates = self._wanted(FEDERATION), self._wanted(FEDERATE)
        self._send_changes(None, of_federation & _conditional(None))
        conditional = of_federates.intersection(attributes.FEDERATE_CONDITIONAL)
        if conditional or any(self._last):
            for member in federation.members.values():
                self._send_changes(member, conditional)
        if not (self._state.periods and (periodic := of_federates & attributes.PERIODIC.keys())):
            self._due.clear()
            return math.inf
        # A subscriber will be woken, and may then set the others free: no deadlock is certain.
        subscribed = self._speaker.subscribed(federation.model.object_class(FEDERATE))
        for subscriber, names in subscribed.items():
            if names & periodic:
                subscriber.outbox.park(0.0)
        now = federation.wall.now
        for member, period in self._state.periods.items():
            if (due := self._due.setdefault(member, now + period)) <= now:
                self._due[member] = due + period * (1 + (now - due) // period)
                self._update(member, periodic)
        return min(self._due.values())

    def _wanted(self, name: str) -> set[str]:
        subscribed = self._speaker.subscribed(self._federation.model.object_class(name))
        return set[str]().union(*subscribed.values())

    def _send_changes(self, member: Member | None, names: set[str]) -> None:
        last = self._last.pop(member, {})
        if names:
            now = self._last[member] = {name: self._value(member, name) for name in names}
            if changed := [name for name in names if last.get(name, now[name]) != now[name]]:
                self._update(member, changed)

    def _update(self, member: Member | None, names: Collection[str]) -> None:
        self._federation.bundles.undo()  # So that a queue's length counts each update.
        values = {name: self._value(member, name) for name in sorted(names) if name != PRIVILEGE}
        for name, value in values.items():
            if type(value) is int:
                values[name] = min(value, LARGEST_COUNT)
            if member and name in attributes.TALLIED and (member, name) not in self._cautioned:
                self._cautioned.add((member, name))
                counts = self._counts[member]
                if caveat := counts.caveat(attributes.TALLIED[name](counts)):
                    self._speaker.complain(member.name, f"HLAobjectRoot.{FEDERATE}.{name}", caveat)
        self._speaker.update(self._state.instances[member], values)

    def _value(self, member: Member | None, name: str) -> object:
        if member:
            of = Subject(self._federation, member, self._counts[member])
            return attributes.OF_A_MEMBER[name](of)
        if name != CURRENT_FDD:
            return attributes.OF_A_FEDERATION[name](self._federation)
        module = self._federation.model.module
        if self._fdd is None or self._fdd[0] is not module:
            try:
                self._fdd = (module, attributes.as_xml(module, self._federation.name))
            except errors.RTIError as error:
                self._fdd = (module, "")
                self._speaker.complain("", f"HLAobjectRoot.{FEDERATION}.{name}", str(error))
        return self._fdd[1]


def _conditional(member: Member | None) -> set[str]:
    if member:
        return set(attributes.FEDERATE_CONDITIONAL)
    return {*attributes.FEDERATION_CONDITIONAL, CURRENT_FDD}
