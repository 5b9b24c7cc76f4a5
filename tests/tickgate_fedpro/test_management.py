"""The management object model through real sockets, for standard and blocking federates."""

import asyncio
import struct

import pytest

import federate_sdk as hla
from federate_sdk import blocking, errors
from tests.support.federation import FOM, Federate
from tests.support.management import FEDERATE, FEDERATION, REPORT, Watcher
from tests.tickgate_fedpro.test_whole_standard import EVOLVED, join

FEDERATE_NAME, OBJECT_CLASS, ATTRIBUTE, INTERACTION_CLASS, PARAMETER = 125, 126, 131, 135, 137


def text(value):
    return struct.pack(">I", len(value)) + value.encode("utf-16-be")


async def next_of(rti, kind):
    return [each for each in await Federate(rti, None).until(kind) if isinstance(each, kind)]


async def several(rti, kind, count):
    found = []
    while len(found) < count:
        found += await next_of(rti, kind)
    return found


async def test_the_start_up_calls_of_trickhla(federation):
    """Its master looks up the handles, turns auto-provide off, and waits for the others' names."""
    master = await join(federation, "master", EVOLVED, FOM)
    federate = await master.call(OBJECT_CLASS, f"HLAobjectRoot.{FEDERATE}")
    whole = await master.call(OBJECT_CLASS, f"HLAobjectRoot.{FEDERATION}")
    switches = await master.call(INTERACTION_CLASS, f"{FEDERATION}.HLAadjust.HLAsetSwitches")

    async def handles(cls, *names, service=ATTRIBUTE):
        return [master.read("h", await master.call(service, cls, name)) for name in names]

    own = await handles(federate, "HLAfederateName", "HLAfederateType", "HLAfederateHandle")
    members, provide = await handles(whole, "HLAfederatesInFederation", "HLAautoProvide")
    (parameter,) = await handles(switches, "HLAautoProvide", service=PARAMETER)
    federate, whole, switches = (master.read("h", each) for each in (federate, whole, switches))

    await master.subscribe_object_class_attributes(whole, [provide])
    await master.call(72, (whole,), master._write("H", [provide]), b"")
    (answer,) = await next_of(master, hla.ReflectAttributeValues)
    assert answer.values == {provide: bytes(4)}
    await master.publish_interaction_class(switches)
    for setting in (b"\0\0\0\1", bytes(4)):
        await master.send_interaction(switches, {parameter: setting})
        assert (await next_of(master, hla.ReflectAttributeValues))[0].values == {provide: setting}

    await master.subscribe_object_class_attributes(federate, own)
    late = await join(federation, "late", EVOLVED)
    await several(master, hla.DiscoverObjectInstance, 2)
    await master.call(72, (federate,), master._write("H", own), b"")
    assert [each.values for each in await several(master, hla.ReflectAttributeValues, 2)] == [
        dict(zip(own, (text(n), text("test"), struct.pack(">I", len(n)) + n.encode()), strict=True))
        for n in ("master", "late")
    ]
    for handle in (b"late", b"\0\0\0\4late"):
        assert await master.call(FEDERATE_NAME, (handle,)) == b"late"
    await master.subscribe_object_class_attributes(whole, [members])
    await late.resign_federation_execution()
    (left,) = await next_of(master, hla.ReflectAttributeValues)
    assert left.values == {members: b"\0\0\0\1\0\0\0\6master"}


async def test_a_standard_federate_is_reported_on_steered_and_updated_by_period(federation):
    target = await join(federation, "T", fom=FOM)
    watcher = Watcher(w := await join(federation, "W"))
    await w.subscribe_interaction_class(f"{REPORT}ServiceInvocation")
    await watcher.send("service", "enableTimeConstrained", "T")
    assert await target.tick() == [hla.TimeConstrainedEnabled(0)]
    await target.call(169, 1)
    with pytest.raises(Exception, match="NameNotFound"):
        await target.call(OBJECT_CLASS, "Nothing")
    await target.advance(1)
    reports = [watcher.decoded(each) for each in await several(w, hla.ReceiveInteraction, 4)]
    assert [(each["service"], each["exception"].partition(":")[0]) for each in reports] == [
        ("setServiceReportingSwitch", ""),
        ("getObjectClassHandle", "NameNotFound"),
        ("timeAdvanceRequest", ""),
        ("timeAdvanceGrant", ""),
    ]
    await w.subscribe_object_class_attributes(FEDERATE, ["HLAlogicalTime", "HLAfederateHost"])
    await watcher.send("adjust", "setTiming", "T", reportPeriod=1)
    (update,) = await next_of(w, hla.ReflectAttributeValues)
    assert update.values == {"HLAlogicalTime": struct.pack(">Id", 8, 1)}
    await w.request_attribute_value_update("HLAfederate.T", ["HLAfederateHost"])
    (update,) = await next_of(w, hla.ReflectAttributeValues)
    assert update.values == {"HLAfederateHost": text("127.0.0.1")}


async def test_a_blocking_federate_is_reported_on_and_steered(federation):
    watcher = Watcher(w := await join(federation, "W", fom=FOM))
    await w.subscribe_interaction_class(f"{REPORT}Exception")

    def program():
        with blocking.connect(federation.address) as rti:
            rti.join_federation_execution("B", federation.name)
            rti.set_exception_reporting_switch(True)
            with pytest.raises(errors.InteractionClassNotPublished):
                rti.send_interaction("X", {})
            return rti.tick()

    running = asyncio.create_task(asyncio.to_thread(program))
    (report,) = await next_of(w, hla.ReceiveInteraction)
    await watcher.send("service", "enableTimeConstrained", "B")
    assert await running == [hla.TimeConstrainedEnabled(0)]
    assert watcher.decoded(report)["service"] == "sendInteraction"
