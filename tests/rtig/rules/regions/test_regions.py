"""Data distribution management, R41 to R43, on a real rtig."""

import pytest

import federate_sdk as hla
from federate_sdk import errors
from tests.support.federation import FOM


@pytest.fixture
def federation(federation):
    federation.fom = FOM.with_name("regions.xml")
    return federation


async def move(federate, region, time=None, **ranges):
    for dimension, (lower, upper) in ranges.items():
        await federate.set_range_bounds(region, dimension, lower, upper)
    await federate.commit_region_modifications([region], time=time)


async def region(federate, **ranges):
    created = await federate.create_region(list(ranges))
    await move(federate, created, **ranges)
    return created


async def owner(federation, lookahead=None, **ranges):
    """A federate with the instance p, whose attribute a is updated through a region."""
    federate = await federation.join("A", lookahead)
    await federate.publish_object_class_attributes("P", ["a", "b", "radio"])
    spot = await region(federate, **ranges)
    await federate.register_object_instance_with_regions("P", [(["a"], [spot])], "p")
    return federate, spot


async def watcher(federation, name="B", constrained=False, **ranges):
    federate = await federation.join(name, constrained=constrained)
    view = await region(federate, **ranges)
    await federate.subscribe_object_class_attributes_with_regions("P", {"a": view})
    return federate, view


def scope(inside, *attributes):
    return (hla.AttributesInScope if inside else hla.AttributesOutOfScope)("p", attributes)


async def test_a_new_overlap_discovers_and_its_loss_removes_nothing(federation):
    a, spot = await owner(federation, x=(0, 5), y=(0, 5))
    b, _ = await watcher(federation, x=(5, 9), y=(0, 9))
    everywhere = await federation.join("C")
    await everywhere.subscribe_object_class_attributes("P", ["a"])

    await a.update_attribute_values("p", {"a": b"1"})
    await a.set_range_bounds(spot, "x", 0, 6)
    await a.update_attribute_values("p", {"a": b"2"})
    assert await b.got() == []  # [0, 5) misses [5, 9), and a range counts once committed.
    await a.commit_region_modifications({spot})
    assert await b.got() == ["discover p:P"]
    await a.update_attribute_values("p", {"a": b"3"})
    await move(a, spot, y=(9, 10))
    await a.update_attribute_values("p", {"a": b"4"})
    assert await b.got() == ["p(a=3)"]
    await a.delete_object_instance("p")
    assert await b.got() == ["remove p"]
    all_four = [f"p(a={n})" for n in "1234"]
    assert await everywhere.got() == ["discover p:P", *all_four, "remove p"]


async def test_each_attribute_has_its_own_regions_or_the_default_one(federation):
    a, spot = await owner(federation, x=(0, 5))
    b, view = await watcher(federation, x=(50, 60))
    await b.subscribe_object_class_attributes_with_regions("P", {"b": view})
    await a.update_attribute_values("p", {"a": b"1", "b": b"1"})
    await a.unassociate_regions_for_updates("p", {"a": spot})
    await a.associate_regions_for_updates("p", {"b": spot})
    await a.update_attribute_values("p", {"a": b"2", "b": b"2"})
    await b.unsubscribe_object_class_attributes("P", ["a"])  # It has no such subscription.
    await a.update_attribute_values("p", {"a": b"3"})
    assert await b.got() == ["discover p:P", "p(b=1)", "p(a=2)", "p(a=3)"]
    await b.unsubscribe_object_class_attributes_with_regions("P", {"a": view})
    await a.update_attribute_values("p", {"a": b"4"})
    assert await b.got() == []


async def test_an_interaction_comes_once_as_the_nearest_class_that_it_overlaps(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.publish_interaction_class("X.Sub")
    west, east, far = [await region(a, x=(n, n + 5)) for n in (0, 20, 90)]
    wide, narrow = await region(b, x=(0, 30)), await region(b, x=(20, 21))
    await b.subscribe_interaction_class_with_regions("X", [wide, narrow])
    await b.subscribe_interaction_class_with_regions("X.Sub", [narrow])
    typed = a.typed()
    for value, through in ("1", [west]), ("2", [west, east]), ("3", [far]), ("4", []):
        await typed.send_interaction_with_regions("X.Sub", {"v": value}, through)
    got = [(each.interaction_class, each.values["v"][4:]) for each in await b.callbacks()]
    assert got == [("X", b"1"), ("X.Sub", b"2"), ("X.Sub", b"4")]
    await b.unsubscribe_interaction_class_with_regions("X", [wide])
    await a.send_interaction_with_regions("X.Sub", {}, west)
    assert await b.got() == []


async def test_scope_advisories_follow_regions_subscriptions_and_owners(federation):
    a, spot = await owner(federation, x=(0, 5))
    b, view = await watcher(federation, x=(0, 9))
    await b.enable_attribute_scope_advisory_switch()
    assert await b.got() == ["discover p:P", scope(True, "a")]
    await move(a, spot, x=(20, 25))
    await move(b, view, x=(15, 30))
    await b.subscribe_object_class_attributes("P", ["b"])
    await a.unconditional_attribute_ownership_divestiture("p", ["a", "b"])
    changes = [scope(False, "a"), scope(True, "a"), scope(True, "b"), scope(False, "a", "b")]
    assert await b.got() == changes
    with pytest.raises(errors.AttributeScopeAdvisorySwitchIsOn):
        await b.enable_attribute_scope_advisory_switch()
    await b.disable_attribute_scope_advisory_switch()
    await a.attribute_ownership_acquisition("p", ["a"])
    assert await b.got() == []


async def test_an_owner_that_loses_an_attribute_loses_its_regions(federation):
    a, spot = await owner(federation, x=(0, 5))
    b, _ = await watcher(federation, x=(50, 60))
    await a.unconditional_attribute_ownership_divestiture("p", ["a"])
    await a.attribute_ownership_acquisition("p", ["a"])
    await a.callbacks()
    await a.update_attribute_values("p", {"a": b"1"})
    assert await b.got() == ["discover p:P", "p(a=1)"]
    await a.delete_region(spot)


async def test_a_request_with_regions_asks_only_the_owners_within_them(federation):
    a, _ = await owner(federation, x=(0, 5))
    b = await federation.join("B")
    for lower, tag in (4, b"near"), (5, b"far"):
        asked = {("a", "b"): await region(b, x=(lower, 9))}
        await b.request_attribute_value_update_with_regions("P", asked, tag)
    assert await a.callbacks() == [
        hla.ProvideAttributeValueUpdate("p", {"a", "b"}, b"near"),
        hla.ProvideAttributeValueUpdate("p", {"b"}, b"far"),
    ]


async def test_a_dimension_left_out_takes_its_default_range_or_does_not_count(federation):
    a, spot = await owner(federation, x=(0, 5))
    await a.associate_regions_for_updates("p", {"radio": spot})
    heard = {}
    for attribute, ranges in (
        ("a", {"y": (0, 100)}),
        ("a", {"x": (4, 5), "y": (7, 8)}),
        ("radio", {"band": (4, 6)}),
        ("radio", {"x": (0, 5), "band": (5, 6)}),
    ):
        b = await federation.join(f"B{len(heard)}")
        view = await region(b, **ranges)
        await b.subscribe_object_class_attributes_with_regions("P", {attribute: view})
        heard[b] = bool(await b.got())
    assert list(heard.values()) == [False, True, True, False]


@pytest.mark.parametrize("first", ["commit", "updates"])
async def test_a_commit_as_of_a_time_gives_the_same_whoever_is_first(federation, first):
    a, spot = await owner(federation, 1, x=(0, 5))
    b, view = await watcher(federation, constrained=True, x=(0, 9))

    async def updates():
        for stamp, lower in (1, 0), (2, 50), (3, 0), (4, 50):
            await move(a, spot, x=(lower, lower + 1))
            await a.update_attribute_values("p", {"a": b"%d" % lower}, time=stamp)
        await a.resign_federation_execution()

    if first == "updates":
        await updates()
    await move(b, view, time=3, x=(50, 60))
    if first == "commit":
        await updates()
    await b.time_advance_request(9)
    assert await b.got() == ["discover p:P", "p(a=0)@1", "p(a=50)@4", "remove p", "grant 9"]


async def test_subscribing_with_a_region_of_a_time_takes_what_was_sent_from_then_on(federation):
    a, _ = await owner(federation, 1, x=(0, 5))
    b = await federation.join("B", constrained=True)
    for stamp in 1, 2:
        await a.update_attribute_values("p", {"a": b"1"}, time=stamp)
    await a.delete_object_instance("p", time=3)
    await a.time_advance_request(3)
    await federation.settle()
    view = await b.create_region("x")
    await move(b, view, time=2, x=(0, 9))
    await b.subscribe_object_class_attributes_with_regions("P", {"a": view})
    await b.time_advance_request(9)
    assert await b.got() == ["discover p:P", "p(a=1)@2", "remove p@3"]
    with pytest.raises(errors.InTimeAdvancingState):
        await b.subscribe_object_class_attributes_with_regions("P", {"b": view})


async def test_a_plain_commit_leaves_what_was_sent_as_it_was_decided(federation):
    a, _ = await owner(federation, 1, x=(0, 5))
    b, view = await watcher(federation, constrained=True, x=(0, 9))
    await a.update_attribute_values("p", {"a": b"1"}, time=1)
    await federation.settle()
    await move(b, view, x=(50, 60))
    await a.update_attribute_values("p", {"a": b"2"}, time=2)
    await a.time_advance_request(5)
    await federation.settle()
    await move(b, view, x=(0, 9))
    await b.time_advance_request(3)
    assert await b.got() == ["discover p:P", "p(a=1)@1", "grant 3"]


async def test_a_retracted_delete_brings_the_regions_back(federation):
    a, spot = await owner(federation, 1, x=(0, 5))
    b, _ = await watcher(federation, x=(50, 60))
    await a.retract(await a.delete_object_instance("p", time=5))
    await a.update_attribute_values("p", {"a": b"1"})
    assert await b.got() == []
    await move(a, spot, x=(50, 51))
    assert await b.got() == ["discover p:P"]


async def test_a_passive_subscription_is_not_advised_to_publishers(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.publish_interaction_class("X")
    await a.enable_interaction_relevance_advisory_switch()
    view = await region(b, x=(0, 5))
    await b.subscribe_interaction_class_with_regions("X", view, passive=True)
    await a.send_interaction("X", {"v": b"1"})
    assert (await a.got(), await b.got()) == ([], ["1"])
    await b.subscribe_interaction_class_with_regions("X", view)
    await b.unsubscribe_interaction_class_with_regions("X", view)
    assert await a.got() == [hla.TurnInteractionsOn("X"), hla.TurnInteractionsOff("X")]


async def test_refusals_and_look_ups(federation):
    a, spot = await owner(federation, x=(0, 5))
    b, view = await watcher(federation, x=(0, 9))
    await a.publish_interaction_class("X")
    fresh, band = await a.create_region({"x", "y"}), await region(a, band=(0, 1))
    for error, call in (
        (errors.InvalidDimensionHandle, a.create_region(["z"])),
        (errors.InvalidRangeBound, a.set_range_bounds(spot, "x", 5, 5)),
        (errors.InvalidRangeBound, a.set_range_bounds(spot, "x", -1, 5)),
        (errors.InvalidRangeBound, a.set_range_bounds(spot, "x", 0, 101)),
        (errors.InvalidRangeBound, a.set_range_bounds(spot, "x", 0.5, 5)),
        (errors.RegionDoesNotContainSpecifiedDimension, a.set_range_bounds(spot, "y", 0, 5)),
        (errors.InvalidRegion, a.commit_region_modifications([spot, fresh])),
        (errors.InvalidRegion, a.associate_regions_for_updates("p", {"a": fresh})),
        (errors.InvalidRegion, a.send_interaction_with_regions("X", {}, [fresh])),
        (errors.RegionNotCreatedByThisFederate, a.delete_region(view)),
        (errors.RegionInUseForUpdateOrSubscription, a.delete_region(spot)),
        (errors.RegionInUseForUpdateOrSubscription, b.delete_region(view)),
        (errors.InvalidRegionContext, a.associate_regions_for_updates("p", {"a": band})),
        (errors.InvalidRegionContext, a.send_interaction_with_regions("X", {}, [band])),
        (errors.ObjectClassNotPublished, b.register_object_instance_with_regions("P", {"a": view})),
        (errors.InvalidArgument, a.associate_regions_for_updates("p", ["a"])),
        (errors.TimeConstrainedIsNotEnabled, b.commit_region_modifications(view, time=1)),
        (errors.AttributeScopeAdvisorySwitchIsOff, b.disable_attribute_scope_advisory_switch()),
        (errors.InvalidUpdateRateDesignator, b.subscribe_object_class_attributes("P", [], "Low")),
    ):
        with pytest.raises(error):
            await call
    assert await a.get_range_bounds(spot, "x") == (0, 5)
    assert await a.get_dimension_handle_set(fresh) == {"x", "y"}
    assert await a.get_dimension_upper_bound("band") == 10
    assert await a.get_available_dimensions_for_class_attribute("P", "radio") == {"x", "band"}
    assert await a.get_available_dimensions_for_interaction_class("X.Sub") == {"x", "y"}
    await a.delete_object_instance("p")
    await a.delete_region(spot)
    with pytest.raises(errors.InvalidRegion):
        await a.get_range_bounds(spot, "x")


async def test_a_routing_space_stands_for_its_dimensions(federation, tmp_path):
    federation.fom = tmp_path / "spaces.fed"
    federation.fom.write_text(
        """(FED (Federation T) (FEDversion v1.3) (spaces (space Geo (dimension x) (dimension y)))
        (objects (class ObjectRoot (class P (attribute a reliable timestamp Geo)))))"""
    )
    b, _ = await watcher(federation, x=(2**62, 2**63 - 1))
    a = await federation.join("A")
    await a.publish_object_class_attributes("P", ["a"])
    for name, lower in ("far", 0), ("near", 2**62):
        spot = await a.create_region("Geo")
        await move(a, spot, x=(lower, lower + 1), y=(0, 1))
        await a.register_object_instance_with_regions("P", {"a": spot}, name)
    assert await b.got() == ["discover near:P"]


async def test_a_number_for_an_update_rate_is_pointed_to_the_period(federation):
    a = await federation.join("A")
    with pytest.raises(errors.InvalidUpdateRateDesignator, match=r"update_rate=5 .*period="):
        await a.subscribe_object_class_attributes("P", ["a"], update_rate=5)


async def test_a_federate_names_the_update_rates_of_the_model(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.publish_object_class_attributes("P", ["a", "lossy"])
    await a.register_object_instance("P", "p")
    await b.subscribe_object_class_attributes("P", ["a", "lossy"], update_rate="Slow")
    for value in b"1", b"2":
        await a.update_attribute_values("p", {"a": value, "lossy": value})
    assert await b.got() == ["discover p:P", "p(a=1)", "p(lossy=1)", "p(a=2)"]
    assert await a.get_update_rate_value("Fast") == 4
    for federate in a, b:
        assert await federate.get_update_rate_value_for_attribute("p", "lossy") == 0.001


async def test_a_period_delivers_the_freshest_values_at_its_multiples(federation):
    a, _ = await owner(federation, 1, x=(0, 5))
    b = await federation.join("B", constrained=True)
    await b.subscribe_object_class_attributes("P", ["a", "b"], period=10)
    for stamp, names in (3, "ab"), (10, "a"), (7, "a"), (31, "a"), (38, "a"):
        await a.update_attribute_values("p", dict.fromkeys(names, b"%d" % stamp), time=stamp)
    await a.delete_object_instance("p", time=35)
    await a.time_advance_request(50)
    await b.next_message_request(50)
    assert await b.got() == ["discover p:P", "p(b=3)@10", "p(a=10)@10", "grant 10"]
    await b.next_message_request(50)
    assert await b.got() == ["p(a=31)@40", "remove p@40", "grant 40"]
