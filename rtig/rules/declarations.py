"""Declaration management: publishing and subscribing."""

from rti_protocol.fom.model import ObjectModel
from rti_protocol.publications import publish, unpublish
from rtig.rules.instances import Instances
from rtig.rules.member import Member
from rtig.rules.routing import Routing
from rtig.rules.services import service
from rtig.rules.subscriptions import WHOLE


class Declarations:
    def __init__(self, model: ObjectModel, instances: Instances, routing: Routing) -> None:
        self._model = model
        self._instances = instances
        self._routing = routing

    @service
    def publish_object_class_attributes(self, member: Member, name: str, names: list[str]) -> None:
        cls = self._model.object_class(name)
        publish(member.published, cls, cls.select(names))

    @service
    def unpublish_object_class_attributes(
        self, member: Member, name: str, names: list[str]
    ) -> None:
        cls = self._model.object_class(name)
        self._instances.divest(member, cls, unpublish(member.published, cls, cls.select(names)))

    @service
    def publish_interaction_class(self, member: Member, name: str) -> None:
        member.published_interactions.add(self._model.interaction_class(name))

    @service
    def unpublish_interaction_class(self, member: Member, name: str) -> None:
        member.published_interactions.discard(self._model.interaction_class(name))

    @service
    def subscribe_object_class_attributes(
        self, member: Member, name: str, names: list[str]
    ) -> None:
        cls = self._model.object_class(name)
        member.subscriptions.add(cls, cls.select(names))
        self._instances.discover_all(member)

    @service
    def unsubscribe_object_class_attributes(
        self, member: Member, name: str, names: list[str]
    ) -> None:
        cls = self._model.object_class(name)
        member.subscriptions.remove(cls, cls.select(names))
        self._routing.withdraw_unsubscribed(member)
        # An ancestor's subscription may now be the nearest.
        self._instances.discover_all(member)

    @service
    def subscribe_interaction_class(self, member: Member, name: str) -> None:
        member.subscriptions.add(self._model.interaction_class(name), WHOLE)
        self._routing.subscriptions_changed()

    @service
    def unsubscribe_interaction_class(self, member: Member, name: str) -> None:
        member.subscriptions.remove(self._model.interaction_class(name), WHOLE)
        self._routing.subscriptions_changed()
        self._routing.withdraw_unsubscribed(member)
