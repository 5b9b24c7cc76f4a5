"""What time management keeps of one federate, beside its clock."""

from dataclasses import dataclass

from rti_protocol.time.logical_time import AT, THROUGH, Bound, Time
from rti_protocol.time.time_state import Request, TimeState
from rti_protocol.wire.messages import REVOKE, encode
from rtig.rules.state.inbox import Inbox
from rtig.rules.state.message import RoutedMessage
from rtig.rules.state.outbox import Outbox


class AdvanceState:
    """What a federate waits for in logical time, and how far its messages are complete."""

    __slots__ = ("_clock", "_inbox", "delivered_bound", "until", "wait")

    def __init__(self, clock: TimeState, inbox: Inbox) -> None:
        self.wait: Request | None = None
        """The request that it waits on. Enabling regulation or constraint waits like a TARA."""
        self.until = clock.type.zero
        """The time of that request."""
        self.delivered_bound: Bound = (clock.type.zero, AT)
        """It has been promised that no further time-stamp-ordered message comes below this."""
        self._clock = clock
        self._inbox = inbox

    def goal_and_need(self) -> tuple[Time, Bound]:
        """The time that a waiter would now be granted, and the bound that its peers must reach."""
        wait = self.wait
        assert wait is not None
        goal = min(self.until, self._inbox.earliest()) if wait.wakes else self.until
        if self._clock.request is None:
            # Enabling may move a federate to just above a peer's exclusive bound. It must not
            # then wait for that peer, which can send nothing earlier.
            return goal, (self._clock.type.before(goal), THROUGH)
        return goal, (goal, wait.level)


@dataclass(slots=True)
class GrantWindow:
    """Leave for an rtia to grant its federate any time below `limit` by itself."""

    limit: Time
    messages: set[RoutedMessage]
    """Those that were sent ahead with the window, and that the holder has not yet passed."""
    used: bool = False
    passed: int = 0
    """How many messages the holder has reported as delivered."""
    revoked: bool = False
    """The holder has been told to stop. The window stays open until it answers."""


class LocalGrantState:
    """Whether one federate may grant itself time. `LocalGrants` has the policy."""

    __slots__ = ("_outbox", "accepts", "barred", "credit", "extra_messages", "window")

    def __init__(self, outbox: Outbox) -> None:
        self.accepts = False
        """Its rtia knows how to grant locally, and it is not barred."""
        self.barred = False
        self.credit = 0
        """Rises while its requests are granted without a wait."""
        self.extra_messages = 0
        """How many messages its next window may carry, beyond the number that any may."""
        self.window: GrantWindow | None = None
        self._outbox = outbox

    def bar(self) -> None:
        """Give it no more windows: it uses regions or rates, which may change what is queued."""
        self.accepts, self.barred = False, True

    def revoke(self) -> None:
        """Tell it to stop granting locally and to report, if it holds a window."""
        if self.window and not self.window.revoked:
            self.window.revoked = True
            self._outbox.send(encode((REVOKE,)))

    def note_unbundled(self, whole: RoutedMessage, further: list[RoutedMessage]) -> None:
        """If a bundle was sent ahead with the window, so were the updates that it is split into."""
        if self.window and whole in self.window.messages:
            self.window.messages.update(further)
