"""A region, its ties to the instances that are updated through it, and what a send matched."""

from __future__ import annotations

import bisect
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rti_protocol import dimensions
from rti_protocol.dimensions import Extent
from rti_protocol.time.logical_time import Time
from rtig.rules.state.extents import hull, overlap

if TYPE_CHECKING:
    from rtig.rules.state.instance import Instance
    from rtig.rules.state.member import Member
    from rtig.rules.state.subscriptions import AnyClass


class Region:
    """One federate's region, with the extents that it has at each logical time.

    It is an *update region* once it has been sent through, and a *subscription region* once it has
    been subscribed with. It may be both. `Matching` keeps `update_regions` and
    `subscription_regions` as mirror images of each other.
    """

    __slots__ = (
        *("_extents", "_times", "dimensions", "extent", "instances", "is_for_subscription"),
        *("is_for_updates", "member", "name", "subscription_regions", "update_regions"),
    )

    def __init__(self, name: str, member: Member, dimensions: list[str]) -> None:
        self.name = name
        self.member = member
        self.dimensions = dimensions
        self.extent: Extent = {}
        """As last committed, even if as of a later time. Sends and scope advisories use it."""
        self.instances: dict[Instance, set[str]] = {}
        """The attributes with which it is associated for updates."""
        self.is_for_updates = self.is_for_subscription = False
        self.subscription_regions: set[Region] = set()
        """As an update region: the other federates' subscription regions that it may overlap."""
        self.update_regions: set[Region] = set()
        """As a subscription region: the other federates' update regions that it may overlap."""
        # `_extents[n]` is in force from `_times[n - 1]` until `_times[n]`.
        self._times: list[Time] = []
        self._extents: list[Extent] = [{}]

    @property
    def is_timed(self) -> bool:
        """Whether its last commit was as of a logical time."""
        return bool(self._times)

    def commit(self, extent: Extent, time: Time | None) -> None:
        """Move it as of `time`, or with None for all times."""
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
        """How many commits as of a time it remembers."""
        return len(self._times)

    def since(self, time: Time) -> list[Extent]:
        """The extents that it has from `time` on."""
        return [each for each in self._extents[bisect.bisect_right(self._times, time) :] if each]

    def reach(self) -> Extent:
        """An extent around all that it covers for any message that can still come."""
        return hull([each for each in self._extents if each]) if self._times else self.extent

    def admits(self, extents: Iterable[Extent], defaults: Extent, time: Time) -> bool:
        """Whether a subscription with it takes a message that is sent through these at `time`."""
        own = self._extents[bisect.bisect_right(self._times, time)]
        if own:
            for each in extents:
                if overlap(own, each, defaults):
                    return True
        return False


class OwnRegions:
    """The regions that one federate has created and not deleted."""

    __slots__ = ("_federate", "by_name")

    def __init__(self, federate: str) -> None:
        self.by_name: dict[str, Region] = {}
        self._federate = federate

    def named(self, name: str) -> Region:
        if name not in self.by_name:
            raise dimensions.not_own(self._federate, name)
        return self.by_name[name]

    def usable(self, name: str, cls: AnyClass, attribute: str = "") -> Region:
        """The region, if it is fit to send or subscribe with for this class and attribute."""
        region = self.named(name)
        if not region.extent:
            raise dimensions.not_committed(name)
        dimensions.check_context(name, region.dimensions, cls, attribute)
        return region


@dataclass(slots=True)
class RegionMatch:
    """Where an attribute or an interaction was sent, and the subscription regions there."""

    extents: list[Extent]
    defaults: Extent
    """The ranges for the dimensions that a region leaves out."""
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
    """End the owner's associations of an attribute that it is losing."""
    for region in list((instance.regions or {}).get((owner, attribute), ())):
        unassociate(instance, attribute, region)


def release_regions(instance: Instance) -> None:
    """A deleted instance uses no region, but remembers its own in case the delete is retracted."""
    for regions in (instance.regions or {}).values():
        for region in regions:
            region.instances.pop(instance, None)


def reclaim_regions(instance: Instance) -> None:
    """Associate a restored instance again with the regions that `release_regions` left it."""
    remembered, instance.regions = instance.regions or {}, None
    for (_, attribute), regions in remembered.items():
        for region in regions:
            # Unless the region was deleted meanwhile, or its federate has had the removal.
            if region.is_for_updates and region.member in instance.known_by:
                associate(instance, attribute, region)
