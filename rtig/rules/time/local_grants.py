"""Local grants: time that the rtig lends to an rtia, which then grants by itself.

A loan is a *limit*, below which nothing more can come unless the borrower provokes it, and copies
of the messages queued below the limit. The originals stay in the inbox until the borrower reports
that it has passed them. So either side can end a loan at any wall with nothing to give back, and
every call or request does: no other rule needs to know of loans.

Only time-stamp order is lent. Whatever else must reach the borrower at its next advance, and
whoever must know how far it has gone, *recalls* the loan.
"""

from dataclasses import dataclass
from typing import Final

from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import HORIZON, RECALL, encode, encode_with
from rtig.rules.state.inbox import Inbox
from rtig.rules.state.message import RoutedMessage
from rtig.rules.state.outbox import Outbox

EARNED: Final = 4
"""The credit from which loans are offered. Each request that need not wait adds 1, and each wait
halves it, so a federate in lockstep is never offered one."""
MOST_CREDIT: Final = 8
PASSED_OVER: Final = 256
"""So many chances to lend are passed over at the start, and after each query of GALT or LITS. The
rtig hears of local grants late, and a federation that is short or that looks should not removal."""
_FEWEST_COPIES: Final = 16
_MOST_COPIES: Final = 4096


@dataclass(slots=True)
class GrantWindow:
    limit: Time
    messages: set[RoutedMessage]
    used: bool = False
    passed: int = 0
    """How many of the messages the borrower has reported as delivered."""
    revoked: bool = False


class LocalGrantState:
    """One federate's standing as a borrower."""

    __slots__ = ("_copies", "_inbox", "_outbox", "accepts", "barred", "credit", "window")

    def __init__(self, outbox: Outbox, inbox: Inbox) -> None:
        self.accepts = False
        """Its rtia knows how to grant locally."""
        self.barred = False
        self.credit = 0
        self.window: GrantWindow | None = None
        self._outbox = outbox
        self._inbox = inbox
        self._copies = _FEWEST_COPIES

    def bar(self) -> None:
        """It uses regions or rates, which may yet change what is queued for it."""
        self.accepts, self.barred = False, True

    def copy_below(self, limit: Time, wanted: Time) -> tuple[Time, list[RoutedMessage]] | None:
        """A limit above `wanted`, and the messages below it; None if they are too many."""
        limit, messages = self._inbox.preview(limit, self._copies)
        if limit > wanted:
            return limit, messages
        self._copies = min(2 * self._copies, _MOST_COPIES)
        return None

    def lend(self, sure: Time, limit: Time, messages: list[RoutedMessage]) -> None:
        """Below `sure`, nothing comes even if the borrower provokes it."""
        self.window = GrantWindow(limit, set(messages))
        copies = [message.copies[self._inbox] or b"" for message in messages]
        self._outbox.send(encode_with((HORIZON, sure, limit), copies))

    def report(self, time: Time) -> None:
        """The borrower has granted itself `time`."""
        assert self.window
        self.window.used = True
        self.window.passed += self._inbox.pass_lent(time, self.window.messages)
        if self._inbox.held:
            self.revoke()

    def revoke(self) -> None:
        if self.window and not self.window.revoked:
            self.window.revoked = True
            self._outbox.send(encode((RECALL,)))

    def close_window(self) -> None:
        assert self.window
        loan, self.window = self.window, None
        self.credit = MOST_CREDIT if loan.used and not loan.revoked else 0
        self._copies = min(_FEWEST_COPIES + 2 * loan.passed, _MOST_COPIES)
