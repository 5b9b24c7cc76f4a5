"""One federation execution: its members, and the service groups that act on them."""

import itertools
from collections.abc import Callable, Mapping
from typing import Final

from rti_protocol import errors
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import PRIVILEGE, Module
from rti_protocol.fom.plain_form import module_to_wire
from rti_protocol.fom.switches import CONVEY_REGIONS
from rti_protocol.names import check_name, listing, quoted, suggest
from rti_protocol.saved_state import Layout
from rti_protocol.services import Route
from rti_protocol.time.logical_time import Time, TimeType
from rti_protocol.wire.messages import EXTEND, encode
from rtig.rules.control.hold import Hold
from rtig.rules.control.orders import Orders
from rtig.rules.declarations.advisories import Advisories
from rtig.rules.declarations.declaration_management import Declarations
from rtig.rules.declarations.directed import DirectedDeclarations
from rtig.rules.declarations.switch_services import SwitchServices, check_resign_action
from rtig.rules.declarations.timed_subscriptions import TimedSubscriptions
from rtig.rules.dispatch import handlers_of
from rtig.rules.limits import Limits, check_count
from rtig.rules.membership.roster import Roster
from rtig.rules.membership.synchronization import Synchronization
from rtig.rules.messages.bundles import Bundles
from rtig.rules.messages.retraction import Retraction
from rtig.rules.messages.sending import Sending
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.message_history import MessageHistory
from rtig.rules.objects.routing import Routing
from rtig.rules.objects.scope import Scope
from rtig.rules.objects.transportation import Transportation
from rtig.rules.objects.update_advisories import UpdateAdvisories
from rtig.rules.ownership.offers import make_offers
from rtig.rules.ownership.ownership_management import Ownership
from rtig.rules.regions.distribution_management import Distribution
from rtig.rules.regions.matching import Matching
from rtig.rules.saves.image import Images
from rtig.rules.saves.save_management import SaveManagement
from rtig.rules.saves.store import Store
from rtig.rules.state.counters import WallTime
from rtig.rules.state.management import ManagementState, Manager
from rtig.rules.state.member import Member
from rtig.rules.state.numbering import Numbering
from rtig.rules.state.outbox import Outbox
from rtig.rules.state.switches import Switches
from rtig.rules.time.coupling import StandardCoupling
from rtig.rules.time.declared_coupling import DeclaredCoupling
from rtig.rules.time.time_management import NewCoupling, TimeManagement

_COUPLINGS: Final[dict[str, NewCoupling]] = {
    "standard": StandardCoupling,
    "declared": DeclaredCoupling,
}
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
    """Builds the service groups, and tells each who comes and goes.

    All the groups share its `members`, which only it changes. `handlers` has their methods for
    the services of `Route.MEMBER`, by name.
    """

    def __init__(
        self,
        name: str,
        model: ObjectModel,
        time_type: TimeType,
        coupling: str,
        wall: WallTime,
        limits: Limits,
        store: Store,
        new_manager: Callable[["Federation"], Manager],
    ) -> None:
        if coupling not in _COUPLINGS:
            raise errors.InvalidArgument(
                f"There is no coupling {quoted(coupling)}. {suggest(coupling, _COUPLINGS)}"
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
        self._numberings: dict[str, Numbering] = {}
        """Where each of the latest to leave would count on, if it joined again."""
        self._limits = limits
        self.managed = ManagementState()
        self.manager: Manager | None = None
        """None until a federate declares a management class."""
        self._new_manager = new_manager

        # Each is given those that it calls, so they are built from the bottom up.
        members = self.members
        self.switches = switches = Switches(model)
        self.time = time = TimeManagement(members, time_type, _COUPLINGS[coupling], limits, wall)
        self.synchronization = Synchronization(members, limits)
        self.roster = Roster(name, members, self.synchronization)
        self.hold = hold = Hold(members, time_type, time, self.synchronization, wall)
        images = Images(self, LAYOUT, name, members, model, time_type, coupling, limits)
        self.saves = SaveManagement(name, members, time, images, store, limits)
        self.orders = Orders(members, time_type, hold, self.roster, self.saves)
        self.history = history = MessageHistory(members, limits)
        self.routing = routing = Routing(members, time, switches.members_with(CONVEY_REGIONS))
        scope = Scope(model, switches)
        self.instances = instances = Instances(members, model, scope, switches, make_offers, limits)
        self.update_advisories = updates = UpdateAdvisories(model, switches, scope)
        self._ownership = ownership = Ownership(instances, limits)
        self._advisories = advisories = Advisories(members, switches)
        timed = TimedSubscriptions(history, instances, routing)
        declarations = Declarations(
            members,
            model,
            instances,
            ownership,
            routing,
            timed,
            time,
            advisories,
            switches,
            self._use_management,
        )
        matching = Matching(model, instances, routing, history, limits)
        self._distribution = Distribution(
            model, instances, matching, declarations, routing, timed, time, limits
        )
        self.sending = Sending(model, instances, ownership, routing, history, matching)
        self.bundles = Bundles(instances, self.sending, routing, history, limits)
        self.handlers = handlers_of(
            Route.MEMBER,
            time,
            time.local_grants,
            self.synchronization,
            self.roster,
            hold,
            self.orders,
            self.saves,
            instances,
            ownership,
            declarations,
            DirectedDeclarations(model, switches, routing, history, time),
            SwitchServices(switches, advisories, updates, instances),
            Transportation(members, model, instances),
            self._distribution,
            self.sending,
            self.bundles,
            Retraction(members, history, instances, routing, time),
        )

    def shown(self, time: Time) -> float:
        """A time as users think of it: in seconds, where a federation file gives the tick."""
        roster = self.roster
        return roster.seconds(self.time_type.number(time)) if roster.resolution else time

    def settle(self) -> None:
        """Grant, and carry out, all that the latest frame has made possible."""
        if self.manager is not None:
            self.manager.carry_out()
        if self.update_advisories.unreviewed:
            self.update_advisories.review()
        self.time.grant_ready()
        if self.saves.is_busy:
            self.saves.review()
        if self.orders.is_busy:
            self.orders.review()
        if self.manager is not None:
            self.manager.review()

    def note_restore(self) -> None:
        self.hold.note_restore()
        if self.manager or self.managed.is_used:
            self._use_management().note_restore()

    def _use_management(self) -> Manager:
        self.managed.is_used = True
        self.manager = self.manager or self._new_manager(self)
        return self.manager

    def check_can_join(self, name: str) -> None:
        self.saves.check_idle()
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
        check_count(len(self.members) + 1, self._limits.federates, "federates", remedy)

    def extend(self, module: Module, files: Mapping[str, bytes]) -> None:
        """Merge a joiner's module into the object model, and tell the members what it adds."""
        if self.model.extend(module):
            self.managed.note_modules(None, files)
            extension = encode((EXTEND, module_to_wire(module)))
            for member in self.members.values():
                member.outbox.send(extension)
            self._distribution.model_changed(self.members.values())

    def join(
        self, name: str, outbox: Outbox, federate_type: str | None, files: Mapping[str, bytes]
    ) -> Member:
        self.check_can_join(name)
        numbering = self._numberings.pop(name, None) or Numbering()
        member = Member(name, next(self._numbers), numbering, outbox, self.time_type, self.wall)
        member.federate_type = federate_type
        self.members[name] = member
        self.synchronization.join(member)
        self._advisories.join(member)
        self.switches.join(member)
        self.managed.note_modules(member, files)
        if self.manager:
            self.manager.join(member)
        return member

    def resign(self, member: Member, action: str, *, is_lost: bool = False) -> None:
        cancels, deletes, divests = _RESIGN_ACTIONS[check_resign_action(action)]
        if is_lost:
            cancels = divests = True  # Nobody is left to refuse.
        if (acquiring := member.ownership.acquiring) and not cancels:
            raise errors.OwnershipAcquisitionPending(
                f"{member.name!r} is acquiring attributes of "
                f"{listing(sorted(each.name for each in acquiring))}, and {action} does not "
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
        self.routing.subscribers_changed()
        self.switches.leave(member)
        self.managed.leave(member)
        if self.manager:
            self.manager.leave(member)
        self._advisories.leave(member)
        self.synchronization.leave(member)
        self.roster.leave()
        self.time.leave(member)
        self.saves.leave(member)
        self.orders.leave(member, is_lost=is_lost)
        self.settle()
        self._note_departure(member.name)
        self._keep_numbering(member)

    def lose(self, member: Member, reason: str) -> None:
        """Tell the others that the member is lost, and resign it by its directive."""
        self.bundles.undo()
        for other in self.members.values():
            if other is not member:
                other.outbox.callback("FederateLost", member.name, reason)
                self.synchronization.note_loss_told(other)
        if self.manager:
            self.manager.report_loss(member, reason)
        self.instances.mark_lost(member)
        self.resign(member, self.switches.resign_directives[member], is_lost=True)

    def _keep_numbering(self, member: Member) -> None:
        self._numberings[member.name] = member.numbering.successor()
        if not self.members:
            self._numberings.clear()  # So that the next run in it is like the first.
        elif len(self._numberings) > self._limits.federates:
            del self._numberings[next(iter(self._numberings))]

    def _note_departure(self, name: str) -> None:
        """Now and then, sum up the statistics about federates that left long ago.

        Otherwise visitors under ever new names would grow the counters of those who stay.
        """
        self._lately_departed.add(name)
        if len(self._lately_departed) >= self._limits.federates:
            kept, self._lately_departed = self._lately_departed | self.members.keys(), set()
            for member in self.members.values():
                member.counters.merge_peers(kept)


LAYOUT: Final = Layout(
    "federation",
    Federation,
    saved="_numbers _numberings",
    parts="time synchronization history routing instances _ownership _advisories switches "
    "_distribution managed",
    derived="members",
    transient="name model time_type wall transient _lately_departed _limits roster orders saves "
    "hold sending bundles update_advisories handlers manager _new_manager",
    rebuild=lambda federation, _: federation.note_restore(),
)
"""What a save has of a federation. `saves/layouts.py` says that of all else."""
