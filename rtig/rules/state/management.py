"""What a federation keeps for its management object model, whether or not that is in use."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Final, Protocol

from rtig.rules.state.instance import Instance
from rtig.rules.state.member import Member

RTI_NUMBER: Final = -1
"""The `Member.number` of the RTI, which owns the management objects. Its name is empty."""
SERVICE_REPORT: Final = "HLAmanager.HLAfederate.HLAreport.HLAreportServiceInvocation"


@dataclass(slots=True)
class ManagementState:
    """The part of the management object model that a save has, and the modules as they came."""

    is_used: bool = False
    """Some federate has declared a management class."""
    instances: dict[Member | None, Instance] = field(default_factory=dict)
    """The object of each member, and under None that of the federation."""
    periods: dict[Member, int] = field(default_factory=dict)
    """The seconds between the periodic updates of a member's object, where they are wanted."""
    modules: dict[Member | None, dict[str, bytes]] = field(default_factory=dict)
    """Those that each member gave on joining, and under None all that have added to the model."""
    models: set[Member] = field(default_factory=set)
    """Those that have joined as models. `Member.model` is set only later in their start."""

    def leave(self, member: Member) -> None:
        del self.modules[member]
        self.models.discard(member)

    def note_modules(self, giver: Member | None, modules: Mapping[str, bytes]) -> None:
        # The federates of a run all give the same files, of which one copy is kept.
        known, own = self.modules.get(None, {}), self.modules.setdefault(giver, {})
        for name, content in modules.items():
            own[name] = known[name] if known.get(name) == content else content


class Manager(Protocol):
    """What a federation tells its management object model, once that is in use."""

    def subscribers_changed(self) -> None: ...

    def join(self, member: Member) -> None: ...

    def leave(self, member: Member) -> None: ...

    def report_loss(self, member: Member, reason: str) -> None: ...

    def report_service(
        self,
        member: Member,
        service: str,
        group: int,
        supplied: list[str],
        returned: list[str],
        exception: str,
    ) -> None: ...

    def report_failure(self, sender: str, interaction: str, text: str) -> None: ...

    def carry_out(self) -> None:
        """Act on the management interactions that federates have sent."""

    def review(self) -> None:
        """Send the updates that are due."""

    def note_restore(self) -> None: ...
