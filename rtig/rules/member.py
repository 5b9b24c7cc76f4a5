"""A joined federate."""

from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.logical_time import AT, Bound, TimeType
from rti_protocol.time_state import ON, Request, TimeState
from rtig.rules.inbox import Inbox
from rtig.rules.session import Session
from rtig.rules.subscriptions import Subscriptions


class Member:
    def __init__(self, name: str, number: int, session: Session, time_type: TimeType) -> None:
        self.name = name
        self.number = number
        self.session = session
        self.inbox = Inbox(session)

        self.published: dict[ObjectClass, set[str]] = {}
        self.published_interactions: set[InteractionClass] = set()
        self.subscriptions = Subscriptions()

        self.clock = TimeState(name, time_type)
        self.wait: Request | None = None
        """What it waits on: an advance, or the TARA that enabling a time service amounts to."""
        self.until = time_type.zero
        self.reached: Bound = (time_type.zero, AT)
        """What it has been promised: no message will come below this bound."""

    def takes_receive_order(self) -> bool:
        clock = self.clock
        return clock.constraint is not ON or self.wait is not None or clock.asynchronous
