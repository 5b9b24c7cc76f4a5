"""An object instance, and what each federate knows of it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Final

from rti_protocol.fom.model import ObjectClass
from rti_protocol.time.logical_time import Time

if TYPE_CHECKING:
    from rtig.rules.state.member import Member
    from rtig.rules.state.message import RoutedMessage
    from rtig.rules.state.negotiation import Negotiation
    from rtig.rules.state.region import Region

_KEPT_BYTES: Final = 256


@dataclass(slots=True)
class KnownState:
    """What one federate has been told of an instance."""

    scope: frozenset[str] = frozenset()
    """The attributes last advised as in scope."""
    passed: dict[str, float] = field(default_factory=dict)
    """When an update rate last let each attribute through, in wall time."""
    turned_on: dict[str, str | None] = field(default_factory=dict)
    """The owned attributes whose updates were last advised as wanted, each with its rate."""


@dataclass(eq=False, slots=True)
class Instance:
    """A registered object instance.

    A deleted instance lives on while any federate has yet to get its removal. The fields that few
    instances need are None until they are used, since a federation may have a million.
    """

    name: str
    registered_class: ObjectClass
    owners: dict[str, Member]
    """By attribute. An attribute that nobody owns is absent."""
    directory: dict[str, Instance]
    """The federation's instances by name. A deleted one stays in it while anyone knows it, so
    that no federate ever knows two instances under one name."""
    known_by: dict[Member, ObjectClass] = field(default_factory=dict)
    """Who has registered or discovered it, and as which class."""
    removal: RoutedMessage | None = None
    """The delete, once it is deleted."""
    queued_removals: tuple[RoutedMessage, ...] = ()
    """The removals that had to wait in an inbox, to be withdrawn if its lost owner comes back."""
    lost_with: str | None = None
    """The federate whose loss removed it, or left it unowned."""
    negotiations: dict[str, Negotiation] | None = None
    """For each attribute that is on offer, or that someone is acquiring."""
    latest: dict[str, tuple[bytes, Time | None, int]] = field(default_factory=dict)
    """For the live page: the beginning of each attribute's last value, its stamp and its size."""
    regions: dict[tuple[Member, str], set[Region]] | None = None
    """The regions through which each federate updates each attribute, while it owns it."""
    known_states: dict[Member, KnownState] | None = None
    best_effort: dict[str, bool] | None = None
    """For the attributes whose owners have chosen a transport."""

    def note_gain(self, member: Member, attributes: Iterable[str]) -> None:
        """The member has come to own these attributes, which take its default transport."""
        self.lost_with = None
        defaults = member.publications.best_effort
        for name in attributes if defaults or self.best_effort else ():
            cls = self.registered_class
            chosen = defaults.get((cls.declaring(name), name), cls.attributes[name].best_effort)
            self.best_effort = (self.best_effort or {}) | {name: chosen}

    def known_state(self, member: Member) -> KnownState:
        if self.known_states is None:
            self.known_states = {}
        return self.known_states.get(member) or self.known_states.setdefault(member, KnownState())

    def keep_latest(self, values: dict[str, bytes], time: Time | None) -> None:
        for name, value in values.items():
            self.latest[name] = (value[:_KEPT_BYTES], time, len(value))

    def forget(self, member: Member) -> None:
        """The member knows it no longer. When nobody knows a deleted instance, its name is free."""
        self.known_by.pop(member, None)
        if self.known_states:
            self.known_states.pop(member, None)
        if self.removal and not self.known_by and self.directory.get(self.name) is self:
            del self.directory[self.name]
