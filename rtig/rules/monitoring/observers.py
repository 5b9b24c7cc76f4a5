"""Clients that follow a federation without joining it, as the launcher of a run does."""

from rti_protocol.diagnostics.status import FederateStatistics, FederationStatus
from rtig.rules.dispatch import service
from rtig.rules.federation import Federation
from rtig.rules.limits import FEDERATE_LIMIT
from rtig.rules.monitoring.description import describe, summarize
from rtig.rules.state.member import Member
from rtig.rules.state.outbox import Session


class Observers:
    def __init__(self, federations: dict[str, Federation]) -> None:
        self._federations = federations
        self._observed: dict[Session, tuple[str, dict[str, FederateStatistics]]] = {}
        """The name of each one's federation, and the last figures of those who have left it."""
        self._departures: dict[Session, dict[str, str | None]] = {}

    @service
    def observe(self, session: Session, federation: str) -> None:
        """The federation need not exist yet."""
        self._observed[session] = (federation, {})
        self._departures[session] = {}

    @service
    def observed(
        self, session: Session
    ) -> tuple[FederationStatus | None, dict[str, FederateStatistics]]:
        name, departed = self._observed.get(session, ("", {}))
        if (federation := self._federations.get(name)) is None:
            return None, departed
        return describe(federation), departed | statistics_of(federation)

    @service
    def observed_departures(self, session: Session) -> dict[str, str | None]:
        """Each with why it was lost, if it was."""
        federation = self._federations.get(self._observed.get(session, ("", {}))[0])
        # A resignation is noted before it is checked, and may have been refused.
        members = federation.members if federation else {}
        return {
            n: loss for n, loss in self._departures.get(session, {}).items() if n not in members
        }

    def before_leaving(self, federation: Federation, member: Member, loss: str | None) -> None:
        for session, (name, departed) in self._observed.items():
            if name == federation.name:
                departed[member.name] = summarize(federation, member)
                self._departures[session][member.name] = loss
                if len(departed) > FEDERATE_LIMIT:
                    oldest = next(iter(departed))
                    del departed[oldest], self._departures[session][oldest]

    def forget(self, session: Session) -> None:
        self._observed.pop(session, None)
        self._departures.pop(session, None)


def statistics_of(federation: Federation) -> dict[str, FederateStatistics]:
    return {name: summarize(federation, each) for name, each in sorted(federation.members.items())}
