"""A federate's subscriptions to object classes, with their regions and periods.

The actors decide what they hear, so that one kernel gives the same. The rtig is told of regions and
periods to keep from the link what no actor would hear.
"""

import functools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Final

from federate_sdk.actors.hla import HlaActor, Subscribing, period_of, subject_of
from federate_sdk.actors.hla_object_publisher import HlaObjectPublisher, acquires, hand_to
from federate_sdk.actors.hla_object_subscriber import (
    HlaObjectSubscriber,
    first_extent,
    last_extent,
    move_through,
    moves,
)
from federate_sdk.actors.hla_period import UpdatePeriod
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.bindings import conventions
from federate_sdk.bindings.base import log
from federate_sdk.bindings.endpoints import Endpoints
from federate_sdk.bindings.feeds import Feed, ObjectFeed
from federate_sdk.bindings.stamps import firing_time_of, in_rounds, step_of, waits_for_own_events
from federate_sdk.failures import Failure
from federate_sdk.federation_file.spec import FederateSpec
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.graph import wires_of
from rti_protocol import errors
from rti_protocol.dimensions import Extent
from rti_protocol.fom.model import ObjectClass
from rti_protocol.fom.module import PRIVILEGE
from rti_protocol.time.logical_time import Time
from rtia.callbacks import (
    Callback,
    ReceiveInteraction,
    ReflectAttributeValues,
    RemoveObjectInstance,
)

if TYPE_CHECKING:
    from federate_sdk.bindings.hla import HlaBindings

_UNTOLD_REGION: Final = (
    "Warning: %r may hear updates of %r from outside its region. A program's update does not say "
    "where it is from, and another subscriber here has the same attribute. Give each a federate."
)
_UNSTAMPED_DELETE: Final = (
    "Warning: %r does not report the instances that %r deletes with no stamp, as by resigning. "
    "That comes at no particular model time. Delete with a stamp."
)


class ObjectSubscribing:
    """Subscribes for a federate's actors, moves their regions, and feeds the object actors."""

    def __init__(self, bindings: "HlaBindings", endpoints: Endpoints, director: Director) -> None:
        self._bindings, self._endpoints, self._director = bindings, endpoints, director
        self._feeds = [ObjectFeed(each) for each in endpoints.object_subscribers]
        self._regions: dict[HlaObjectSubscriber, str] = {}
        self._sharing: set[HlaObjectSubscriber] = set()
        """Those with a region whose attributes the federate also gets from elsewhere."""
        self._handovers: dict[str, HlaObjectPublisher] = {}
        """By the interaction class that tells it to acquire."""
        self._warned: set[str] = set()
        self.moved: dict[HlaObjectSubscriber, None] = {}
        """Those whose regions `send` is to commit."""

    async def subscribe(self, cls: ObjectClass, actors: list[HlaActor]) -> None:
        """Subscribe at `cls` for the actors of that class and of its ancestors."""
        rti, period = self._bindings.rti, self._period_at_the_rtig(actors)
        for actor in actors:
            subject = subject_of(actor)
            if isinstance(actor, HlaObjectPublisher):
                # It must know an instance to acquire it, and nobody updates the privilege.
                await rti.subscribe_object_class_attributes(cls.name, [PRIVILEGE])
            elif isinstance(actor, HlaObjectSubscriber) and subject.space:
                others = (
                    subject_of(each).types
                    for each in actors
                    if each is not actor and isinstance(each, Subscribing)
                )
                if any(subject.types.keys() & each for each in others):
                    self._sharing.add(actor)
                uses = [(list(subject.types), [await self._region_of(actor)])]
                await rti.subscribe_object_class_attributes_with_regions(cls.name, uses)
            else:
                await rti.subscribe_object_class_attributes(cls.name, subject.types, period=period)

    async def complete(self) -> None:
        """All have declared, so the object model shows which conventions are in use."""
        bindings, endpoints, rti = self._bindings, self._endpoints, self._bindings.rti
        known = connection_of(rti).member().model.interaction_classes
        if bindings.federation.resume and endpoints.subscribers and conventions.REPEAT in known:
            await rti.subscribe_interaction_class(conventions.REPEAT)
        # A move needs the messages from its time on, and the rtig keeps only so many. So no sender
        # may run far ahead of it, as under declared coupling one could.
        if conventions.MOVING_REGION in known:
            if any(map(moves, self._regions)):
                await rti.publish_interaction_class(conventions.MOVING_REGION)
            if endpoints.publishers:
                await rti.subscribe_interaction_class(conventions.MOVING_REGION)
        for publisher in filter(acquires, endpoints.object_publishers):
            name = conventions.handover_class(endpoints.object_class(publisher), bindings.own.name)
            self._handovers[name] = publisher
        if bindings.federation.resume:
            self.moved = dict.fromkeys(self._regions)

    async def send(self) -> None:
        """Move the regions as of the next tick, also for what has been sent from then on."""
        bindings, moved = self._bindings, list(self.moved)
        self.moved.clear()
        for subscriber in moved:
            await self._set_ranges(self._regions[subscriber], last_extent(subscriber))
        regions, time = [self._regions[each] for each in moved], self._director.time
        try:
            await bindings.rti.commit_region_modifications(
                regions, time=bindings.hla_time(time + 1)
            )
        except (errors.InvalidLogicalTime, errors.QuotaExceeded) as error:
            raise Failure(
                f"The actor {moved[0].name!r} cannot move its region at time "
                f"{self._director.resolution.text(time)}. Give this federate a shorter lookahead "
                f"or time_step, so that less happens ahead of it. The rtig says: {error}"
            ) from None

    def feeds(self) -> list[Feed]:
        return [each.feed for each in self._feeds]

    def arrivals(self, callback: Callback) -> Iterator[tuple[Feed, tuple[str, Any]]]:
        """What the object actors get of a callback."""
        if isinstance(callback, ReflectAttributeValues):
            sent = (
                connection_of(self._bindings.rti).member().model.object_class(callback.object_class)
            )
            instance, values, time = callback.instance, callback.values, callback.time
            cell = conventions.cell_in(callback.tag)
            stamp = self._director.time if time is None else self._bindings.first_tick(time)
            for each in self._feeds:
                is_of_class = self._endpoints.object_class(each.subscriber) in sent.lineage()
                if is_of_class and each.takes_update(instance, values, cell, stamp):
                    if cell is None and each.subscriber in self._sharing:
                        self._warn_of_program(each.subscriber, callback.sender, _UNTOLD_REGION)
                    yield each.feed, (instance, values)
        elif isinstance(callback, RemoveObjectInstance):
            for each in self._feeds:
                if callback.order == "timestamp":
                    if each.takes_removal(callback.instance):
                        yield each.feed, (callback.instance, None)
                elif wires_of(each.subscriber.removed) and each.has_heard(callback.instance):
                    self._warn_of_program(each.subscriber, callback.sender, _UNSTAMPED_DELETE)
        elif isinstance(callback, ReceiveInteraction) and (
            publisher := self._handovers.get(callback.interaction_class)
        ):
            instance, handover = conventions.handover_in(callback)
            feed = Feed(publisher, lambda _: hand_to(publisher, instance, handover))
            yield feed, (instance, callback.values)

    def _warn_of_program(self, subscriber: Actor, sender: str, text: str) -> None:
        """A model tells its cells, and deletes with no stamp only by leaving."""
        federate = self._bindings.federation.federates.get(sender)
        if (federate is None or federate.is_program) and text not in self._warned:
            self._warned.add(text)
            log.warning(text, subscriber.name, sender)

    def keep_for_periods(self, time: Time, arrivals: list[tuple[Feed, Any]]) -> None:
        """These are repeated, and are dropped if the checkpoint is past their time.

        But the rtig may have been keeping them for a period's end. If not, taking them again in
        their order changes nothing.
        """
        resumed_at = self._director.resumed_at or 0
        fired_at = firing_time_of(self._bindings.first_tick(time), self._bindings.own)
        is_past = fired_at <= resumed_at and _takes_periods_as_they_come(self._bindings.own)
        for (actor, _, _), arrival in arrivals if is_past else ():
            if period := _period_for_the_rtig(actor):
                ticks = period.ticks(actor)
                if fired_at > resumed_at - resumed_at % ticks:
                    period.keep(*arrival)
                    period.wake(actor)

    def _period_at_the_rtig(self, actors: list[HlaActor]) -> int | None:
        """A period by which the rtig can put updates off and drop them, with no actor noticing."""
        bindings, step = self._bindings, step_of(self._bindings.own)
        periods = [period.ticks(each) for each in actors if (period := _period_for_the_rtig(each))]
        if (
            len(periods) < len(actors)
            or bindings.time_type != "integer64"  # Multiples of a float are rounded.
            or not _takes_periods_as_they_come(bindings.own)
            or self._endpoints.object_publishers  # Its own delete would void what waits.
        ):
            return None
        common = math.gcd(*periods)
        return step if step and common % step else common

    async def _region_of(self, subscriber: HlaObjectSubscriber) -> str:
        if subscriber not in self._regions:
            rti, extent = self._bindings.rti, first_extent(subscriber)
            region = self._regions[subscriber] = await rti.create_region(list(extent))
            await self._set_ranges(region, extent)
            await rti.commit_region_modifications([region])
            note = functools.partial(self._note_move, subscriber)
            move_through(subscriber, note, step_of(self._bindings.own))
        return self._regions[subscriber]

    def _note_move(self, subscriber: HlaObjectSubscriber) -> None:
        self.moved[subscriber] = None

    async def _set_ranges(self, region: str, extent: Extent) -> None:
        for dimension, ends in extent.items():
            await self._bindings.rti.set_range_bounds(region, dimension, *ends)


def _takes_periods_as_they_come(own: FederateSpec) -> bool:
    """Whether a value that is put off to a period's end is there when the subscriber wakes."""
    is_otherwise = own.begin_time or own.fires_before_request or waits_for_own_events(own)
    return own.constrained and not (is_otherwise or in_rounds(own))


def _period_for_the_rtig(actor: Actor) -> UpdatePeriod | None:
    """None with a region, which must judge each update by the stamp that it was sent with."""
    if isinstance(actor, Subscribing) and not subject_of(actor).space:
        return period_of(actor)
    return None
