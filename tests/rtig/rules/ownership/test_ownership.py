"""Ownership management, R34 to R40, on a real rtig."""

import asyncio

import pytest

import federate_sdk as hla
from federate_sdk import errors
from rti_protocol.diagnostics.status import explain_deadlock
from tests.support.federation import brief
from tests.support.memory import Network

PRIVILEGE = "HLAprivilegeToDeleteObject"
WORDS = {
    hla.RequestAttributeOwnershipAssumption: "offered",
    hla.RequestDivestitureConfirmation: "confirm",
    hla.RequestAttributeOwnershipRelease: "release",
    hla.AttributeOwnershipAcquisitionNotification: "acquired",
    hla.AttributeOwnershipUnavailable: "unavailable",
    hla.ConfirmAttributeOwnershipAcquisitionCancellation: "cancelled",
    hla.InformAttributeOwnership: "owned",
    hla.AttributeIsNotOwned: "unowned",
}


def say(callback):
    if type(callback) not in WORDS:
        return brief(callback)
    more = getattr(callback, "owner", None) or getattr(callback, "tag", b"").decode()
    return f"{WORDS[type(callback)]} {','.join(sorted(callback.attributes))} {more}".strip()


async def heard(*federates):
    return [list(map(say, await each.callbacks())) for each in federates]


async def join(federation, name, publishes="ab", **time):
    federate = await federation.join(name, **time)
    await federate.publish_object_class_attributes("P", list(publishes))
    await federate.subscribe_object_class_attributes("P", ["a", "b"])
    return federate


@pytest.fixture
async def abc(federation):
    """A owns `p`, which B and C know and could own."""
    a, b, c = [await join(federation, name) for name in "ABC"]
    await a.register_object_instance("P", "p")
    await heard(a, b, c)
    return a, b, c


async def test_an_unconditional_divestiture_leaves_the_attribute_to_whoever_asks(abc):
    a, b, c = abc
    await a.unconditional_attribute_ownership_divestiture("p", ["a"])
    with pytest.raises(errors.AttributeNotOwned):
        await a.update_attribute_values("p", {"a": b"1"})
    await a.query_attribute_ownership("p", ["a", "b"])
    assert await heard(*abc) == [["unowned a", "owned b A"], ["offered a"], ["offered a"]]
    await c.attribute_ownership_acquisition_if_available("p", ["a", "b"])
    assert not await c.is_attribute_owned_by_federate("p", "a")
    assert await heard(*abc) == [[], [], ["acquired a", "unavailable b"]]
    assert await c.is_attribute_owned_by_federate("p", "a")
    await c.update_attribute_values("p", {"a": b"2"})
    await b.query_attribute_ownership("p", "a")
    assert [sorted(each) for each in await heard(a, b)] == [["p(a=2)"], ["owned a C", "p(a=2)"]]


async def test_a_negotiated_divestiture_keeps_the_attribute_until_it_is_confirmed(abc):
    a, b, c = abc
    for call in (a.confirm_divestiture, a.cancel_negotiated_attribute_ownership_divestiture):
        with pytest.raises(errors.AttributeDivestitureWasNotRequested):
            await call("p", ["a"])
    await a.negotiated_attribute_ownership_divestiture("p", ["a"], b"take it")
    with pytest.raises(errors.AttributeAlreadyBeingDivested):
        await a.negotiated_attribute_ownership_divestiture("p", ["b", "a"])
    with pytest.raises(errors.NoAcquisitionPending):
        await a.confirm_divestiture("p", ["a"])
    await a.update_attribute_values("p", {"a": b"1"})
    assert await heard(b, c) == [["offered a take it", "p(a=1)"]] * 2
    await b.attribute_ownership_acquisition_if_available("p", ["a"])
    await c.attribute_ownership_acquisition("p", ["a"])
    assert await heard(*abc) == [["confirm a"], [], []]
    await a.confirm_divestiture("p", ["a"], b"yours")
    assert await heard(*abc) == [[], ["unavailable a"], ["acquired a yours"]]


async def test_a_withdrawn_offer_leaves_only_the_requests_that_insist(abc):
    a, b, c = abc
    await a.negotiated_attribute_ownership_divestiture("p", ["a"])
    await b.attribute_ownership_acquisition_if_available("p", ["a"])
    await c.attribute_ownership_acquisition("p", ["a"], b"mine")
    await heard(*abc)
    await a.cancel_negotiated_attribute_ownership_divestiture("p", ["a"])
    assert await heard(*abc) == [["release a mine"], ["unavailable a"], []]


async def test_an_offer_reaches_a_federate_that_comes_later(abc, federation):
    await abc[0].negotiated_attribute_ownership_divestiture("p", ["a", "b"])
    late = await join(federation, "D", publishes="a")
    assert await heard(late) == [["discover p:P", "offered a"]]
    await late.publish_object_class_attributes("P", ["b"])
    assert await heard(late) == [["offered b"]]


async def test_a_pull_is_denied_or_granted_and_the_name_breaks_a_tie(abc):
    a, b, c = abc
    await b.attribute_ownership_acquisition("p", ["a"], b"please")
    with pytest.raises(errors.AttributeAlreadyBeingAcquired):
        await b.attribute_ownership_acquisition_if_available("p", ["a"])
    assert await heard(a) == [["release a please"]]
    await a.attribute_ownership_release_denied("p", ["a"])
    assert await heard(b) == [["unavailable a"]]
    for bidder in (c, b):
        await bidder.attribute_ownership_acquisition("p", ["a"])
    assert await a.attribute_ownership_divestiture_if_wanted("p", ["a", "b"]) == {"a"}
    assert await heard(b, c) == [["acquired a", "release a"], []]
    assert [await a.is_attribute_owned_by_federate("p", each) for each in "ab"] == [False, True]


async def test_a_cancellation_is_confirmed_or_overtaken_but_never_both(abc):
    a, b, _ = abc
    with pytest.raises(errors.AttributeAcquisitionWasNotRequested):
        await b.cancel_attribute_ownership_acquisition("p", ["a"])
    await b.attribute_ownership_acquisition("p", ["a", "b"])
    await a.unconditional_attribute_ownership_divestiture("p", ["a"])
    await b.cancel_attribute_ownership_acquisition("p", ["a", "b"])
    assert await heard(b) == [["acquired a", "cancelled b"]]
    with pytest.raises(errors.AttributeAlreadyOwned):
        await b.cancel_attribute_ownership_acquisition("p", ["a"])


async def test_what_an_acquisition_needs_and_forbids(abc, federation):
    a, b, _ = abc
    d = await join(federation, "D", publishes="")
    await heard(d)
    with pytest.raises(errors.ObjectClassNotPublished):
        await d.attribute_ownership_acquisition("p", ["a"])
    with pytest.raises(errors.AttributeNotPublished):
        await b.attribute_ownership_acquisition("p", ["loose"])
    with pytest.raises(errors.FederateOwnsAttributes):
        await a.attribute_ownership_acquisition("p", ["a"])
    with pytest.raises(errors.AttributeNotOwned):
        await b.unconditional_attribute_ownership_divestiture("p", ["a"])
    await b.attribute_ownership_acquisition("p", ["a"])
    for call in (
        b.unpublish_object_class("P"),
        b.local_delete_object_instance("p"),
        b.resign_federation_execution("DELETE_OBJECTS_THEN_DIVEST"),
    ):
        with pytest.raises(errors.OwnershipAcquisitionPending):
            await call
    await b.resign_federation_execution("CANCEL_PENDING_OWNERSHIP_ACQUISITIONS")
    assert await a.attribute_ownership_divestiture_if_wanted("p", ["a"]) == set()


async def test_the_right_to_delete_moves_and_so_the_instance_outlives_its_registrar(abc):
    a, b, c = abc
    await b.attribute_ownership_acquisition("p", [PRIVILEGE, "a"])
    await a.attribute_ownership_divestiture_if_wanted("p", [PRIVILEGE])
    with pytest.raises(errors.DeletePrivilegeNotHeld):
        await a.delete_object_instance("p")
    with pytest.raises(errors.FederateOwnsAttributes):
        await a.resign_federation_execution("DELETE_OBJECTS")
    await a.resign_federation_execution()
    assert await heard(b, c) == [
        [f"acquired {PRIVILEGE}", "acquired a", "offered b"],
        ["offered b"],
    ]
    await b.delete_object_instance("p")
    assert await heard(c) == [["remove p"]]


async def test_an_attribute_that_gains_its_first_owner_makes_the_instance_discovered(federation):
    a, b = await join(federation, "A", publishes="a"), await join(federation, "B")
    watcher = await federation.join("watcher")
    await watcher.subscribe_object_class_attributes("P", ["b"])
    await a.register_object_instance("P", "p")
    assert await heard(b, watcher) == [["discover p:P"], []]
    await b.attribute_ownership_acquisition("p", ["b"])
    assert await heard(watcher) == [["discover p:P"]]


async def test_updates_of_two_owners_and_a_delete_arrive_by_their_stamps(federation):
    a, b = [await join(federation, name, lookahead=1) for name in "AB"]
    watcher = await join(federation, "watcher", publishes="", constrained=True)
    await a.register_object_instance("P", "p")
    await a.update_attribute_values("p", {"a": b"old owner"}, time=4)
    await a.unconditional_attribute_ownership_divestiture("p", ["a"])
    await heard(b, watcher)
    await b.attribute_ownership_acquisition("p", ["a"])
    await heard(b)
    await a.delete_object_instance("p", time=5)
    await a.query_galt()
    # B has not ticked, and so does not know of the delete.
    for time in (3, 6):
        await b.update_attribute_values("p", {"a": b"new owner"}, time=time)
    await asyncio.gather(a.advance(9), b.advance(9))
    assert list(map(brief, (await watcher.advance(9)).callbacks)) == [
        "p(a=new owner)@3",
        "p(a=old owner)@4",
        "remove p@5",
    ]


def test_status_names_the_owner_for_which_an_idle_acquirer_waits():
    network = Network()
    a, b = network.join("A"), network.join("B")
    for client in (a, b):
        client.ask("publish_object_class_attributes", "P", ["a"])
    b.ask("subscribe_object_class_attributes", "P", ["a"], None, None)
    a.ask("register_object_instance", "P", "p")
    b.ask("attribute_ownership_acquisition", "p", ["a"], b"")
    a.ask("meet", "end", ["A", "B"])
    for client in (a, b) * 2:
        client.ask("park", 10.0)
    (status,) = network.gateway.describe()
    assert [each["waiting_for"] for each in status["federates"]] == [["B"], ["A"]]
    assert "B waits to acquire p from A" in explain_deadlock(status)


async def test_a_refused_acquirer_hears_when_the_attribute_is_given_up_after_all(abc):
    a, b, _ = abc
    await a.negotiated_attribute_ownership_divestiture("p", ["a"])
    await b.attribute_ownership_acquisition("p", ["a"])
    await a.attribute_ownership_release_denied("p", ["a"])
    assert await heard(*abc) == [["confirm a"], ["offered a", "unavailable a"], ["offered a"]]
    await a.unconditional_attribute_ownership_divestiture("p", ["a"], b"free")
    assert await heard(*abc) == [[], ["offered a free"], []]


@pytest.mark.parametrize("names", ["AB", "BA"])
async def test_a_removal_by_resignation_waits_behind_the_updates_of_every_owner(federation, names):
    registrar, other = [await join(federation, name, lookahead=1) for name in names]
    watcher = await join(federation, "C", constrained=True)
    await registrar.register_object_instance("P", "p")
    await heard(other)
    await other.attribute_ownership_acquisition("p", ["b"])
    await registrar.attribute_ownership_divestiture_if_wanted("p", ["b"])
    await heard(other, watcher)
    await registrar.update_attribute_values("p", {"a": b"1"}, time=5)
    await other.update_attribute_values("p", {"b": b"2"}, time=5)
    await other.resign_federation_execution()
    await registrar.resign_federation_execution()
    await watcher.time_advance_request(5)
    updates = ["p(a=1)@5", "p(b=2)@5"][:: 1 if names == "AB" else -1]
    assert await heard(watcher) == [["offered b", *updates, "remove p", "grant 5"]]
