"""A model's edge: its publishers and subscribers, checked against the object model."""

import logging
from collections.abc import Iterator
from typing import TypeVar

from federate_sdk.actors.hla import HlaActor, HlaPublisher, HlaSubscriber
from federate_sdk.errors import ModelError
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Output
from rti_protocol import errors
from rti_protocol.fom.model import ObjectClass, ObjectModel

H = TypeVar("H", bound=HlaActor)

log = logging.getLogger("tickgate.federate")


class Edge:
    def __init__(self, model: Model, fom: ObjectModel) -> None:
        self.model = model
        self.publishers = dict(_resolve(model, fom, HlaPublisher))
        self.subscribers = dict(_resolve(model, fom, HlaSubscriber))
        self.instances: dict[str, ObjectClass] = {}
        """Those that this federate registers."""
        for publisher, cls in self.publishers.items():
            if (other := self.instances.setdefault(publisher._instance, cls)) is not cls:
                raise ModelError(
                    f"The instance {publisher._instance!r} is published as a {other.name} and as "
                    f"a {cls.name}. Give each class an instance of its own."
                )
        for subscriber in self.subscribers:
            if subscriber._instance in self.instances:
                raise ModelError(
                    f"{subscriber.name!r} subscribes to {subscriber._instance!r}, which this "
                    "federate publishes, and HLA gives no federate its own updates. Use a wire."
                )


def feed(subscriber: HlaSubscriber) -> Output[bytes]:
    """A port from which updates reach the subscriber, a microstep apart."""
    port = Output[bytes]()
    port._bind(subscriber, "feed")
    port._wires.append((subscriber._updates, 0))
    return port


def warn_of_silence(subscriber: HlaSubscriber) -> None:
    name = f"{subscriber._model.name}.{subscriber.name}"
    log.warning("%r subscribes to %s, which no federate publishes.", name, subscriber._subject)


def _resolve(model: Model, fom: ObjectModel, kind: type[H]) -> Iterator[tuple[H, ObjectClass]]:
    for actor in model._actors.values():
        if isinstance(actor, kind):
            try:
                cls = fom.object_class(actor._class_name)
                actor._attribute = cls.attribute(actor._attribute)
            except errors.RTIError as error:
                raise ModelError(f"The actor {actor.name!r}: {error}") from None
            yield actor, cls
