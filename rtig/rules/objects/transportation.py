"""By which transport attributes and interactions travel, for whoever asks.

A send states its own transport, which the sender's rtia has chosen. The rtia also tells the rtig of
each change, and only the queries read that.
"""

from rti_protocol import errors
from rti_protocol.fom.model import ObjectModel
from rti_protocol.names import quoted, suggest
from rtig.rules.objects.instances import Instances
from rtig.rules.state.member import Member


class Transportation:
    """Keeps the federates' choices of transport, and answers the two queries."""

    def __init__(
        self, members: dict[str, Member], model: ObjectModel, instances: Instances
    ) -> None:
        self._members = members
        self._model = model
        self._instances = instances

    def note_attribute_transportation(
        self, member: Member, name: str, names: list[str], best_effort: bool
    ) -> None:
        # A delete by another federate may have crossed the call.
        if instance := self._instances.directory.get(name):
            owned = (each for each in names if instance.owners.get(each) is member)
            instance.best_effort = (instance.best_effort or {}) | dict.fromkeys(owned, best_effort)

    def note_interaction_transportation(self, member: Member, name: str, best_effort: bool) -> None:
        member.publications.best_effort[self._model.interaction_class(name)] = best_effort

    def change_default_attribute_transportation_type(
        self, member: Member, name: str, names: list[str], best_effort: bool
    ) -> None:
        cls = self._model.object_class(name)
        for each in cls.select(names):
            member.publications.best_effort[cls.declaring(each), each] = best_effort

    def query_attribute_transportation_type(self, member: Member, name: str, which: str) -> bool:
        """Whether its owner sends it by best effort. With no owner, the object model says."""
        instance = self._instances.known_to(member, name)
        attribute = instance.known_by[member].attribute(which)
        usual = instance.registered_class.attributes[attribute].best_effort
        chosen = instance.best_effort if attribute in instance.owners else None
        return (chosen or {}).get(attribute, usual)

    def query_interaction_transportation_type(
        self, member: Member, federate: str, name: str
    ) -> bool:
        """Whether that federate sends it by best effort."""
        cls = self._model.interaction_class(name)
        if federate not in self._members:
            raise errors.InvalidArgument(
                f"No federate {quoted(federate)} has joined. {suggest(federate, self._members)}"
            )
        chosen = self._members[federate].publications.best_effort
        return chosen.get(cls, cls.order_and_transport.best_effort)
