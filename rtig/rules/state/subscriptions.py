"""What one federate subscribes to, now and at later logical times."""

import bisect
from collections.abc import Iterable
from typing import Final, NamedTuple

from rti_protocol.fom.model import InteractionClass, ObjectClass
from rti_protocol.publications import DirectedPair
from rti_protocol.time.logical_time import Bound, Time
from rtig.rules.state.region import Region, RegionMatches

AnyClass = ObjectClass | InteractionClass
Interests = dict[AnyClass, set[str]]
"""The attributes subscribed to, by class."""
Uses = dict[str, set[Region]]
"""Regions, by attribute."""

WHOLE: Final = ("",)
"""An interaction class is subscribed to as a whole: as if it had this one attribute."""


class DirectedInterest(NamedTuple):
    """A subscription to one interaction class, as it is directed at one class of instances."""

    universally: bool
    """Otherwise it holds only for instances of which the federate owns an attribute."""
    since: Time | None
    """The least stamp that it takes in time-stamp order, if it holds as of a logical time."""


class Subscriptions:
    """One federate's subscriptions: those in force, those planned, and those with regions.

    The `Interests` that its methods return may be its own, and must not be changed.
    """

    def __init__(self) -> None:
        self.current: Interests = {}
        self.planned: dict[Time, dict[tuple[AnyClass, str], bool]] = {}
        """Changes that take effect at a logical time: True subscribes, False unsubscribes."""
        self.orders: dict[AnyClass, int] = {}
        """The strongest order wanted, for the classes for which the subscriber named one."""
        self.plain: Interests = self.current
        """For routing's fast path: `current`, or nothing if plans, orders or rates also count."""
        self.since: dict[AnyClass, Bound] = {}
        """Under declared coupling, the bound from which each subscription holds, if it was made
        while the federate was constrained."""
        self.latest_start: Bound | None = None
        """The greatest bound in `since`."""
        self.regional: dict[AnyClass, Uses] = {}
        """The subscriptions with regions. They add to those without, which hold everywhere."""
        self.directed: dict[DirectedPair, DirectedInterest] = {}
        self.only_instances: frozenset[str] | None = None
        """The only instances that it is to discover, if it has named them."""
        self._passive: Interests = {}
        self._is_thinned = False
        self._ever: Interests | None = None
        self._epochs: tuple[list[Time], list[Interests]] | None = None
        """A cache: the times of the planned changes, and what holds before and after each."""

    def change(
        self, cls: AnyClass, names: Iterable[str], on: bool, time: Time | None, order: int | None
    ) -> None:
        """With no `time`, change at once, and drop what was planned for these names."""
        self._epochs = None
        for name in names:
            if time is None:
                _apply(self.current, cls, name, on)
                for changes in self.planned.values():
                    changes.pop((cls, name), None)
            elif self.planned.setdefault(time, {}).setdefault((cls, name), on) != on:
                # Opposite changes at one time cancel, which lets an optimistic federate undo one.
                del self.planned[time][cls, name]
        self.planned = {time: changes for time, changes in self.planned.items() if changes}
        if not on and cls not in self.ever():
            self.orders.pop(cls, None)
        if order is not None:
            self.orders[cls] = order
        self._update_plain()

    def begin(self, cls: AnyClass, start: Bound) -> None:
        """Note that the subscription to `cls` does not hold below `start`."""
        self.since[cls] = start
        self.latest_start = max(self.since.values())

    def add_regions(self, cls: AnyClass, uses: Uses) -> None:
        self._ever = None
        for name, regions in uses.items():
            self.regional.setdefault(cls, {}).setdefault(name, set()).update(regions)

    def remove_regions(self, cls: AnyClass, uses: Uses) -> bool:
        """Returns whether an attribute has lost its last region."""
        own, self._ever = self.regional.get(cls, {}), None
        before = len(own)
        for name in own.keys() & uses.keys():
            own[name] -= uses[name]
            if not own[name]:
                del own[name]
        if not own:
            self.regional.pop(cls, None)
        return len(own) < before

    def set_passive(self, cls: AnyClass, names: Iterable[str], passive: bool) -> None:
        for name in names:
            _apply(self._passive, cls, name, passive)

    def set_thinned(self, is_thinned: bool) -> None:
        """Note whether an update rate may drop values."""
        self._is_thinned = is_thinned
        self._update_plain()

    def within_regions(self, cls: AnyClass, matches: RegionMatches | None) -> set[str]:
        """The attributes that its regions let through, for a message with these matches."""
        return {
            name
            for name, subscription_regions in self.regional.get(cls, {}).items()
            if not matches
            or name not in matches
            or not subscription_regions.isdisjoint(matches[name].subscription_regions)
        }

    def for_message(self, subscribed: Interests, matches: RegionMatches | None) -> Interests:
        """`subscribed`, and what its regions add for one message."""
        union = dict(subscribed)
        for cls in self.regional:
            if names := self.within_regions(cls, matches):
                union[cls] = names.union(subscribed.get(cls, ()))
        return union

    def directed_as(
        self, sent: InteractionClass, known: ObjectClass, stamp: Time | None, *, is_owner: bool
    ) -> list[InteractionClass]:
        """The classes as which it takes a directed interaction, nearest first.

        `known` is the class as which it knows the instance. `stamp` is None for other orders.
        """
        return [
            seen
            for seen in sent.lineage()
            for cls in known.lineage()
            if (interest := self.directed.get((cls, seen)))
            and (is_owner or interest.universally)
            and (stamp is None or interest.since is None or stamp >= interest.since)
        ]

    def at(self, time: Time, now: Time) -> Interests:
        """The subscriptions in force at `time`. Changes up to `now` are made final."""
        times, states = self._epochs = self._epochs or self._unfold()
        if passed := bisect.bisect_right(times, now):
            for each in times[:passed]:
                del self.planned[each]
            self.current = states[passed]
            del times[:passed], states[:passed]
            self._update_plain()
        return states[bisect.bisect_right(times, time)]

    def ever(self) -> Interests:
        """All that is subscribed to now or is planned to be, with regions or without."""
        if not self.regional:
            return self.everywhere()
        if self._ever is None:
            self._ever = self.for_message(self.everywhere(), None)
        return self._ever

    def active(self) -> Interests:
        """The part of `ever` that is not passive, and so makes a publisher's class relevant."""
        if not self._passive:
            return self.ever()
        left = ((cls, names - self._passive.get(cls, set())) for cls, names in self.ever().items())
        return {cls: names for cls, names in left if names}

    def everywhere(self) -> Interests:
        """The part of `ever` that is subscribed to without regions."""
        if not self.planned:
            return self.current
        union = _copy(self.current)
        for changes in self.planned.values():
            for (cls, name), on in changes.items():
                if on:
                    _apply(union, cls, name, True)
        return union

    def rebuild(self) -> None:
        """After a restore."""
        self._epochs = None
        self._update_plain()

    def _update_plain(self) -> None:
        self._ever = None
        self.plain = {} if self.planned or self.orders or self._is_thinned else self.current

    def _unfold(self) -> tuple[list[Time], list[Interests]]:
        times, states = sorted(self.planned), [self.current]
        for time in times:
            states.append(_copy(states[-1]))
            for (cls, name), on in self.planned[time].items():
                _apply(states[-1], cls, name, on)
        return times, states


def _copy(interests: Interests) -> Interests:
    return {cls: set(names) for cls, names in interests.items()}


def _apply(interests: Interests, cls: AnyClass, name: str, on: bool) -> None:
    if on:
        interests.setdefault(cls, set()).add(name)
    elif cls in interests:
        interests[cls].discard(name)
        if not interests[cls]:
            del interests[cls]
