"""Declaration management.

A publication changes here as its call enters the outbox, so that the sends of other tasks, which
follow it on the link, are checked against what the rtig will know when they arrive.
"""

from collections.abc import Iterable

from federate_sdk.ambassador.connection import Services
from federate_sdk.ambassador.order_and_transport import order_number
from federate_sdk.ambassador.region_services import passive_and_rate, warn_if_hidden
from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.publications import pairs_to_withdraw, publish
from rti_protocol.time.logical_time import Time


class DeclarationServices(Services):
    """What the federate publishes and subscribes to, and the advisories that follow from it."""

    async def publish_object_class_attributes(
        self, object_class: str, attributes: Iterable[str]
    ) -> None:
        """Add to the attributes published for this very class."""
        member = self._connection.member()
        cls = member.model.object_class(object_class)
        names = cls.select(attributes)
        publish(member.published, cls, names)
        await self._connection.call("publish_object_class_attributes", cls.name, names)

    async def unpublish_object_class_attributes(
        self, object_class: str, attributes: Iterable[str]
    ) -> None:
        """Stop publishing these attributes, and leave them unowned."""
        member = self._connection.member()
        cls = member.model.object_class(object_class)
        names = cls.select(attributes)
        member.unpublish(cls, names)
        await self._connection.call("unpublish_object_class_attributes", cls.name, names)

    async def unpublish_object_class(self, object_class: str) -> None:
        """Stop publishing all attributes of the class."""
        attributes = self._connection.member().model.object_class(object_class).attributes
        await self.unpublish_object_class_attributes(object_class, attributes)

    async def publish_interaction_class(self, interaction_class: str) -> None:
        """Allow `send_interaction` for this very class."""
        member = self._connection.member()
        cls = member.model.interaction_class(interaction_class)
        member.published_interactions.add(cls)
        await self._connection.call("publish_interaction_class", cls.name)

    async def unpublish_interaction_class(self, interaction_class: str) -> None:
        """Stop publishing the class."""
        member = self._connection.member()
        cls = member.model.interaction_class(interaction_class)
        member.published_interactions.discard(cls)
        await self._connection.call("unpublish_interaction_class", cls.name)

    async def subscribe_object_class_attributes(
        self,
        object_class: str,
        attributes: Iterable[str],
        passive: bool | str = False,
        update_rate: str | None = None,
        *,
        time: Time | None = None,
        order: str | None = None,
        period: Time | None = None,
    ) -> None:
        """Discover the instances of the class and its subclasses, and reflect these attributes.

        An instance stays known as the class as which it was discovered, so subscribe to a subclass
        before its ancestors.

        With `time`, a constrained federate gets exactly the time-stamp-ordered updates from that
        stamp on, also those already sent. `order` is the strongest order wanted for the class.

        Publishers are not advised of a `passive` subscription. `update_rate` names one of the
        object model's, above which best-effort updates are dropped. With a `period`, the class's
        time-stamp-ordered updates come only at its multiples, each attribute's freshest value.
        """
        member = self._connection.member()
        cls = member.model.object_class(object_class)
        length = None if period is None else member.clock.type.check(period)
        options = (*passive_and_rate(passive, update_rate), length)
        hidden = await self._connection.call(
            "subscribe_object_class_attributes",
            cls.name,
            cls.select(attributes),
            self._as_of(time),
            None if order is None else order_number(order),
            # Defaults are left out, as they are in stored recordings.
            *(() if options == (False, None, None) else options),
        )
        warn_if_hidden(self._connection, cls.name, hidden)

    async def unsubscribe_object_class_attributes(
        self, object_class: str, attributes: Iterable[str], *, time: Time | None = None
    ) -> None:
        """Stop reflecting these attributes, at once or from the stamp `time` on."""
        cls = self._connection.member().model.object_class(object_class)
        await self._connection.call(
            "unsubscribe_object_class_attributes",
            cls.name,
            cls.select(attributes),
            self._as_of(time),
        )

    async def unsubscribe_object_class(
        self, object_class: str, *, time: Time | None = None
    ) -> None:
        """Stop reflecting all attributes of the class. Known instances stay known."""
        attributes = self._connection.member().model.object_class(object_class).attributes
        await self.unsubscribe_object_class_attributes(object_class, attributes, time=time)

    async def subscribe_interaction_class(
        self,
        interaction_class: str,
        passive: bool = False,
        *,
        time: Time | None = None,
        order: str | None = None,
    ) -> None:
        """Receive the class, and its subclasses as this class.

        `passive`, `time` and `order` are as for `subscribe_object_class_attributes`.
        """
        cls = self._connection.member().model.interaction_class(interaction_class)
        strongest = None if order is None else order_number(order)
        options = () if passive is False else (passive,)
        await self._connection.call(
            "subscribe_interaction_class", cls.name, self._as_of(time), strongest, *options
        )

    async def unsubscribe_interaction_class(
        self, interaction_class: str, *, time: Time | None = None
    ) -> None:
        """Stop receiving the class, at once or from the stamp `time` on."""
        cls = self._connection.member().model.interaction_class(interaction_class)
        await self._connection.call("unsubscribe_interaction_class", cls.name, self._as_of(time))

    async def publish_object_class_directed_interactions(
        self, object_class: str, interaction_classes: Iterable[str]
    ) -> None:
        """Allow `send_directed_interaction` to instances of the class and of its subclasses."""
        member = self._connection.member()
        cls = member.model.object_class(object_class)
        chosen = member.model.select_directed(cls, interaction_classes)
        member.published_directed.update((cls, each) for each in chosen)
        await self._connection.call(
            "publish_object_class_directed_interactions", cls.name, _names(chosen)
        )

    async def unpublish_object_class_directed_interactions(
        self, object_class: str, interaction_classes: Iterable[str] | None = None
    ) -> None:
        """Stop publishing these for the class, or all. What was sent is still delivered."""
        cls, chosen = self._directed(object_class, interaction_classes)
        published = self._connection.member().published_directed
        published.difference_update(pairs_to_withdraw(published, cls, chosen))
        await self._connection.call(
            "unpublish_object_class_directed_interactions", cls.name, _names(chosen)
        )

    async def subscribe_object_class_directed_interactions(
        self, object_class: str, interaction_classes: Iterable[str], universally: bool = False
    ) -> None:
        """Receive these when they are directed at an instance of which it owns an attribute.

        With `universally`, receive them for every instance of the class that it knows. Subscribing
        again replaces that choice. This subscription discovers nothing.
        """
        model = self._connection.member().model
        cls = model.object_class(object_class)
        names = _names(model.select_directed(cls, interaction_classes))
        await self._connection.call(
            "subscribe_object_class_directed_interactions", cls.name, names, universally
        )

    async def unsubscribe_object_class_directed_interactions(
        self, object_class: str, interaction_classes: Iterable[str] | None = None
    ) -> None:
        """Stop receiving these for the class, or all."""
        cls, chosen = self._directed(object_class, interaction_classes)
        await self._connection.call(
            "unsubscribe_object_class_directed_interactions", cls.name, _names(chosen)
        )

    async def enable_object_class_relevance_advisory_switch(self) -> None:
        """Ask for `StartRegistrationForObjectClass` and `StopRegistrationForObjectClass`."""
        await self._connection.call("set_advisory_switch", "objectClassRelevanceAdvisory", True)

    async def disable_object_class_relevance_advisory_switch(self) -> None:
        """End `StartRegistrationForObjectClass` and `StopRegistrationForObjectClass`."""
        await self._connection.call("set_advisory_switch", "objectClassRelevanceAdvisory", False)

    async def enable_interaction_relevance_advisory_switch(self) -> None:
        """Ask for `TurnInteractionsOn` and `TurnInteractionsOff`."""
        await self._connection.call("set_advisory_switch", "interactionRelevanceAdvisory", True)

    async def disable_interaction_relevance_advisory_switch(self) -> None:
        """End `TurnInteractionsOn` and `TurnInteractionsOff`."""
        await self._connection.call("set_advisory_switch", "interactionRelevanceAdvisory", False)

    async def enable_attribute_relevance_advisory_switch(self) -> None:
        """Ask for `TurnUpdatesOnForObjectInstance` and `TurnUpdatesOffForObjectInstance`."""
        await self._connection.call("set_advisory_switch", "attributeRelevanceAdvisory", True)

    async def disable_attribute_relevance_advisory_switch(self) -> None:
        """End `TurnUpdatesOnForObjectInstance` and `TurnUpdatesOffForObjectInstance`."""
        await self._connection.call("set_advisory_switch", "attributeRelevanceAdvisory", False)

    def _directed(
        self, object_class: str, names: Iterable[str] | None
    ) -> tuple[ObjectClass, list[InteractionClass] | None]:
        model = self._connection.member().model
        cls = model.object_class(object_class)
        return cls, None if names is None else model.select_directed(cls, names)

    def _as_of(self, time: Time | None) -> Time | None:
        """Check the stamp from which a change of subscription is to hold."""
        if time is None:
            return None
        clock = self._connection.member().clock
        clock.check_constrained()
        clock.check_not_advancing()
        return clock.type.check(time)


def _names(classes: list[InteractionClass] | None) -> list[str] | None:
    return None if classes is None else [each.name for each in classes]
