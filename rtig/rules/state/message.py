"""An update, interaction or delete on its way, and the instance that it may concern."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Final

from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import RECEIVE

if TYPE_CHECKING:
    from rtig.rules.ownership.offers import Negotiation
    from rtig.rules.state.inbox import Inbox
    from rtig.rules.state.member import Member
    from rtig.rules.state.region import Region, RegionMatches

MESSAGE_OVERHEAD: Final = 768
"""Roughly the memory of a message, beside its values."""
SHARED_WEIGHT: Final = 512
"""Of a message's weight, so much is there whether or not any inbox has it."""
_KEPT_BYTES: Final = 256


@dataclass(slots=True)
class KnownState:
    """What one federate has been told of an instance."""

    scope: frozenset[str] = frozenset()
    """The attributes last advised as in scope."""
    passed: dict[str, float] = field(default_factory=dict)
    """When an update rate last let each attribute through, in wall time."""


@dataclass(eq=False, slots=True)
class Instance:
    name: str
    registered_class: ObjectClass
    owners: dict[str, Member]
    directory: dict[str, Instance]
    """The federation's instances by name. A deleted one stays in it while anyone knows it, so
    that no federate ever knows two instances under one name."""
    known_by: dict[Inbox, tuple[Member, ObjectClass]] = field(default_factory=dict)
    """Who has registered or discovered it, and as which class."""
    removal: RoutedMessage | None = None
    queued_removals: tuple[RoutedMessage, ...] = ()
    """The removals that had to wait in an inbox."""
    lost_with: str | None = None
    """The federate whose loss removed it."""
    negotiations: dict[str, Negotiation] | None = None
    """Of the attributes that are on offer, or bid for."""
    latest: dict[str, tuple[bytes, Time | None, int]] = field(default_factory=dict)
    """For the live page: the beginning of each attribute's last value, its stamp and its size."""
    regions: dict[tuple[Member, str], set[Region]] | None = None
    """Through which each federate updates each attribute, while it owns it."""
    known_states: dict[Inbox, KnownState] | None = None

    def known_state(self, inbox: Inbox) -> KnownState:
        if self.known_states is None:
            self.known_states = {}
        return self.known_states.get(inbox) or self.known_states.setdefault(inbox, KnownState())

    def keep_latest(self, values: dict[str, bytes], time: Time | None) -> None:
        for name, value in values.items():
            self.latest[name] = (value[:_KEPT_BYTES], time, len(value))

    def forget(self, inbox: Inbox) -> None:
        self.known_by.pop(inbox, None)
        if self.known_states:
            self.known_states.pop(inbox, None)
        if self.removal and not self.known_by and self.directory.get(self.name) is self:
            del self.directory[self.name]


@dataclass(eq=False, slots=True)
class RoutedMessage:
    kind: int
    sender: str
    number: int
    """Rises with every message of the federation, and so gives each sender's send order."""
    copies: dict[Inbox, bytes | None]
    """Each receiver's encoded copy while it waits; None once it is delivered."""
    values: dict[str, bytes]
    tag: bytes = b""
    time: Time | None = None
    order: int = RECEIVE
    best_effort: bool = False
    serial: int | None = None
    weight: int = SHARED_WEIGHT
    """Roughly the bytes of memory that it takes."""
    instance: Instance | None = None
    interaction_class: InteractionClass | None = None
    matches: RegionMatches | None = None
    count: int = 1
    """How many updates it stands for. See `bundles`."""

    @property
    def stamp(self) -> Time:
        assert self.time is not None
        return self.time

    def concerns(self, cls: ObjectClass | InteractionClass) -> bool:
        sent = self.instance.registered_class if self.instance else self.interaction_class
        return sent is not None and any(each is cls for each in sent.lineage())
