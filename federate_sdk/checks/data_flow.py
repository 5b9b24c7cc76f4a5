"""Which publisher reaches which subscriber, by the rule that the RTI will apply."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from federate_sdk.bindings.endpoints import AnyClass
from federate_sdk.checks.inspected import Endpoint, InspectedFederate
from federate_sdk.federation_file.spec import FederationSpec
from rti_protocol import fom
from rti_protocol.fom.model import ObjectModel

Topic = tuple[AnyClass, str | None, str | None]
"""A class; an attribute, or none for an interaction; an instance, or none for all."""


class DataFlow:
    """The publishers and subscribers of a whole federation, matched with each other.

    A subscriber matches the publishers of its class and of that class's subclasses. `inspected` has
    every federate of the file: one that was not inspected is opaque.
    """

    def __init__(
        self, federation: FederationSpec, inspected: Mapping[str, InspectedFederate]
    ) -> None:
        self.federation = federation
        self.inspected = {
            name: inspected.get(name, InspectedFederate(is_opaque=True))
            for name in federation.federates
        }
        self.endpoints = [e for each in self.inspected.values() for e in each.endpoints]
        self.publishers = [each for each in self.endpoints if each.publishes]
        self.subscribers = [each for each in self.endpoints if not each.publishes]
        self.model = self._object_model()
        """The object model. It has the files' types, but not those that the actors state."""
        self._topics: dict[Topic, list[Endpoint]] = defaultdict(list)
        for publisher in self.publishers:
            for cls in self.class_of(publisher).lineage():
                for instance in {None, publisher.instance}:
                    self._topics[cls, attribute_of(publisher), instance].append(publisher)

    def class_of(self, endpoint: Endpoint) -> AnyClass:
        if endpoint.is_interaction:
            return self.model.interaction_class(endpoint.class_name)
        return self.model.object_class(endpoint.class_name)

    def matches(self, subscriber: Endpoint) -> list[Endpoint]:
        """The publishers that match the subscriber, those of its own federate included."""
        topic = (self.class_of(subscriber), attribute_of(subscriber), subscriber.instance)
        return self._topics.get(topic, [])

    def pairs(self) -> Iterator[tuple[Endpoint, Endpoint]]:
        """Each publisher with each subscriber that it reaches. No federate receives its own."""
        for subscriber in self.subscribers:
            for publisher in self.matches(subscriber):
                if publisher.federate != subscriber.federate:
                    yield publisher, subscriber

    def _object_model(self) -> ObjectModel:
        """That of the files, or else one generated from the actors' names, as in a run."""
        if self.federation.modules or not self.endpoints:
            return fom.load(self.federation.modules.items())
        from rti_protocol.fom.generate import Fact, generate

        facts: dict[bool, dict[Fact, None]] = {False: {}, True: {}}
        for each in self.endpoints:
            for member in (None, *each.members):
                facts[each.is_interaction][each.class_name, member, None] = None
        return ObjectModel(generate(facts[False], facts[True]))


def attribute_of(endpoint: Endpoint) -> str | None:
    return None if endpoint.is_interaction else next(iter(endpoint.members))
