"""A joined federate."""

from dataclasses import dataclass

from rti_protocol.services import UNSTATED_TYPE
from rti_protocol.time.logical_time import TimeType
from rti_protocol.time.time_state import TimeState
from rtig.rules.state.advance import AdvanceState, LocalGrantState
from rtig.rules.state.counters import Counters, WallTime
from rtig.rules.state.inbox import Inbox
from rtig.rules.state.model import ModelState
from rtig.rules.state.negotiation import OwnershipState
from rtig.rules.state.numbering import Numbering
from rtig.rules.state.outbox import Outbox
from rtig.rules.state.publications import Publications
from rtig.rules.state.rates import Rates
from rtig.rules.state.region import OwnRegions
from rtig.rules.state.subscriptions import Subscriptions


@dataclass(slots=True)
class BestEffortState:
    """How a federate keeps up with best-effort messages, which are dropped while it is slow."""

    behind: bool = False
    """It has said that callbacks pile up unread in its own process."""
    shed: int = 0
    """How many have been dropped."""


class Member:
    """A federate, from its joining until it resigns or is lost. If it joins again it is a new one.

    Each service group keeps its state in a part of its own. Any group may read a part, but another
    group changes it only through the part's methods. The parts are never replaced.
    """

    __slots__ = (
        *("advance", "best_effort", "clock", "counters", "inbox", "local_grants", "model", "name"),
        *("number", "numbering", "outbox", "ownership", "publications", "rates", "regions"),
        *("federate_type", "subscriptions"),
    )

    def __init__(
        self,
        name: str,
        number: int,
        numbering: Numbering,
        outbox: Outbox,
        time_type: TimeType,
        wall: WallTime,
    ) -> None:
        self.name = name
        self.federate_type: str | None = None
        """Federates of one type can take each other's place in a restore."""
        self.number = number
        """Its place in the order of joining."""
        self.numbering = numbering
        self.outbox = outbox
        self.counters = Counters(name, wall)

        # Declaration management.
        self.publications = Publications()
        self.subscriptions = Subscriptions()
        self.rates = Rates(self, wall)
        # Object management.
        self.inbox = Inbox(self)
        self.best_effort = BestEffortState()
        # Ownership management.
        self.ownership = OwnershipState()
        # Time management.
        self.clock = TimeState(name, time_type)
        self.advance = AdvanceState(self.clock, self.inbox)
        self.local_grants = LocalGrantState(outbox)
        self.model: ModelState | None = None
        """Set once it has said that it is a model of ours."""
        # Data distribution management.
        self.regions = OwnRegions(name)

    @property
    def type_name(self) -> str:
        """Its type as the standard's services give it, where every federate has one."""
        return UNSTATED_TYPE if self.federate_type is None else self.federate_type
