"""Random NER and TAR federates, in random interleavings, against a plain sequential simulator."""

import hashlib
import random

import pytest

from federate_sdk import TimeAdvanceGrant
from rti_protocol.time.time_state import NMR, TAR
from tests.support.memory import Network

END = 40


class Behaviour:
    """What a federate does at each grant is a function of all that it has seen, in order."""

    def __init__(self, seed, name):
        rng = random.Random(f"{seed} {name}")
        self.name, self.lookahead = name, rng.choice([1, 1, 2, 5])
        self.requests = rng.choice([[NMR], [TAR], [NMR, TAR]])
        self.log = [seed]

    def step(self, now, deliveries):
        """Return the sends, and the next request if any."""
        self.log += [*deliveries, ("grant", now)]
        rng = random.Random(hashlib.sha1(repr((self.name, self.log)).encode()).digest())
        sends = [
            (now + self.lookahead + rng.choice([0, 0, 1, 4]), b"%d" % rng.randrange(1000))
            for _ in range(rng.choice([0, 1, 1, 3]))
        ]
        if now >= END or rng.random() < 0.02:
            return sends, None
        return sends, (rng.choice(self.requests), min(now + rng.choice([1, 2, 3, 7, END]), END))


def sequential(behaviours):
    """Always grant the federate whose next time is least. It knows nothing of bounds."""
    queues = {b.name: [] for b in behaviours}
    waiting, sent = {}, 0

    def step(behaviour, now, deliveries):
        nonlocal sent
        sends, request = behaviour.step(now, deliveries)
        for stamp, value in sends:
            sent += 1
            for name in queues.keys() - {behaviour.name}:
                queues[name].append((stamp, behaviour.name, sent, value))
        if request:
            waiting[behaviour] = request

    def next_time(behaviour):
        request, time = waiting[behaviour]
        return min([time, *(m[0] for m in queues[behaviour.name])]) if request is NMR else time

    for behaviour in behaviours:
        step(behaviour, 0, [])
    while waiting:
        behaviour = min(waiting, key=next_time)
        now, queue = next_time(behaviour), sorted(queues[behaviour.name])
        del waiting[behaviour]
        queues[behaviour.name] = [m for m in queue if m[0] > now]
        step(
            behaviour, now, [(stamp, who, value) for stamp, who, _, value in queue if stamp <= now]
        )
    return {b.name: b.log for b in behaviours}


def distributed(behaviours, time, rng):
    network = Network(time)
    rng.shuffle(behaviours)
    clients = {b: network.join(b.name, b.lookahead, constrained=True) for b in behaviours}
    deliveries = {b: [] for b in behaviours}
    granted = dict.fromkeys(behaviours, 0)

    def compute(behaviour):
        client = clients[behaviour]
        sends, request = behaviour.step(granted.pop(behaviour), deliveries[behaviour])
        deliveries[behaviour] = []
        for stamp, value in sends:
            client.send(value, stamp)
            if rng.random() < 0.5:
                client.flush()
        client.advance(*request) if request else client.resign()

    def tick(behaviour):
        for callback in clients[behaviour].agent.take():
            if isinstance(callback, TimeAdvanceGrant):
                granted[behaviour] = int(callback.time)
            else:
                deliveries[behaviour].append(
                    (int(callback.time), callback.sender, callback.values["v"])
                )

    while moves := [
        *((move,) for move in network.moves()),
        *((compute, b) for b in granted),
        *((tick, b) for b, c in clients.items() if c.agent.mailbox and c.agent.membership),
    ]:
        move, *arguments = rng.choice(moves)
        move(*arguments)
    return {b.name: b.log for b in behaviours}


@pytest.mark.parametrize("time", ["float64", "integer64"])
@pytest.mark.parametrize("seeds", [range(50), pytest.param(range(50, 150), marks=pytest.mark.long)])
def test_every_interleaving_gives_the_sequential_logs(time, seeds):
    for seed in seeds:
        names = "ABCDE"[: 2 + seed % 4]
        expected = sequential([Behaviour(seed, name) for name in names])
        for interleaving in range(2):
            rng = random.Random(f"{seed} {interleaving}")
            logs = distributed([Behaviour(seed, name) for name in names], time, rng)
            assert logs == expected, f"seed {seed}, interleaving {interleaving}"
