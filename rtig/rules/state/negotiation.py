"""What ownership management keeps: of an attribute that may change hands, and of each federate."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from rtig.rules.state.instance import Instance
    from rtig.rules.state.member import Member


class Acquisition(NamedTuple):
    """A federate's request for an attribute, which has not been answered yet."""

    tag: bytes
    insists: bool
    """It asks the owner to release. Otherwise it takes the attribute only if it is on offer."""


@dataclass(slots=True)
class Negotiation:
    """The offer of one attribute of one instance, and the requests to acquire it.

    An attribute with no owner has no acquisitions, since the first gets it. Only an attribute on
    offer has acquisitions that do not insist.
    """

    offer: bytes | None = None
    """The tag with which its owner, or its last owner, offers it. None if it is not on offer."""
    offered_to: set[Member] = field(default_factory=set)
    """Those who need not be told of the offer again."""
    refused: set[Member] = field(default_factory=set)
    """Those of them whose acquisitions the owner has turned down."""
    acquisitions: dict[Member, Acquisition] = field(default_factory=dict)

    def winner(self) -> Member:
        """Who would get it: one who insists before one who does not, and then the first by name.

        As with equal stamps, the order of arrival never breaks a tie.
        """
        return min(self.acquisitions, key=lambda m: (not self.acquisitions[m].insists, m.name))


@dataclass(slots=True)
class OwnershipState:
    """One federate's part in transfers of ownership. What it owns is in `Instance.owners`."""

    acquiring: dict[Instance, set[str]] = field(default_factory=dict)
    """The attributes in whose `Negotiation` it has an acquisition."""
    owned_before_delete: dict[str, tuple[Instance, frozenset[str]]] = field(default_factory=dict)
    """Attributes that it owned on instances that another has deleted, by the instance's name. Its
    updates may still be in flight, and must be accepted."""
