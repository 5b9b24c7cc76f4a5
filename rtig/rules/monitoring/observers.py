"""Clients that follow a federation without joining it, as the launcher of a run does."""

from rti_protocol.diagnostics.status import FederateStatistics, FederationStatus
from rtig.rules.dispatch import service
from rtig.rules.federation import Federation
from rtig.rules.limits import FEDERATE_LIMIT
from rtig.rules.monitoring.description import describe, summarize
from rtig.rules.state.member import Member
from rtig.rules.state.outbox import Outbox


class Observers:
    def __init__(self, federations: dict[str, Federation]) -> None:
        self._federations = federations
        self._observed: dict[Outbox, tuple[str, dict[str, FederateStatistics]]] = {}
        """The name of each one's federation, and the last figures of those who have left it."""
        self._departures: dict[Outbox, dict[str, str | None]] = {}

    @service
    def observe(self, outbox: Outbox, federation: str) -> None:
        """The federation need not exist yet."""
        self._observed[outbox] = (federation, {})
        self._departures[outbox] = {}

    @service
    def observed(
        self, outbox: Outbox
    ) -> tuple[FederationStatus | None, dict[str, FederateStatistics]]:
        name, departed = self._observed.get(outbox, ("", {}))
        if (federation := self._federations.get(name)) is None:
            return None, departed
        return describe(federation), departed | statistics_of(federation)

    @service
    def observed_departures(self, outbox: Outbox) -> dict[str, str | None]:
        """Each with why it was lost, if it was."""
        federation = self._federations.get(self._observed.get(outbox, ("", {}))[0])
        # A resignation is noted before it is checked, and may have been refused.
        members = federation.members if federation else {}
        return {n: loss for n, loss in self._departures.get(outbox, {}).items() if n not in members}

    def before_leaving(self, federation: Federation, member: Member, loss: str | None) -> None:
        for outbox, (name, departed) in self._observed.items():
            if name == federation.name:
                departed[member.name] = summarize(federation, member)
                self._departures[outbox][member.name] = loss
                if len(departed) > FEDERATE_LIMIT:
                    oldest = next(iter(departed))
                    del departed[oldest], self._departures[outbox][oldest]

    def forget(self, outbox: Outbox) -> None:
        self._observed.pop(outbox, None)
        self._departures.pop(outbox, None)


def statistics_of(federation: Federation) -> dict[str, FederateStatistics]:
    return {name: summarize(federation, each) for name, each in sorted(federation.members.items())}
