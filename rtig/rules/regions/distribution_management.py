"""Data distribution management: the services that create regions and put them to use."""

import functools
from collections.abc import Iterable

from rti_protocol import dimensions, errors
from rti_protocol.dimensions import Extent
from rti_protocol.fom.model import ObjectClass, ObjectModel
from rti_protocol.time.logical_time import Time
from rti_protocol.time.time_state import ON
from rti_protocol.wire.messages import TIMESTAMP
from rtig.rules.declarations.declaration_management import Declarations
from rtig.rules.declarations.timed_subscriptions import TimedSubscriptions
from rtig.rules.limits import Limits, check_count
from rtig.rules.objects.instances import Instances
from rtig.rules.objects.routing import Routing
from rtig.rules.regions.matching import Matching, Rematch
from rtig.rules.state.extents import hull, overlap
from rtig.rules.state.instance import Instance
from rtig.rules.state.member import Member
from rtig.rules.state.message import RoutedMessage
from rtig.rules.state.rates import RateChoice
from rtig.rules.state.region import Region, associate, unassociate
from rtig.rules.state.subscriptions import WHOLE, AnyClass, Uses
from rtig.rules.time.time_management import TimeManagement

_Named = dict[str, list[str]]
"""The names of regions, by attribute."""


class Distribution:
    """The region services of one federation. A federate can name only its own regions."""

    def __init__(
        self,
        model: ObjectModel,
        instances: Instances,
        matching: Matching,
        declarations: Declarations,
        routing: Routing,
        timed: TimedSubscriptions,
        time: TimeManagement,
        limits: Limits,
    ) -> None:
        self._limits = limits
        self._model = model
        self._instances = instances
        self._matching = matching
        self._declarations = declarations
        self._routing = routing
        self._timed = timed
        self._time = time
        self._count = 0

    def create_region(self, member: Member, names: list[str]) -> str:
        if not names:
            raise errors.InvalidDimensionHandle("A region needs at least one dimension.")
        for name in names:
            dimensions.upper_bound(self._model, name)
        check_count(self._count + 1, self._limits.regions, "regions", "Delete some")
        self._count += 1
        member.local_grants.bar()
        member.numbering.regions += 1
        name = f"{dimensions.REGION_PREFIX}{member.name}.{member.numbering.regions}"
        member.regions.by_name[name] = Region(name, member, sorted(set(names)))
        return name

    def commit_region_modifications(
        self, member: Member, ranges: dict[str, dict[str, list[int]]], when: object
    ) -> None:
        extents = {
            (region := member.regions.named(name)): self._extent(region, each)
            for name, each in ranges.items()
        }
        time = None if when is None else self._timed.check_time(member, when)
        for region in extents if time is not None else ():
            check_count(
                region.planned(),
                self._limits.planned_moves,
                "planned moves of a region",
                "Advance time",
            )
        pairs: dict[tuple[Instance, Member], None] = {}
        moved: list[tuple[Region, list[Extent]]] = []
        for region, extent in extents.items():
            if extent == region.extent and time is None and not region.is_timed:
                continue
            # What it leaves is out of scope, and what it comes to may be discovered.
            if self._instances.scope.is_followed:
                self._note_neighbours(region, pairs)
            if time is not None and region.is_for_subscription:
                moved.append((region, _around(region.since(time), extent)))
            region.commit(extent, time)
            self._matching.moved(region)
            self._note_neighbours(region, pairs)
        self._refresh(pairs)
        if moved:
            changes = self._matching.revise(member, moved, time)
            revise = functools.partial(self._apply, member, changes)
            self._timed.correct(revise, member, _with_removals(member, changes), time, True)
            self._time.update_bounds(member)

    def delete_region(self, member: Member, name: str) -> None:
        region = member.regions.named(name)
        users = [f"{each.name!r} is updated through it" for each in list(region.instances)[:1]]
        users += [
            f"it is subscribed with for {cls.name!r}"
            for cls, uses in member.subscriptions.regional.items()
            if any(region in regions for regions in uses.values())
        ]
        if users:
            raise errors.RegionInUseForUpdateOrSubscription(
                f"{name} cannot be deleted: {users[0]}. Unassociate or unsubscribe first."
            )
        self._remove(region)

    def register_object_instance_with_regions(
        self, member: Member, class_name: str, named: _Named, name: str | None
    ) -> str:
        cls = self._model.object_class(class_name)
        uses = self._uses(member, cls, named)
        if cls in member.publications.attributes and (
            missing := uses.keys() - member.publications.attributes[cls]
        ):
            raise errors.AttributeNotPublished(
                f"{member.name!r} does not publish {min(missing)!r} of {cls.name!r}, so it cannot "
                "give it a region. Call publish_object_class_attributes first."
            )
        return self._instances.register(member, cls, name, lambda new: self._associate(new, uses))

    def associate_regions_for_updates(self, member: Member, name: str, named: _Named) -> None:
        instance = self._instances.known_to(member, name)
        self._associate(instance, self._uses(member, instance.known_by[member], named))
        self._instances.owners_changed(instance)

    def unassociate_regions_for_updates(self, member: Member, name: str, named: _Named) -> None:
        instance = self._instances.known_to(member, name)
        uses = self._uses(member, instance.known_by[member], named, ending=True)
        for attribute, regions in uses.items():
            for region in regions:
                unassociate(instance, attribute, region)
        self._instances.owners_changed(instance)

    def subscribe_object_class_attributes_with_regions(
        self,
        member: Member,
        name: str,
        named: _Named,
        passive: bool,
        rate: str | None,
        period: object,
    ) -> list[str] | None:
        cls = self._model.object_class(name)
        uses = self._uses(member, cls, named)
        self._subscribe(member, cls, uses, passive, member.rates.check(self._model, rate, period))
        return self._instances.known_as_ancestor(member, cls, uses)

    def unsubscribe_object_class_attributes_with_regions(
        self, member: Member, name: str, named: _Named
    ) -> None:
        cls = self._model.object_class(name)
        self._unsubscribe(member, cls, self._uses(member, cls, named, ending=True))

    def subscribe_interaction_class_with_regions(
        self, member: Member, name: str, regions: list[str], passive: bool
    ) -> None:
        cls = self._model.interaction_class(name)
        self._subscribe(member, cls, self._uses(member, cls, {WHOLE[0]: regions}), passive)

    def unsubscribe_interaction_class_with_regions(
        self, member: Member, name: str, regions: list[str]
    ) -> None:
        cls = self._model.interaction_class(name)
        self._unsubscribe(member, cls, self._uses(member, cls, {WHOLE[0]: regions}, ending=True))

    def request_attribute_value_update_with_regions(
        self, member: Member, name: str, named: _Named, tag: bytes
    ) -> None:
        self._limits.check_tag(tag)
        cls = self._model.object_class(name)
        uses = self._uses(member, cls, named)
        near: dict[Region, list[Region]] = {}
        for region in set[Region]().union(*uses.values()):
            for updating in self._matching.update_regions.search(region.extent):
                near.setdefault(updating, []).append(region)

        def overlaps(instance: Instance, attribute: str, owner: Member) -> bool:
            update_regions = (instance.regions or {}).get((owner, attribute))
            defaults = self._instances.scope.defaults(instance.registered_class, attribute)
            return not update_regions or any(
                region in uses[attribute] and overlap(updating.extent, region.extent, defaults)
                for updating in update_regions
                for region in near.get(updating, ())
            )

        for instance in self._instances.live():
            asked = []
            for attribute in sorted(uses) if cls in instance.registered_class.lineage() else ():
                owner = instance.owners.get(attribute, member)
                if owner is not member and overlaps(instance, attribute, owner):
                    asked.append(attribute)
            self._instances.ask_owners(member, instance, asked, tag)

    def get_update_rate_value_for_attribute(self, member: Member, name: str, which: str) -> float:
        """A subscriber's own rate. Any other caller gets the most that a subscriber wants."""
        instance = self._instances.known_to(member, name)
        known = instance.known_by[member]
        attribute = known.attribute(which)
        subscribes = attribute in member.subscriptions.ever().get(known, ())
        if subscribes and instance.owners.get(attribute) is not member:
            return member.rates.hertz(known, attribute)
        wanted = [
            other.rates.hertz(cls, attribute)
            for other, cls in instance.known_by.items()
            if attribute in self._instances.scope.of(other, cls, instance)
        ]
        return max(wanted, default=0.0) if all(wanted) else 0.0

    def model_changed(self, members: Iterable[Member]) -> None:
        self._matching.model_changed(
            region for each in members for region in each.regions.by_name.values()
        )

    def leave(self, member: Member) -> None:
        for region in list(member.regions.by_name.values()):
            for instance, attributes in list(region.instances.items()):
                for attribute in list(attributes):
                    unassociate(instance, attribute, region)
            self._remove(region)
        self._matching.leave(member)

    def _remove(self, region: Region) -> None:
        self._matching.remove(region)
        del region.member.regions.by_name[region.name]
        self._count -= 1

    def _extent(self, region: Region, ranges: dict[str, list[int]]) -> Extent:
        for name, bounds in ranges.items():
            dimensions.check_dimension(region.name, region.dimensions, name)
            if len(bounds) != 2:
                raise errors.InvalidRangeBound("A range is [lower, upper].")
            dimensions.check_range(self._model, name, *bounds)
        dimensions.check_complete(region.name, region.dimensions, ranges)
        return {name: (ranges[name][0], ranges[name][1]) for name in region.dimensions}

    def _uses(self, member: Member, cls: AnyClass, named: _Named, *, ending: bool = False) -> Uses:
        """The member's regions of these names. Each must be fit for a use that is not `ending`."""
        uses: Uses = {}
        for name, names in named.items():
            attribute = cls.attribute(name) if isinstance(cls, ObjectClass) else name
            for each in names:
                region = (
                    member.regions.named(each)
                    if ending
                    else member.regions.usable(each, cls, attribute)
                )
                uses.setdefault(attribute, set()).add(region)
        return uses

    def _associate(self, instance: Instance, uses: Uses) -> None:
        for attribute, regions in uses.items():
            for region in regions:
                self._matching.add_update_region(region)
                associate(instance, attribute, region)

    def _subscribe(
        self,
        member: Member,
        cls: AnyClass,
        uses: Uses,
        passive: bool,
        choice: RateChoice | None = None,
    ) -> None:
        subscriptions, regions = member.subscriptions, _in_order(uses)
        is_first = not uses.keys() <= subscriptions.regional.get(cls, {}).keys()
        # A region that moves in logical time also takes what was sent before this call came.
        time = None
        if member.clock.constraint is ON and any(region.is_timed for region in regions):
            # That could wake it earlier than its peers have been promised.
            member.clock.check_not_advancing()
            time = self._time.coupling.earliest_new_stamp(member)

        def change(since: Time | None) -> None:
            member.rates.choose(cls, uses, choice)
            subscriptions.add_regions(cls, uses)
            subscriptions.set_passive(cls, uses, passive)
            for region in regions:
                self._matching.add_subscription_region(region)
            if since is not None:
                moved = [(region, region.since(since)) for region in regions]
                self._apply(member, self._matching.revise(member, moved, since))

        if is_first or time is not None:
            self._declarations.redeclare(member, cls, change, True, time)
        else:
            change(None)
            self._refresh_around(member, regions)
            self._declarations.advisories.advise(cls)

    def _unsubscribe(self, member: Member, cls: AnyClass, uses: Uses) -> None:
        subscriptions = member.subscriptions
        if subscriptions.remove_regions(cls, uses):
            self._declarations.redeclare(member, cls, lambda _: None, False, None)
        else:
            self._refresh_around(member, _in_order(uses))
            self._routing.withdraw_unsubscribed(member)

    def _apply(self, member: Member, changes: dict[RoutedMessage, list[Rematch]]) -> None:
        """Change the matches of kept messages, and let the member discover what now reaches it."""
        for message in sorted(changes, key=lambda each: each.number):
            for match, subscribing, admits in changes[message]:
                (match.subscription_regions.add if admits else match.subscription_regions.discard)(
                    subscribing
                )
            if message.instance and not message.instance.removal:
                self._instances.discover_by(member, message)

    def _refresh_around(self, member: Member, subscription_regions: Iterable[Region]) -> None:
        near = (
            each
            for subscribing in subscription_regions
            for updating in subscribing.update_regions
            for each in updating.instances
        )
        self._refresh({(instance, member): None for instance in near})

    def _note_neighbours(self, region: Region, pairs: dict[tuple[Instance, Member], None]) -> None:
        """Add the instances and subscribers near a region that may learn something if it moves."""
        follows, member = self._instances.scope.follows, region.member
        for subscriber in {subscribing.member for subscribing in region.subscription_regions}:
            for instance in region.instances:
                if subscriber not in instance.known_by or follows(subscriber):
                    pairs[instance, subscriber] = None
        for updating in region.update_regions:
            for instance in updating.instances:
                if member not in instance.known_by or follows(member):
                    pairs[instance, member] = None

    def _refresh(self, pairs: dict[tuple[Instance, Member], None]) -> None:
        # Sets of regions have no order that two runs would share.
        for instance, member in sorted(pairs, key=lambda pair: (pair[0].name, pair[1].name)):
            self._instances.refresh(member, instance)


def _around(before: list[Extent], after: Extent) -> list[Extent]:
    """Where to look for the messages that a move concerns. A short move needs one search."""
    extents = [*before, after]
    return [hull(extents)] if all(overlap(each, after, {}) for each in before) else extents


def _in_order(uses: Uses) -> list[Region]:
    return sorted(set[Region]().union(*uses.values()), key=lambda region: region.name)


def _with_removals(member: Member, messages: Iterable[RoutedMessage]) -> list[RoutedMessage]:
    """The messages that concern the member, and the timed deletes of their instances.

    Whoever gets an update of an instance that has since been deleted must get the removal too.
    """
    wanted = [p for p in messages if any(map(p.concerns, member.subscriptions.regional))]
    removals = {p.instance.removal for p in wanted if p.instance and p.instance.removal}
    wanted += [
        each for each in removals if each.order == TIMESTAMP and each.origin != member.number
    ]
    return sorted(wanted, key=lambda message: message.number)
