"""Declared coupling, where the declarations change in mid-run. The oracle tests cover the rest."""

import pytest

from federate_sdk import errors
from rti_protocol.time.time_state import NMR, TAR
from tests.support.federation import FOM
from tests.support.memory import EAGER_WINDOWS, TOPIC_MODULES, Network
from tests.support.oracle import as_told


@pytest.fixture(params=[False, True], ids=["central", "local"])
def network(request):
    return Network(
        "integer64", TOPIC_MODULES, windows=request.param, coupling="declared", limits=EAGER_WINDOWS
    )


def join(network, name, hears=""):
    return network.join(name, 1, constrained=True, topic=name, hears=hears)


def told(client):
    client.network.drain()
    return [as_told(each) for each in client.agent.take()]


def step(client, time):
    client.advance(TAR, time)
    return told(client)


def test_a_federate_waits_only_for_those_who_can_reach_it(network):
    a, b, c = join(network, "A"), join(network, "B", "A"), join(network, "C", "B")
    assert step(a, 50) == [("grant", 50)]
    assert step(c, 5) == []
    waiting = {f["name"]: f["waiting_for"] for f in network.gateway.describe()[0]["federates"]}
    assert waiting == {"A": [], "B": [], "C": ["B"]}
    assert step(b, 20) == [("grant", 20)]
    assert told(c) == [("grant", 5)]


def test_a_late_subscriber_gets_what_a_source_that_ran_ahead_has_already_sent(network):
    a, b = join(network, "A"), join(network, "B")
    assert step(b, 2) == [("grant", 2)]
    for time in (1, 2, 3, 4):
        a.send(b"%d" % time, time)
        step(a, time)
    b.subscribe("A")
    assert told(b) == []
    assert step(b, 4) == [("timestamp", 3, "A", b"3"), ("timestamp", 4, "A", b"4"), ("grant", 4)]


def test_a_late_subscriber_waits_for_a_source_that_lags_and_gets_nothing_in_its_past(network):
    a, b = join(network, "A"), join(network, "B")
    step(b, 9)
    step(b, 10)
    b.subscribe("A")
    assert told(b) == step(b, 12) == []
    for time in (5, 10, 11):
        a.send(b"%d" % time, time)
    step(a, 12)
    assert told(b) == [("timestamp", 11, "A", b"11"), ("grant", 12)]


def test_a_late_publisher_reaches_a_receiver_that_has_passed_its_stamp_in_receive_order(network):
    a, b = join(network, "A"), join(network, "B", "C")
    step(b, 9)
    step(b, 10)
    a.publish("C")
    a.send(b"late", 5)
    a.send(b"in time", 11)
    step(a, 20)
    assert step(b, 12) == [
        ("receive", 5, "A", b"late"),
        ("timestamp", 11, "A", b"in time"),
        ("grant", 12),
    ]


def test_a_source_that_resigns_frees_its_receivers(network):
    a, b = join(network, "A"), join(network, "B", "A")
    assert step(b, 5) == []
    a.resign()
    assert told(b) == [("grant", 5)]


def test_an_unknown_coupling_is_refused_with_the_nearest_name():
    with pytest.raises(errors.InvalidArgument, match="declared"):
        Network(coupling="declard")


@pytest.mark.parametrize("promised", [False, True])
def test_subscribing_during_an_nmr_cannot_wake_it_below_what_others_rely_on(network, promised):
    a, slow = join(network, "A"), join(network, "D")
    b, c = join(network, "B", "D"), join(network, "C", "B")
    for time in (5, 60):
        a.send(b"%d" % time, time)
    step(a, 100)
    b.advance(NMR, 200)
    step(slow, 50)
    if promised:
        assert step(c, 40) == [("grant", 40)]
    b.subscribe("A")
    step(slow, 100)
    first = 60 if promised else 5
    assert told(b) == [("timestamp", first, "A", b"%d" % first), ("grant", first)]


def test_nor_can_a_new_source_that_sends_only_after_the_subscription(network):
    a, slow = join(network, "A"), join(network, "D")
    b, c = join(network, "B", "D"), join(network, "C", "B")
    b.advance(NMR, 200)
    step(slow, 50)
    assert step(c, 40) == [("grant", 40)]
    b.subscribe("A")
    network.drain()
    for time in (5, 60):
        a.send(b"%d" % time, time)
    step(a, 100)
    step(slow, 100)
    assert told(b) == [("timestamp", 60, "A", b"60"), ("grant", 60)]


@pytest.mark.parametrize("deleter", ["registrar", "acquirer"])
async def test_whoever_may_delete_an_instance_holds_back_all_who_know_it(federation, deleter):
    creator = await federation.connect()
    await creator.create_federation_execution(federation.name, FOM, coupling="declared")
    a, b, c = [await federation.join(name, 1, constrained=True, hears=()) for name in "ABC"]
    await a.publish_object_class_attributes("P", ["a"])
    await b.publish_object_class_attributes("P", ["b"])
    await b.subscribe_object_class_attributes("P", ["a"])
    await c.subscribe_object_class_attributes("P", ["b" if deleter == "registrar" else "a"])
    await a.register_object_instance("P", "p")
    await b.got()
    taken = ["b"] if deleter == "registrar" else ["HLAprivilegeToDeleteObject"]
    await b.attribute_ownership_acquisition("p", taken)
    await a.attribute_ownership_divestiture_if_wanted("p", ["HLAprivilegeToDeleteObject"])
    sender, others = (a, (b, c)) if deleter == "registrar" else (b, (a, c))
    for each in (a, b, c):
        await each.got()
    for each in others:
        await each.time_advance_request(10)
    await federation.settle()
    await sender.delete_object_instance("p", time=5)
    await sender.time_advance_request(10)
    assert [await each.got() for each in others] == [["remove p@5", "grant 10"]] * 2
