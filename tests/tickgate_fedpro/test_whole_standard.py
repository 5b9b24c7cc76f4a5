"""What a standard client would otherwise miss in silence, and the calls that HLA 4 has added."""

import asyncio

import pytest

import federate_sdk as hla
from federate_sdk import errors
from federate_sdk.ambassador.connection import connection_of
from rti_protocol.diagnostics.status import explain_deadlock
from tests.support.commands import PATIENCE
from tests.support.federation import FOM
from tests.support.in_memory import DIRECTED, REGIONS, with_switches
from tests.support.standard import Standard, field, first, parse, serving_both

EVOLVED = "API.version=IEEE 1516-2010"


async def join(federation, name, settings="", fom=()):
    rti = await federation.stack.enter_async_context(Standard(federation.standard))
    await rti.call(3, ("", "", settings))
    if fom:
        await rti.create_federation_execution(federation.name, fom)
    await rti.join_federation_execution(name, federation.name)
    return rti


async def owning(federation, *modules):
    owner = await join(federation, "O", fom=[REGIONS, DIRECTED, *modules])
    await owner.publish_object_class_attributes("P", ["a"])
    await owner.register_object_instance("P", "p")
    return owner


@pytest.mark.parametrize(
    ("settings", "switch", "producer"),
    [
        ("", "false", "O"),
        (EVOLVED, "false", ""),
        (EVOLVED, "true", "O"),
        (f"{EVOLVED}\nconveyProducingFederate=true", "false", "O"),
    ],
)
async def test_an_evolved_discovery_has_a_producer_only_on_request(
    federation, tmp_path, settings, switch, producer
):
    module = with_switches(tmp_path, f'<conveyProducingFederate isEnabled="{switch}"/>')
    await owning(federation, module)
    watcher = await join(federation, "W", settings)
    await watcher.subscribe_object_class_attributes("P", ["a"])
    assert [each.sender for each in await watcher.tick()] == [producer]


async def test_the_added_calls_and_callbacks_have_their_fields(federation):
    owner, other = await owning(federation), await join(federation, "S")
    await owner.call(159, True)
    await owner.call(52, ("P",), ([("X",)],))
    await other.call(165, True)
    await other.call(44, ("P",), ([("a",)],), "Slow")
    number, fields = await owner.raw_callback()
    assert (number, fields[3]) == (43, [b"Slow"])
    await other.tick()
    await other.call(40, ("P",), ([("X",)],))
    await other.call(66, ("X",), ("p",), ([],), b"tag")
    number, fields = await owner.raw_callback()
    assert (number, *(first(fields[n][0]) for n in (1, 2, 6))) == (35, b"X", b"p", b"S")
    await other.call(75, ("p",), ("a",))
    number, fields = await other.raw_callback()
    assert (number, other.read("x", fields[3][0])) == (46, "reliable")
    region = await owner.create_region(["x"])
    await owner.set_range_bounds(region, "x", 2, 5)
    await owner.commit_region_modifications([region])
    await owner.associate_regions_for_updates("p", {"a": [region]})
    await owner.update_attribute_values("p", {"a": b""})
    _, fields = await other.raw_callback()
    assert parse(first(first(fields[6][0]))) == {1: [field(1, "x")], 2: [field(1, 2) + field(2, 5)]}
    assert await other.call(151, 4) == 4


async def test_a_call_raises_only_what_it_declares(federation):
    owner, other = await owning(federation), await join(federation, "S")
    region = await owner.create_region(["x"])
    for refusal, number, *arguments in (
        (errors.RTIinternalError, 20, "", b""),
        (errors.RTIinternalError, 8, "", ([],)),
        (errors.InvalidRegion, 149, (region,), ("x",)),
        (errors.IllegalName, 56, ""),
    ):
        with pytest.raises(refusal):
            await other.call(number, *arguments)
    with pytest.raises(errors.ObjectInstanceNameNotReserved):
        await owner.call(61, ("P",), "")


async def test_a_request_is_pending_while_its_callback_is_known_to_be_queued(federation):
    a = await join(federation, "A", fom=FOM)
    await a.enable_time_regulation(1)
    with pytest.raises(errors.RequestForTimeRegulationPending):
        await a.enable_time_regulation(1)
    await a.tick()
    await a.reserve_object_instance_name("ahead of the grant")
    await a.time_advance_request(1)
    await a.query_galt()
    with pytest.raises(errors.InTimeAdvancingState):
        await a.time_advance_request(2)
    await a.raw_callback()
    await a.time_advance_request(2)  # As if from inside the grant.


async def test_one_that_promises_to_wait_for_its_grants_is_part_of_a_deadlock(federation):
    a = await join(federation, "A", "waitsForGrants=true", FOM)
    b = await join(federation, "B")
    await b.enable_time_regulation(1)
    await a.enable_time_constrained()
    await a.tick()
    await a.time_advance_request(5)
    async with hla.connect(federation.address, "inline") as rti, asyncio.timeout(PATIENCE):
        while True:
            statuses = await connection_of(rti).call("status", False)
            (status,) = (each for each in statuses if each["name"] == federation.name)
            if status["federates"][0]["parked"]:
                break
    assert explain_deadlock(status) is None  # B may yet do anything.
    status["federates"][1]["parked"] = True
    assert "A waits for B" in explain_deadlock(status)


async def test_a_module_in_a_jar_is_found_by_name_and_a_stopping_rtig_refuses_the_resume(tmp_path):
    (tmp_path / "my model.fed").write_bytes(FOM.read_bytes())
    with serving_both("--fom-dir", tmp_path) as rtig:
        async with Standard(rtig.standard) as a:
            await a.call(1)
            await a.call(6, "f", field(3, "jar:file:/app.jar!/foms/my%20model.fed"))
            with pytest.raises(Exception, match=r"CouldNotOpenFOM: .* jar.* --fom-dir"):
                await a.call(6, "g", field(3, "jar:file:/app.jar!/other.fed"))
            rtig.terminate()
            await asyncio.wait_for(a._reading, PATIENCE)
            assert a.resumes == 1
