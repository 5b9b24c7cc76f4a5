"""A message keeps the order in which it was placed, through later changes of subscription."""

import random

from federate_sdk import ReceiveInteraction
from rti_protocol.time.time_state import TAR
from rti_protocol.wire.messages import RECEIVE, TIMESTAMP
from tests.support.memory import TOPIC_MODULES, Network


def messages(client):
    client.network.drain()
    taken = client.agent.take()
    return [(c.time, c.order) for c in taken if isinstance(c, ReceiveInteraction)]


def test_a_late_message_comes_in_receive_order_unless_it_is_unsubscribed_from():
    for seed in range(60):
        rng, network = random.Random(seed), Network("integer64", TOPIC_MODULES, coupling="declared")
        sender = network.join("sender", 1, topic="D", hears="")
        receiver = network.join("receiver", constrained=True, hears=["X", "X.Sub", "B"])
        receiver.advance(TAR, 10)
        assert messages(receiver) == []
        sender.publish("X.Sub")
        sender.send(b"", 2)
        sender.advance(TAR, 20)
        network.drain()
        subscribed, is_wanted = {"X", "X.Sub"}, True
        for _ in range(3):
            cls, as_of = rng.choice(["X", "X.Sub", "B"]), rng.choice([None, None, 12])
            if rng.random() < 0.3:
                receiver.ask("subscribe_interaction_class", "B", as_of, None)
                continue
            receiver.ask("unsubscribe_interaction_class", cls, as_of)
            if as_of is None:
                subscribed.discard(cls)
                is_wanted = bool(subscribed)
        receiver.advance(TAR, 11)
        assert messages(receiver) == [(2, "receive")] * is_wanted, seed


def test_a_held_message_that_is_wanted_in_time_stamp_order_after_all_waits_for_its_time():
    network = Network("integer64")
    sender, receiver = network.join("sender", 1), network.join("receiver", constrained=True)
    receiver.ask("subscribe_interaction_class", "X", None, RECEIVE)
    sender.send(b"", 7)
    sender.advance(TAR, 20)
    network.drain()
    receiver.ask("subscribe_interaction_class", "X", 1, TIMESTAMP)
    receiver.advance(TAR, 5)
    assert messages(receiver) == []
    receiver.advance(TAR, 10)
    assert messages(receiver) == [(7, "timestamp")]


async def test_unsubscribing_from_one_class_adds_nothing_to_an_update_of_another(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True)
    await a.publish_object_class_attributes("P", ["a", "b"])
    await a.register_object_instance("P", "p")
    await b.subscribe_object_class_attributes("P", ["a"])
    await a.update_attribute_values("p", {"a": b"1", "b": b"2"}, time=3)
    await a.advance(9)
    await federation.settle()
    await b.subscribe_object_class_attributes("P", ["b"])
    await b.unsubscribe_interaction_class("Chat")
    await b.time_advance_request(5)
    assert await b.got() == ["discover p:P", "p(a=1)@3", "grant 5"]
