"""Subscribing and unsubscribing as of a logical time."""

import random

import pytest

from federate_sdk import ReceiveInteraction, errors
from rti_protocol.time.time_state import NMR, TAR
from rtig.rules.limits import Limits
from tests.support.memory import Network


async def pair(federation):
    a, b = await federation.join("A", 1), await federation.join("B", constrained=True, hears=())
    await a.publish_object_class_attributes("P", ["a", "b"])
    await a.register_object_instance("P", "p")
    return a, b


@pytest.mark.parametrize("sender_first", [False, True])
@pytest.mark.parametrize("end", ["stays", "deletes", "resigns"])
async def test_who_is_faster_changes_nothing(federation, sender_first, end):
    a, b = await pair(federation)

    async def send():
        for time in range(1, 8):
            await a.update_attribute_values("p", {"a": b"a", "b": b"b"}, time=time)
        if end == "deletes":
            await a.delete_object_instance("p", time=8)
        await (a.resign_federation_execution() if end == "resigns" else a.advance(20))

    async def subscribe():
        await b.subscribe_object_class_attributes("P", ["a"], time=2)
        await b.unsubscribe_object_class_attributes("P", ["a"], time=4)
        await b.subscribe_object_class_attributes("P", ["b"], time=3)
        await b.unsubscribe_object_class_attributes("P", ["b"], time=6)

    for part in (send, subscribe) if sender_first else (subscribe, send):
        await part()
    await b.time_advance_request(20)
    removal = {"stays": [], "deletes": ["remove p@8"], "resigns": ["remove p"]}[end]
    reflects = ["p(a=a)@2", "p(a=a,b=b)@3", "p(b=b)@4", "p(b=b)@5"]
    assert await b.got() == ["discover p:P", *reflects, *removal, "grant 20"]


async def test_an_optimist_is_told_to_take_back_what_it_no_longer_subscribes_to(federation):
    a, b = await pair(federation)
    await b.subscribe_interaction_class("X")
    await a.send("x", 5)
    await a.send("y", 9)
    await federation.settle()
    await b.advance(20, "FQR")
    await b.unsubscribe_interaction_class("X", time=7)
    assert await b.got() == ["retract A@9"]
    await b.subscribe_interaction_class("X", time=7)
    await b.flush_queue_request(20)
    assert await b.got() == ["y@9", "grant 1"]


async def test_it_needs_a_constrained_federate_and_a_time_still_open(federation):
    a, b = await pair(federation)
    with pytest.raises(errors.TimeConstrainedIsNotEnabled):
        await a.subscribe_interaction_class("X", time=5)
    await a.advance(20)
    await b.advance(5)
    with pytest.raises(errors.InvalidLogicalTime, match="granted 5"):
        await b.subscribe_interaction_class("X", time=5)
    await b.advance(6, "TARA")
    await b.subscribe_interaction_class("X", time=6)


def test_random_changes_in_random_interleavings_give_the_messages_of_their_intervals():
    for seed in range(100):
        rng, network = random.Random(seed), Network("integer64")
        a, b = network.join("A", 1), network.join("B", constrained=True)
        b.call("unsubscribe_interaction_class", "X", None)
        network.drain()
        changes = {time: rng.random() < 0.5 for time in rng.sample(range(30), 6)}
        for time, on in changes.items():
            b.call(
                *(
                    ("subscribe_interaction_class", "X", time, None)
                    if on
                    else ("unsubscribe_interaction_class", "X", time)
                )
            )
        b.advance(TAR, 40)
        for stamp in rng.sample(range(1, 35), 34):
            a.send(b"", stamp)
            a.flush()
        a.advance(TAR, 40)
        while moves := network.moves():
            rng.choice(moves)()
        wanted = [
            t
            for t in range(1, 35)
            if changes.get(max((c for c in changes if c <= t), default=None))
        ]
        assert [c.time for c in b.agent.take() if isinstance(c, ReceiveInteraction)] == wanted, seed


def kept(network):
    return len(network.gateway.federations["f"].history)


def test_memory_is_reclaimed_as_time_passes():
    network = Network("integer64")
    a, b = network.join("A", 1), network.join("B", constrained=True)
    most = 0
    for time in range(1, 5001):
        a.send(b"x", time)
        for client in (a, b):
            client.advance(NMR, time)
        network.drain()
        assert len(a.agent.take()) + len(b.agent.take()) == 3
        most = max(most, kept(network))
    assert most < 1000
    late = network.join("late", constrained=True)
    late.call("subscribe_interaction_class", "X", 1, None)
    with pytest.raises(errors.InvalidLogicalTime, match="no longer kept"):
        network.drain()


def test_a_federate_that_lags_cannot_make_the_history_grow_without_end():
    network = Network("integer64", limits=Limits(history_bytes=2**20))
    a, b = network.join("A", 1), network.join("B", constrained=True)
    b.call("unsubscribe_interaction_class", "X", None)
    far = a.send(b"still retractable", 10**6)
    for time in range(1, 10_001):
        a.send(b"x", time)
        a.advance(TAR, time)
        network.drain()
        a.agent.take()
    assert kept(network) < 3000
    a.retract(far)
    network.drain()


def test_a_sleeper_that_is_woken_early_can_still_retract():
    network = Network("integer64", limits=Limits(history_bytes=2**16))
    sleeper, busy = network.join("A", 1, constrained=True), network.join("B", 1)
    handle = sleeper.send(b"x", 51)
    sleeper.advance(NMR, 100)
    network.drain()
    for _ in range(2000):
        busy.send(b"", 2)
    busy.advance(TAR, 2)
    network.drain()
    assert sleeper.agent.take()[-1].time == 2
    sleeper.retract(handle)
    network.drain()
    assert busy.agent.take()[-1].time == 2
    assert busy.agent.take()[-1].retraction == handle
