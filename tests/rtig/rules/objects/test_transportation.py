"""A federate's default order and transport, and the queries of a transport."""

import pytest

import federate_sdk as hla
from federate_sdk import errors
from tests.support.in_memory import joined


async def transport(federate, instance, attribute):
    await federate.query_attribute_transportation_type(instance, attribute)
    (report,) = await federate.heard(hla.ReportAttributeTransportationType)
    return report.transportation


async def test_a_default_holds_for_what_is_gained_later_whichever_class_was_named():
    owner, watcher = await joined("OW")
    await owner.publish_object_class_attributes("P", ["a"])
    await watcher.subscribe_object_class_attributes("P", ["a"])
    await owner.register_object_instance("P", "old")
    await owner.change_default_attribute_order_type("P.Child", ["a"], "receive")
    await owner.change_default_attribute_transportation_type("P.Child", ["a"], "best_effort")
    await owner.register_object_instance("P", "new")
    await owner.use_time()
    await watcher.heard()
    assert await owner.update_attribute_values("old", {"a": b""}, time=5)
    assert await owner.update_attribute_values("new", {"a": b""}, time=5) is None
    assert [await transport(watcher, each, "a") for each in ("old", "new")] == [
        "reliable",
        "best_effort",
    ]


async def test_a_change_on_one_instance_is_forgotten_with_the_ownership():
    owner, heir = await joined("OH")
    for each in (owner, heir):
        await each.publish_object_class_attributes("P", ["a", "b"])
    await heir.subscribe_object_class_attributes("P", ["a"])
    await heir.change_default_attribute_transportation_type("P", ["b"], "best_effort")
    await owner.register_object_instance("P", "p")
    await owner.request_attribute_transportation_type_change("p", ["a"], "best_effort")
    await heir.heard()
    assert [await transport(heir, "p", each) for each in "ab"] == ["best_effort", "reliable"]
    await heir.attribute_ownership_acquisition("p", ["a", "b"])
    await owner.attribute_ownership_divestiture_if_wanted("p", ["a", "b"])
    assert [await transport(owner, "p", each) for each in "ab"] == ["reliable", "best_effort"]


async def test_an_interactions_transport_is_each_federates_own():
    a, b = await joined("AB")
    await a.publish_interaction_class("X")
    await a.request_interaction_transportation_type_change("X", "best_effort")
    for name, expected in (("A", "best_effort"), ("B", "reliable")):
        await b.query_interaction_transportation_type(name, "X")
        assert await b.heard() == [hla.ReportInteractionTransportationType(name, "X", expected)]
    with pytest.raises(errors.InvalidArgument, match="No federate 'C'"):
        await b.query_interaction_transportation_type("C", "X")
