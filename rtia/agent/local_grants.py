"""Local grants: advancing with no round trip, below a limit that the rtig has lent."""

from collections import deque

from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import Request
from rti_protocol.wire.messages import BUNDLE, GRANT, Message
from rtia.agent.bundle import unbundle

_STAMP = 4


class GrantWindow:
    """It gives the very grants and messages that the rtig would, or declines."""

    __slots__ = ("_limit", "_messages", "_sure")

    def __init__(self, sure: Time, limit: Time, messages: list[Message]) -> None:
        self._sure = sure
        self._limit = limit
        self._messages: deque[Message] = deque()
        for message in messages:
            self._messages += unbundle(message) if message[0] == BUNDLE else (message,)

    def grant(
        self, request: Request, until: Time, now: Time, sent: Time, mailbox: deque[Message]
    ) -> Time | None:
        """Put a grant and its messages in `mailbox`, and return its time.

        `sent` is the least stamp that the federate has sent since it asked for the loan. That
        message may wake another, whose answer can be stamped as early, but not below `sure`.
        """
        messages = self._messages
        if request.wakes and messages and messages[0][_STAMP] < until:
            until = messages[0][_STAMP]
        if not (now < until < self._limit and (until < sent or until < self._sure)):
            return None
        while messages and messages[0][_STAMP] <= until:
            mailbox.append(messages.popleft())
        mailbox.append((GRANT, until))
        return until


Loan = GrantWindow  # HANDOFF: Loan -> GrantWindow
