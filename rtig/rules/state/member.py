"""A joined federate."""

from rti_protocol import dimensions
from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.time.logical_time import AT, Bound, TimeType
from rti_protocol.time.time_state import ON, Request, TimeState
from rti_protocol.wire.messages import BACKLOG_LIMIT
from rtig.rules.state.counters import Counters, WallTime
from rtig.rules.state.inbox import Inbox
from rtig.rules.state.message import Instance
from rtig.rules.state.outbox import Outbox
from rtig.rules.state.rates import Rates
from rtig.rules.state.region import Region
from rtig.rules.state.subscriptions import AnyClass, Subscriptions
from rtig.rules.time.local_grants import LocalGrantState


class Member:
    def __init__(
        self, name: str, number: int, outbox: Outbox, time_type: TimeType, wall: WallTime
    ) -> None:
        self.name = name
        self.number = number
        self.outbox = outbox
        self.counters = Counters(name, wall)
        self.inbox = Inbox(name, outbox, self.counters)
        self.local_grants = LocalGrantState(outbox, self.inbox)
        self.behind = False
        """It has said that callbacks pile up unread in its own process."""
        self.shed = 0
        """How many best-effort messages were dropped because it was slow."""

        self.published: dict[ObjectClass, set[str]] = {}
        self.published_interactions: set[InteractionClass] = set()
        self.subscriptions = Subscriptions()
        self.regions: dict[str, Region] = {}
        self.rates = Rates(self, wall)
        self.offered_instances: frozenset[str] | None = None
        """If it has said so: the only instances that it will update."""
        self.wanted_instances: frozenset[str] | None = None
        """And the only ones that it is to discover."""
        self.acquisitions: dict[Instance, set[str]] = {}
        """The attributes that it is acquiring."""
        self.owned_before_delete: dict[str, tuple[Instance, frozenset[str]]] = {}
        """What it owned of instances that others have deleted: it may not know that yet."""

        self.clock = TimeState(name, time_type)
        self.wait: Request | None = None
        """What it waits on: an advance, or the TARA that enabling a time service amounts to."""
        self.until = time_type.zero
        self.delivered_bound: Bound = (time_type.zero, AT)
        """What it has been promised: no message will come below this bound."""

    def region(self, name: str) -> Region:
        if name not in self.regions:
            raise dimensions.not_own(self.name, name)
        return self.regions[name]

    def region_for(self, name: str, cls: AnyClass, attribute: str = "") -> Region:
        """A region that is about to be sent through, or subscribed with."""
        region = self.region(name)
        if not region.extent:
            raise dimensions.not_committed(name)
        dimensions.check_context(name, region.dimensions, cls, attribute)
        return region

    def takes_receive_order(self) -> bool:
        clock = self.clock
        return clock.constraint is not ON or self.wait is not None or clock.asynchronous

    def is_slow(self) -> bool:
        return self.behind or self.outbox.congested or self.inbox.expendable > BACKLOG_LIMIT
