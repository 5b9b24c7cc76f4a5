"""Who gets an interaction that is directed at an instance, and when."""

import pytest

import federate_sdk as hla
from federate_sdk import errors
from tests.support.in_memory import joined, with_switches

Directed = hla.ReceiveDirectedInteraction


async def ship(names="SOW", *modules, coupling="standard"):
    """O owns the instance p. The others know it, and S may direct X and X.Sub at it."""
    sender, owner, *others = federates = await joined(names, *modules, coupling=coupling)
    await owner.publish_object_class_attributes("P.Child", ["a"])
    await owner.register_object_instance("P.Child", "p")
    for each in (sender, *others):
        await each.subscribe_object_class_attributes("P", ["a"])
        await each.heard()
    await sender.publish_object_class_directed_interactions("P", ["X", "X.Sub"])
    return federates


async def test_it_reaches_owners_and_universal_subscribers_who_know_the_instance():
    sender, owner, watcher, bystander, ordinary, stranger = await ship("SOWBRT")
    await stranger.unsubscribe_object_class("P")
    await stranger.local_delete_object_instance("p")
    for each in (owner, bystander):
        await each.subscribe_object_class_directed_interactions("P", ["X"])
    for each in (sender, watcher, stranger):
        await each.subscribe_object_class_directed_interactions("P", ["X", "X.Sub"], True)
    await ordinary.subscribe_interaction_class("X")
    await sender.send_directed_interaction("X.Sub", "p", {"v": b"1"}, b"tag")
    rest = ({"v": b"1"}, b"tag", None, "receive", "S", None, "p")
    assert await owner.heard() == [Directed("X", *rest)]
    assert await watcher.heard() == [Directed("X.Sub", *rest)]
    for each in (sender, bystander, ordinary, stranger):
        assert await each.heard() == []
    await sender.publish_interaction_class("X")
    await sender.send_interaction("X", {})
    assert await owner.heard() == []


async def test_mistakes_are_refused_at_the_call():
    sender, owner = await ship("SO")
    with pytest.raises(errors.InteractionClassNotDefined, match="directedInteraction"):
        await sender.publish_object_class_directed_interactions("HLAobjectRoot", ["X"])
    with pytest.raises(errors.InvalidArgument):
        await sender.subscribe_object_class_directed_interactions("P", "X")
    with pytest.raises(errors.ObjectInstanceNotKnown):
        await sender.send_directed_interaction("X", "q", {})
    with pytest.raises(errors.InteractionParameterNotDefined):
        await sender.send_directed_interaction("X", "p", {"u": b""})
    await sender.unpublish_object_class_directed_interactions("P", [])
    await sender.unpublish_object_class_directed_interactions("P", ["X.Sub"])
    await sender.send_directed_interaction("X", "p", {})
    await sender.unpublish_object_class_directed_interactions("P")
    for each in (sender, owner):
        with pytest.raises(errors.InteractionClassNotPublished):
            await each.send_directed_interaction("X", "p", {})


@pytest.mark.parametrize("coupling", ["standard", "declared"])
async def test_its_receiver_waits_for_the_sender_and_gets_it_in_stamp_order(coupling):
    sender, owner = await ship("SO", coupling=coupling)
    await owner.subscribe_object_class_directed_interactions("P", ["X"])
    for each in (sender, owner):
        await each.use_time()
    await owner.time_advance_request(9)
    handles = [await sender.send_directed_interaction("X", "p", {}, time=t) for t in (7, 5, 6)]
    await sender.retract(handles[2])
    assert await owner.heard() == []
    await sender.unpublish_object_class_directed_interactions("P")
    await sender.time_advance_request(9)
    first, second, grant = await owner.heard()
    assert (first.retraction, second.retraction, grant.time) == (handles[1], handles[0], 9)


@pytest.mark.parametrize(
    ("meanwhile", "count"), [("unsubscribes", 0), ("deletes", 0), ("divests", 1), ("other", 1)]
)
async def test_what_is_queued_is_checked_again_but_not_for_ownership(meanwhile, count):
    sender, owner = await ship("SO")
    await owner.subscribe_object_class_directed_interactions("P", ["X"])
    await sender.enable_time_regulation(1)
    await sender.heard()
    await owner.use_time()
    await sender.send_directed_interaction("X", "p", {}, time=5)
    if meanwhile == "unsubscribes":
        await owner.unsubscribe_object_class_directed_interactions("P")
    elif meanwhile == "deletes":
        await owner.delete_object_instance("p")
    elif meanwhile == "divests":
        await owner.unpublish_object_class("P.Child")
    await owner.unsubscribe_interaction_class("X")
    await sender.time_advance_request(9)
    await owner.time_advance_request(9)
    assert len(await owner.heard(Directed)) == count


async def test_one_that_crosses_the_removal_goes_to_nobody_and_can_be_retracted():
    sender, owner, watcher = await ship()
    await watcher.subscribe_interaction_class("X")
    await sender.enable_time_regulation(1)
    await sender.heard()
    await owner.delete_object_instance("p")
    await sender.retract(await sender.send_directed_interaction("X", "p", {}, time=5))
    assert [type(each) for each in await watcher.heard()] == [hla.RemoveObjectInstance]


@pytest.mark.parametrize(
    ("coupling", "delayed", "count"),
    [("standard", "false", 0), ("standard", "true", 1), ("declared", "false", 1)],
)
async def test_a_late_subscription_takes_what_is_sent_as_an_ordinary_one_does(
    tmp_path, coupling, delayed, count
):
    module = with_switches(tmp_path, f'<delaySubscriptionEvaluation isEnabled="{delayed}"/>')
    sender, owner = await ship("SO", module, coupling=coupling)
    await sender.publish_interaction_class("X")
    for each in (sender, owner):
        await each.use_time()
    await sender.send_directed_interaction("X", "p", {}, time=5)
    await sender.send_interaction("X", {}, time=5)
    for _ in range(2):
        await owner.subscribe_object_class_directed_interactions("P", ["X"])
        await owner.subscribe_interaction_class("X")
    for each in (sender, owner):
        await each.time_advance_request(9)
    kinds = [type(each) for each in await owner.heard()]
    assert kinds == [Directed, hla.ReceiveInteraction] * count + [hla.TimeAdvanceGrant]


async def test_the_typed_ambassador_encodes_and_decodes_it():
    sender, owner = await ship("SO")
    await owner.subscribe_object_class_directed_interactions("P", ["X"])
    await sender.rti.typed().send_directed_interaction("X", "p", {"v": "hello"})
    await sender.query_galt()
    assert [each.values for each in await owner.rti.typed().tick(0)] == [{"v": "hello"}]
