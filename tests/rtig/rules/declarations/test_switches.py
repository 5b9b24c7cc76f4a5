"""The rtig has the one record of each federate's switches, and honours each."""

import pytest

import federate_sdk as hla
from federate_sdk import errors
from rti_protocol import fom
from rti_protocol.fom.switches import OF_A_FEDERATE, OF_THE_FEDERATION
from tests.support.in_memory import joined, with_switches
from tests.support.interleaving import InterleavingRtig
from tests.support.memory import TOPIC_MODULES, Network

SETTERS = {
    "objectClassRelevanceAdvisory": ("set_advisory_switch", "objectClassRelevanceAdvisory"),
    "interactionRelevanceAdvisory": ("set_advisory_switch", "interactionRelevanceAdvisory"),
    "attributeScopeAdvisory": ("set_scope_advisory_switch",),
}


@pytest.mark.parametrize("switch", SETTERS)
def test_a_switch_reads_as_its_own_federate_has_set_it(switch):
    network = Network()
    a, b = network.join("A"), network.join("B")
    a.ask(*SETTERS[switch], True)
    assert [each for each in SETTERS if a.ask("get_switch", each)] == [switch]
    assert b.ask("get_switch", switch) is False
    a.ask(*SETTERS[switch], False)
    assert a.ask("get_switch", switch) is False


On, Off = hla.TurnUpdatesOnForObjectInstance, hla.TurnUpdatesOffForObjectInstance


async def owning(owner, names=("a", "b"), cls="P"):
    await owner.publish_object_class_attributes(cls, names)
    await owner.register_object_instance(cls, "p")


async def region(federate, lower, upper, name=None):
    name = name or await federate.create_region(["x"])
    await federate.set_range_bounds(name, "x", lower, upper)
    await federate.commit_region_modifications([name])
    return name


@pytest.mark.parametrize("switch", [*OF_A_FEDERATE, *OF_THE_FEDERATION])
def test_the_object_model_sets_each_switch_at_the_start(tmp_path, switch):
    module = with_switches(tmp_path, f'<{switch} isEnabled="true"/>').read_bytes()
    network = Network(modules={"switches.xml": module, **TOPIC_MODULES})
    a = network.join("A")
    on = {each for each in (*OF_A_FEDERATE, *OF_THE_FEDERATION) if a.ask("get_switch", each)}
    assert on == {switch, "nonRegulatedGrant"}


def test_the_one_setting_that_is_not_honoured_gets_a_warning(tmp_path):
    module = with_switches(tmp_path, '<nonRegulatedGrant isEnabled="false"/>').read_bytes()
    (warning,) = fom.load([("switches.xml", module)]).warnings
    assert "nonRegulatedGrant is off" in warning


async def test_an_owner_is_told_which_updates_are_wanted_and_at_what_rate():
    owner, slow, other = await joined("OSX")
    await owner.enable_attribute_relevance_advisory_switch()
    with pytest.raises(errors.AttributeRelevanceAdvisorySwitchIsOn):
        await owner.enable_attribute_relevance_advisory_switch()
    await owner.set_attribute_relevance_advisory_switch(True)
    await owning(owner)
    await other.subscribe_object_class_attributes("P", ["a"], passive=True)
    assert await owner.heard() == []
    await slow.subscribe_object_class_attributes("P", ["a", "b"], update_rate="Slow")
    assert await owner.heard() == [On("p", {"a", "b"}, "Slow")]
    await other.subscribe_object_class_attributes("P", ["a"])
    assert await owner.heard() == [On("p", {"a"})]
    await slow.resign_federation_execution()
    assert await owner.heard() == [Off("p", {"b"})]
    await owner.disable_attribute_relevance_advisory_switch()
    await owner.enable_attribute_relevance_advisory_switch()
    assert await owner.heard() == [On("p", {"a"})]
    await other.unsubscribe_object_class("P")
    assert await owner.heard() == [Off("p", {"a"})]


async def test_updates_are_turned_by_regions_and_for_a_new_owner():
    owner, watcher, heir = await joined("OWH")
    for each in (owner, heir):
        await each.set_attribute_relevance_advisory_switch(True)
        await each.publish_object_class_attributes("P", ["a", "b"])
    await heir.subscribe_object_class_attributes("P", ["b"], passive=True)
    await owner.register_object_instance_with_regions("P", {"a": [await region(owner, 0, 5)]}, "p")
    view = await region(watcher, 5, 9)
    await watcher.subscribe_object_class_attributes_with_regions("P", {"a": [view]})
    for lower, told in ((4, On), (5, Off), (0, On)):
        await region(watcher, lower, 9, view)
        assert await owner.heard() == [told("p", {"a"})]
    await heir.heard()
    await heir.attribute_ownership_acquisition("p", ["a"])
    await owner.attribute_ownership_divestiture_if_wanted("p", ["a"])
    assert (await heir.heard(On), await owner.heard(Off)) == ([On("p", {"a"})], [])


@pytest.mark.parametrize(("setting", "told"), [("true", []), ("false", [On("p", {"b"})])])
async def test_advisories_go_by_the_known_class_only_if_the_model_says_so(tmp_path, setting, told):
    module = with_switches(tmp_path, f'<advisoriesUseKnownClass isEnabled="{setting}"/>')
    owner, watcher = await joined("OW", module)
    await owner.set_attribute_relevance_advisory_switch(True)
    await owning(owner, cls="P.Child")
    await watcher.subscribe_object_class_attributes("P.Child", ["a"])
    await owner.heard()
    await watcher.subscribe_object_class_attributes("P", ["b"])
    assert await owner.heard() == told


@pytest.mark.parametrize("setting", ["true", "false"])
async def test_auto_provide_asks_the_owner_for_a_late_subscriber(tmp_path, setting):
    module = with_switches(tmp_path, f'<autoProvide isEnabled="{setting}"/>')
    owner, late = await joined("OL", module)
    await owning(owner)
    await late.subscribe_object_class_attributes("P", ["a", "radio"])
    asked = [hla.ProvideAttributeValueUpdate("p", {"a"})]
    assert await owner.heard() == asked * (setting == "true")


async def test_regions_are_conveyed_to_those_who_ask():
    owner, asking, other = await joined("OAX")
    await asking.set_convey_region_designator_sets_switch(True)
    await owning(owner)
    await owner.publish_interaction_class("X")
    near, far = await region(owner, 0, 5), await region(owner, 50, 60)
    await owner.associate_regions_for_updates("p", {"a": [far, near]})
    for each in (asking, other):
        await each.subscribe_object_class_attributes("P", ["a", "b"])
        await each.subscribe_interaction_class("X")
        await each.heard()
    await owner.update_attribute_values("p", {"a": b"1"})
    await owner.update_attribute_values("p", {"b": b"1"})
    await owner.send_interaction_with_regions("X", {}, [far])
    conveyed = [each.sent_regions for each in await asking.heard()]
    assert conveyed == [[{"x": (0, 5)}, {"x": (50, 60)}], None, [{"x": (50, 60)}]]
    assert [each.sent_regions for each in await other.heard()] == [None] * 3


@pytest.mark.parametrize("chosen", [None, "DELETE_OBJECTS"])
async def test_a_lost_federate_is_resigned_by_its_directive_and_can_come_back(tmp_path, chosen):
    module = with_switches(tmp_path, '<automaticResignAction resignAction="NoAction"/>')
    rtig = InterleavingRtig()
    owner, watcher, again = await joined("OWA", module, rtig=rtig)
    assert await owner.get_automatic_resign_directive() == "NO_ACTION"
    with pytest.raises(errors.InvalidResignAction):
        await owner.set_automatic_resign_directive("DELETE")
    if chosen:
        await owner.set_automatic_resign_directive(chosen)
    await owning(owner)
    await watcher.subscribe_object_class_attributes("P", ["a"])
    rtig.gateway.close(owner.outbox, "it crashed")
    rtig.collect()
    assert len(await watcher.heard(hla.RemoveObjectInstance)) == bool(chosen)
    await again.resign_federation_execution()
    await again.join_federation_execution("O", "f")
    await owning(again)
    await again.update_attribute_values("p", {"a": b"1"})
    assert len(await watcher.heard(hla.ReflectAttributeValues)) == 1


async def test_a_federate_that_the_rti_resigns_is_told_and_may_join_again():
    rtig = InterleavingRtig()
    (owner,) = await joined("O", rtig=rtig)
    await owning(owner)
    rtig.gateway.resign_by_rti(owner.outbox, "DELETE_OBJECTS", "It was asked for.")
    rtig.collect()
    await owner.update_attribute_values("p", {"a": b"crosses the callback"})
    assert await owner.heard() == [hla.FederateResigned("It was asked for.")]
    with pytest.raises(errors.FederateNotExecutionMember):
        await owner.query_logical_time()
    await owner.join_federation_execution("O", "f")
    await owning(owner)


async def test_a_name_is_normalized_alike_for_everyone():
    a, b = await joined("AB")
    assert await a.normalize_service_group("TIME_MANAGEMENT") == 4
    assert await a.normalize_federate_handle("A") == await b.normalize_federate_handle("A")
    assert await a.normalize_federate_handle("A") != await a.normalize_federate_handle("B")
    by_class = a.normalize_object_class_handle
    assert await by_class("HLAobjectRoot.P") == await by_class("P") != await by_class("P.Child")
    with pytest.raises(errors.InvalidServiceGroup):
        await a.normalize_service_group("TIME")
