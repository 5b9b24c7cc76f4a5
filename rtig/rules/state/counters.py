"""What is counted for every federate. The rules have no clock: they are told the wall time."""

from collections import Counter, defaultdict
from collections.abc import Container
from typing import TYPE_CHECKING, Final

from rti_protocol.diagnostics.status import FederateStatistics
from rti_protocol.names import request_name
from rti_protocol.time.time_state import REQUESTS, Request
from rti_protocol.wire.messages import DELETE, INTERACTION, UPDATE

if TYPE_CHECKING:
    from rtig.rules.state.tally import Tally

_DEPARTED: Final = "(departed)"


class WallTime:
    """The wall time of the frame being applied, and the counters of the federate that sent it.

    The gateway sets it once for each frame, and all its federations share it.
    """

    __slots__ = ("cause", "now")

    def __init__(self) -> None:
        self.now = 0.0
        self.cause: Counters | None = None


class Counters:
    """One federate's statistics. At every instant the federate either computes or waits.

    The rules add to the counts directly, since a call would cost more than the counting.
    """

    def __init__(self, name: str, wall: WallTime) -> None:
        self._name = name
        self.since = wall.now
        """When the federate last began or ceased to wait."""
        self._wall = wall
        self._waits = False
        self.requests = [0] * len(REQUESTS)
        """By the request's code."""
        self.sent = [0] * (DELETE + 1)
        """By the message's kind."""
        self.received: defaultdict[tuple[int, str], int] = defaultdict(int)
        """By the message's kind and its sender."""
        self.bytes = 0
        self.registered = self.discovered = 0
        self.tally: Tally | None = None
        """Counts what it receives by class too, if the management object model is in use."""
        self._computing = 0.0
        self._blocked_by: dict[str, float] = {}
        self._last_wait = (wall.now, wall.now, "")
        """When its last wait began and ended, and who was blamed for most of it."""

    def advanced(self, code: int, count: int) -> None:
        """It has been granted so many requests locally, with no wait."""
        self.requests[code] += count
        self.wait()
        self.go_on()

    def wait(self) -> None:
        """The federate begins to wait, unless it does already."""
        if not self._waits:
            now = self._wall.now
            self._computing += now - self.since
            self._waits, self.since = True, now

    def go_on(self) -> None:
        """The federate's wait ends, if it has one."""
        if self._waits:
            now = self._wall.now
            if now > self.since:
                self._blame(self.since, now)
            self._waits, self.since = False, now

    def _blame(self, since: float, now: float) -> None:
        """Put a wait down to the federate whose frame has ended it.

        The part for which that federate was itself held up goes to whoever held it up. Otherwise a
        quick consumer behind a slow producer would seem to block the whole federation.
        """
        cause, blocked_by, seconds = self._wall.cause, self._blocked_by, now - since
        name = chief = cause._name if cause else ""
        if cause:
            began, ended, its_blocker = cause._last_wait
            if ended > since and its_blocker != self._name:
                passed_on = ended - max(began, since)
                blocked_by[its_blocker] = blocked_by.get(its_blocker, 0.0) + passed_on
                seconds -= passed_on
                if passed_on > seconds:
                    chief = its_blocker
        if seconds > 0:
            blocked_by[name] = blocked_by.get(name, 0.0) + seconds
        self._last_wait = (since, now, chief)

    def restart(self) -> None:
        """A run begins: the time that its federates took to gather is not part of it."""
        self._computing, self._blocked_by, self.since = 0.0, {}, self._wall.now

    def note_restore(self, name: str, pending: Request | None) -> None:
        """The federate may now have another name, and a request that it has not made here."""
        self._name = name
        if pending:
            self.requests[pending.code] = max(self.requests[pending.code], 1)
            self.wait()

    def skip(self, seconds: float) -> None:
        """The run has been held for so long, which is neither computing nor waiting."""
        self.since = min(self.since + seconds, self._wall.now)

    def merge_peers(self, kept: Container[str]) -> None:
        """Keep the figures of all peers but these only as their sum."""
        for kind, sender in list(self.received):
            if sender not in kept:
                count = self.received.pop((kind, sender))
                self.received[kind, _DEPARTED] += count
        for name in list(self._blocked_by):
            if name and name not in kept:
                seconds = self._blocked_by.pop(name)
                self._blocked_by[_DEPARTED] = self._blocked_by.get(_DEPARTED, 0.0) + seconds

    def summary(self, time: float, *, advancing: bool, awaited: str | None) -> FederateStatistics:
        """The figures up to now. A wait that has not ended is put down to `awaited`."""
        requests = dict.fromkeys(("TAR", "TARA", "NER", "NERA", "FQR"), 0)
        for code, request in REQUESTS.items():
            requests[request_name(request.name)] += self.requests[code]
        kinds, senders = Counter[int](), Counter[str]()
        for (kind, sender), count in self.received.items():
            kinds[kind] += count
            senders[sender] += count
        lately, blocked_by = self._wall.now - self.since, dict(self._blocked_by)
        if self._waits and awaited:
            blocked_by[awaited] = blocked_by.get(awaited, 0.0) + lately
        return {
            "time": time,
            "requests": requests,
            "grants": sum(self.requests) - advancing,
            "updates": self.sent[UPDATE],
            "interactions": self.sent[INTERACTION],
            "deletes": self.sent[DELETE],
            "bytes_sent": self.bytes,
            "reflections": kinds[UPDATE],
            "interactions_received": kinds[INTERACTION],
            "received_from": dict(sorted(senders.items())),
            "computing_seconds": self._computing + (0.0 if self._waits else lately),
            "blocked_seconds": sum(blocked_by.values(), 0.0),
            "blocked_by": dict(sorted(blocked_by.items())),
        }
