"""Every cause of waiting names its culprit, and the statistics add up."""

import asyncio
import json

import pytest

from rti_protocol.diagnostics.status import explain_cycle, explain_deadlock, explain_wait
from rti_protocol.errors import InTimeAdvancingState
from rti_protocol.time.time_state import NMR, TAR
from rtig.rules.limits import Limits
from rtig.status_command import format_status
from tests.rtig.rules.test_against_oracle import Walk
from tests.support.commands import PATIENCE, run, started
from tests.support.memory import Network


def status(network):
    network.drain()
    return network.gateway.describe()[0]


def waits(network):
    return {f["name"]: f["waiting_for"] for f in status(network)["federates"] if f["waiting_for"]}


def three(network):
    return [network.join(name, 1, constrained=True) for name in "ABC"]


def park(*clients):
    for client in clients * 2:
        client.ask("park", 5.0)


def test_a_request_waits_for_the_bounds_below_it_and_no_others():
    network = Network()
    a, b, c = three(network)
    network.now = 2
    a.advance(TAR, 10)
    b.advance(TAR, 10)
    assert waits(network) == {"A": ["C"], "B": ["C"]}
    network.now = 41
    assert explain_wait(status(network)) == (
        "A waits for C, which has been computing at 0.00 for 41 s"
    )
    c.send(b"x", 4)
    c.flush()
    first = status(network)["federates"][0]
    assert (first["request"], first["galt"], first["queued"], first["seconds"]) == (
        *("TAR(10.0)", 1, 1, 39),
    )
    c.advance(TAR, 10)
    assert waits(network) == {}


def test_enabling_constraint_or_regulation_waits_for_a_federate_behind():
    network = Network()
    network.join("slow", 1)
    early = network.join("early")
    early.advance(TAR, 50)
    network.drain()
    early.agent.take()
    early.constrain()
    assert waits(network) == {"early": ["slow"]}
    assert status(network)["federates"][0]["request"] == "time constraint"


def test_a_point_waits_for_those_who_have_not_achieved_it_or_joined():
    network = Network()
    a, b, _ = three(network)
    a.call("meet", "go", ["B", "D"])
    assert waits(network) == {"A": ["B", "D"]}
    assert explain_wait(status(network)) == "A waits for D to join"
    b.advance(TAR, 3)
    network.join("D").call("meet", "go", ["A", "B"])
    network.now = 7
    assert explain_wait(status(network), "D") == (
        "D waits for B, which waits for C, which has been computing at 0.00 for 7 s"
    )


def test_a_cycle_is_a_deadlock_only_while_all_are_parked():
    network = Network()
    a, b = (network.join(name, 1, constrained=True) for name in "AB")
    a.advance(TAR, 5)
    b.call("meet", "go", ["A"])
    cycle = "A waits in TAR(5.0) for B; B waits at the synchronization point 'go' for A. Have"
    assert explain_cycle(status(network)).startswith(cycle)
    park(a)
    assert explain_deadlock(status(network)) is None
    park(b)
    assert explain_deadlock(status(network)).startswith(cycle)
    assert f"f: deadlock: {cycle}" in format_status([status(network)])
    network.now = 6
    assert explain_deadlock(status(network)) is None


def test_a_callback_on_its_way_means_that_a_federate_is_not_parked():
    network = Network()
    a, b = network.join("A", 1, constrained=True), network.join("B", 1)
    a.advance(TAR, 5)
    park(a, b)
    assert "B, which has been at 0.00 for 0.0 s and waits in tick()" in explain_deadlock(
        status(network)
    )
    a.send(b"wake up", None)
    b.ask("park", 5.0)
    a.flush()
    network.drain()
    b.ask("park", 5.0)
    assert explain_deadlock(status(network)) is None


def test_those_named_are_all_that_a_blocked_federate_needs():
    freed = 0
    for seed in range(150):
        walk = Walk(seed, "integer64")
        for number in range(60):
            walk.step()
            blocked = [f for f in walk.oracle.federates.values() if f.request]
            if blocked and number > seed % 30:
                break
        if not blocked:
            continue
        waiter = walk.rng.choice(blocked)
        named = waits(walk.network)[waiter.name]
        for name in named:
            assert waiter.request, f"seed {seed}: {name} was named, but held nothing up"
            # No bound is further than that of a federate that has left.
            walk.resign(walk.clients[name], walk.oracle.federates[name])
            walk.compare()
        assert waiter.request is None, f"seed {seed}"
        freed += 1
    assert freed > 80


def test_statistics_count_every_message_and_second_also_of_those_who_have_left():
    network = Network()
    observer = network.connect()
    observer.ask("observe", "f")
    a, b = (network.join(name, 1, constrained=True) for name in "AB")
    for step in (1, 2, 3):
        network.now += 1
        a.send(b"12345678", step)
        a.advance(NMR, step)
        network.drain()
        network.now += 4
        b.advance(TAR, step)
        network.drain()
        a.agent.take(), b.agent.take()
    a.resign()
    network.drain()
    network.now += 2
    current, figures = observer.ask("observed")
    assert [each["name"] for each in current["federates"]] == ["B"]
    assert figures["A"] == figures["A"] | {
        "time": 3,
        "requests": {"TAR": 0, "TARA": 0, "NER": 3, "NERA": 0, "FQR": 0},
        "grants": 3,
        "interactions": 3,
        "bytes_sent": 3 * len(b"v12345678"),
        "computing_seconds": 3,
        "blocked_seconds": 12,
        "blocked_by": {"B": 12},
    }
    assert figures["B"] == figures["B"] | {
        "interactions_received": 3,
        "received_from": {"A": 3},
        "computing_seconds": 17,
        "blocked_by": {},
    }


def test_peers_that_left_long_ago_are_kept_only_as_a_sum():
    network = Network(limits=Limits(federates=3))
    stayer = network.join("stayer", 1, constrained=True)
    for step in range(1, 11):
        visitor = network.join(f"v{step}", 1)
        visitor.send(b"", step + 1)
        stayer.advance(TAR, step + 1)
        network.drain()
        network.now += 2
        visitor.resign()
        network.drain()
        stayer.agent.take()
    figures = network.gateway.statistics(status(network)["name"])["stayer"]
    named = ["v7", "v8", "v9", "v10"]
    assert figures["received_from"] == {"(departed)": 6} | dict.fromkeys(named, 1)
    assert figures["blocked_by"] == {"(departed)": 12} | dict.fromkeys(named, 2)
    assert (figures["interactions_received"], figures["blocked_seconds"]) == (10, 20)


@pytest.mark.parametrize("rtia", ["inline"])
async def test_watch_shows_each_change_and_names_stay_text(federation):
    a, _ = await federation.both(1, ["A", "\x1b[2J\n<b>"])
    with started("rtig", "status", federation.address, "--watch", "--json") as watch:
        await asyncio.to_thread(watch.stdout.readline)
        await a.time_advance_request(10)
        async with asyncio.timeout(PATIENCE):
            while True:
                found = json.loads(await asyncio.to_thread(watch.stdout.readline))["federations"]
                (ours,) = (each for each in found if each["name"] == federation.name)
                if ours["federates"][1]["waiting_for"]:
                    break
    table = run("rtig", "status", federation.address).stdout
    assert "A waits for \\x1b[2J\\n<b>, which has been computing" in table
    assert "\x1b" not in table


def test_a_federate_that_only_passes_a_wait_on_is_not_blamed_for_it():
    network = Network()
    slow, relay, last = three(network)
    relay.advance(TAR, 1)
    last.advance(TAR, 5)
    network.drain()
    network.now = 10
    slow.advance(TAR, 9)
    network.drain()
    network.now = 11
    relay.agent.take()
    relay.advance(TAR, 5)
    network.drain()
    counted = network.gateway.statistics("f")
    assert counted["B"]["blocked_by"] == {"A": 10}
    assert counted["C"]["blocked_by"] == {"A": 10, "B": 1}


def test_people_read_ner_and_programs_still_read_nmr():
    network = Network()
    a, b, _ = three(network)
    a.advance(NMR, 5)
    with pytest.raises(InTimeAdvancingState, match=r"NER\(5.0\)"):
        a.advance(NMR, 6)
    b.ask("meet", "NMR(1)", ["A", "B"])
    found = status(network)
    assert found["federates"][0]["request"] == "NMR(5.0)"
    assert "A waits in NER(5.0) for B" in explain_cycle(found)
    table = format_status([found])
    assert "NER(5.0)" in table and "NMR(5.0)" not in table and "NMR(1)" in table


def test_a_wait_for_ownership_says_so_and_has_its_own_remedy():
    network = Network()
    a, b = network.join("A"), network.join("B")
    for client in (a, b):
        client.ask("publish_object_class_attributes", "P", ["a"])
    b.ask("subscribe_object_class_attributes", "P", ["a"], None, None)
    a.ask("register_object_instance", "P", "p")
    b.ask("attribute_ownership_acquisition", "p", ["a"], b"")
    park(b)
    sentence = "B waits to acquire p from A, which has been"
    assert explain_wait(status(network)).startswith(f"{sentence} computing")
    park(a)
    deadlock = explain_deadlock(status(network))
    assert deadlock.startswith(sentence) and "RequestAttributeOwnershipRelease" in deadlock


def test_an_empty_federation_says_so_and_has_no_table():
    network = Network()
    network.join("A", 1).resign()
    assert format_status([status(network)]) == "f: no federate has joined"
