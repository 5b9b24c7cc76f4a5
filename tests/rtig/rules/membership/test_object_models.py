"""Object models in a live federation, and the advisories."""

import pytest

import federate_sdk as hla
from federate_sdk import errors


def xml(tmp_path, name, objects, rest=""):
    root = f"<objectClass><name>HLAobjectRoot</name>{objects}</objectClass>"
    (path := tmp_path / name).write_text(
        f'<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">\n<objects>{root}</objects>\n'
        f"{rest}</objectModel>"
    )
    return path


def cls(name, *attributes, inside=""):
    members = "".join(f"<attribute><name>{each}</name></attribute>" for each in attributes)
    return f"<objectClass><name>{name}</name>{members}{inside}</objectClass>"


async def test_s11_valid_files_load_and_a_broken_one_is_named_with_its_line(federation, tmp_path):
    types = """<dataTypes>
      <simpleDataTypes><simpleData><name>S</name><representation>HLAfloat64BE</representation>
      </simpleData></simpleDataTypes>
      <variantRecordDataTypes><variantRecordData><name>V</name><discriminant>d</discriminant>
        <dataType>HLAboolean</dataType>
        <alternative><enumerator>HLAfalse</enumerator><name>nothing</name></alternative>
      </variantRecordData></variantRecordDataTypes></dataTypes>"""
    a = await federation.connect()
    await a.create_federation_execution(
        federation.name, xml(tmp_path, "ok.xml", cls("T", "a"), types)
    )
    with pytest.raises(errors.ErrorReadingFDD, match=r"bad\.xml, line 2"):
        await a.create_federation_execution("other", xml(tmp_path, "bad.xml", "<objectClass>"))


@pytest.mark.parametrize("when", ["create", "join"])
@pytest.mark.parametrize("step", [1, -1])
async def test_s12_module_order_does_not_matter(federation, tmp_path, step, when):
    first, second = [
        xml(tmp_path, "track.xml", cls("Track", "id", "status")),
        xml(tmp_path, "air.xml", cls("Track", inside=cls("Air", "height"))),
    ][::step]
    federation.fom = [first, second] if when == "create" else first
    b, a = await federation.join("B"), await federation.connect()
    await a.join_federation_execution("A", federation.name, [second])
    await federation.settle()
    values = {"id": b"1", "status": b"2", "height": b"3"}
    await b.subscribe_object_class_attributes("Track.Air", values)
    await a.publish_object_class_attributes("Track.Air", values)
    await a.update_attribute_values(await a.register_object_instance("Track.Air"), values)
    assert (await b.callbacks())[1].values == values

    c, clash = (
        await federation.connect(),
        xml(tmp_path, "clash.xml", cls("Track", "id") + cls("New")),
    )
    with pytest.raises(errors.InconsistentFDD):
        await c.join_federation_execution("C", federation.name, clash)
    await c.join_federation_execution("C", federation.name)
    with pytest.raises(errors.ObjectClassNotDefined):
        await c.publish_object_class_attributes("New", [])


async def test_listing_needs_no_membership(federation):
    await federation.both(1, "BA")
    outsider = await federation.connect()
    found = await outsider.list_federation_executions()
    assert found[federation.name] == "float64"
    assert await outsider.list_federation_execution_members(federation.name) == ["A", "B"]
    assert await outsider.tick() == [
        hla.ReportFederationExecutions(found),
        hla.ReportFederationExecutionMembers(federation.name, ["A", "B"]),
    ]
    with pytest.raises(errors.FederationExecutionDoesNotExist):
        await outsider.list_federation_execution_members("none")


async def test_several_names_are_reserved_all_or_none(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.reserve_multiple_object_instance_names({"x", "y"})
    await b.reserve_multiple_object_instance_names(["y", "z"])
    await a.reserve_object_instance_name("z")
    assert await a.got() == [
        hla.MultipleObjectInstanceNameReservationSucceeded({"x", "y"}),
        hla.ObjectInstanceNameReservationSucceeded("z"),
    ]
    assert await b.got() == [hla.MultipleObjectInstanceNameReservationFailed({"y", "z"})]
    with pytest.raises(errors.ObjectInstanceNameNotReserved):
        await a.release_multiple_object_instance_names(["x", "w"])
    await a.release_multiple_object_instance_names(["x", "y"])
    with pytest.raises(errors.NameSetWasEmpty):
        await a.reserve_multiple_object_instance_names([])


async def test_a_locally_deleted_instance_is_discovered_anew(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.publish_object_class_attributes("P.Child", ["a", "c"])
    await a.register_object_instance("P.Child", "p")
    await b.subscribe_object_class_attributes("P", ["a"])
    await b.subscribe_object_class_attributes("P.Child", ["c"])
    assert await b.got() == ["discover p:P"]
    await a.update_attribute_values("p", {"a": b"on its way"})
    await federation.settle()
    await b.local_delete_object_instance("p")
    await a.update_attribute_values("p", {"a": b"1", "c": b"2"})
    assert await b.got() == ["discover p:P.Child", "p(c=2)"]
    with pytest.raises(errors.FederateOwnsAttributes):
        await a.local_delete_object_instance("p")
    with pytest.raises(errors.ObjectInstanceNotKnown):
        await b.local_delete_object_instance("q")


async def test_a_publisher_is_told_when_registering_is_worth_it(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.enable_object_class_relevance_advisory_switch()
    with pytest.raises(errors.ObjectClassRelevanceAdvisorySwitchIsOn):
        await a.enable_object_class_relevance_advisory_switch()
    await a.publish_object_class_attributes("P.Child", ["a"])
    await a.subscribe_object_class_attributes("P", ["a"])
    await b.subscribe_object_class_attributes("P", ["b"])
    assert await a.got() == []
    await b.subscribe_object_class_attributes("P", ["a"])
    await b.subscribe_object_class_attributes("P.Child", ["a"])
    await b.unsubscribe_object_class("P")
    assert await a.got() == [hla.StartRegistrationForObjectClass("P.Child")]
    await b.resign_federation_execution()
    assert await a.got() == [hla.StopRegistrationForObjectClass("P.Child")]


async def test_interactions_are_turned_on_and_off(federation):
    a, b = await federation.join("A"), await federation.join("B", hears=["X"])
    await a.enable_interaction_relevance_advisory_switch()
    await b.unsubscribe_interaction_class("X")
    assert await a.got() == [
        kind(name)
        for kind in (hla.TurnInteractionsOn, hla.TurnInteractionsOff)
        for name in ("X", "X.Sub")
    ]
    await a.disable_interaction_relevance_advisory_switch()
    await b.subscribe_interaction_class("X")
    assert await a.got() == []


async def test_the_object_model_sets_the_switches_at_the_start(federation, tmp_path):
    switches = '<switches><objectClassRelevanceAdvisory isEnabled="true"/></switches>'
    federation.fom = xml(tmp_path, "on.xml", cls("T", "a"), switches)
    a, b = await federation.join("A"), await federation.join("B")
    await b.subscribe_object_class_attributes("T", ["a"])
    await a.publish_object_class_attributes("T", ["a"])
    assert await a.got() == [hla.StartRegistrationForObjectClass("T")]
