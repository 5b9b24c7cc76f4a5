"""A region, its ties to the instances that are updated through it, and the trace of a send."""

from __future__ import annotations

import bisect
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rti_protocol.dimensions import Extent
from rti_protocol.time.logical_time import Time
from rtig.rules.regions.extent_index import hull, overlap

if TYPE_CHECKING:
    from rtig.rules.state.member import Member
    from rtig.rules.state.message import Instance


class Region:
    """It is a *source* once it has been sent through, and a *sink* once subscribed with."""

    __slots__ = (
        *(
            "_extents",
            "_times",
            "dimensions",
            "extent",
            "instances",
            "is_for_subscription",
            "is_for_updates",
        ),
        *("member", "name", "subscription_regions", "update_regions"),
    )

    def __init__(self, name: str, member: Member, dimensions: list[str]) -> None:
        self.name = name
        self.member = member
        self.dimensions = dimensions
        self.extent: Extent = {}
        """As last committed. Sends go through this one, and scope follows it."""
        self.instances: dict[Instance, set[str]] = {}
        """The attributes with which it is associated for updates."""
        self.is_for_updates = self.is_for_subscription = False
        self.subscription_regions: set[Region] = set()
        """Of a source: the other federates' sinks that it may overlap."""
        self.update_regions: set[Region] = set()
        """Of a sink: the reverse."""
        # `_extents[n]` is in force from `_times[n - 1]` until `_times[n]`.
        self._times: list[Time] = []
        self._extents: list[Extent] = [{}]

    @property
    def is_timed(self) -> bool:
        """Whether its last commit was as of a logical time."""
        return bool(self._times)

    def commit(self, extent: Extent, time: Time | None) -> None:
        self.extent = extent
        if time is None:
            self._times, self._extents = [], [extent]
            return
        passed = bisect.bisect_left(self._times, self.member.clock.time)
        del self._times[:passed], self._extents[:passed]
        # It replaces what was planned from that time on.
        kept = bisect.bisect_left(self._times, time)
        self._times[kept:], self._extents[kept + 1 :] = [time], [extent]

    def planned(self) -> int:
        return len(self._times)

    def since(self, time: Time) -> list[Extent]:
        """The extents that it has from `time` on."""
        return [each for each in self._extents[bisect.bisect_right(self._times, time) :] if each]

    def reach(self) -> Extent:
        """Around all that it covers for any message that can still come."""
        return hull([each for each in self._extents if each]) if self._times else self.extent

    def admits(self, extents: Iterable[Extent], defaults: Extent, time: Time) -> bool:
        """Whether, as a sink, it takes a message that is sent through these at `time`."""
        own = self._extents[bisect.bisect_right(self._times, time)]
        if own:
            for each in extents:
                if overlap(own, each, defaults):
                    return True
        return False


@dataclass(slots=True)
class RegionMatch:
    """Where an attribute of an update, or an interaction, was sent, and which sinks that met."""

    extents: list[Extent]
    defaults: Extent
    subscription_regions: set[Region]


RegionMatches = dict[str, RegionMatch]
"""By attribute. One that is missing was sent through the default region."""


def associate(instance: Instance, attribute: str, region: Region) -> None:
    if instance.regions is None:
        instance.regions = {}
    instance.regions.setdefault((region.member, attribute), set()).add(region)
    region.instances.setdefault(instance, set()).add(attribute)


def unassociate(instance: Instance, attribute: str, region: Region) -> None:
    key = (region.member, attribute)
    if instance.regions and region in instance.regions.get(key, ()):
        instance.regions[key].remove(region)
        if not instance.regions[key]:
            del instance.regions[key]
    if attributes := region.instances.get(instance):
        attributes.discard(attribute)
        if not attributes:
            del region.instances[instance]


def drop_regions(instance: Instance, attribute: str, owner: Member) -> None:
    """The owner is losing the attribute."""
    for region in list((instance.regions or {}).get((owner, attribute), ())):
        unassociate(instance, attribute, region)


def release_regions(instance: Instance) -> None:
    """A deleted instance uses no region, but remembers its own in case the delete is retracted."""
    for regions in (instance.regions or {}).values():
        for region in regions:
            region.instances.pop(instance, None)


def reclaim_regions(instance: Instance) -> None:
    remembered, instance.regions = instance.regions or {}, None
    for (_, attribute), regions in remembered.items():
        for region in regions:
            # Unless the region was deleted meanwhile, or its federate has had the removal.
            if region.is_for_updates and region.member.inbox in instance.known_by:
                associate(instance, attribute, region)
