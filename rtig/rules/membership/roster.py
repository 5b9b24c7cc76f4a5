"""The federates of one run of a federation file, which start together."""

from decimal import Decimal
from typing import Final

from rti_protocol import errors
from rti_protocol.names import listing
from rti_protocol.wire.messages import START_LABEL
from rtig.rules.membership.synchronization import Synchronization
from rtig.rules.state.member import Member

_REASON_LIMIT: Final = 1000


class Roster:
    """Who belongs to the present run, and the settings on which they must all agree.

    It is empty in a federation that no federation file has started, and between runs.
    """

    def __init__(self, federation: str, members: dict[str, Member], sync: Synchronization) -> None:
        self._federation = federation
        self._members = members
        self._synchronization = sync
        self.names: frozenset[str] = frozenset()
        self.resolution: str | None = None
        """The length of a tick, as a decimal."""
        self.is_ending = False
        """Whether the run is known to end before its stop time."""
        self._settings: dict[str, str] = {}
        self._models: set[str] = set()
        """Those that have joined with the file in hand. The others are programs."""
        self._fingerprint: tuple[str, bytes] | None = None
        """The first federate of a cut to describe its model, and that description."""

    @property
    def is_starting(self) -> bool:
        return self._synchronization.is_open(START_LABEL)

    @property
    def epoch(self) -> str | None:
        """As the federation file's text. Any client may have sent it."""
        return self._settings.get("federation.epoch", "").strip("'") or None

    def seconds(self, time: float) -> float:
        """A time as users think of it: in seconds, where a federation file gives the tick."""
        return float(Decimal(time) * Decimal(self.resolution)) if self.resolution else time

    def open(
        self, name: str, names: frozenset[str], resolution: str, settings: dict[str, str]
    ) -> None:
        """Take a joiner in, and begin a run unless an earlier one has."""
        if not self.names:
            self.names, self.resolution, self._settings = names, resolution, settings
            self._synchronization.expect(START_LABEL, names)
        self._models.add(name)

    def compare_model(self, member: Member, fingerprint: bytes) -> tuple[str, bytes] | None:
        """The first federate of the run and its fingerprint, if that is not the caller's."""
        self._fingerprint = first = self._fingerprint or (member.name, fingerprint)
        return None if first[1] == fingerprint else first

    def announce_end(self, member: Member, end: int) -> None:
        self._tell_models(member, "RunEnds", member.name, end)

    def announce_stop(self, member: Member, time: int, reason: str) -> None:
        self._tell_models(member, "RunStops", time, reason[:_REASON_LIMIT])

    def _tell_models(self, sender: Member, callback: str, *fields: object) -> None:
        """Of the run's early end. A program might not know the callback."""
        self.is_ending = True
        for name, other in self._members.items():
            if other is not sender and name in self._models:
                other.outbox.callback(callback, *fields)

    def check(self, name: str, settings: dict[str, str]) -> None:
        """Refuse a joiner if the run has started, or if its federation file differs."""
        if not self.names:
            return
        if not self.is_starting:
            running = listing(sorted(self.names & self._members.keys()))
            raise errors.RunUnderWay(
                f"{name!r} cannot join: a run of {self._federation!r} is under way on this rtig, "
                f"with {running}. Wait for its end, or give this federation another name."
            )
        here, there = settings, self._settings
        differences = [
            f"{key:.200} is {here.get(key, 'unset'):.200} here and "
            f"{there.get(key, 'unset'):.200} there"
            for key in there | here
            if here.get(key) != there.get(key)
        ]
        if differences:
            others = listing(sorted(self.names & self._members.keys()))
            more = f"; and {len(differences) - 8} more" if len(differences) > 8 else ""
            raise errors.FederationFileDiffers(
                f"The federation file of {name!r} differs from that of {others}: "
                f"{'; '.join(differences[:8])}{more}. Use the same file and --set everywhere."
            )

    def leave(self) -> None:
        """After the last of the run has left, another run may begin."""
        if self.names and self.names.isdisjoint(self._members):
            self.names, self._fingerprint, self.is_ending = frozenset(), None, False
            self._models.clear()
