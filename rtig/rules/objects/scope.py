"""Which attributes of an instance a subscriber would now be sent, and the advisories of that.

An attribute is in scope if the federate subscribes to it, another owns it, and their regions
overlap. Without regions, either side has the default region, which overlaps all.
"""

from rti_protocol import dimensions, errors
from rti_protocol.dimensions import Extent
from rti_protocol.fom.model import ObjectClass, ObjectModel
from rtig.rules.regions.extent_index import overlap
from rtig.rules.state.member import Member
from rtig.rules.state.message import Instance
from rtig.rules.state.subscriptions import AnyClass


class Scope:
    def __init__(self, model: ObjectModel) -> None:
        self.watchers: set[Member] = set()
        """Those whose scope advisory switch is on."""
        self._model = model
        self._module = model.module
        self._defaults: dict[tuple[AnyClass, str], Extent] = {}

    def join(self, member: Member) -> None:
        if self._model.module.switches.get("attributeScopeAdvisory") is True:
            self.watchers.add(member)

    def switch(self, member: Member, on: bool, instances: list[Instance]) -> None:
        if (member in self.watchers) == on:
            kind = (
                errors.AttributeScopeAdvisorySwitchIsOn
                if on
                else errors.AttributeScopeAdvisorySwitchIsOff
            )
            raise kind(
                f"The switch attributeScopeAdvisory of {member.name!r} is already "
                f"{'on' if on else 'off'}. The object model sets it at the start."
            )
        self.watchers ^= {member}
        for instance in instances:
            if on:
                self.advise(member, instance)
            elif instance.known_states and member.inbox in instance.known_states:
                instance.known_states[member.inbox].scope = frozenset()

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
        """Sorted, for a member that knows the instance as `cls`."""
        subscriptions = member.subscriptions
        return [
            attribute
            for attribute in sorted(subscriptions.ever().get(cls, ()))
            if instance.owners.get(attribute, member) is not member
            and (not instance.regions or self._overlaps(member, cls, instance, attribute))
        ]

    def advise(self, member: Member, instance: Instance) -> None:
        if member not in self.watchers or instance.removal:
            return
        if knower := instance.known_by.get(member.inbox):
            known_state = instance.known_state(member.inbox)
            before, known_state.scope = (
                known_state.scope,
                frozenset(self.of(member, knower[1], instance)),
            )
            if left := before - known_state.scope:
                member.outbox.callback("AttributesOutOfScope", instance.name, sorted(left))
            if entered := known_state.scope - before:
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
