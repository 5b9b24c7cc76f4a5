"""Local grants: when the rtig opens a window, and what revokes it."""

import pytest

from federate_sdk import errors
from rti_protocol.time.time_state import FQR, NMR, TAR
from rti_protocol.wire.framing import frame
from rti_protocol.wire.messages import ADVANCED, encode
from rtig.rules.limits import Limits
from tests.support.federation import brief
from tests.support.memory import Network
from tests.support.oracle import as_told

PASSED_OVER = Limits().grants_before_window
FROM_THE_START = Limits(grants_before_window=0)


def step(client, time, request=TAR):
    client.advance(request, time)
    if not client.agent.mailbox:
        client.network.drain()
    return [as_told(each) for each in client.agent.take()]


@pytest.fixture
def holder():
    """A federate at 10 with a window up to 100, and the source that bounds it."""
    network = Network("integer64", windows=True, limits=FROM_THE_START)
    source, holder = network.join("source", 100), network.join("b", 1, constrained=True)
    for time in range(1, 11):
        assert step(holder, time) == [("grant", time)]
    network.drain()
    assert network.local_grants
    return holder, source


def test_below_its_limit_a_holder_sends_one_frame_for_any_number_of_steps(holder):
    client, _ = holder
    before = client.network.frames
    for time in range(11, 100):
        assert step(client, time) == [("grant", time)]
    client.network.drain()
    assert client.network.frames == before + 1
    statistics = client.network.gateway.statistics("f")["b"]
    assert (statistics["time"], statistics["requests"]["TAR"], statistics["grants"]) == (99, 99, 99)
    assert step(client, 100) == []


def test_a_federation_that_asks_for_galt_gets_exact_answers_and_no_windows():
    network = Network("integer64", windows=True)
    source, asker = network.join("source", 1), network.join("asker", constrained=True)
    for time in range(1, 2 * PASSED_OVER):
        step(source, time)
        assert asker.ask("query_galt") == time + 1
    assert not network.local_grants
    for time in range(2 * PASSED_OVER, 4 * PASSED_OVER):
        step(source, time)
    so_far = network.local_grants
    asker.ask("query_galt")
    step(source, 4 * PASSED_OVER)
    assert network.local_grants == so_far > 0


def test_a_federate_in_lockstep_is_offered_no_window():
    network = Network("integer64", windows=True, limits=FROM_THE_START)
    clients = [network.join(name, 1, constrained=True) for name in "AB"]
    for time in range(1, 50):
        for client in clients:
            client.advance(TAR, time)
        network.drain()
        assert [client.agent.take()[-1].time for client in clients] == [time, time]
    assert not network.local_grants


def test_a_receive_order_message_revokes_the_window_and_comes_with_the_next_advance(holder):
    client, source = holder
    source.send(b"now", None)
    source.flush()
    client.network.drain()
    assert not client.agent.mailbox
    assert step(client, 11) == [("receive", None, "source", b"now"), ("grant", 11)]


def test_a_late_regulator_waits_for_the_holder_and_starts_where_it_has_got_to(holder):
    client, _ = holder
    network, late = client.network, client.network.join("late")
    step(client, 40)
    late.regulate(1)
    late.move_up()
    waiting = {f["name"]: f["waiting_for"] for f in network.gateway.describe()[0]["federates"]}
    assert waiting["late"] == ["b"]
    network.drain()
    assert list(map(as_told, late.agent.take())) == [("regulate", 40)]
    assert step(client, 41) == []


def test_a_late_regulator_does_not_wait_for_a_holder_that_is_lost(holder):
    client, _ = holder
    network, late = client.network, client.network.join("late")
    late.regulate(1)
    late.move_up()
    network.gateway.close(client.outbox, "it was killed")
    network.collect()
    while late.down:
        late.move_down()
    assert "TimeRegulationEnabled" in [type(each).__name__ for each in late.agent.take()]


def test_what_a_resigned_source_sent_comes_at_its_stamp(holder):
    client, source = holder
    source.send(b"last", 150)
    source.resign()
    client.network.drain()
    assert step(client, 200, NMR) == [("timestamp", 150, "source", b"last"), ("grant", 150)]


@pytest.mark.parametrize(
    "report",
    [
        (TAR.code, 100, 1),
        (TAR.code, 10, 1),
        (FQR.code, 20, 1),
        (TAR.code, 20, 0),
        (TAR.code, 20, "1"),
    ],
)
def test_a_report_of_grants_that_the_window_does_not_cover_is_refused(holder, report):
    client, _ = holder
    client.up.append(frame([encode((ADVANCED, *report))]))
    with pytest.raises(errors.ProtocolError):
        client.move_up()


def test_a_report_with_no_window_is_refused(holder):
    _, source = holder
    source.up.append(frame([encode((ADVANCED, TAR.code, 5, 1))]))
    with pytest.raises(errors.ProtocolError, match="holds no grant window"):
        source.move_up()


def test_a_message_that_a_timed_subscription_has_queued_anew_is_sent_ahead_once(holder):
    client, source = holder
    source.send(b"once", 150)
    step(source, 100)
    client.network.drain()
    client.call("subscribe_interaction_class", "X", 140, None)
    client.network.drain()
    for time in range(11, 30):
        step(client, time)
    step(client, 120)
    so_far = client.network.local_grants
    assert step(client, 150) == [("timestamp", 150, "source", b"once"), ("grant", 150)]
    assert client.network.local_grants == so_far + 1


def test_a_removal_by_resignation_follows_an_update_that_was_sent_ahead(holder):
    client, source = holder
    source.call("publish_object_class_attributes", "P", ["a"])
    source.member.registered(source.member.model.object_class("P"), "p", ["a"])
    source.ask("register_object_instance", "P", "p")
    client.ask("subscribe_object_class_attributes", "P", ["a"], None, None)
    assert list(map(brief, client.agent.take())) == ["discover p:P"]
    source.agent.send(source.member.update("p", {"a": b"last"}, b"", 150))
    step(source, 100)
    client.network.drain()
    for time in range(11, 30):
        step(client, time)
    source.resign()
    client.network.drain()
    client.advance(TAR, 150)
    client.network.drain()
    assert list(map(brief, client.agent.take())) == ["p(a=last)@150", "remove p", "grant 150"]
