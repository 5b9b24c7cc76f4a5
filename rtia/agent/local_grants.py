"""Local grants: advancing with no round trip, within a window that the rtig has opened.

With a grant, the rtig may send a limit and copies of the messages queued below it. The agent then
grants requests below the limit by itself, and reports them later. The originals stay at the rtig,
so the window can be dropped at any moment.
"""

from collections import deque

from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import Request
from rti_protocol.wire.messages import BUNDLE, GRANT, Message
from rtia.agent.bundle import unbundle

_STAMP = 4
"""The index of the time in an UPDATE, INTERACTION or DELETE message."""


class GrantWindow:
    """The rtia's side of a window of local grants.

    Nothing new can arrive below `limit`, unless this federate's own sends provoke it; below `sure`,
    not even then. Invariant: it gives the very grants and messages that the rtig would, or it
    declines.
    """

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
        """Put a grant and its messages in `mailbox` and return its time, or decline with None.

        `sent` is the least stamp that the federate has sent since its last request to the rtig.
        That message may wake another federate, whose reply can be stamped as early as `sent`, but
        not below `sure`.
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
