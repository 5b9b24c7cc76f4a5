"""No model runs far ahead of the slowest, and the rule costs a pipeline none of its overlap."""

import heapq

import pytest

from rti_protocol.time.time_state import NMR
from rtia.callbacks import TimeAdvanceGrant
from tests.support.memory import Network

STEP = 1000


def perform(seconds_a_step, steps, observers=()):
    """Models that exchange nothing, each with its own speed. Returns when each began each step."""
    network, began, due = Network("integer64"), {name: [] for name in seconds_a_step}, []
    clients = {name: network.join(name) for name in seconds_a_step}
    for name, client in clients.items():
        client.ask("accept_holds", 0, steps * STEP, name not in observers, False)
        heapq.heappush(due, (0.0, name))
    while due:
        network.now, name = heapq.heappop(due)
        if len(began[name]) == steps:
            clients.pop(name).resign()
        else:
            clients[name].advance(NMR, (len(began[name]) + 1) * STEP)
        network.drain()
        for name, client in clients.items():
            if any(type(each) is TimeAdvanceGrant for each in client.agent.take()):
                began[name].append(network.now)
                heapq.heappush(due, (network.now + seconds_a_step[name], name))
    assert not clients, "A model was never granted its time."
    return began


@pytest.mark.parametrize("slow", [0.002, 0.05])
def test_the_fastest_leads_by_about_a_second_of_the_slowest(slow):
    began = perform({"fast": 0.00001, "slow": slow}, round(6 / slow))
    leads = [late - early for early, late in zip(began["fast"], began["slow"], strict=True)]
    assert 0.5 < max(leads) < 1.1
    assert began["slow"][-1] == pytest.approx(6, rel=0.02)


def test_steps_that_take_long_still_overlap():
    began = perform({"a": 4.0, "b": 5.0}, 30)
    assert began["a"][-1] < began["b"][-2] and began["b"][-1] <= 29 * 5.0


def test_an_observer_holds_nobody_back():
    began = perform({"model": 0.001, "observer": 1.0}, 50, observers=["observer"])
    assert began["model"][-1] < 0.1
