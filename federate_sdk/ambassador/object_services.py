"""Object management.

An update, an interaction and a delete are checked in this process, and wait for no answer.
"""

from collections.abc import Iterable

from federate_sdk.ambassador.connection import Services
from federate_sdk.ambassador.order_and_transport import TRANSPORTS, is_best_effort
from rti_protocol import errors
from rti_protocol.names import quoted, suggest
from rti_protocol.time.logical_time import Time
from rtia.agent.membership import Values, as_names, as_tag
from rtia.callbacks import (
    ConfirmAttributeTransportationTypeChange,
    ConfirmInteractionTransportationTypeChange,
    MessageRetractionHandle,
    ReportAttributeTransportationType,
    ReportInteractionTransportationType,
)


class _NeitherInstanceNorClass(errors.ObjectInstanceNotKnown, errors.ObjectClassNotDefined):
    """The standard has two services where ours takes either name, so either error is right."""


class ObjectServices(Services):
    """Naming, registering and deleting instances, and sending updates and interactions."""

    async def reserve_object_instance_name(self, name: str) -> None:
        """Keep a name from other federates. The answer is a callback."""
        await self._connection.call("reserve_object_instance_names", [name], False)

    async def reserve_multiple_object_instance_names(self, names: Iterable[str]) -> None:
        """Reserve all of the names, or none. The answer is a callback."""
        await self._connection.call("reserve_object_instance_names", as_names(names), True)

    async def release_object_instance_name(self, name: str) -> None:
        """Give up a reservation."""
        await self._connection.call("release_object_instance_names", [name])

    async def release_multiple_object_instance_names(self, names: Iterable[str]) -> None:
        """Give up all of these reservations, or none."""
        await self._connection.call("release_object_instance_names", as_names(names))

    async def register_object_instance(self, object_class: str, name: str | None = None) -> str:
        """Create an instance and own its published attributes. Returns its name.

        A name needs no reservation. Without one, a name is generated.
        """
        member = self._connection.member()
        cls = member.model.object_class(object_class)
        registered: str = await self._connection.call(
            "register_object_instance", cls.name, name, then=member.registering(cls)
        )
        return registered

    async def update_attribute_values(
        self, instance: str, values: Values, tag: bytes = b"", time: Time | None = None
    ) -> MessageRetractionHandle | None:
        """Send new values of owned attributes. A time-stamp-ordered send returns its handle."""
        connection = self._connection
        # Consecutive updates with one stamp join a bundle, which travels as one message.
        bundle = connection.agent.bundle
        if not (bundle and (handle := bundle.add(instance, values, tag, time))):
            handle = connection.send(connection.member().update(instance, values, tag, time))
        if connection.congested:
            await connection.drain()
        return handle

    async def send_interaction(
        self, interaction_class: str, values: Values, tag: bytes = b"", time: Time | None = None
    ) -> MessageRetractionHandle | None:
        """Send an interaction. A time-stamp-ordered send returns its handle."""
        connection = self._connection
        handle = connection.send(connection.member().interact(interaction_class, values, tag, time))
        if connection.congested:
            await connection.drain()
        return handle

    async def send_directed_interaction(
        self,
        interaction_class: str,
        instance: str,
        values: Values,
        tag: bytes = b"",
        time: Time | None = None,
    ) -> MessageRetractionHandle | None:
        """Send an interaction to a known instance. A time-stamp-ordered send returns its handle."""
        connection = self._connection
        sent = connection.member().direct(interaction_class, instance, values, tag, time)
        handle = connection.send(sent)
        if connection.congested:
            await connection.drain()
        return handle

    async def delete_object_instance(
        self, instance: str, tag: bytes = b"", time: Time | None = None
    ) -> MessageRetractionHandle | None:
        """Delete an instance. A time-stamp-ordered delete returns its handle."""
        connection = self._connection
        return connection.send(connection.member().delete(instance, tag, time))

    async def local_delete_object_instance(self, instance: str) -> None:
        """Forget another's instance. It is discovered anew if the federate subscribes to it."""
        self._connection.member().forget(instance)
        await self._connection.call("local_delete_object_instance", instance)

    async def request_attribute_value_update(
        self, instance_or_class: str, attributes: Iterable[str], tag: bytes = b""
    ) -> None:
        """Ask the owners for updates: of a known instance, or of a class and its subclasses."""
        member, name = self._connection.member(), instance_or_class
        if instance := member.instances.get(name):
            cls = instance.cls
        else:
            try:
                cls = member.model.object_class(name)
            except errors.ObjectClassNotDefined:
                raise _NeitherInstanceNorClass(
                    f"{quoted(name)} is neither an instance that {member.name!r} knows nor an "
                    "object class. "
                    f"{suggest(name, [*member.instances, *member.model.object_classes])}"
                ) from None
        await self._connection.call(
            "request_attribute_value_update",
            name,
            not instance,
            cls.select(attributes),
            as_tag(tag),
        )

    async def request_attribute_transportation_type_change(
        self, instance: str, attributes: Iterable[str], transportation: str
    ) -> None:
        """Send later updates of these attributes `"reliable"` or `"best_effort"`."""
        lossy = is_best_effort(transportation)
        names = self._connection.member().change_attributes(instance, attributes, best_effort=lossy)
        self._connection.notify(
            ConfirmAttributeTransportationTypeChange(instance, frozenset(names), TRANSPORTS[lossy])
        )
        await self._connection.call("note_attribute_transportation", instance, names, lossy)

    async def request_interaction_transportation_type_change(
        self, interaction_class: str, transportation: str
    ) -> None:
        """Send later interactions of this class `"reliable"` or `"best_effort"`."""
        lossy = is_best_effort(transportation)
        name = self._connection.member().change_interaction(interaction_class, best_effort=lossy)
        self._connection.notify(ConfirmInteractionTransportationTypeChange(name, TRANSPORTS[lossy]))
        await self._connection.call("note_interaction_transportation", name, lossy)

    async def change_default_attribute_transportation_type(
        self, object_class: str, attributes: Iterable[str], transportation: str
    ) -> None:
        """Choose the transport of these attributes, wherever the federate comes to own them."""
        member, lossy = self._connection.member(), is_best_effort(transportation)
        cls = member.model.object_class(object_class)
        member.change_defaults(cls, names := cls.select(attributes), best_effort=lossy)
        await self._connection.call(
            "change_default_attribute_transportation_type", cls.name, names, lossy
        )

    async def query_attribute_transportation_type(self, instance: str, attribute: str) -> None:
        """Ask how the attribute's owner sends it. The answer is a callback."""
        name = self._connection.member().instance(instance).cls.attribute(attribute)
        lossy = await self._connection.call("query_attribute_transportation_type", instance, name)
        self._connection.notify(
            ReportAttributeTransportationType(instance, name, TRANSPORTS[lossy])
        )

    async def query_interaction_transportation_type(
        self, federate: str, interaction_class: str
    ) -> None:
        """Ask how that federate sends the class. The answer is a callback."""
        name = self._connection.member().model.interaction_class(interaction_class).name
        lossy = await self._connection.call("query_interaction_transportation_type", federate, name)
        self._connection.notify(
            ReportInteractionTransportationType(federate, name, TRANSPORTS[lossy])
        )

    async def query_shed_count(self) -> int:
        """How many best-effort messages this federate has missed because it was slow. Ours."""
        count: int = await self._connection.call("query_shed_count")
        return count
