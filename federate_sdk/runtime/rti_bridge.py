"""Carries a model's updates and interactions to and from the RTI."""

import functools

from federate_sdk.actors.hla import Arrival, Publishing, Values
from federate_sdk.ambassador import Ambassador
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.spec import FederateSpec, FederationSpec
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.ports import Output
from federate_sdk.runtime.hla_bindings import AnyClass, Edge, feed, hears, unheard
from federate_sdk.runtime.joining import check_loss
from federate_sdk.runtime.tapping import call_log, explain_values
from rti_protocol import errors
from rti_protocol.fom.model import ObjectClass
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import Request
from rtia.callbacks import (
    FederateLost,
    ReceiveInteraction,
    ReflectAttributeValues,
    TimeAdvanceGrant,
)

_Feed = tuple[Output[Arrival], str | None]
"""The way into a subscriber, and the attribute that it wants."""


class Exchange:
    def __init__(
        self, rti: Ambassador, edge: Edge, director: Director, federation: FederationSpec
    ) -> None:
        self.rti = rti
        self.requests = 0
        self.arrived: list[tuple[Output[Arrival], Arrival]] = []
        self._edge = edge
        self._director = director
        self._federation = federation
        self._ports = {subscriber: feed(subscriber) for subscriber in edge.subscribers}
        self._feeds: dict[tuple[str, str | None], list[_Feed]] = {}
        # By microstep, then instance or class, then actor: an order that no wiring changes.
        self._outgoing: list[tuple[int, str, str, Publishing, Values]] = []
        for publisher in edge.publishers:
            publisher._send = functools.partial(self._post, publisher)
        self._trace = call_log(rti)
        if self._trace:
            self._trace.model_time = lambda: self.hla_time(director.time)

    def hla_time(self, ticks: int) -> Time:
        return ticks

    def hla_lookahead(self, own: FederateSpec) -> Time:
        return own.lookahead

    async def declare(self) -> None:
        rti, edge = self.rti, self._edge
        edge.resolve(connection_of(rti).member().model)
        if self._federation.coupling == "declared":
            named = [each._instance for each in edge.subscribers if not each._is_interaction]
            wanted = None if None in named else named
            await connection_of(rti).call("confine_to_instances", list(edge.instances), wanted)
        for publisher in edge.publishers:
            name = edge.classes[publisher].name
            if publisher._instance:
                await rti.publish_object_class_attributes(name, publisher._types)
            else:
                await rti.publish_interaction_class(name)
        for subscriber in edge.subscribers:
            cls = edge.classes[subscriber]
            if not isinstance(cls, ObjectClass):
                await rti.subscribe_interaction_class(cls.name)
                continue
            # At the subclasses too: an instance is known as one class, the nearest subscribed to.
            for each in {edge.classes[other] for other in edge.subscribers}:
                if cls in list(each.lineage()):
                    await rti.subscribe_object_class_attributes(each.name, subscriber._types)
        for instance, name in edge.instances.items():
            try:
                await rti.register_object_instance(name, instance)
            except (errors.ObjectInstanceNameInUse, errors.IllegalName) as error:
                raise ModelError(str(error)) from None
        # Whatever the object model prefers: nothing weaker gives the same answer on every run.
        for publisher in edge.publishers:
            if publisher._instance:
                subject = (publisher._instance, publisher._types)
                await rti.change_attribute_order_type(*subject, "timestamp")
                await rti.request_attribute_transportation_type_change(*subject, "reliable")
            else:
                name = edge.classes[publisher].name
                await rti.change_interaction_order_type(name, "timestamp")
                await rti.request_interaction_transportation_type_change(name, "reliable")

    async def complete(self) -> list[str]:
        """Once all have declared: settle the types, and describe who will hear nothing."""
        connection, edge = connection_of(self.rti), self._edge
        edge.resolve(connection.member().model)
        for actor, cls in edge.classes.items():
            explain_values({(cls.name, name): each.decode for name, each in actor._codecs.items()})
        silent = []
        for each in edge.subscribers:
            attribute = None if each._is_interaction else next(iter(each._types))
            subject = (edge.classes[each].name, attribute, each._instance)
            if not await connection.call("query_is_published", *subject):
                silent.append(unheard(each))
        return silent

    async def send(self, stamp: int) -> None:
        """Send what the publishers got since the last call."""
        outgoing, self._outgoing = sorted(self._outgoing, key=lambda each: each[:3]), []
        for place, (microstep, subject, _, publisher, values) in enumerate(outgoing, 1):
            if publisher._is_interaction:
                await self.rti.send_interaction(subject, values, b"", stamp)
                continue
            following = outgoing[place] if place < len(outgoing) else None
            if (
                following
                and following[:2] == (microstep, subject)
                and following[3]._instance
                and values.keys().isdisjoint(following[4])
            ):
                following[4].update(values)
            else:
                await self.rti.update_attribute_values(subject, values, b"", stamp)

    async def advance(self, request: Request, time: int) -> int:
        """Request a time, block until the grant, and return the time granted."""
        self.requests += 1
        connection_of(self.rti).advance(request, time)
        while True:
            for callback in await self.rti.tick():
                if isinstance(callback, ReflectAttributeValues):
                    for port, attribute in self._feeds_of(callback.object_class, callback.instance):
                        if attribute in callback.values:
                            self.arrived.append((port, (callback.instance, callback.values)))
                elif isinstance(callback, TimeAdvanceGrant):
                    granted: int = callback.time
                    return granted
                elif isinstance(callback, ReceiveInteraction):
                    for port, _ in self._feeds_of(callback.interaction_class, None):
                        self.arrived.append((port, (callback.sender, callback.values)))
                elif isinstance(callback, FederateLost):
                    check_loss(self._federation, callback)

    def inject(self, time: int) -> None:
        """Turn what has arrived into events at `time`."""
        for port, arrival in self.arrived:
            self._director.schedule(time, port._actor, port.send, arrival)
        if self._trace:
            self._trace.fire(self.hla_time(time), [values for _, (_, values) in self.arrived])
        self.arrived.clear()

    def _feeds_of(self, class_name: str, instance: str | None) -> list[_Feed]:
        if (feeds := self._feeds.get((class_name, instance))) is None:
            model = connection_of(self.rti).member().model
            sent: AnyClass = (model.object_class if instance else model.interaction_class)(
                class_name
            )
            feeds = self._feeds[class_name, instance] = [
                (port, next(iter(subscriber._types), None))
                for subscriber, port in self._ports.items()
                if hears(subscriber, self._edge.classes[subscriber], sent, instance)
            ]
        return feeds

    def _post(self, publisher: Publishing, values: Values) -> None:
        subject = publisher._instance or self._edge.classes[publisher].name
        self._outgoing.append(
            (self._director.microstep, subject, publisher.name, publisher, values)
        )
