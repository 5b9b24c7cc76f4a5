"""Tells an owner whether anyone wants the updates of an instance, and at what rate."""

from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.switches import ATTRIBUTE_RELEVANCE, USE_KNOWN_CLASS
from rtig.rules.objects.scope import Scope
from rtig.rules.state.instance import Instance
from rtig.rules.state.member import Member
from rtig.rules.state.switches import Switches


class UpdateAdvisories:
    """The attribute relevance advisories. An owner is told only of changes, if its switch is on.

    An attribute is wanted while it is in the scope of an active subscription. `Scope` gathers the
    instances for which that may have changed, and each is looked at once, when the call is over.
    """

    def __init__(self, model: ObjectModel, switches: Switches, scope: Scope) -> None:
        self.unreviewed = scope.changed
        self._model = model
        self._switches = switches
        self._scope = scope
        self._advised = switches.members_with(ATTRIBUTE_RELEVANCE)

    def switched(self, member: Member, instances: list[Instance]) -> None:
        """The member has turned its switch. Each time that it turns it on, it is told all anew."""
        for instance in instances:
            if member in self._advised:
                self._scope.note_change(instance)
            elif instance.known_states and member in instance.known_states:
                instance.known_states[member].turned_on = {}

    def review(self) -> None:
        for instance in self.unreviewed:
            advised = [each for each in instance.known_by if each in self._advised]
            if advised and not instance.removal:
                owns = not self._advised.isdisjoint(instance.owners.values())
                wanted = self._wanted(instance) if owns else {}
                for member in advised:
                    self._advise(member, instance, wanted)
        self.unreviewed.clear()

    def _wanted(self, instance: Instance) -> dict[str, str | None]:
        """The wanted attributes, each with the name of the greatest rate, or None for no limit."""
        only_known = self._switches.is_on_for_all(USE_KNOWN_CLASS)
        hertz: dict[str, list[float]] = {}
        for member, known in instance.known_by.items():
            active = member.subscriptions.active()
            for cls in (known,) if only_known else instance.registered_class.lineage():
                for name in self._scope.of(member, cls, instance) if cls in active else ():
                    if name in active[cls]:
                        hertz.setdefault(name, []).append(member.rates.hertz(cls, name))
        names = {rate: name for name, rate in sorted(self._model.module.update_rates.items())}
        return {name: names[max(each)] if all(each) else None for name, each in hertz.items()}

    @staticmethod
    def _advise(member: Member, instance: Instance, wanted: dict[str, str | None]) -> None:
        owned = sorted(name for name, owner in instance.owners.items() if owner is member)
        if not owned and member not in (instance.known_states or ()):
            return
        known = instance.known_state(member)
        before, known.turned_on = known.turned_on, {n: wanted[n] for n in owned if n in wanted}
        if off := [name for name in owned if name in before and name not in wanted]:
            member.outbox.callback("TurnUpdatesOffForObjectInstance", instance.name, off)
        by_rate: dict[str | None, list[str]] = {}
        for name, rate in known.turned_on.items():
            if name not in before or before[name] != rate:
                by_rate.setdefault(rate, []).append(name)
        for rate, names in by_rate.items():
            member.outbox.callback("TurnUpdatesOnForObjectInstance", instance.name, names, rate)
