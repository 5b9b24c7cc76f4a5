import asyncio

import pytest

import federate_sdk as hla
from federate_sdk import errors
from tests.support.federation import FOM, Federation


async def test_create_refuses_a_second_federation_and_bad_models(federation, tmp_path):
    a = await federation.join("A")
    with pytest.raises(errors.FederationExecutionAlreadyExists):
        await a.create_federation_execution(federation.name, FOM)
    with pytest.raises(errors.CouldNotOpenFDD, match=r"nowhere\.fed"):
        await a.create_federation_execution("other", "nowhere.fed")
    (broken := tmp_path / "broken.fed").write_text(
        "(FED\n(objects\n(class P (attribute a fast receive))))"
    )
    with pytest.raises(errors.ErrorReadingFDD, match=r"broken\.fed, line 3.*'fast'"):
        await a.create_federation_execution("other", broken)
    (clash := tmp_path / "clash.fed").write_text(
        "(FED (objects (class Q (attribute z reliable receive))))"
    )
    with pytest.raises(errors.InconsistentFDD, match="'Q'"):
        await a.create_federation_execution("other", [FOM, clash])
    with pytest.raises(errors.CouldNotCreateLogicalTimeFactory, match="float64"):
        await a.create_federation_execution("other", FOM, time="float32")
    with pytest.raises(errors.FederationExecutionDoesNotExist):
        await a.destroy_federation_execution("other")


async def test_a_model_is_found_on_the_fom_path_and_among_those_that_ship(federation, monkeypatch):
    a = await federation.connect()
    await a.create_federation_execution(federation.name + " shipped", "signal.fed")
    monkeypatch.setenv("CERTI_FOM_PATH", str(FOM.parent))
    await a.create_federation_execution(federation.name, "test.fed")
    assert await a.join_federation_execution("A", federation.name) == "A"


async def test_joining(federation):
    a, stranger = await federation.join("A"), await federation.connect()
    assert await a.query_logical_time() == 0
    with pytest.raises(errors.FederateAlreadyExecutionMember):
        await a.join_federation_execution("A2", federation.name)
    with pytest.raises(errors.FederationExecutionDoesNotExist):
        await stranger.join_federation_execution("B", "no such federation")
    with pytest.raises(errors.IllegalName):
        await stranger.join_federation_execution("", federation.name)
    with pytest.raises(errors.InvalidArgument, match="name"):
        await stranger.join_federation_execution(7, federation.name)
    for refused in (
        stranger.publish_interaction_class("X"),
        stranger.time_advance_request(1),
        stranger.synchronization_point_achieved("p"),
        stranger.send("x"),
        stranger.resign_federation_execution(),
    ):
        with pytest.raises(errors.FederateNotExecutionMember):
            await refused


async def test_s8_of_two_with_one_name_one_joins(federation):
    await federation.join("creator")
    twins = [await federation.connect() for _ in range(2)]
    results = await asyncio.gather(
        *(twin.join_federation_execution("feeder", federation.name) for twin in twins),
        return_exceptions=True,
    )
    assert results.count("feeder") == 1
    loser = 1 - results.index("feeder")
    assert isinstance(results[loser], errors.FederateNameAlreadyInUse)
    await twins[loser].join_federation_execution("feeder 2", federation.name)


async def test_an_empty_federation_lasts_until_destroyed_and_a_resigner_frees_its_name(federation):
    a = await federation.join("A")
    with pytest.raises(errors.FederatesCurrentlyJoined, match="'A'"):
        await a.destroy_federation_execution(federation.name)
    await a.resign_federation_execution()
    await a.join_federation_execution("A", federation.name)
    await a.resign_federation_execution()
    await a.destroy_federation_execution(federation.name)
    with pytest.raises(errors.FederationExecutionDoesNotExist):
        await a.join_federation_execution("A", federation.name)


async def test_federations_on_one_rtig_share_nothing(federation):
    other = Federation(federation.address, federation.rtia)
    async with other.stack:
        a, b = await federation.join("A", 1), await other.join("A", constrained=True)
        await a.send("x", 5)
        await federation.settle()
        await b.time_advance_request(10)
        assert await b.got() == ["grant 10"]


@pytest.mark.parametrize(
    ("action", "outcome"),
    [
        ("UNCONDITIONALLY_DIVEST_ATTRIBUTES", []),
        ("DELETE_OBJECTS", ["remove p"]),
        ("DELETE_OBJECTS_THEN_DIVEST", ["remove p"]),
        ("CANCEL_THEN_DELETE_THEN_DIVEST", ["remove p"]),
        ("CANCEL_PENDING_OWNERSHIP_ACQUISITIONS", errors.FederateOwnsAttributes),
        ("NO_ACTION", errors.FederateOwnsAttributes),
        ("RUN_AWAY", errors.InvalidResignAction),
    ],
)
async def test_resign_actions(federation, action, outcome):
    a, b = await federation.join("A"), await federation.join("B")
    await a.publish_object_class_attributes("P", ["a"])
    await b.subscribe_object_class_attributes("P", ["a"])
    await a.register_object_instance("P", "p")
    assert await b.got() == ["discover p:P"]
    if isinstance(outcome, list):
        await a.resign_federation_execution(action)
        assert await b.got() == outcome
    else:
        with pytest.raises(outcome):
            await a.resign_federation_execution(action)
        await a.update_attribute_values("p", {"a": b"still here"})
        assert await b.got() == ["p(a=still here)"]


async def test_a_point_for_everyone_takes_in_late_joiners_and_lets_resigners_go(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.register_federation_synchronization_point("go", b"tag")
    announced = hla.AnnounceSynchronizationPoint("go", b"tag")
    assert await a.got() == [hla.SynchronizationPointRegistrationSucceeded("go"), announced]
    await a.synchronization_point_achieved("go")
    c = await federation.join("C")
    await b.synchronization_point_achieved("go", False)
    assert (await a.got(), await b.got(), await c.got()) == ([], [announced], [announced])

    await c.resign_federation_execution()
    assert await a.got() == await b.got() == [hla.FederationSynchronized("go", {"B"})]
    await a.register_federation_synchronization_point("go")
    assert (await a.got())[0] == hla.SynchronizationPointRegistrationSucceeded("go")


async def test_an_explicit_set_never_grows(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.register_federation_synchronization_point("go", b"", {"B"})
    await a.register_federation_synchronization_point("go")
    await a.register_federation_synchronization_point("later", b"", ["A", "C"])
    assert await a.got() == [
        hla.SynchronizationPointRegistrationSucceeded("go"),
        hla.SynchronizationPointRegistrationFailed("go", "SYNCHRONIZATION_POINT_LABEL_NOT_UNIQUE"),
        hla.SynchronizationPointRegistrationFailed(
            "later", "SYNCHRONIZATION_SET_MEMBER_NOT_JOINED"
        ),
    ]
    with pytest.raises(errors.SynchronizationPointLabelNotAnnounced):
        await a.synchronization_point_achieved("go")
    c = await federation.join("C")
    await b.synchronization_point_achieved("go")
    assert await b.got() == [
        hla.AnnounceSynchronizationPoint("go"),
        hla.FederationSynchronized("go"),
    ]
    assert await a.got() == await c.got() == []
