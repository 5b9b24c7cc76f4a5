"""One federation execution: its members, and the service groups that act on them."""

import itertools
from decimal import Decimal
from typing import Final

from rti_protocol import errors
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import PRIVILEGE, Module
from rti_protocol.fom.plain_form import module_to_wire
from rti_protocol.names import check_name, listing, suggest
from rti_protocol.time.logical_time import Time, TimeType
from rti_protocol.wire.messages import EXTEND, encode
from rtig.rules.declarations.declaration_management import Declarations
from rtig.rules.declarations.timed_subscriptions import TimedSubscriptions
from rtig.rules.dispatch import services_of
from rtig.rules.limits import FEDERATE_LIMIT, check_count
from rtig.rules.membership.roster import Roster
from rtig.rules.membership.synchronization import Synchronization
from rtig.rules.messages.bundles import Bundles
from rtig.rules.messages.retraction import Retraction
from rtig.rules.messages.sending import Sending
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.message_history import MessageHistory
from rtig.rules.objects.routing import Routing
from rtig.rules.ownership.ownership_management import Ownership
from rtig.rules.regions.distribution_management import Distribution
from rtig.rules.regions.matching import Matching
from rtig.rules.state.counters import WallTime
from rtig.rules.state.member import Member
from rtig.rules.state.outbox import Outbox
from rtig.rules.time.declared_coupling import DeclaredTime
from rtig.rules.time.time_management import TimeManagement

_COUPLINGS: Final = {"standard": TimeManagement, "declared": DeclaredTime}
# Action: whether it cancels acquisitions, whether it deletes, and whether it divests.
_RESIGN_ACTIONS: Final = {
    "UNCONDITIONALLY_DIVEST_ATTRIBUTES": (False, False, True),
    "DELETE_OBJECTS": (False, True, False),
    "CANCEL_PENDING_OWNERSHIP_ACQUISITIONS": (True, False, False),
    "DELETE_OBJECTS_THEN_DIVEST": (False, True, True),
    "CANCEL_THEN_DELETE_THEN_DIVEST": (True, True, True),
    "NO_ACTION": (False, False, False),
}


class Federation:
    def __init__(
        self, name: str, model: ObjectModel, time_type: TimeType, coupling: str, wall: WallTime
    ) -> None:
        if coupling not in _COUPLINGS:
            raise errors.InvalidArgument(
                f"There is no coupling {coupling!r}. {suggest(coupling, _COUPLINGS)}"
            )
        self.name = check_name(name, "name of a federation")
        self.model = model
        self.time_type = time_type
        self.wall = wall
        self.transient = False
        """It ends when its last member leaves."""
        self.members: dict[str, Member] = {}
        self._numbers = itertools.count()
        self._lately_departed: set[str] = set()

        self.time = _COUPLINGS[coupling](self.members, time_type)
        self.synchronization = Synchronization(self.members)
        self.roster = Roster(name, self.members, self.synchronization)
        self.instances = Instances(self.members, model)
        self._ownership = Ownership(self.instances)
        self._routing = Routing(self.members, self.time)
        self.history = MessageHistory(self.members)
        self._matching = Matching(model, self.instances, self._routing, self.history)
        self.sending = Sending(
            model, self.instances, self._ownership, self._routing, self.history, self._matching
        )
        self.bundles = Bundles(self.instances, self.sending, self._routing, self.history)
        timed = TimedSubscriptions(self.history, self.instances, self._routing)
        declarations = Declarations(
            self.members, model, self.instances, self._ownership, self._routing, timed, self.time
        )
        self._advisories = declarations.advisories
        self._distribution = Distribution(
            model, self.instances, self._matching, declarations, self._routing, timed, self.time
        )
        self.services = services_of(
            self.time,
            self.synchronization,
            self.instances,
            self._ownership,
            self.sending,
            self.bundles,
            declarations,
            self._advisories,
            self._distribution,
            Retraction(self.members, self.history, self.instances, self._routing, self.time),
        )

    def shown(self, time: Time) -> float:
        """A time as users think of it: in seconds, where a federation file gives the tick."""
        ticks: float = time[0] if isinstance(time, tuple) else time
        resolution = self.roster.resolution
        return float(Decimal(ticks) * Decimal(resolution)) if resolution else time

    def check_name_is_free(self, name: str) -> None:
        if check_name(name, "name of a federate") in self.members:
            if self.members[name].outbox.interrupted:
                raise errors.FederateNameInDoubt(
                    f"The federate {name!r} has just lost its connection. Try again in a moment."
                )
            raise errors.FederateNameAlreadyInUse(
                f"The federation {self.name!r} already has a federate {name!r}. Join under "
                "another name, or stop the other one."
            )
        remedy = "Put several models in one federate"
        check_count(len(self.members) + 1, FEDERATE_LIMIT, "federates", remedy)

    def extend(self, module: Module) -> None:
        if self.model.extend(module):
            batch = encode((EXTEND, module_to_wire(module)))
            for member in self.members.values():
                member.outbox.send(batch)
            self._distribution.model_changed(self.members.values())

    def join(self, name: str, outbox: Outbox) -> Member:
        self.check_name_is_free(name)
        member = Member(name, next(self._numbers), outbox, self.time_type, self.wall)
        self.members[name] = member
        self.synchronization.join(member)
        self._advisories.join(member)
        self.instances.scope.join(member)
        return member

    def resign(self, member: Member, action: str) -> None:
        if action not in _RESIGN_ACTIONS:
            raise errors.InvalidResignAction(
                f"{action!r} is not a resign action. {suggest(action, _RESIGN_ACTIONS)}"
            )
        cancels, deletes, divests = _RESIGN_ACTIONS[action]
        if member.acquisitions and not cancels:
            raise errors.OwnershipAcquisitionPending(
                f"{member.name!r} is acquiring attributes of "
                f"{listing(sorted(each.name for each in member.acquisitions))}, and {action} does not "
                "cancel that. Resign with CANCEL_THEN_DELETE_THEN_DIVEST."
            )
        owned = [i for i in self.instances.live() if member in i.owners.values()]
        deleted = [i for i in owned if deletes and i.owners.get(PRIVILEGE) is member]
        if not divests and len(deleted) < len(owned):
            kept = sorted(instance.name for instance in set(owned).difference(deleted))
            raise errors.FederateOwnsAttributes(
                f"{member.name!r} would still own attributes of {listing(kept)} after {action}. "
                "Resign with CANCEL_THEN_DELETE_THEN_DIVEST."
            )
        del self.members[member.name]
        self.sending.remove_on_resign(member, deleted, self.members.values())
        self._ownership.leave(member, [each for each in owned if not each.removal])
        self.instances.leave(member)
        self.bundles.leave(member)
        self._distribution.leave(member)
        self._routing.listeners_changed()
        self._advisories.leave(member)
        self.synchronization.leave(member)
        self.roster.leave()
        self.time.leave(member)
        self.time.grant_ready()
        self._note_departure(member.name)

    def lose(self, member: Member, reason: str) -> None:
        self.bundles.undo()
        for other in self.members.values():
            if other is not member:
                other.outbox.callback("FederateLost", member.name, reason)
        self.instances.mark_lost(member)
        self.resign(member, "CANCEL_THEN_DELETE_THEN_DIVEST")

    def _note_departure(self, name: str) -> None:
        """Visitors under ever new names must not grow the statistics of those who stay."""
        self._lately_departed.add(name)
        if len(self._lately_departed) >= FEDERATE_LIMIT:
            kept, self._lately_departed = self._lately_departed | self.members.keys(), set()
            for member in self.members.values():
                member.counters.merge_peers(kept)
