"""The federates of one run of a federation file, which start together."""

from rti_protocol import errors
from rti_protocol.messages import START_LABEL
from rti_protocol.names import listing
from rtig.rules.member import Member
from rtig.rules.synchronization import Synchronization


class Roster:
    def __init__(self, federation: str, members: dict[str, Member], sync: Synchronization) -> None:
        self._federation = federation
        self._members = members
        self._synchronization = sync
        self.names: frozenset[str] = frozenset()
        self.resolution: str | None = None
        """The length of a tick, as a decimal."""

    def open(self, names: frozenset[str], resolution: str) -> None:
        """Begin a run, unless an earlier joiner has."""
        if not self.names:
            self.names, self.resolution = names, resolution
            self._synchronization.expect(START_LABEL, names)

    def check(self, name: str, names: frozenset[str], resolution: str) -> None:
        if not self.names:
            return
        if not self._synchronization.is_open(START_LABEL):
            running = listing(sorted(self.names & self._members.keys()))
            raise errors.FederationExecutionAlreadyExists(
                f"{name!r} cannot join: a run of {self._federation!r} is under way on this rtig, "
                f"with {running}. Wait for its end, or give this federation another name."
            )
        if (names, resolution) != (self.names, self.resolution):
            raise errors.FederationExecutionAlreadyExists(
                f"{name!r} cannot join: its file has the federates {listing(sorted(names))} and "
                f"the resolution {resolution}, but {self._federation!r} was started with "
                f"{listing(sorted(self.names))} and {self.resolution}. Use one file on all hosts."
            )

    def leave(self) -> None:
        """After the last of the run has left, another run may begin."""
        if self.names and self.names.isdisjoint(self._members):
            self.names = frozenset()
