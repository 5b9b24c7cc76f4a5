"""The five delivery orders, and the two transports."""

import pytest

import federate_sdk as hla
from federate_sdk import errors
from rti_protocol.wire.messages import BACKLOG_LIMIT, ORDERS


@pytest.mark.parametrize("sent", ORDERS)
async def test_a_message_comes_in_the_weaker_of_the_senders_and_the_subscribers_order(
    federation, sent
):
    a = await federation.join("A", 1)
    receivers = [await federation.join(order, constrained=True, hears=()) for order in ORDERS]
    for order, receiver in zip(ORDERS, receivers, strict=True):
        await receiver.subscribe_interaction_class("Chat", order=order)
    await a.change_interaction_order_type("Chat", sent)
    assert (await a.send("x", 5, "Chat") is not None) == (sent == "timestamp")
    await a.advance(9)
    got = [(await receiver.advance(9)).callbacks[0].order for receiver in receivers]
    assert got == [min(order, sent, key=ORDERS.index) for order in ORDERS]


async def test_a_change_of_order_is_the_callers_own_for_one_instance(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    await a.publish_object_class_attributes("P", ["a"])
    await b.subscribe_object_class_attributes("P", ["a"])
    for name in "pq":
        await a.register_object_instance("P", name)
    await a.change_attribute_order_type("q", ["a"], "Receive")
    for name in "pq":
        await a.update_attribute_values(name, {"a": b"1"}, time=5)
    await b.time_advance_request(1)
    assert (await b.got())[2:] == ["q(a=1)@5"]
    await b.unpublish_interaction_class("X")
    for error, call in (
        (errors.AttributeNotOwned, b.change_attribute_order_type("p", ["a"], "receive")),
        (errors.InteractionClassNotPublished, b.change_interaction_order_type("X", "receive")),
        (errors.InvalidOrderName, a.change_interaction_order_type("X", "fastest")),
        (
            errors.InvalidTransportationName,
            a.request_interaction_transportation_type_change("X", "udp"),
        ),
    ):
        with pytest.raises(error):
            await call


async def test_priority_sorts_what_is_there_and_waits_for_nothing(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.change_interaction_order_type("X", "priority")
    for name, time, cls in (("c", 9, "X"), ("chat", 0, "Chat"), ("a", 3, "X"), ("b", 3, "X")):
        await a.send(name, time, cls)
    assert await b.got() == ["a@3", "chat@0", "b@3", "c@9"]
    await a.send("late", 1)
    assert await b.got() == ["late@1"]


async def test_priority_never_puts_an_update_before_its_discovery(federation):
    a, b = await federation.join("A"), await federation.join("B")
    await a.publish_object_class_attributes("P", ["a"])
    await b.subscribe_object_class_attributes("P", ["a"], order="priority")
    for name, time in (("p", 9), ("q", 1)):
        await a.register_object_instance("P", name)
        await a.change_attribute_order_type(name, ["a"], "priority")
        await a.update_attribute_values(name, {"a": b""}, time=time)
    got = await b.got()
    assert got.index("discover q:P") < got.index("q(a=)@1")


@pytest.mark.parametrize("constrained", [False, True])
async def test_a_slow_receiver_sheds_best_effort_alone_and_counts_it(federation, constrained):
    a, slow = await federation.join("A", 1), await federation.join("B", constrained=constrained)
    await slow.subscribe_interaction_class("Noise")
    await a.request_interaction_transportation_type_change("X", "HLAbestEffort")
    assert await a.got() == [hla.ConfirmInteractionTransportationTypeChange("X", "best_effort")]
    size, count = BACKLOG_LIMIT // 16, 40
    for number in range(count):
        await a.send_interaction("X" if number % 2 else "Noise", {"v": bytes(size)}, time=5)
        await a.send(str(number), cls="Chat")
        await federation.settle()
    await a.time_advance_request(10)
    await slow.time_advance_request(10)
    *messages, grant = await slow.callbacks()
    reliable = [int(m.values["v"]) for m in messages if m.interaction_class == "Chat"]
    assert (reliable, grant) == (list(range(count)), hla.TimeAdvanceGrant(10))
    assert 20 <= await slow.query_shed_count() == 2 * count - len(messages) <= 24

    await federation.settle()
    await a.send("caught up", cls="Noise")
    await federation.settle()
    await slow.time_advance_request(10)
    assert await slow.got() == ["caught up", "grant 10"]
