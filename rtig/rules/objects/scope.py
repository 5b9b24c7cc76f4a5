"""Which attributes of an instance a subscriber would now be sent, and the advisories of that.

An attribute is in scope if the federate subscribes to it, another owns it, and their regions
overlap. Without regions, either side has the default region, which overlaps all.
"""

from rti_protocol import dimensions
from rti_protocol.dimensions import Extent
from rti_protocol.fom.model import ObjectClass, ObjectModel
from rti_protocol.fom.switches import ATTRIBUTE_RELEVANCE, ATTRIBUTE_SCOPE
from rtig.rules.state.extents import overlap
from rtig.rules.state.instance import Instance
from rtig.rules.state.member import Member
from rtig.rules.state.subscriptions import AnyClass
from rtig.rules.state.switches import Switches


class Scope:
    """Works out what is in scope, and tells those who have asked when that changes."""

    def __init__(self, model: ObjectModel, switches: Switches) -> None:
        self.advised = switches.members_with(ATTRIBUTE_SCOPE)
        """Those whose scope advisory switch is on."""
        self.changed: dict[Instance, None] = {}
        """The instances whose owners may have to be advised. `UpdateAdvisories` empties this."""
        self._advised_owners = switches.members_with(ATTRIBUTE_RELEVANCE)
        self._model = model
        self._module = model.module
        self._defaults: dict[tuple[AnyClass, str], Extent] = {}

    @property
    def is_followed(self) -> bool:
        """Whether anyone is advised of anything that depends on scope."""
        return bool(self.advised or self._advised_owners)

    def follows(self, subscriber: Member) -> bool:
        """Whether anyone may be advised of a change in this subscriber's scope."""
        return subscriber in self.advised or bool(self._advised_owners)

    def note_change(self, instance: Instance) -> None:
        if self._advised_owners:
            self.changed[instance] = None

    def switched(self, member: Member, instances: list[Instance]) -> None:
        """The member has turned its switch. Each time that it turns it on, it is told all anew."""
        for instance in instances:
            if member in self.advised:
                self.advise(member, instance)
            elif instance.known_states and member in instance.known_states:
                instance.known_states[member].scope = frozenset()

    def defaults(self, cls: AnyClass, attribute: str) -> Extent:
        """The ranges that stand in for the dimensions which a region leaves out."""
        if self._module is not self._model.module:
            self._module, self._defaults = self._model.module, {}
        if (found := self._defaults.get((cls, attribute))) is None:
            found = self._defaults[cls, attribute] = {
                name: default
                for name in dimensions.available(cls, attribute)
                if (default := dimensions.default_range(self._model, name))
            }
        return found

    def of(self, member: Member, cls: ObjectClass, instance: Instance) -> list[str]:
        """The attributes in scope, sorted, for a member that knows the instance as `cls`."""
        subscriptions = member.subscriptions
        return [
            attribute
            for attribute in sorted(subscriptions.ever().get(cls, ()))
            if instance.owners.get(attribute, member) is not member
            and (not instance.regions or self._overlaps(member, cls, instance, attribute))
        ]

    def advise(self, member: Member, instance: Instance) -> None:
        """Tell the member what has left its scope and what has entered, if its switch is on."""
        self.note_change(instance)
        if member not in self.advised or instance.removal:
            return
        if cls := instance.known_by.get(member):
            known = instance.known_state(member)
            before, known.scope = known.scope, frozenset(self.of(member, cls, instance))
            if left := before - known.scope:
                member.outbox.callback("AttributesOutOfScope", instance.name, sorted(left))
            if entered := known.scope - before:
                member.outbox.callback("AttributesInScope", instance.name, sorted(entered))

    def _overlaps(self, member: Member, cls: ObjectClass, instance: Instance, name: str) -> bool:
        assert instance.regions
        update_regions = instance.regions.get((instance.owners[name], name))
        if not update_regions or name in member.subscriptions.everywhere().get(cls, ()):
            return True
        subscription_regions = member.subscriptions.regional[cls][name]
        defaults = self.defaults(instance.registered_class, name)
        for updating in update_regions:
            for subscribing in updating.subscription_regions & subscription_regions:
                if overlap(updating.extent, subscribing.extent, defaults):
                    return True
        return False
