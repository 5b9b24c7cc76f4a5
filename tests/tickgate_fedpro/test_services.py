"""What the standard's form of a service adds to ours: handles, names of exceptions, modules."""

import asyncio
import inspect
import io
import random
import re
import struct
import zipfile

import pytest

import federate_sdk as hla
from federate_sdk import errors
from tests.rtig.rules.regions.test_regions import move, owner, scope, watcher
from tests.support.federation import FOM, brief
from tests.support.standard import Refused, Standard, field, first, modules, parse
from tickgate_fedpro import callbacks
from tickgate_fedpro.calls import CALLS
from tickgate_fedpro.standard_ambassador import StandardAmbassador


def zipped(*contents):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"{number}.fed", content)
    # The other members of the oneof are absent.
    return field(2, data.getvalue())


def test_all_178_calls_are_served_and_all_62_callbacks_have_a_number():
    assert sorted(CALLS) == list(range(1, 179))
    source = inspect.getsource(callbacks)
    messages = [int(n) for n in re.findall(r"_message\((\d+)", source)]
    numbers = [*messages, *(n + 1 for n in messages), *(n for n, _ in callbacks._PLAIN.values())]
    numbers += map(int, re.findall(r"_callback\((\d+)", source))
    assert sorted(numbers) == list(range(1, 63))
    served = {call.service for call in CALLS.values()} - {"connect", "disconnect"}
    assert [name for name in served if not hasattr(StandardAmbassador, name)] == []
    exported = (getattr(hla, name) for name in hla.__all__)
    ours = {c for c in exported if isinstance(c, type) and issubclass(c, hla.Callback)}
    assert {each.__name__ for each in ours - callbacks._PLAIN.keys()} == {
        *("Callback", "DiscoverObjectInstance", "RemoveObjectInstance"),
        *("ReflectAttributeValues", "ReceiveInteraction", "ReportFederationExecutions"),
        *(
            "ReceiveDirectedInteraction",
            "InitiateFederateRestore",
            "FederationRestoreStatusResponse",
        ),
        *("FederateLost", "ReportFederationExecutionMembers"),  # These two are never passed on.
    }


async def test_look_ups_go_both_ways(federation):
    a = await federation.join("A")
    await a.publish_object_class_attributes("P.Child", ["a"])
    await a.register_object_instance("P.Child", "p")
    cls = await a.call(126, "HLAobjectRoot.P.Child")
    interaction = await a.call(135, "X.Sub")
    assert cls == await a.call(126, "P.Child") == await a.call(128, await a.call(129, "p"))
    assert await a.call(127, cls) == b"HLAobjectRoot.P.Child"
    assert await a.call(136, interaction) == b"HLAinteractionRoot.X.Sub"
    for number, context, name in (
        (124, (), "A"),
        (129, (), "p"),
        (131, (cls,), "HLAprivilegeToDeleteObject"),
        (137, (interaction,), "v"),
        (139, (), "TimeStamp"),
        (141, (), "HLAbestEffort"),
    ):
        handle = await a.call(number, *context, name)
        assert await a.call(number + 1, *context, handle) == name.encode()
    assert await a.call(131, cls, "a") == await a.call(131, await a.call(126, "P"), "a")
    assert first(await a.call(141, "HLAreliable")) == b"\0\0\0\1"


async def test_mistakes_have_the_standards_names(federation):
    a = await federation.join("A")
    for name, number, *arguments in (
        ("AlreadyConnected", 1),
        ("FederateIsExecutionMember", 5),
        ("FederationExecutionAlreadyExists", 8, federation.name, modules(FOM)),
        ("CouldNotOpenFOM", 6, "other", field(3, "file:///typo.xml")),
        ("ErrorReadingFOM", 6, "other", (("bad.xml", b"<objectModel>"),)),
        ("ErrorReadingFOM", 6, "other", field(2, b"no archive")),
        ("ErrorReadingFOM", 6, "other", zipped(FOM.read_bytes(), b"a second file")),
        ("CouldNotCreateLogicalTimeFactory", 9, "other", modules(FOM), "superdense"),
        ("FederatesCurrentlyJoined", 12, federation.name),
        ("InvalidResignAction", 19, 6),
        ("NameNotFound", 124, "nobody"),
        ("NameNotFound", 126, "Nothing"),
        ("NameNotFound", 131, ("P",), "z"),
        ("InvalidObjectClassHandle", 127, ("",)),
        ("InvalidInteractionClassHandle", 137, ("?",), "v"),
        ("ObjectClassNotDefined", 35, ("?",), ()),
        ("ObjectInstanceNotKnown", 71, ("P",), ()),
        ("InvalidLogicalTime", 93, (b"short",)),
        ("InvalidLogicalTime", 93, (struct.pack(">d", float("nan")),)),
        ("InvalidLookahead", 89, (struct.pack(">d", -1),)),
        ("InvalidMessageRetractionHandle", 105, (b"",)),
        ("InvalidTransportationTypeHandle", 76, ("X",), (b"\0\0\0\7",)),
        ("InvalidOrderName", 139, "causal"),
    ):
        with pytest.raises((Refused, errors.RTIError), match=f"^{name}: ."):
            await a.call(number, *arguments)


async def test_an_unknown_call_is_refused_and_the_session_goes_on(federation):
    a = await federation.join("A")
    with pytest.raises(errors.RTIinternalError, match="no service number 999"):
        await a.call(999)
    assert await a.query_logical_time() == 0


async def test_a_zipped_module_and_federates_named_after_their_type(federation):
    a, b = await federation.connect(), await federation.connect()
    await a.call(6, federation.name, zipped(FOM.read_bytes()))
    for each, name in ((a, b"radar"), (b, b"radar-2")):
        joined = parse(await each.call(15, "radar", federation.name))
        assert (first(joined[1][0]), joined[2]) == (name, [b"HLAfloat64Time"])
    await a.call(14, federation.name)
    number, fields = await a.raw_callback()
    members = [parse(each) for each in parse(fields[2][0])[1]]
    assert (number, members) == (3, [{1: [n], 2: [b"radar"]} for n in (b"radar", b"radar-2")])
    await a.call(14, "absent")
    assert await a.raw_callback() == (4, {1: [b"absent"]})
    await a.call(13)
    listed = [parse(each) for each in parse((await a.raw_callback())[1][1][0])[1]]
    assert {1: [federation.name.encode()], 2: [b"HLAfloat64Time"]} in listed


async def test_a_federation_on_superdense_time_cannot_be_joined(mixed):
    standard, ours = await mixed.connect(), await mixed.connect()
    await ours.create_federation_execution(mixed.name, FOM, "superdense")
    with pytest.raises(errors.CouldNotCreateLogicalTimeFactory, match="HLAinteger64Time"):
        await standard.join_federation_execution("A", mixed.name)
    assert await ours.list_federation_execution_members(mixed.name) == []


async def test_an_instance_can_be_looked_up_until_its_removal_is_handled(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.publish_object_class_attributes("P", ["a"])
    await b.subscribe_object_class_attributes("P", ["a"])
    await a.register_object_instance("P", "p")
    await a.delete_object_instance("p")
    await federation.settle()
    assert await b.call(130, ("p",)) == b"p"
    await b.request_attribute_value_update("p", ["a"])
    assert await b.got() == ["discover p:P", "remove p"]
    with pytest.raises(errors.ObjectInstanceNotKnown):
        await b.call(130, ("p",))


async def test_no_arguments_end_a_session(both, federation):
    """Each call with what fits some other call, and then with that damaged."""
    chance = random.Random(11)
    time = (struct.pack(">d", 1),)
    names = [(name,) for name in ("P", "X", "p", "a", "v", "", "\0", "A")]
    sets = [([name],) for name in names]
    pool = [*names, *sets, time, ([(("a",), b"x")],), ([(sets[3], sets[2])],), 0, 1, 2**63, "p", ()]
    a = await federation.join("A", 1)
    await a.publish_object_class_attributes("P", ["a"])
    await a.register_object_instance("P", "p")
    for number in [n for n in range(6, 179) if n not in (19, 68, 69)] * 6:
        request = bytearray(field(number, tuple(chance.choices(pool, k=chance.randrange(6)))))
        if len(request) > 3 and chance.random() < 0.2:
            request[chance.randrange(3, len(request))] = chance.randrange(256)
        try:
            await a.request(bytes(request))
        except (Refused, errors.RTIError) as error:
            assert not isinstance(error, errors.NotConnected), request
    for request in (b"", b"\xff" * 11, field(101, ()) + field(104, ()), field(101, 1)):
        with pytest.raises(errors.RTIinternalError, match="malformed"):
            await a.request(request)
    async with Standard(both.standard) as stranger:
        with pytest.raises(errors.NotConnected):
            await stranger.call(13)


@pytest.mark.parametrize(("time", "step"), [("float64", 0.1), ("integer64", 2**53 + 1)])
async def test_s18_every_grant_is_the_time_requested_bit_for_bit(mixed, time, step):
    async def walk(federate):
        now = 0
        for _ in range(200):
            now += step
            await federate.send("x", now)
            grant, (message,) = await federate.advance(now)
            assert message.time == grant == now

    mixed.time = time
    await asyncio.gather(*map(walk, await mixed.both(step)))


async def test_a_flush_tells_hla_4_the_optimistic_time_and_evolved_a_plain_grant(federation):
    a = await federation.join("A", 2)
    flushers = [await federation.join(name, constrained=True) for name in "BC"]
    await flushers[1].resign_federation_execution()
    await flushers[1].disconnect()
    await flushers[1].call(3, ("", "", "API.version=IEEE 1516-2010"))
    await flushers[1].join_federation_execution("C", federation.name)
    await flushers[1].subscribe_interaction_class("X")
    await flushers[1].enable_time_constrained()
    await flushers[1].until(hla.TimeConstrainedEnabled)
    await a.send("x", 7)
    for each, last in zip(flushers, ((60, [2, 7]), (61, [2])), strict=True):
        await each.flush_queue_request(10)
        assert (await each.raw_callback())[0] == 34
        number, fields = await each.raw_callback()
        assert (number, [each.read("t", time) for (time,) in fields.values()]) == last


async def test_an_attribute_passes_to_one_of_ours_and_back(mixed):
    standard, ours = await mixed.join("A"), await mixed.join("B")
    for each in (standard, ours):
        await each.publish_object_class_attributes("P", ["a"])
        await each.subscribe_object_class_attributes("P", ["a"])
    await standard.register_object_instance("P", "p")
    await ours.until(hla.DiscoverObjectInstance)
    for giver, taker, name in ((standard, ours, "B"), (ours, standard, "A")):
        await taker.attribute_ownership_acquisition("p", ["a"], b"mine")
        await taker.cancel_attribute_ownership_acquisition("p", ["a"])
        await taker.until(hla.ConfirmAttributeOwnershipAcquisitionCancellation)
        await giver.unconditional_attribute_ownership_divestiture("p", ["a"])
        await giver.query_attribute_ownership("p", ["a"])
        await giver.until(hla.AttributeIsNotOwned)
        await taker.attribute_ownership_acquisition_if_available("p", ["a"])
        await taker.until(hla.AttributeOwnershipAcquisitionNotification)
        await taker.update_attribute_values("p", {"a": name.encode()})
        assert brief((await giver.until(hla.ReflectAttributeValues))[-1]) == f"p(a={name})"
        await giver.query_attribute_ownership("p", ["a"])
        assert await giver.callbacks() == [hla.InformAttributeOwnership("p", {"a"}, name)]


async def test_dimensions_regions_and_rates_are_looked_up(federation):
    federation.fom = FOM.with_name("regions.xml")
    a, b = await federation.join("A"), await federation.join("B")
    x = await a.call(145, "x")
    assert (await a.call(146, x), await a.call(147, x)) == (b"x", 100)
    assert a.read("H", await a.call(143, ("P.Child",))) == {"x", "y", "band"}
    assert a.read("H", await a.call(144, ("X.Sub",))) == {"x", "y"}
    region = await a.create_region(["x"])
    await a.set_range_bounds(region, "x", 0, 5)
    assert parse(await a.call(149, (region,), x)) == {1: [0], 2: [5]}
    assert a.read("H", await a.call(148, (region,))) == {"x"}
    with pytest.raises(Refused, match=r"^NameNotFound"):
        await a.call(145, "z")
    await a.publish_object_class_attributes("P", ["lossy"])
    await a.register_object_instance("P", "p")
    await a.enable_object_class_relevance_advisory_switch()
    await b.call(46, ("P",), ([("lossy",)],), "Fast")
    assert (await a.got(), await b.got()) == ([], ["discover p:P"])
    assert await b.call(133, "Fast") == struct.pack("<d", 4)
    assert await b.call(134, ("p",), ("lossy",)) == struct.pack("<d", 4)
    await b.call(44, ("P",), ([("lossy",)],), "Slow")
    assert await a.got() == [hla.StartRegistrationForObjectClass("P")]


async def test_scope_and_interactions_follow_a_region(federation):
    federation.fom = FOM.with_name("regions.xml")
    a, spot = await owner(federation, x=(0, 5))
    b, view = await watcher(federation, x=(0, 9))
    await a.publish_interaction_class("X")
    await b.subscribe_interaction_class_with_regions("X", [view])
    await b.enable_attribute_scope_advisory_switch()
    await a.send_interaction_with_regions("X", {"v": b"near"}, [spot], time=3)
    await move(a, spot, x=(9, 10))
    await a.send_interaction_with_regions("X", {"v": b"far"}, [spot])
    assert await b.got() == ["discover p:P", scope(True, "a"), "near@3", scope(False, "a")]
    assert await b.call(160) == 1
