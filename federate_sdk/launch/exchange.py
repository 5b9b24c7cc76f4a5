"""Carries a model's updates to and from the RTI."""

import functools
from collections.abc import Callable

from federate_sdk.ambassador import Ambassador
from federate_sdk.errors import ModelError
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.ports import Output
from federate_sdk.launch.edge import Edge, feed, warn_of_silence
from federate_sdk.launch.failures import PeerLost
from rti_protocol import errors
from rti_protocol.time_state import Request
from rtia.callbacks import (
    Callback,
    DiscoverObjectInstance,
    FederateLost,
    ReflectAttributeValues,
    TimeAdvanceGrant,
)


class Exchange:
    def __init__(self, rti: Ambassador, edge: Edge, director: Director, peers: set[str]) -> None:
        self.rti = rti
        self._edge = edge
        self._director = director
        self._peers = peers
        self._outgoing: list[tuple[str, str, bytes]] = []
        self.arrived: list[tuple[Output[bytes], bytes]] = []
        self._discovered: set[str] = set()
        self._feeds: dict[tuple[str, str], list[Output[bytes]]] = {}
        for publisher in edge.publishers:
            publisher._send = functools.partial(
                self._post, publisher._instance, publisher._attribute
            )
        for subscriber in edge.subscribers:
            key = (subscriber._instance, subscriber._attribute)
            self._feeds.setdefault(key, []).append(feed(subscriber))

    async def declare(self) -> None:
        for publisher, cls in self._edge.publishers.items():
            await self.rti.publish_object_class_attributes(cls.name, [publisher._attribute])
        for subscriber, cls in self._edge.subscribers.items():
            # At the subclasses too: an instance is known as one class, the nearest subscribed to.
            for each in {c for c in self._edge.subscribers.values() if cls in c.lineage()}:
                await self.rti.subscribe_object_class_attributes(each.name, [subscriber._attribute])
        for name, cls in self._edge.instances.items():
            try:
                await self.rti.register_object_instance(cls.name, name)
            except (errors.ObjectInstanceNameInUse, errors.IllegalName) as error:
                raise ModelError(str(error)) from None
        # Whatever the object model prefers: nothing weaker gives the same answer on every run.
        for publisher in self._edge.publishers:
            subject = (publisher._instance, [publisher._attribute])
            await self.rti.change_attribute_order_type(*subject, "timestamp")
            await self.rti.request_attribute_transportation_type_change(*subject, "reliable")

    def warn_of_silent_subscribers(self) -> None:
        for subscriber in self._edge.subscribers:
            if subscriber._instance not in self._discovered:
                warn_of_silence(subscriber)

    async def send(self, stamp: int) -> None:
        """Send what the publishers got since the last call."""
        for instance, attribute, value in self._outgoing:
            await self.rti.update_attribute_values(instance, {attribute: value}, b"", stamp)
        self._outgoing.clear()

    async def advance(self, request: Request, time: int) -> int:
        """Request a time, block until the grant, and return the time granted."""
        self.rti._connection.advance(request, time)
        grant = await self.until(lambda callback: type(callback) is TimeAdvanceGrant)
        assert isinstance(grant, TimeAdvanceGrant)
        return int(grant.time)

    async def until(self, wanted: Callable[[Callback], bool]) -> Callback:
        found = None
        while found is None:
            for callback in await self.rti.tick():
                if isinstance(callback, ReflectAttributeValues):
                    for attribute, value in callback.values.items():
                        for port in self._feeds.get((callback.instance, attribute), ()):
                            self.arrived.append((port, value))
                elif wanted(callback):
                    found = callback
                elif isinstance(callback, DiscoverObjectInstance):
                    self._discovered.add(callback.instance)
                elif isinstance(callback, FederateLost) and callback.name in self._peers:
                    raise PeerLost(f"The federate {callback.name!r} is lost: {callback.reason}")
        return found

    def inject(self, time: int) -> None:
        """Turn the updates that have arrived into events at `time`."""
        for port, value in self.arrived:
            self._director.schedule(time, port._actor, port.send, value)
        self.arrived.clear()

    def _post(self, instance: str, attribute: str, value: bytes) -> None:
        self._outgoing.append((instance, attribute, value))
