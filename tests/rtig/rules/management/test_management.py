"""The management object model, with real ambassadors and the rules in one event loop."""

import math
import struct

import pytest

import federate_sdk as hla
from federate_sdk import errors
from federate_sdk.ambassador.connection import connection_of
from federate_sdk.ambassador.federation_services import join_run
from rti_protocol import fom
from rti_protocol.fom.normalization import normalized
from rtig.rules.limits import Limits
from rtig.rules.management.commands import _INVOKED
from rtig.rules.saves.store import MemoryStore
from tests.support.commands import ROOT
from tests.support.in_memory import REGIONS, joined
from tests.support.interleaving import InterleavingRtig
from tests.support.management import FEDERATE, FEDERATION, REPORT, Watcher, standard_model


def time(value):
    return struct.pack(">q", value)


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


async def watched(*modules, rtig=None, model=None):
    """A watcher W of everything; A, which owns `p`; and B, which subscribes to it."""
    w, a, b = await joined("WAB", *modules, rtig=rtig)
    watcher = Watcher(w, model)
    await watcher.hear_reports()
    for cls in (FEDERATION, FEDERATE):
        await w.subscribe_object_class_attributes(cls, watcher.attributes(cls))
    for each in (a, b):
        await each.publish_object_class_attributes("P", ["a"])
    await a.register_object_instance("P", "p")
    await b.subscribe_object_class_attributes("P", ["a"])
    for each in (w, a, b):
        await each.heard()
    return watcher, a, b


async def test_nothing_is_built_until_a_management_class_is_declared():
    a, b = await joined("AB", rtig=(rtig := InterleavingRtig()))
    await a.subscribe_object_class_attributes("HLAobjectRoot", ["HLAprivilegeToDeleteObject"])
    await a.subscribe_interaction_class("HLAinteractionRoot")
    await b.set_service_reporting_switch(True)
    federation = rtig.gateway.federations["f"]
    assert federation.manager is None and not federation.instances.directory
    assert "tick" not in vars(b.rti)
    await b.subscribe_object_class_attributes(FEDERATE, ["HLAfederateName"])
    assert [each.instance for each in await b.heard()] == ["HLAfederate.A", "HLAfederate.B"]
    assert await a.heard() == []  # The roots do not take in what the RTI sends.


async def test_every_attribute_has_its_value():
    watcher, a, b = await watched()
    await a.use_time(2)
    await b.use_time(3)
    await a.update_attribute_values("p", {"a": b"x"}, time=4)
    await a.time_advance_request(9)
    of_a, of_b = [await watcher.values(f"HLAfederate.{name}") for name in "AB"]
    assert {f"HLA{name}" for name in of_a} == set(watcher.attributes(FEDERATE))
    expected = {"federateHandle": b"A", "federateName": "A", "timeRegulating": True}
    expected |= {"timeManagerState": "TimeAdvancing", "logicalTime": time(0), "GALT": time(3)}
    expected |= {"lookahead": time(2), "updatesSent": 1, "objectInstancesUpdated": 1}
    expected |= {"objectInstancesRegistered": 1, "objectInstancesThatCanBeDeleted": 1}
    assert expected.items() <= of_a.items()
    expected = {"TSOlength": 1, "LITS": time(4), "GALT": time(11), "objectInstancesDiscovered": 1}
    assert (expected | {"reflectionsReceived": 0}).items() <= of_b.items()
    whole = await watcher.values("HLAfederation", FEDERATION)
    assert {f"HLA{name}" for name in whole} == set(watcher.attributes(FEDERATION))
    assert whole["federatesInFederation"] == [b"A", b"B", b"W"]
    assert whole["timeImplementationName"] == "HLAinteger64Time"
    assert "P" in fom.load([("fdd", whole["currentFDD"].encode())]).object_classes


async def test_changes_are_sent_unasked_and_a_loss_removes_the_object():
    watcher, a, _ = await watched(rtig=(rtig := InterleavingRtig()))
    await a.enable_asynchronous_delivery()
    assert await watcher.updates() == [("HLAfederate.A", {"asynchronousDelivery": True})]
    rtig.gateway.close(a.outbox, "it fell over")
    rtig.collect()
    lost, removal, update = await watcher.rti.heard(
        hla.ReceiveInteraction, hla.RemoveObjectInstance, hla.ReflectAttributeValues
    )
    assert watcher.decoded(lost)["faultDescription"] == "it fell over"
    assert removal.instance == "HLAfederate.A"
    assert watcher.decoded(update) == {"federatesInFederation": [b"B", b"W"]}


async def test_the_rti_owns_the_attributes_and_keeps_them():
    watcher, *_ = await watched()
    w, names = watcher.rti, ["HLAfederateName"]
    await w.publish_object_class_attributes(FEDERATE, names)
    await w.query_attribute_ownership("HLAfederate.A", names)
    await w.attribute_ownership_acquisition("HLAfederate.A", names)
    kinds = [type(each) for each in await w.heard()]
    assert kinds == [hla.AttributeIsOwnedByRTI, hla.AttributeOwnershipUnavailable]


async def test_an_alarm_is_set_only_while_a_periodic_update_is_wanted():
    rtig = InterleavingRtig(wall_time=(clock := Clock()))
    watcher, *_ = await watched(rtig=rtig)
    assert rtig.gateway.alarm == math.inf
    await watcher.send("adjust", "setTiming", "A", reportPeriod=2)
    for clock.now, due, granted in ((1, 2, []), (2.5, 4, [2500]), (9, 10, [6500])):
        rtig.gateway.wake()
        rtig.collect()
        assert [values["timeGrantedTime"] for _, values in await watcher.updates()] == granted
        assert rtig.gateway.alarm == due
    for _ in range(2):
        await rtig.complete(connection_of(watcher.rti.rti).call("park", 60.0))
    assert not watcher.rti.outbox.is_parked(clock.now)  # The next update will wake it.
    await watcher.rti.unsubscribe_object_class(FEDERATE)
    assert rtig.gateway.alarm == math.inf


async def test_requests_are_answered():
    watcher, a, b = await watched()
    await a.publish_interaction_class("X")
    await b.subscribe_interaction_class("X", passive=True)
    await a.send_interaction("X", {})
    for _ in range(2):
        await a.update_attribute_values("p", {"a": b"x"})
    await a.register_federation_synchronization_point("go", b"", ["A", "B"])
    await a.synchronization_point_achieved("go")

    async def first(name, federate, parameter, place=0, **given):
        value = (await watcher.ask(name, federate, **given))[place][1][parameter]
        is_records = isinstance(value, list) and value and isinstance(value[0], dict)
        return [tuple(each.values()) for each in value] if is_records else value

    assert await first("Publications", "A", "attributeList") == [
        b"HLAprivilegeToDeleteObject",
        b"a",
    ]
    assert await first("Publications", "A", "interactionClassList", 1) == [b"X"]
    assert await first("Subscriptions", "A", "numberOfClasses") == 0
    assert await first("Subscriptions", "B", "interactionClassList", 1) == [(b"X", False)]
    assert await first("UpdatesSent", "A", "updateCounts") == [(b"P", 2)]
    assert await first("UpdatesSent", "A", "updateCounts", 1) == []
    assert await first("ReflectionsReceived", "B", "reflectCounts") == [(b"P", 2)]
    for name, federate in (("Updated", "A"), ("Reflected", "B"), ("ThatCanBeDeleted", "A")):
        assert await first(f"ObjectInstances{name}", federate, "objectInstanceCounts") == [
            (b"P", 1)
        ]
    for name, federate in (("InteractionsSent", "A"), ("InteractionsReceived", "B")):
        assert await first(name, federate, "interactionCounts") == [(b"X", 1)]
        assert await first(f"Directed{name}", federate, "interactionCounts") == []
    assert await first("ObjectInstanceInformation", "B", "knownClass", objectInstance=b"p") == b"P"
    assert await first("SynchronizationPoints", None, "syncPoints") == ["go"]
    assert await first(
        "SynchronizationPointStatus", None, "syncPointFederates", syncPointName="go"
    ) == [(b"A", "WaitingForRestOfFederation"), (b"B", "MovingToSynchPoint")]
    text = await first("FOMmoduleData", None, "FOMmoduleData", FOMmoduleIndicator=0)
    assert text == REGIONS.read_text()
    mim = fom.load([("mim", (await first("MIMdata", None, "MIMdata")).encode())])
    assert FEDERATE in mim.object_classes


async def test_a_handle_with_no_count_is_taken():
    watcher, *_ = await watched()
    cls, _ = watcher.encoded("request", "requestPublications", "A", {})
    await watcher.rti.publish_interaction_class(cls)
    await watcher.rti.send_interaction(cls, {"HLAfederate": b"A"})
    assert {values["federate"] for _, values in await watcher.reports()} == {b"A"}


async def test_a_count_that_began_late_says_so():
    w, a = await joined("WA")
    await a.publish_interaction_class("X")
    await a.send_interaction("X", {})
    await (watcher := Watcher(w)).hear_reports()
    *_, (name, values) = await watcher.ask("InteractionsSent", "A")
    assert name == "MOMexception" and "leaves out the 1 messages" in values["exception"]


@pytest.mark.parametrize("data", [None, b"", b"\xff" * 4, bytes(4), b"\0\0\0\1\7", b"\0\0\0\7"])
async def test_no_interaction_with_bad_parameters_passes_in_silence_or_does_harm(data):
    watcher, *_ = await watched()
    for name, cls in standard_model()._interactions.items():
        own = cls.parameters - {"HLAfederate"}
        if cls.is_management and own and "HLAreport" not in name.split("."):
            values = {} if data is None else dict.fromkeys(own, data)
            values |= {"HLAfederate": b"\0\0\0\1A"} if "HLAfederate" in cls.parameters else {}
            await watcher.rti.publish_interaction_class(name)
            await watcher.rti.send_interaction(name, values)
            reports = await watcher.reports()
            if not data:
                assert [(kind, each["parameterError"]) for kind, each in reports] == [
                    ("MOMexception", True)
                ], name
    assert (await watcher.values("HLAfederate.A"))["federateName"] == "A"


async def test_services_are_made_for_a_federate_whose_rtia_keeps_up():
    watcher, a, b = await watched()
    await watcher.send("service", "publishInteractionClass", "A", interactionClass=b"X")
    await watcher.send("service", "subscribeInteractionClass", "B", interactionClass=b"X", active=1)
    await watcher.send("service", "enableTimeRegulation", "A", lookahead=time(2))
    assert await a.heard() == [hla.TimeRegulationEnabled(0)]
    await watcher.send("service", "timeAdvanceRequest", "A", timeStamp=time(5))
    assert await a.heard() == [hla.TimeAdvanceGrant(5)]
    await a.send_interaction("X", {}, time=7)
    assert len(await b.heard(hla.ReceiveInteraction)) == 1
    await watcher.send("service", "timeAdvanceRequest", "A", timeStamp=time(1))
    ((_, failure),) = await watcher.reports()
    assert failure["exception"].startswith("LogicalTimeAlreadyPassed")
    assert (failure["federate"], failure["parameterError"]) == (b"W", False)
    change = {"objectInstance": b"p", "attribute": b"a", "attributeState": "Owned"}
    await watcher.send("adjust", "modifyAttributeState", "B", **change)
    await b.heard()
    assert [await each.is_attribute_owned_by_federate("p", "a") for each in (a, b)] == [False, True]
    await watcher.send("service", "deleteObjectInstance", "A", objectInstance=b"p", tag=b"t")
    assert [each.tag for each in await b.heard(hla.RemoveObjectInstance)] == [b"t"]


async def test_no_call_is_made_for_a_model_even_before_its_start():
    watcher, *_ = await watched(rtig=(rtig := InterleavingRtig()))
    await rtig.complete(join_run(rtig.connect(), "M", "f", {}, ["M"], "1", "integer64", {}))
    await watcher.send("service", "enableTimeConstrained", "M")
    await watcher.send("adjust", "setServiceReporting", "M", reportingState=True)
    refusal, caveat = (values["exception"] for _, values in await watcher.reports())
    assert "'M' is a model" in refusal and "callbacks are not reported" in caveat
    assert not (await watcher.values("HLAfederate.M"))["timeConstrained"]


def test_every_invoked_service_is_the_ambassadors():
    for name, row in _INVOKED.items():
        service, *parameters = row.split()
        cls = standard_model().interaction_class(f"{FEDERATE}.HLAservice.{name}")
        assert hasattr(hla.Ambassador, service)
        assert tuple(f"HLA{each}" for each in parameters) == cls.declared


@pytest.mark.parametrize("whom", "AW")
async def test_a_federate_is_resigned_even_by_its_own_interaction(whom):
    watcher, a, b = await watched()
    await watcher.send("service", "resignFederationExecution", whom, resignAction=5)
    assert len(await (a if whom == "A" else watcher.rti).heard(hla.FederateResigned)) == 1
    assert whom not in await b.list_federation_execution_members("f")


async def test_switches_are_set():
    watcher, a, _ = await watched()
    await watcher.send("adjust", "setSwitches", autoProvide=True)
    await watcher.send(
        "adjust", "setSwitches", "A", attributeScopeAdvisory=1, automaticResignAction=6
    )
    assert await a.get_auto_provide_switch() and await a.get_attribute_scope_advisory_switch()
    assert await a.get_automatic_resign_directive() == "NO_ACTION"


async def test_calls_that_never_leave_the_rtia_are_reported_too():
    watcher, a, _ = await watched()
    await watcher.send("adjust", "setServiceReporting", "A", reportingState=True)
    await watcher.send("adjust", "setExceptionReporting", "A", reportingState=True)
    await a.query_logical_time()
    with pytest.raises(errors.ObjectInstanceNotKnown):
        await a.update_attribute_values("q", {"a": b"\1"})
    await a.unpublish_object_class("P")
    await a.advance(3)
    with pytest.raises(errors.FederateServiceInvocationsAreBeingReportedViaMOM):
        await a.subscribe_interaction_class(f"{REPORT}ServiceInvocation")
    with pytest.raises(errors.ReportServiceInvocationsAreSubscribed):
        await watcher.rti.set_service_reporting_switch(True)
    reports = await watcher.reports()
    assert [each["service"] for kind, each in reports if kind == "Exception"] == [
        "updateAttributeValues",
        "subscribeInteractionClass",
    ]
    shown = ("serialNumber", "service", "suppliedArguments", "returnedArguments", "serviceType")
    calls = [tuple(map(each.get, shown)) for kind, each in reports if kind == "ServiceInvocation"]
    assert calls[:4] == [
        (0, "queryLogicalTime", [], ["0"], "TimeManagement"),
        (1, "updateAttributeValues", ["q", "{a: [0x01]}"], [], "ObjectManagement"),
        (2, "unpublishObjectClass", ["P"], [], "DeclarationManagement"),
        (3, "advance", ["3"], ["3"], "TimeManagement"),
    ]
    await watcher.rti.resign_federation_execution()
    assert "tick" not in vars(a.rti)


async def test_a_region_chooses_the_federate_that_reports_are_about():
    watcher, a, _ = await watched()
    region = await a.create_region(["HLAfederate"])
    await a.set_range_bounds(region, "HLAfederate", normalized("B"), normalized("B") + 1)
    await a.commit_region_modifications([region])
    await a.subscribe_interaction_class_with_regions(f"{REPORT}InteractionPublication", [region])
    for name in "ABW":
        await watcher.ask("Publications", name)
    assert [values["federate"] for _, values in await Watcher(a).reports()] == [b"B"]


async def test_it_survives_a_restore_in_a_new_rtig():
    store = MemoryStore(Limits())
    watcher, *others = await watched(rtig=InterleavingRtig(store=store))
    await watcher.send("adjust", "setTiming", "A", reportPeriod=2)
    await watcher.send("adjust", "setExceptionReporting", "A", reportingState=True)
    await watcher.rti.request_federation_save("s")
    for each in (watcher.rti, *others):
        await each.heard()
        await each.federate_save_begun()
        await each.federate_save_complete()
    assert await watcher.rti.heard(hla.FederationSaved)

    w, a, b = await joined("WAB", rtig=(rtig := InterleavingRtig(store=store)))
    await w.request_federation_restore("s")
    for each in (w, a, b):
        await each.heard()
        await each.federate_restore_complete()
    latest = {}
    for instance, values in await (watcher := Watcher(w)).updates():
        latest.setdefault(instance, {}).update(values)
    assert latest["HLAfederation"]["lastSaveName"] == "s"
    assert latest["HLAfederate.A"]["federateState"] == "ActiveFederate"
    assert rtig.gateway.alarm == 2
    await a.heard()
    with pytest.raises(errors.RTIError):
        await a.query_lookahead()
    assert [kind for kind, _ in await watcher.reports()] == ["Exception"]
    await a.resign_federation_execution()
    assert [each.instance for each in await w.heard(hla.RemoveObjectInstance)] == ["HLAfederate.A"]


async def test_a_save_is_answered_for_a_federate():
    watcher, a, b = await watched()
    await a.request_federation_save("s")
    for each in (a, b):
        await each.heard()
    for name in "AB":
        await watcher.send("service", "federateSaveBegun", name)
        await watcher.send("service", "federateSaveComplete", name, successIndicator=True)
    await watcher.rti.heard()
    await watcher.rti.federate_save_begun()
    await watcher.rti.federate_save_complete()
    assert await a.heard(hla.FederationSaved)


async def test_a_model_that_lists_the_2025_mim_gets_its_encodings():
    if not (mim := ROOT.parent / "shared/foms/ieee/HLAstandardMIM-2025.xml").exists():
        pytest.skip("The standard's MIM is in ../shared, which is absent.")
    watcher, a, _ = await watched(mim, model=fom.load([("mim", mim.read_bytes())]))
    assert (await watcher.ask("UpdatesSent", "A"))[0][1]["transportation"] == b"\0\0\0\1"
    await watcher.send("adjust", "setSwitches", "A", serviceReporting=1, automaticResignAction=5)
    await a.normalize_federate_handle("B")
    ((_, report),) = await watcher.reports()
    assert report["suppliedArguments"][0]["HLAargumentValue"] == "B"
    assert await a.get_automatic_resign_directive() == "NO_ACTION"
    assert len(await watcher.values("HLAfederation", FEDERATION)) == 16
