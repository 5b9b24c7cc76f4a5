"""Matching regions: which sources meet which sinks, and so who gets a post.

Each side is in an index, and each region knows those of the other side that it may overlap. A
commit searches anew for the regions that moved, and a send only tries its region's neighbours.

A post keeps its footprints, so what was decided when it was sent stands while it waits. Only a
commit as of a logical time decides again, for the posts from that time on. Then it makes no
difference whether the commit or the post came first.
"""

import functools
import math
from collections.abc import Iterable

from rti_protocol import dimensions
from rti_protocol.dimensions import Extent
from rti_protocol.fom.model import ObjectModel
from rti_protocol.time.logical_time import Time
from rti_protocol.wire.messages import TIMESTAMP
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.message_history import Ledger
from rtig.rules.objects.routing import Routing
from rtig.rules.regions.extents import ExtentIndex
from rtig.rules.regions.region import Footprint, Region
from rtig.rules.regions.region_history import Trail
from rtig.rules.state.member import Member
from rtig.rules.state.message import Post
from rtig.rules.state.subscriptions import WHOLE

Verdict = tuple[Footprint, Region, bool]
"""Whether a sink admits a footprint."""


class Matching:
    def __init__(
        self,
        model: ObjectModel,
        instances: Instances,
        routing: Routing,
        ledger: Ledger,
    ) -> None:
        self._model = model
        self._instances = instances
        self._routing = routing
        self._related = functools.lru_cache(1024)(self._has_defaults_beside)
        self.sources = ExtentIndex[Region](self._related)
        self._sinks = ExtentIndex[Region](self._related)
        self._trail = Trail(ledger, self._related)
        self._latest: Time = -math.inf
        """The greatest stamp sent through a region. A commit as of a later time revises nothing."""

    def model_changed(self, regions: Iterable[Region]) -> None:
        """New default ranges may join regions that share no dimension."""
        self._related.cache_clear()
        for region in regions:
            self.moved(region)

    def add_source(self, region: Region) -> None:
        if not region.is_source:
            region.is_source = True
            self._place_source(region)

    def add_sink(self, region: Region) -> None:
        if not region.is_sink:
            region.is_sink = True
            self._place_sink(region)

    def moved(self, region: Region) -> None:
        if region.is_source:
            self._place_source(region)
        if region.is_sink:
            self._place_sink(region)

    def remove(self, region: Region) -> None:
        self.sources.discard(region)
        self._sinks.discard(region)
        for sink in region.sinks:
            sink.sources.remove(region)
        for source in region.sources:
            source.sinks.remove(region)
        region.sinks, region.sources = set(), set()
        region.is_source = region.is_sink = False

    def leave(self, member: Member) -> None:
        self._trail.leave(member)

    def route_update(self, post: Post, sender: Member) -> None:
        instance = post.instance
        assert instance
        assert instance.regions
        cls = instance.registered_class
        footprints: dict[str, Footprint] = {}
        last: tuple[set[Region], Footprint] | None = None
        for name in post.values:
            if sources := instance.regions.get((sender, name)):
                defaults = self._instances.scope.defaults(cls, name)
                # Attributes mostly travel together, and then share one footprint.
                if last is None or last[0] != sources or last[1].defaults != defaults:
                    last = (sources, self._footprint(post, sources, defaults))
                footprints[name] = last[1]
        post.footprints = footprints
        audience = _reached(footprints.values())
        for member in audience:
            if member.inbox not in instance.knowers and not instance.removal:
                self._instances.discover_by(member, post)
        if len(footprints) < len(post.values):
            self._routing.route(post)
        else:
            self._routing.route_to(post, cls, audience)

    def route_interaction(self, post: Post, sources: list[Region]) -> None:
        cls = post.interaction_class
        assert cls
        for source in sources:
            self.add_source(source)
        footprint = self._footprint(post, sources, self._instances.scope.defaults(cls, WHOLE[0]))
        post.footprints = {WHOLE[0]: footprint}
        self._routing.route_to(post, cls, _reached([footprint]))

    def revise(
        self, member: Member, sinks: Iterable[tuple[Region, list[Extent]]], time: Time
    ) -> dict[Post, list[Verdict]]:
        """What must change in the posts from `time` on, that lie in the extents given."""
        changes: dict[Post, list[Verdict]] = {}
        self._trail.note(member, time)
        if time > self._latest:
            return changes
        self._trail.catch_up()
        for sink, extents in sinks:
            for post in self._trail.within(extents, time):
                if post.sender == member.name:
                    continue
                for footprint in (post.footprints or {}).values():
                    admits = sink.admits(footprint.extents, footprint.defaults, post.time)
                    if admits != (sink in footprint.sinks):
                        changes.setdefault(post, []).append((footprint, sink, admits))
        return changes

    def _footprint(self, post: Post, sources: Iterable[Region], defaults: Extent) -> Footprint:
        extents = [source.extent for source in sources]
        stamp = post.time if post.order == TIMESTAMP else None
        if stamp is not None and stamp > self._latest:
            self._latest = stamp
        sinks = {
            sink
            for source in sources
            for sink in source.sinks
            if sink.admits(extents, defaults, sink.member.clock.time if stamp is None else stamp)
        }
        return Footprint(extents, defaults, sinks)

    def _place_source(self, source: Region) -> None:
        self.sources.put(source, source.extent)
        sinks = {s for s in self._sinks.search(source.extent) if s.member is not source.member}
        for sink in source.sinks - sinks:
            sink.sources.remove(source)
        for sink in sinks - source.sinks:
            sink.sources.add(source)
        source.sinks = sinks

    def _place_sink(self, sink: Region) -> None:
        self._sinks.put(sink, reach := sink.reach())
        sources = {s for s in self.sources.search(reach) if s.member is not sink.member}
        for source in sink.sources - sources:
            source.sinks.remove(sink)
        for source in sources - sink.sources:
            source.sinks.add(sink)
        sink.sources = sources

    def _has_defaults_beside(self, names: frozenset[str]) -> bool:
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


def _reached(footprints: Iterable[Footprint]) -> set[Member]:
    return {sink.member for footprint in footprints for sink in footprint.sinks}
