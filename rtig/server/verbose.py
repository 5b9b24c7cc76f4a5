"""`rtig -v`: a server that logs what its federates do. The plain one pays nothing for this."""

import logging
from typing import Any, Final, NamedTuple

from rti_protocol import errors
from rti_protocol.diagnostics.status import few, show_request
from rti_protocol.names import printable
from rtig.rules.federation import Federation
from rtig.rules.monitoring.description import describe
from rtig.rules.state.member import Member
from rtig.server.client_session import ClientSession
from rtig.server.server import Server

log: Final = logging.getLogger("tickgate.rtig")


class _Membership(NamedTuple):
    """A client's federation, and the federate that it is there."""

    federation: Federation
    member: Member

    def say(self, level: int, text: str) -> None:
        time = self.federation.shown(self.member.clock.time)
        line = printable(f"[{self.member.name} at {time}] {text}")
        log.log(level, "%s", line.replace("\n", "\\n"))


class VerboseServer(Server):
    """A server that logs who joins, leaves and waits.

    It looks after each frame, so it misses a federate that joins and resigns within one.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._memberships: dict[ClientSession, _Membership] = {}
        self._waits: dict[ClientSession, str | None] = {}

    def flush(self, cause: ClientSession | None) -> None:
        if cause:
            self._follow(cause)
        super().flush(cause)

    def remove(self, client: ClientSession, error: errors.RTIError, reason: str) -> None:
        self._follow(client)
        self._waits.pop(client, None)
        if known := self._memberships.pop(client, None):
            known.say(logging.INFO, f"Is lost to {known.federation.name}: {reason.rstrip('.')}.")
        super().remove(client, error, reason)

    def _follow(self, client: ClientSession) -> None:
        joined, known = self.gateway.joined(client.outbox), self._memberships.get(client)
        if known and known != joined:
            del self._memberships[client]
            known.say(logging.INFO, f"Has left {known.federation.name}.")
        if joined and known != joined:
            self._memberships[client] = known = _Membership(*joined)
            known.say(logging.INFO, f"Has joined {known.federation.name}.")
        if joined and known and log.isEnabledFor(logging.DEBUG):
            wait = _wait_of(known)
            if wait and wait != self._waits.get(client):
                known.say(logging.DEBUG, wait)
            self._waits[client] = wait


def _wait_of(who: _Membership) -> str | None:
    (own,) = (f for f in describe(who.federation)["federates"] if f["name"] == who.member.name)
    if not own["waiting_for"]:
        return None
    return f"Waits for {few(own['waiting_for'])}: {show_request(own) or own['state']}."
