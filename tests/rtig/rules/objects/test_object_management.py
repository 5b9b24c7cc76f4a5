import pytest

import federate_sdk as hla
from federate_sdk import errors
from rti_protocol.wire.framing import MESSAGE_LIMIT


async def owner_of(federation, cls="P", attributes=("a", "b"), **time):
    a = await federation.join("A", **time)
    await a.publish_object_class_attributes(cls, attributes)
    await a.register_object_instance(cls, "p")
    return a


async def watcher(federation, name="B", cls="P", attributes=("a", "b"), **time):
    b = await federation.join(name, **time)
    await b.subscribe_object_class_attributes(cls, attributes)
    await b.until(hla.DiscoverObjectInstance)
    return b


async def test_unknown_names_are_refused_with_the_nearest(federation):
    a = await owner_of(federation)
    for error, hint, call in (
        (
            errors.ObjectClassNotDefined,
            "P.Child",
            a.publish_object_class_attributes("Child", ["c"]),
        ),
        (errors.AttributeNotDefined, "loose", a.subscribe_object_class_attributes("P", ["lose"])),
        (errors.AttributeNotDefined, "'c'", a.update_attribute_values("p", {"c": b""})),
        (errors.InteractionClassNotDefined, "Chat", a.subscribe_interaction_class("chat")),
        (errors.InteractionParameterNotDefined, "'w'", a.send_interaction("X", {"w": b""})),
        (errors.ObjectInstanceNotKnown, "'p'", a.update_attribute_values("P", {"a": b""})),
        (errors.InvalidArgument, "list", a.publish_object_class_attributes("P", "a")),
        (errors.InvalidArgument, "bytes", a.update_attribute_values("p", {"a": 1.5})),
        (errors.InvalidArgument, "bytes", a.update_attribute_values("p", {"a": b""}, "tag")),
    ):
        with pytest.raises(error, match=hint):
            await call
    await a.publish_object_class_attributes("ObjectRoot.P", ["privilegeToDelete"])
    await a.publish_object_class_attributes("HLAobjectRoot.P.Child", ["a"])


async def test_publishing_covers_the_exact_class_and_adds_up(federation):
    a = await owner_of(federation, attributes=["a"])
    with pytest.raises(errors.ObjectClassNotPublished):
        await a.register_object_instance("P.Child")
    await a.publish_object_class_attributes("P", ["b"])
    with pytest.raises(errors.AttributeNotOwned):
        await a.update_attribute_values("p", {"b": b""})
    await a.update_attribute_values(await a.register_object_instance("P"), {"a": b"", "b": b""})


async def test_unpublishing_leaves_attributes_unowned(federation):
    a = await owner_of(federation)
    await a.unpublish_object_class_attributes("P", ["a"])
    with pytest.raises(errors.AttributeNotOwned):
        await a.update_attribute_values("p", {"a": b""})
    b = await federation.join("B")
    await b.subscribe_object_class_attributes("P", ["a"])
    assert await b.got() == []  # Nobody owns what it subscribes to.
    await a.unpublish_object_class("P")
    with pytest.raises(errors.DeletePrivilegeNotHeld):
        await a.delete_object_instance("p")
    await a.unpublish_interaction_class("X")
    with pytest.raises(errors.InteractionClassNotPublished):
        await a.send("x")
    await a.resign_federation_execution("NO_ACTION")


async def test_instance_names(federation):
    a, b = await owner_of(federation), await federation.join("B")
    await b.publish_object_class_attributes("P", ["a"])
    await a.reserve_object_instance_name("kept")
    await b.reserve_object_instance_name("kept")
    await b.reserve_object_instance_name("p")
    assert await a.got() == [hla.ObjectInstanceNameReservationSucceeded("kept")]
    assert await b.got() == [hla.ObjectInstanceNameReservationFailed(n) for n in ("kept", "p")]
    for name, error in (
        ("p", errors.ObjectInstanceNameInUse),
        ("kept", errors.ObjectInstanceNameInUse),
        ("", errors.IllegalName),
        ("HLAmine", errors.IllegalName),
    ):
        with pytest.raises(error):
            await b.register_object_instance("P", name)
    with pytest.raises(errors.ObjectInstanceNameNotReserved):
        await b.release_object_instance_name("kept")
    await a.release_object_instance_name("kept")
    await a.delete_object_instance("p")
    await federation.settle()
    assert [await b.register_object_instance("P", n) for n in ("kept", "p")] == ["kept", "p"]
    assert len({await each.register_object_instance("P") for each in (a, a, b)}) == 3


async def test_a_name_stays_taken_until_all_have_seen_its_removal(federation):
    a, b = await owner_of(federation), await watcher(federation, constrained=True)
    await a.delete_object_instance("p")
    with pytest.raises(errors.ObjectInstanceNameInUse, match="'B' must advance"):
        await a.register_object_instance("P", "p")
    await b.time_advance_request(1)
    assert await b.got() == ["remove p", "grant 1"]
    await a.register_object_instance("P", "p")
    assert await b.got() == ["discover p:P"]


async def test_an_instance_is_known_as_the_nearest_subscribed_class_and_stays_so(federation):
    a, b = await owner_of(federation, "P.Child", ["a", "b", "c"]), await federation.join("B")
    await b.subscribe_object_class_attributes("P", ["a"])
    await b.subscribe_object_class_attributes("P.Child", ["a", "c"])
    await a.update_attribute_values("p", {"a": b"1", "b": b"2", "c": b"3"})
    await a.update_attribute_values("p", {"b": b"4"})
    await a.register_object_instance("P.Child", "second")
    assert await b.got() == ["discover p:P", "p(a=1)", "discover second:P.Child"]


async def test_an_update_carries_its_tag_and_sender_and_never_returns_to_it(federation):
    a, b = await owner_of(federation), await watcher(federation)
    await a.subscribe_object_class_attributes("P", ["a"])
    values = {"a": bytearray(b"\0\xff")}
    assert await a.update_attribute_values("p", values, b"tag") is None
    values["a"][0] = 1
    assert await b.callbacks() == [
        hla.ReflectAttributeValues("p", {"a": b"\0\xff"}, b"tag", None, "receive", "A", None)
    ]
    assert await a.got() == []
    with pytest.raises(errors.AttributeNotOwned):
        await b.update_attribute_values("p", {"a": b""})
    with pytest.raises(errors.DeletePrivilegeNotHeld):
        await b.delete_object_instance("p")


async def test_attributes_of_different_order_travel_apart(federation):
    a = await owner_of(federation, attributes=["a", "b", "loose"], lookahead=1)
    b = await watcher(federation, attributes=["a", "b", "loose"], constrained=True)
    await a.update_attribute_values("p", {"a": b"1", "loose": b"2", "b": b"3"}, time=5)
    await b.time_advance_request(5)
    assert await b.got() == ["p(loose=2)@5"]
    await a.time_advance_request(5)
    assert await b.got() == ["p(a=1,b=3)@5", "grant 5"]


async def test_nothing_of_an_instance_comes_after_its_removal(federation):
    a = await owner_of(federation, lookahead=1)
    b = await watcher(federation, constrained=True)
    for time in (3, 7):
        await a.update_attribute_values("p", {"a": b"1"}, time=time)
    await a.delete_object_instance("p", time=5)
    with pytest.raises(errors.ObjectInstanceNotKnown):
        await a.update_attribute_values("p", {"a": b"1"}, time=4)
    await a.time_advance_request(20)
    log = []
    for _ in range(3):
        await b.next_message_request(10)
        log += await b.got()
    assert log == ["p(a=1)@3", "grant 3", "remove p@5", "grant 5", "grant 10"]


async def test_a_removal_in_receive_order_voids_the_update_that_would_wake(federation):
    a = await owner_of(federation, lookahead=1)
    b = await watcher(federation, constrained=True)
    await a.update_attribute_values("p", {"a": b"1"}, time=3)
    await b.next_message_request(10)
    await federation.settle()
    await a.delete_object_instance("p")
    await a.time_advance_request(20)
    assert await b.got() == ["remove p", "grant 10"]


async def test_unsubscribing_stops_reflects_also_of_what_is_queued(federation):
    a = await owner_of(federation, lookahead=1)
    b = await watcher(federation, constrained=True)
    await a.update_attribute_values("p", {"a": b"1"}, time=3)
    await a.send("x", 4)
    await a.time_advance_request(20)
    await federation.settle()
    await b.unsubscribe_object_class("P")
    await b.unsubscribe_interaction_class("X")
    await a.resign_federation_execution()
    await b.next_message_request(10)
    assert await b.got() == ["remove p", "grant 10"]


async def test_an_interaction_comes_once_as_the_nearest_subscribed_class(federation):
    a, parent = await federation.join("A"), await federation.join("parent", hears=["X"])
    both = await federation.join("both", hears=["X", "X.Sub"])
    await a.send_interaction("X.Sub", {"v": b"1", "w": b"2"})
    for receiver, cls, values in (
        (parent, "X", {"v": b"1"}),
        (both, "X.Sub", {"v": b"1", "w": b"2"}),
    ):
        assert [(c.interaction_class, c.values) for c in await receiver.callbacks()] == [
            (cls, values)
        ]
    assert await a.got() == await (await federation.join("late")).got() == []


async def test_s15_last_words_arrive(federation):
    a = await owner_of(federation, lookahead=1)
    b = await watcher(federation, constrained=True)
    for time in range(1, 1001):
        await a.update_attribute_values("p", {"a": b"%d" % time}, time=time)
    await a.resign_federation_execution()
    await b.time_advance_request(2000)
    assert await b.got() == [*(f"p(a={t})@{t}" for t in range(1, 1001)), "remove p", "grant 2000"]


async def test_s17_a_message_arrives_whole_or_is_refused_with_the_limit(federation):
    a, b = await federation.join("A"), await federation.join("B")
    sent = [bytes([n]) * size for n, size in enumerate((10**6, 20 * 10**6, 100 * 10**6, 3))]
    for value in sent[:3]:
        await a.send_interaction("Chat", {"v": value})
    with pytest.raises(errors.MessageTooLarge, match=f"{MESSAGE_LIMIT:,} bytes"):
        await a.send_interaction("Chat", {"v": bytes(MESSAGE_LIMIT)})
    await a.send_interaction("Chat", {"v": sent[3]})
    whole = [callback.values["v"] for callback in await b.callbacks()] == sent
    assert whole


async def test_s7_discovered_once_and_values_on_request(federation):
    a, b = await owner_of(federation), await federation.join("B")
    await a.publish_object_class_attributes("Q", ["a"])
    await a.register_object_instance("Q", "q")
    for cls in "PQP":
        await b.subscribe_object_class_attributes(cls, ["a"])
    assert await b.got() == ["discover p:P", "discover q:Q"]
    await b.request_attribute_value_update("p", ["a", "loose"])
    assert await a.got() == [hla.ProvideAttributeValueUpdate("p", {"a"})]
    await a.update_attribute_values("p", {"a": b"1"})
    assert await b.got() == ["p(a=1)"]


async def test_a_request_for_a_class_reaches_the_owners_of_its_subclasses(federation):
    a, b = await owner_of(federation, "P.Child", ["a", "c"]), await federation.join("B")
    await b.request_attribute_value_update("P", ["a", "b"], b"tag")
    await a.request_attribute_value_update("P", ["a"])
    assert await a.got() == [hla.ProvideAttributeValueUpdate("p", {"a"}, b"tag")]
    with pytest.raises(errors.ObjectInstanceNotKnown):
        await b.request_attribute_value_update("p", ["a"])


async def test_what_is_queued_is_narrowed_to_what_is_still_subscribed(federation):
    a = await owner_of(federation, lookahead=1)
    b = await watcher(federation, constrained=True, hears=["X", "X.Sub"])
    await a.update_attribute_values("p", {"a": b"1", "b": b"2"}, time=3)
    await a.send_interaction("X.Sub", {"v": b"1", "w": b"2"}, time=4)
    await a.advance(9)
    await b.unsubscribe_object_class_attributes("P", ["b"])
    await b.unsubscribe_interaction_class("X.Sub")
    update, interaction = (await b.advance(9)).callbacks
    assert (update.values, interaction.values) == ({"a": b"1"}, {"v": b"1"})


async def test_a_subscription_to_a_subclass_that_comes_too_late_is_warned_of(federation, caplog):
    a, b = await federation.join("A"), await federation.join("B")
    await a.publish_object_class_attributes("P.Child", ["a", "c"])
    await a.register_object_instance("P.Child", "p")
    await b.subscribe_object_class_attributes("P", ["a"])
    await b.subscribe_object_class_attributes("P.Child", ["a"])
    assert not caplog.text
    await b.subscribe_object_class_attributes("P.Child", ["c"])
    assert (
        "'c' of 'P.Child' does not hold for 'p', which has been discovered as a 'P'" in caplog.text
    )
    assert await b.got() == ["discover p:P"]
    await b.local_delete_object_instance("p")
    assert await b.got() == ["discover p:P.Child"]
