"""Hand-written federates are held with no code of theirs, and a hold changes nothing for them."""

from collections import Counter

import pytest

from rti_protocol import errors
from rti_protocol.time.time_state import TAR
from tests.rtig.rules.test_interleavings import (
    SEEDS,
    on_our_rules,
    on_the_oracle,
    random_federation,
)
from tests.support.memory import Network


def give(network, verb, argument=None):
    """Returns the list that gets the order's result."""
    network.gateway.order("f", verb, argument).when_ended((results := []).append)
    network.collect()
    return results


@pytest.mark.parametrize("coupling", ["standard", "declared"])
@pytest.mark.parametrize("windows", [False, True])
def test_orders_at_random_moments_hold_all_five_requests_and_change_no_log(windows, coupling):
    seen = Counter()
    for seed in range(SEEDS):
        rng, cast, hears = random_federation(seed)
        network, runners, logs = on_our_rules(cast, hears, windows=windows, coupling=coupling)
        orders, results = network.gateway.federations["f"].orders, []
        while not all(runner.done for runner in runners):
            moves = network.moves()
            moves += [r.tick for r in runners if r.client.agent.mailbox and not r.done]
            status = orders.status()
            if status["holds_at"] is not None:
                clocks = (r.client.member.clock for r in runners if not r.done)
                assert all(clock.time <= status["holds_at"] for clock in clocks), f"seed {seed}"
            if not moves:
                assert status["state"] == "paused", f"seed {seed}: {network.gateway.describe()}"
            if not moves or rng.random() < 0.05:
                verb = rng.choice(["step", "continue"] + ["pause"] * bool(moves))
                results.append((verb, give(network, verb, rng.choice("123"))))
                seen[status["state"]] += 1
            else:
                rng.choice(moves)()
        network.drain()
        assert logs == on_the_oracle(cast, hears), f"seed {seed}"
        assert all(len(result) == 1 for _, result in results)
    assert min(seen["paused"], seen["running"]) > SEEDS


def test_steps_of_a_tenth_in_floats_come_to_the_time_that_a_federate_asks_for():
    network = Network()
    client = network.join("a", 0.05, constrained=True)
    client.advance(TAR, 0.8)
    give(network, "pause")
    network.drain()
    for _ in range(8):
        assert not client.agent.mailbox
        result = give(network, "step", "1/10")
        network.drain()
    assert client.agent.take()[0].time == 0.8 and not result
    client.advance(TAR, 0.9)
    network.drain()
    assert result[0]["time"] == 0.8


def test_a_pause_names_whom_it_waits_for_and_can_be_called_off():
    network = Network()
    quick, _ = (network.join(name, 1, constrained=True) for name in ("quick", "stuck"))
    network.join("free")
    pause = give(network, "pause")
    quick.advance(TAR, 0.5)
    network.drain()
    status = give(network, "status")[0]
    assert (status["waiting_for"], status["not_held"]) == (["stuck"], ["free"])
    assert not pause and not quick.agent.mailbox
    give(network, "continue")
    network.drain()
    assert "called off" in str(pause[0]) and quick.agent.take()[0].time == 0.5


def test_a_pause_is_in_no_federates_waiting_time():
    network = Network()
    network.join("a", 1, constrained=True).advance(TAR, 5)
    give(network, "pause")
    network.drain()
    network.now += 60
    give(network, "continue")
    assert network.gateway.statistics("f")["a"]["blocked_seconds"] == 0


@pytest.mark.parametrize(
    ("verb", "argument", "words"),
    [
        ("step", "0", "at least one tick"),
        ("step", "1/0", "no number of seconds"),
        ("step", -1, "no number of seconds"),
        ("checkpoint", None, "only programs"),
        ("advance", ["1", None], "no Simulation"),
    ],
)
def test_an_order_that_cannot_be_carried_out_leaves_the_run_running(verb, argument, words):
    network = Network()
    network.join("a", 1, constrained=True)
    (refusal,) = give(network, verb, argument)
    assert isinstance(refusal, errors.InvalidArgument) and words in str(refusal)
    assert not network.gateway.federations["f"].orders.is_busy
