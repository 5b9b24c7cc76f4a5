"""Clients that follow a federation without joining it, as the launcher of a run does."""

from collections.abc import Callable

from rti_protocol.diagnostics.status import FederateStatistics, FederationStatus
from rtig.rules.federation import Federation
from rtig.rules.limits import Limits
from rtig.rules.monitoring.description import describe, summarize
from rtig.rules.state.member import Member
from rtig.rules.state.outbox import Outbox


class Observers:
    """The services for observers. It keeps for each the last figures of those who left."""

    def __init__(self, federations: dict[str, Federation], limits: Limits) -> None:
        self._limits = limits
        self._federations = federations
        self._observed: dict[Outbox, tuple[str, dict[str, FederateStatistics]]] = {}
        """The name of each one's federation, and the last figures of those who have left it."""
        self._departures: dict[Outbox, dict[str, str | None]] = {}
        """For each observer, those who have left, with the reason if they were lost."""
        self.on_leaving: Callable[[Federation, Member, str | None, int | None], None] | None = None
        """For the live page: it is given the arguments of each `before_leaving`."""

    def observe(self, outbox: Outbox, federation: str) -> None:
        """Follow a federation, which need not exist yet."""
        self._observed[outbox] = (federation, {})
        self._departures[outbox] = {}

    def observed(
        self, outbox: Outbox
    ) -> tuple[FederationStatus | None, dict[str, FederateStatistics]]:
        """The federation's status, if it exists, and the figures of present and past members."""
        name, departed = self._observed.get(outbox, ("", {}))
        if (federation := self._federations.get(name)) is None:
            return None, departed
        return describe(federation), departed | statistics_of(federation)

    def observed_departures(self, outbox: Outbox) -> dict[str, str | None]:
        """The federates that have left, each with why it was lost, or None if it resigned."""
        federation = self._federations.get(self._observed.get(outbox, ("", {}))[0])
        # A resignation is noted before it is checked, and may have been refused.
        members = federation.members if federation else {}
        return {n: loss for n, loss in self._departures.get(outbox, {}).items() if n not in members}

    def before_leaving(
        self, federation: Federation, member: Member, loss: str | None, end: int | None = None
    ) -> None:
        """`loss` is the reason, unless it resigns. With `end`, it has failed at that tick."""
        if self.on_leaving:
            self.on_leaving(federation, member, loss, end)
        for outbox, (name, departed) in self._observed.items():
            if name == federation.name:
                departed[member.name] = summarize(federation, member)
                self._departures[outbox][member.name] = loss
                if len(departed) > self._limits.federates:
                    oldest = next(iter(departed))
                    del departed[oldest], self._departures[outbox][oldest]

    def forget(self, outbox: Outbox) -> None:
        self._observed.pop(outbox, None)
        self._departures.pop(outbox, None)


def statistics_of(federation: Federation) -> dict[str, FederateStatistics]:
    return {name: summarize(federation, each) for name, each in sorted(federation.members.items())}
