"""Matching update regions with subscription regions, to find who gets a message.

Each kind is in an index, and each region knows those of the other kind that it may overlap. A
commit searches anew for the regions that moved, and a send only tries its region's neighbours.

A message keeps its matches, so what was decided when it was sent stands while it waits. Only a
commit as of a logical time decides again, for the messages from that time on. Then it makes no
difference whether the commit or the message came first.
"""

import functools
import math
from collections.abc import Iterable

from rti_protocol import dimensions
from rti_protocol.dimensions import Extent
from rti_protocol.fom.model import ObjectModel
from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import TIMESTAMP
from rtig.rules.limits import Limits
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.message_history import MessageHistory
from rtig.rules.objects.routing import Routing
from rtig.rules.regions.extent_index import ExtentIndex
from rtig.rules.regions.region_history import RegionHistory
from rtig.rules.state.member import Member
from rtig.rules.state.message import RoutedMessage
from rtig.rules.state.region import Region, RegionMatch
from rtig.rules.state.subscriptions import WHOLE

Rematch = tuple[RegionMatch, Region, bool]
"""A change to a match: whether the subscription region now belongs to it."""


class Matching:
    """Keeps the pairs of regions that may overlap, and routes what is sent through regions.

    A pair is kept if it may overlap at any time that a message can still have. The exact test is
    made for each message.
    """

    def __init__(
        self,
        model: ObjectModel,
        instances: Instances,
        routing: Routing,
        history: MessageHistory,
        limits: Limits,
    ) -> None:
        self._model = model
        self._instances = instances
        self._routing = routing
        self._history = history
        self._few = limits.unindexed_extents
        self._related = functools.lru_cache(1024)(self._has_defaults_beside)
        self.rebuild(())
        self._latest: Time = -math.inf
        """The greatest stamp sent through a region. A commit as of a later time revises nothing."""

    def rebuild(self, members: Iterable[Member]) -> None:
        """Make the indices anew, as after a restore."""
        self.update_regions = ExtentIndex[Region](self._related, self._few)
        self._subscription_regions = ExtentIndex[Region](self._related, self._few)
        self._region_history = RegionHistory(self._history, self._related, self._few)
        for member in members:
            for region in member.regions.by_name.values():
                self.moved(region)

    def model_changed(self, regions: Iterable[Region]) -> None:
        """Match all anew, since new default ranges may join regions that share no dimension."""
        self._related.cache_clear()
        for region in regions:
            self.moved(region)

    def add_update_region(self, region: Region) -> None:
        if not region.is_for_updates:
            region.is_for_updates = True
            self._index_update_region(region)

    def add_subscription_region(self, region: Region) -> None:
        if not region.is_for_subscription:
            region.is_for_subscription = True
            self._index_subscription_region(region)

    def moved(self, region: Region) -> None:
        if region.is_for_updates:
            self._index_update_region(region)
        if region.is_for_subscription:
            self._index_subscription_region(region)

    def remove(self, region: Region) -> None:
        self.update_regions.discard(region)
        self._subscription_regions.discard(region)
        for subscribing in region.subscription_regions:
            subscribing.update_regions.remove(region)
        for updating in region.update_regions:
            updating.subscription_regions.remove(region)
        region.subscription_regions, region.update_regions = set(), set()
        region.is_for_updates = region.is_for_subscription = False

    def leave(self, member: Member) -> None:
        self._region_history.leave(member)

    def route_update(self, message: RoutedMessage, sender: Member) -> None:
        instance = message.instance
        assert instance
        assert instance.regions
        cls = instance.registered_class
        matches: dict[str, RegionMatch] = {}
        last: tuple[set[Region], RegionMatch] | None = None
        for name in message.values:
            if update_regions := instance.regions.get((sender, name)):
                defaults = self._instances.scope.defaults(cls, name)
                # Attributes mostly travel together, and then share one `RegionMatch`.
                if last is None or last[0] != update_regions or last[1].defaults != defaults:
                    last = (update_regions, self._match(message, update_regions, defaults))
                matches[name] = last[1]
        message.matches = matches
        audience = _subscribers(matches.values())
        if not instance.removal and (strangers := audience.difference(instance.known_by)):
            for member in sorted(strangers, key=lambda each: each.name):
                self._instances.discover_by(member, message)
        if len(matches) < len(message.values):
            self._routing.route(message)
        else:
            self._routing.route_to(message, cls, audience)

    def route_interaction(self, message: RoutedMessage, update_regions: list[Region]) -> None:
        cls = message.interaction_class
        assert cls
        for updating in update_regions:
            self.add_update_region(updating)
        match = self._match(message, update_regions, self._instances.scope.defaults(cls, WHOLE[0]))
        message.matches = {WHOLE[0]: match}
        self._routing.route_to(message, cls, _subscribers([match]))

    def revise(
        self,
        member: Member,
        subscription_regions: Iterable[tuple[Region, list[Extent]]],
        time: Time,
    ) -> dict[RoutedMessage, list[Rematch]]:
        """How the matches of the messages from `time` on must change, within the extents given."""
        changes: dict[RoutedMessage, list[Rematch]] = {}
        self._region_history.note(member, time)
        if time > self._latest:
            return changes
        self._region_history.catch_up()
        for subscribing, extents in subscription_regions:
            for message in self._region_history.within(extents, time):
                if message.origin == member.number:
                    continue
                for match in (message.matches or {}).values():
                    admits = subscribing.admits(match.extents, match.defaults, message.time)
                    if admits != (subscribing in match.subscription_regions):
                        changes.setdefault(message, []).append((match, subscribing, admits))
        return changes

    def _match(
        self, message: RoutedMessage, update_regions: Iterable[Region], defaults: Extent
    ) -> RegionMatch:
        extents = [updating.extent for updating in update_regions]
        stamp = message.time if message.order == TIMESTAMP else None
        if stamp is not None and stamp > self._latest:
            self._latest = stamp
        subscription_regions = {
            subscribing
            for updating in update_regions
            for subscribing in updating.subscription_regions
            if subscribing.admits(
                extents, defaults, subscribing.member.clock.time if stamp is None else stamp
            )
        }
        return RegionMatch(extents, defaults, subscription_regions)

    def _index_update_region(self, updating: Region) -> None:
        self.update_regions.put(updating, updating.extent)
        subscription_regions = {
            s
            for s in self._subscription_regions.search(updating.extent)
            if s.member is not updating.member
        }
        for subscribing in updating.subscription_regions - subscription_regions:
            subscribing.update_regions.remove(updating)
        for subscribing in subscription_regions - updating.subscription_regions:
            subscribing.update_regions.add(updating)
        updating.subscription_regions = subscription_regions

    def _index_subscription_region(self, subscribing: Region) -> None:
        self._subscription_regions.put(subscribing, reach := subscribing.reach())
        update_regions = {
            s for s in self.update_regions.search(reach) if s.member is not subscribing.member
        }
        for updating in subscribing.update_regions - update_regions:
            updating.subscription_regions.remove(subscribing)
        for updating in update_regions - subscribing.update_regions:
            updating.subscription_regions.add(subscribing)
        subscribing.update_regions = update_regions

    def _has_defaults_beside(self, names: frozenset[str]) -> bool:
        """Whether some class has all these dimensions, and a dimension with a default range."""
        model = self._model
        contexts = [
            *(c.dimensions(a) for c in model.object_classes.values() for a in c.attributes),
            *map(dimensions.available, model.interaction_classes.values()),
        ]
        return any(
            dimensions.default_range(model, name)
            for context in contexts
            if context >= names
            for name in context
        )


def _subscribers(matches: Iterable[RegionMatch]) -> set[Member]:
    return {subscribing.member for match in matches for subscribing in match.subscription_regions}
