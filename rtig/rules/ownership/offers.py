"""What is under way for an attribute that may change hands, and the callbacks that tell of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from rtig.rules.state.member import Member
    from rtig.rules.state.message import Instance


class Acquisition(NamedTuple):
    tag: bytes
    insists: bool
    """It asks the owner to release. Otherwise it takes the attribute only if it is on offer."""


@dataclass(slots=True)
class Negotiation:
    """Invariants: an attribute with no owner has no bids, and only one on offer has bids that
    do not insist."""

    offer: bytes | None = None
    """The tag with which its owner, or its last owner, offers it."""
    offered_to: set[Member] = field(default_factory=set)
    refused: set[Member] = field(default_factory=set)
    """Those of them whose bids the owner has turned down."""
    acquisitions: dict[Member, Acquisition] = field(default_factory=dict)

    def winner(self) -> Member:
        """As with equal stamps, the name breaks a tie, and never the order of arrival."""
        return min(
            self.acquisitions,
            key=lambda member: (not self.acquisitions[member].insists, member.name),
        )


class CallbackBatch:
    """The callbacks of one service about one instance, each for a whole set of attributes."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._sets: dict[tuple[Member, str, tuple[object, ...]], list[str]] = {}

    def add(self, member: Member, callback: str, attribute: str, *fields: object) -> None:
        self._sets.setdefault((member, callback, fields), []).append(attribute)

    def send(self) -> None:
        for (member, callback, fields), attributes in self._sets.items():
            member.outbox.callback(callback, self._instance.name, sorted(attributes), *fields)


def make_offers(instance: Instance) -> None:
    """Offer what nobody bids for to all who could take it, each once. Latecomers hear too."""
    batch = CallbackBatch(instance)
    for attribute, negotiation in (instance.negotiations or {}).items():
        if negotiation.offer is None or negotiation.acquisitions:
            continue
        for member, cls in instance.known_by.values():
            if member not in negotiation.offered_to and attribute in member.published.get(cls, ()):
                negotiation.offered_to.add(member)
                batch.add(
                    member, "RequestAttributeOwnershipAssumption", attribute, negotiation.offer
                )
    batch.send()
