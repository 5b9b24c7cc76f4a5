"""Who has left each federation, when and why. The rules forget a federate as it leaves."""

import dataclasses
from collections.abc import Mapping
from typing import Final, Literal, NamedTuple

from rti_protocol.diagnostics.status import FederateStatistics, FederateStatus
from rtig.rules.federation import Federation
from rtig.rules.gateway import Gateway
from rtig.rules.monitoring.description import describe, describe_federate, summarize
from rtig.rules.state.member import Member
from rtig.web.rows import InstanceView, Json, federate_row, plain_time, view_of

_MOST_DEPARTED: Final = 1000
_MOST_ENDED: Final = 16
_MOST_INSTANCES: Final = 10_000

How = Literal["resigned", "lost", "stopped"]


class Loss(NamedTuple):
    """A federate's failure, as its launcher knows it."""

    reason: str
    time: float | None
    is_exact: bool
    """Otherwise `time` is the last that the federate has reported."""


@dataclasses.dataclass
class Departure:
    """A federate as it was when it left. One that a launcher has "stopped" keeps its waits."""

    how: How
    reason: str | None
    time: float | None
    row: Json
    waiting_for: list[str]
    figures: FederateStatistics


class Attendance:
    """Those who have left one federation, since it was created or last stood empty."""

    def __init__(self, federation: Federation) -> None:
        self.federation = federation
        self.instances: dict[str, InstanceView] = {}
        """As they were when their owners left."""
        self.is_closed = False
        """Its launcher ends the run, so those who leave from now on are no losses."""
        self._departed: dict[str, Departure] = {}
        self._last: Member | None = None

    @property
    def present(self) -> Mapping[str, Member]:
        return {} if self.is_closed else self.federation.members

    @property
    def departed(self) -> dict[str, Departure]:
        """In the order of leaving. A name that has joined again, or could not resign, is absent."""
        return {name: each for name, each in self._departed.items() if name not in self.present}

    @property
    def losses(self) -> dict[str, Departure]:
        return {name: each for name, each in self.departed.items() if each.how == "lost"}

    @property
    def is_outdated(self) -> bool:
        """Whether all had left, and others have joined since."""
        members, last = self.present, self._last
        return bool(last and members and members.get(last.name) is not last)

    def note(self, member: Member, loss: str | None, end: int | None) -> None:
        """The member is about to leave. With `end`, it has failed at that tick."""
        if self.is_closed:
            return
        federation, roster = self.federation, self.federation.roster
        departure = self._add(describe_federate(federation, member, None), [])
        if loss is not None:
            departure.how, departure.reason = "lost", loss
            hold = federation.orders.status() if federation.orders.is_busy else None
            if end is not None:
                departure.time = roster.seconds(end)
            elif member.model and hold and hold["state"] == "paused":
                departure.time = hold["time"]
        elif member.model and not roster.is_ending:
            # Its last grant may be short of its stop time, or a tick beyond it.
            departure.time = plain_time(roster.seconds(member.model.stop)) or departure.time
        self._keep_instances(member)
        self._last = member if len(federation.members) == 1 else None

    def close(self, failures: Mapping[str, Loss]) -> None:
        """Keep all as it is now. `failures` has what the launcher knows of those that failed."""
        for status in describe(self.federation)["federates"]:
            self._add(status, status["waiting_for"]).how = "stopped"
        self._keep_instances(None)
        self.is_closed = True
        for name, departure in self._departed.items():
            if name in failures:
                reason, time, is_exact = failures[name]
                departure.how, departure.reason = "lost", reason
                if time is not None:
                    # A piece of a cut computes on past its last grant, unseen by the rtig.
                    departure.time = time if is_exact else max(time, departure.time or 0)
            elif departure.how == "lost" and failures:
                departure.how = "stopped"  # It has only given up because of those.

    def note_stop(self, time: float) -> None:
        """The run was stopped early. Its results end at that time, whatever each was granted."""
        for departure in self._departed.values():
            if departure.how == "resigned" and departure.time is not None:
                departure.time = time

    def _add(self, status: FederateStatus, waiting_for: list[str]) -> Departure:
        federation, name, departed = self.federation, status["name"], self._departed
        row = federate_row(federation, status)
        if not waiting_for:
            row |= {"request": None, "until": None, "galt": None, "backlog": None}
        departed.pop(name, None)
        if len(departed) >= _MOST_DEPARTED:
            del departed[min(departed, key=lambda each: departed[each].how == "lost")]
        figures = summarize(federation, federation.members[name])
        time = row["time"] if row["timed"] else None
        departed[name] = Departure("resigned", None, time, row, waiting_for, figures)
        return departed[name]

    def _keep_instances(self, owner: Member | None) -> None:
        for instance in self.federation.instances.live():
            if owner is None or owner in instance.owners.values():
                self.instances[instance.name] = view_of(instance)
        for name in list(self.instances)[:-_MOST_INSTANCES]:
            del self.instances[name]


class Departures:
    """The attendance of each federation of one rtig, and of the last few that exist no more."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._attendances: dict[str, Attendance] = {}

    def note(
        self, federation: Federation, member: Member, loss: str | None, end: int | None
    ) -> None:
        self._of(federation).note(member, loss, end)
        ended = [name for name in self._attendances if name not in self._gateway.federations]
        for name in ended[:-_MOST_ENDED]:
            del self._attendances[name]

    def by_name(self) -> dict[str, Attendance]:
        current = {name: self._of(each) for name, each in self._gateway.federations.items()}
        # One that was destroyed before anybody had joined has left nothing to show.
        self._attendances = {
            name: each
            for name, each in self._attendances.items()
            if name in current or each.departed
        }
        return dict(self._attendances)

    def _of(self, federation: Federation) -> Attendance:
        known = self._attendances.get(federation.name)
        if not known or known.federation is not federation or known.is_outdated:
            self._attendances.pop(federation.name, None)
            self._attendances[federation.name] = Attendance(federation)
        return self._attendances[federation.name]
