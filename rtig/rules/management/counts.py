"""The counts of one federate that are kept only while the management object model is in use."""

from collections import Counter
from typing import Final

from rti_protocol.fom.module import PRIVILEGE
from rti_protocol.wire.messages import INTERACTION, UPDATE
from rtig.rules.federation import Federation
from rtig.rules.state.member import Member
from rtig.rules.state.tally import Tally

LARGEST_COUNT: Final = 2**31 - 1
"""An `HLAcount` has 32 bits. A greater count is given as this."""


class Counts:
    """A member's tallies, and how long it has been granted and advancing."""

    def __init__(self, federation: Federation, member: Member) -> None:
        counters = member.counters
        self.sent = Tally(federation.instances.directory)
        self.received = counters.tally = Tally(federation.instances.directory)
        self._member = member
        self._missed = {
            self.sent: counters.sent[UPDATE] + counters.sent[INTERACTION],
            self.received: received(member, UPDATE) + received(member, INTERACTION),
        }
        self._told = {"granted": 0, "advancing": 0}

    def caveat(self, tally: Tally) -> str | None:
        """What to say beside a figure from this tally, if it has missed some messages."""
        if not (missed := self._missed[tally]):
            return None
        verb = "sent" if tally is self.sent else "received"
        return (
            f"This leaves out the {missed:,} messages that {self._member.name!r} {verb} before any "
            "federate declared a management class. Declare one before the others begin."
        )

    def milliseconds(self, state: str) -> int:
        """The wall time that it has spent "granted" or "advancing", since that was last asked."""
        figures = self._member.counters.summary(0.0, advancing=False, awaited="anyone")
        seconds = figures["computing_seconds"] if state == "granted" else figures["blocked_seconds"]
        before, self._told[state] = self._told[state], round(1000 * seconds)
        # The start of a run sets the counters back.
        return self._told[state] - before if self._told[state] >= before else self._told[state]


def received(member: Member, kind: int) -> int:
    return sum(count for (each, _), count in member.counters.received.items() if each == kind)


def deletable(federation: Federation, member: Member) -> Counter[str]:
    """The instances whose delete privilege the member owns, by registered class."""
    owned = (each for each in federation.instances.live() if each.owners.get(PRIVILEGE) is member)
    return Counter(each.registered_class.name for each in owned)
