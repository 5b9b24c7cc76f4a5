"""Data distribution management, and the look-ups of dimensions and update rates.

Ranges are set in this process. Only a commit goes to the rtig, with all its regions at once.
"""

import functools
from collections.abc import Iterable
from typing import Any

from federate_sdk.ambassador.connection import Connection, Services
from rti_protocol import dimensions as _dimensions
from rti_protocol import errors
from rti_protocol.names import quoted
from rti_protocol.time.logical_time import Time
from rtia.agent.membership import Values, as_tag
from rtia.agent.own_regions import AttributesAndRegions, Names, OwnRegion, RangeBounds
from rtia.callbacks import MessageRetractionHandle


def passive_and_rate(passive: bool | str | None, rate: str | None) -> tuple[bool, str | None]:
    """Check a subscription's options, and return them as (passive, update rate).

    The standard's Java binding has the rate where the others have the passive flag, so a text in
    that place is taken for the rate.
    """
    if isinstance(passive, str) and rate is None:
        return False, passive
    if not isinstance(passive, bool | None):
        raise errors.InvalidArgument(
            f"passive={quoted(passive, 40)} is neither True nor False. Name an update rate of the "
            "object model with update_rate=, or give a period of logical time with period=."
        )
    if not isinstance(rate, str | None):
        raise errors.InvalidUpdateRateDesignator(
            f"update_rate={quoted(rate, 40)} is no name. Name an update rate of the object model, "
            "or give a period of logical time with period=."
        )
    return bool(passive), rate


def warn_if_hidden(connection: Connection, object_class: str, answer: list[str] | None) -> None:
    """Take the rtig's answer to a subscription, which may name an instance that it cannot reach."""
    if answer:
        instance, known, attribute = answer
        connection.warn(
            f"The subscription to {attribute!r} of {object_class!r} does not hold for "
            f"{instance!r}, which has been discovered as a {known!r}. Subscribe to a subclass "
            "before its ancestors, or call local_delete_object_instance to discover the instance "
            "anew."
        )


class RegionServices(Services):
    """Regions, and the forms of registering, subscribing and sending that take them."""

    async def create_region(self, dimensions: Names) -> str:
        """Create a region with these dimensions, or those of a routing space. Returns its name.

        It can be used once each dimension has a range, and the region is committed.
        """
        regions = self._connection.member().regions
        names = regions.dimensions_named(dimensions)
        created: str = await self._connection.call(
            "create_region",
            names,
            then=lambda name: regions.own.setdefault(name, OwnRegion(frozenset(names))),
        )
        return created

    async def set_range_bounds(
        self, region: str, dimension: str, lower: int | Iterable[int], upper: int | None = None
    ) -> None:
        """Set the range [lower, upper), for the next commit. It may be a pair, or a `range`."""
        self._connection.member().regions.set_range(region, dimension, lower, upper)

    async def get_range_bounds(self, region: str, dimension: str) -> RangeBounds:
        """The pair (lower, upper) as last set, whether committed or not."""
        return self._connection.member().regions.get_range(region, dimension)

    async def commit_region_modifications(
        self, regions: Names, *, time: Time | None = None
    ) -> None:
        """Put the ranges that were set in force, in one round trip for all the regions.

        With `time`, the subscriptions of a constrained federate have these ranges for exactly the
        time-stamp-ordered messages from that stamp on, also those already sent. The federate's
        own sends always use the ranges last committed.
        """
        member = self._connection.member()
        when = None if time is None else member.clock.type.check(time)
        for batch in member.regions.to_commit(regions):
            note = functools.partial(member.regions.committed, batch)
            await self._connection.call("commit_region_modifications", batch, when, then=note)

    async def delete_region(self, region: str) -> None:
        """Delete a region that is used neither for updates nor for a subscription."""
        regions = self._connection.member().regions
        own = regions.get(region)
        # Gone at once, or another task's send through it could follow this call on the link.
        del regions.own[region]
        try:
            await self._connection.call("delete_region", region)
        except errors.RTIError:
            regions.own[region] = own
            raise

    async def register_object_instance_with_regions(
        self,
        object_class: str,
        attributes_and_regions: AttributesAndRegions,
        name: str | None = None,
    ) -> str:
        """Register an instance whose attributes have these regions from the start.

        Here and elsewhere, give `[(attributes, regions), ...]` or `{attribute: regions}`.
        """
        member = self._connection.member()
        cls = member.model.object_class(object_class)
        registered: str = await self._connection.call(
            "register_object_instance_with_regions",
            cls.name,
            member.regions.by_attribute(cls, attributes_and_regions),
            name,
            then=member.registering(cls),
        )
        return registered

    async def associate_regions_for_updates(
        self, instance: str, attributes_and_regions: AttributesAndRegions
    ) -> None:
        """Add regions through which these attributes are updated, until the federate loses them.

        For an attribute that it does not own, they count from when it acquires it.
        """
        await self._call_for_instance(
            "associate_regions_for_updates", instance, attributes_and_regions
        )

    async def unassociate_regions_for_updates(
        self, instance: str, attributes_and_regions: AttributesAndRegions
    ) -> None:
        """Take regions away. An attribute with none left reaches every subscriber."""
        await self._call_for_instance(
            "unassociate_regions_for_updates", instance, attributes_and_regions
        )

    async def subscribe_object_class_attributes_with_regions(
        self,
        object_class: str,
        attributes_and_regions: AttributesAndRegions,
        passive: bool | str = False,
        update_rate: str | None = None,
        *,
        period: Time | None = None,
    ) -> None:
        """Add regions within which to discover instances and reflect these attributes.

        The other arguments are as for `subscribe_object_class_attributes`.
        """
        hidden = await self._call_for_class(
            "subscribe_object_class_attributes_with_regions",
            object_class,
            attributes_and_regions,
            *passive_and_rate(passive, update_rate),
            None if period is None else self._connection.member().clock.type.check(period),
        )
        warn_if_hidden(self._connection, object_class, hidden)

    async def unsubscribe_object_class_attributes_with_regions(
        self, object_class: str, attributes_and_regions: AttributesAndRegions
    ) -> None:
        """Take regions out of the subscription. Known instances stay known."""
        await self._call_for_class(
            "unsubscribe_object_class_attributes_with_regions", object_class, attributes_and_regions
        )

    async def subscribe_interaction_class_with_regions(
        self, interaction_class: str, regions: Names, passive: bool = False
    ) -> None:
        """Add regions within which to receive the class."""
        member = self._connection.member()
        await self._connection.call(
            "subscribe_interaction_class_with_regions",
            member.model.interaction_class(interaction_class).name,
            member.regions.named(regions),
            passive,
        )

    async def unsubscribe_interaction_class_with_regions(
        self, interaction_class: str, regions: Names
    ) -> None:
        """Take regions out of the subscription."""
        member = self._connection.member()
        await self._connection.call(
            "unsubscribe_interaction_class_with_regions",
            member.model.interaction_class(interaction_class).name,
            member.regions.named(regions),
        )

    async def send_interaction_with_regions(
        self,
        interaction_class: str,
        values: Values,
        regions: Names,
        tag: bytes = b"",
        time: Time | None = None,
    ) -> MessageRetractionHandle | None:
        """Like `send_interaction`, to those whose subscriptions overlap any of the regions."""
        connection = self._connection
        sent = connection.member().interact_within(interaction_class, values, regions, tag, time)
        handle = connection.send(sent)
        if connection.congested:
            await connection.drain()
        return handle

    async def request_attribute_value_update_with_regions(
        self, object_class: str, attributes_and_regions: AttributesAndRegions, tag: bytes = b""
    ) -> None:
        """Ask the owners for updates of the attributes that overlap these regions."""
        await self._call_for_class(
            "request_attribute_value_update_with_regions",
            object_class,
            attributes_and_regions,
            as_tag(tag),
        )

    async def enable_attribute_scope_advisory_switch(self) -> None:
        """Ask for `AttributesInScope` and `AttributesOutOfScope`, first for what is in scope."""
        await self._connection.call("set_scope_advisory_switch", True)

    async def disable_attribute_scope_advisory_switch(self) -> None:
        """End `AttributesInScope` and `AttributesOutOfScope`."""
        await self._connection.call("set_scope_advisory_switch", False)

    async def get_dimension_handle_set(self, region: str) -> frozenset[str]:
        """The names of the region's dimensions."""
        return self._connection.member().regions.get(region).dimensions

    async def get_dimension_upper_bound(self, dimension: str) -> int:
        """The dimension is the whole numbers below this: 2**63 - 1 if the model gives none."""
        return _dimensions.upper_bound(self._connection.joined().model, dimension)

    async def get_available_dimensions_for_class_attribute(
        self, object_class: str, attribute: str
    ) -> frozenset[str]:
        """The dimensions that the attribute's regions may have."""
        cls = self._connection.joined().model.object_class(object_class)
        return _dimensions.available(cls, cls.attribute(attribute))

    async def get_available_dimensions_for_interaction_class(
        self, interaction_class: str
    ) -> frozenset[str]:
        """The dimensions that the class's regions may have."""
        model = self._connection.joined().model
        return _dimensions.available(model.interaction_class(interaction_class))

    async def get_update_rate_value(self, update_rate: str) -> float:
        """The hertz of one of the object model's rates. `"HLAdefault"` has 0: no limit."""
        return _dimensions.update_rate(self._connection.joined().model, update_rate)

    async def get_update_rate_value_for_attribute(self, instance: str, attribute: str) -> float:
        """The hertz at which the federate subscribes to it; 0 is no limit.

        Its owner gets the highest rate of the subscribers that have it in scope.
        """
        name = self._connection.joined().instance(instance).cls.attribute(attribute)
        hertz: float = await self._connection.call(
            "get_update_rate_value_for_attribute", instance, name
        )
        return hertz

    async def _call_for_instance(
        self, service: str, instance: str, pairs: AttributesAndRegions
    ) -> None:
        member = self._connection.member()
        named = member.regions.by_attribute(member.instance(instance).cls, pairs)
        await self._connection.call(service, instance, named)

    async def _call_for_class(
        self, service: str, object_class: str, pairs: AttributesAndRegions, *more: object
    ) -> Any:
        member = self._connection.member()
        cls = member.model.object_class(object_class)
        return await self._connection.call(
            service, cls.name, member.regions.by_attribute(cls, pairs), *more
        )
