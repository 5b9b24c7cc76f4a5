"""A seeded random walk over every time service. After each action, all must equal the oracle.

Equal callbacks give safety and liveness both: the oracle grants exactly when the standard does.
"""

import functools
import math
import os
import random
from collections import Counter

import pytest

from federate_sdk import errors
from rtia.callbacks import FederationRestored, InitiateFederateSave
from tests.support.memory import DIRECTED_MODULES, EAGER_WINDOWS, REQUESTS, TOPIC_MODULES, Network
from tests.support.oracle import Oracle, as_told

SEEDS = int(os.environ.get("TICKGATE_TEST_SEEDS", 40))
LOOKAHEADS = [0, 0, 0, 1, 1, 2, 5]


class Walk:
    def __init__(self, seed, time_type, windows=False, coupling="standard", directed=False):
        """With `directed`, every interaction is directed at one instance, and changes nothing."""
        self.directed = directed
        self.rng = random.Random(seed)
        self.new_network = functools.partial(
            Network,
            time_type,
            DIRECTED_MODULES if directed else TOPIC_MODULES,
            windows=windows,
            coupling=coupling,
            limits=EAGER_WINDOWS,
        )
        self.network = self.new_network()
        if directed:
            self.network.keep_target()
        self.oracle = Oracle(declared=coupling == "declared")
        self.lookaheads = LOOKAHEADS + [5, 9, 20] * windows
        self.whole_numbers = time_type == "integer64"
        if not self.whole_numbers:
            self.oracle.before = lambda time: math.nextafter(time, -math.inf)
        self.clients, self.handles = {}, {}
        self.seen = Counter()
        self.joined = 0
        for _ in range(self.rng.randint(2, 3)):
            client, model = self.join()
            for action in self.rng.choice(
                [(self.regulation, self.constraint)] * 4 + [(self.regulation,), (self.constraint,)]
            ):
                action(client, model)
                self.compare()

    def step(self):
        if len(self.clients) < 5 and (not self.clients or self.rng.random() < 0.02):
            self.join()
        name = self.rng.choice(sorted(self.clients))
        actions = {
            self.request: 40,
            self.send: 30,
            self.retract: 8,
            self.lookahead: 6,
            self.regulation: 3,
            self.constraint: 3,
            self.resign: 0.7,
            self.save_kill_and_restore: 0 if self.directed else 1.5,
        }
        (action,) = self.rng.choices(list(actions), list(actions.values()))
        action(self.clients[name], self.oracle.federates[name])
        self.compare()

    def compare(self):
        for client in self.clients.values():
            client.flush()
        self.network.drain()
        self.oracle.settle()
        for name, client in self.clients.items():
            model, told = self.oracle.federates[name], []
            while client.agent.mailbox:
                told += map(as_told, client.agent.take())
            assert told == model.told, name
            self.seen.update(entry[0] for entry in told)
            model.told.clear()
        name = self.rng.choice(sorted(self.clients)) if self.clients else None
        if name:
            client, model = self.clients[name], self.oracle.federates[name]
            (status,) = (
                f for f in self.network.gateway.describe()[0]["federates"] if f["name"] == name
            )
            assert status["waiting_for"] == self.oracle.waiting_for(model)
            assert bool(status["waiting_for"]) == bool(model.request)
            if self.network.windows and self.rng.random() < 0.9:
                return  # A query would close its window.
            galt = self.oracle.galt(model)[0]
            for query, time in (
                ("query_galt", galt),
                ("query_lits", min(galt, model.next_stamp())),
            ):
                assert client.ask(query) == (time if time < math.inf else None)
            if self.whole_numbers and self.regulates(model):
                assert client.member.clock.lookahead == model.promised[0] - model.time

    @staticmethod
    def regulates(model):
        return model.lookahead is not None and model.request != "regulate"

    def refused(self, error, call, *arguments):
        self.seen[error.__name__] += 1
        with pytest.raises(error):
            call(*arguments)

    def join(self):
        self.joined += 1
        name = f"{self.rng.choice('ABC')}{self.joined}"
        declared = {"topic": name[0], "hears": "ABC"}
        if self.oracle.declared:
            declared["hears"] = self.rng.sample("ABC", self.rng.choice([0, 1, 1, 1, 2]))
        ordinary = declared | {"hears": ""} if self.directed else declared
        self.clients[name], self.handles[name] = self.network.join(name, **ordinary), []
        if self.directed:
            self.clients[name].direct_at("target", declared["hears"])
        return self.clients[name], self.oracle.join(name, **declared)

    def resign(self, client, model):
        del self.clients[model.name]
        client.resign()
        self.oracle.resign(model)

    def save_kill_and_restore(self, client, model):
        """The oracle knows of none of the three. It sees only the requests that the save needs."""
        client.call("request_federation_save", "walk", None)
        self.network.drain()
        for name, each in self.clients.items():
            if (waiter := self.oracle.federates[name]).constrained and not waiter.request:
                waiter.request = self.rng.choice(["TAR", "TARA", "NMR", "NMRA"])
                waiter.until = waiter.time + self.rng.choice([0, 1, 3])
                each.advance(REQUESTS[waiter.request], waiter.until)
        self.network.drain()
        for each in self.clients.values():
            assert each.agent.take() == [InitiateFederateSave("walk")]
            each.answer_save()
        self.network.drain()

        old, self.network = self.network, self.new_network(store=self.network.gateway.store)
        self.network.local_grants = old.local_grants
        names = self.rng.sample(sorted(self.clients), len(self.clients))
        self.clients = {name: self.network.join(name) for name in names}
        self.clients[model.name].call("request_federation_restore", "walk")
        self.network.drain()
        for name, each in self.clients.items():
            while each.agent.mailbox:
                each.agent.take()
            each.topic = self.oracle.federates[name].topic
            each.call("federate_restore_complete", each.member.save_state.number)
        self.network.drain()
        for each in self.clients.values():
            restored, *later = each.agent.take()
            assert restored == FederationRestored()
            each.agent.give_back(later)
        self.seen["restore"] += 1

    def request(self, client, model):
        kind = self.rng.choice(list(REQUESTS))
        time = model.time + self.rng.choice([-1, 0, 0, 1, 1, 1, 2, 2, 3, 8])
        if model.request:
            self.refused(errors.RTIError, client.advance, REQUESTS[kind], time)
        elif time < model.time:
            self.refused(errors.LogicalTimeAlreadyPassed, client.advance, REQUESTS[kind], time)
        else:
            client.advance(REQUESTS[kind], time)
            model.request, model.until = kind, time

    def send(self, client, model):
        if not self.regulates(model):
            return
        value = b"%d" % self.rng.randrange(10**6)
        stamp = model.send_bound()[0] + self.rng.choice([-1, 0, 0, 0, 1, 1, 2, 6])
        if (stamp, False) < model.send_bound():
            self.refused(errors.InvalidLogicalTime, client.send, value, stamp)
        else:
            sent = (client.send(value, stamp), self.oracle.send(model, value, stamp))
            self.handles[model.name].append(sent)

    def retract(self, client, model):
        if not self.regulates(model) or not self.handles[model.name]:
            return
        handle, message = self.handles[model.name].pop()
        if message[0] > model.send_bound()[0]:
            client.retract(handle)
            self.oracle.retract(message)
        else:
            self.refused(errors.MessageCanNoLongerBeRetracted, client.retract, handle)

    def lookahead(self, client, model):
        if self.regulates(model) and not model.request:
            model.lookahead = self.rng.choice(self.lookaheads)
            model.reach(model.time)
            client.modify_lookahead(model.lookahead)

    def regulation(self, client, model):
        if self.regulates(model):
            client.member.clock.end_regulation()
            client.call("disable_time_regulation")
            model.lookahead = None
        elif not model.request:
            lookahead = self.rng.choice(self.lookaheads)
            client.regulate(lookahead)
            stamp, exclusive = self.oracle.least_stamp_for_a_newcomer()
            if exclusive:
                stamp = stamp + 1 if self.whole_numbers else math.nextafter(stamp, math.inf)
            self.oracle.regulate(model, lookahead, max(model.time, stamp - lookahead))

    def constraint(self, client, model):
        if model.constrained:
            client.member.clock.end_constraint()
            client.call("disable_time_constrained")
            self.oracle.unconstrain(model)
        elif not model.request:
            client.constrain()
            model.request, model.until = "constrain", model.time


@pytest.mark.parametrize("coupling", ["standard", "declared"])
@pytest.mark.parametrize("windows", [False, True], ids=["central", "local"])
@pytest.mark.parametrize("time_type", ["integer64", "float64"])
@pytest.mark.both_forms
def test_every_callback_query_and_refusal_equals_the_oracles(time_type, windows, coupling):
    seen = Counter()
    for seed in range(SEEDS):
        walk = Walk(seed, time_type, windows, coupling)
        for number in range(120):
            try:
                walk.step()
            except AssertionError as error:
                error.add_note(f"seed {seed}, step {number}")
                raise
        seen += walk.seen + Counter(local=walk.network.local_grants)
    kinds = ["grant", "timestamp", "receive", "retracted", "regulate", "constrain"]
    kinds += ["InvalidLogicalTime", "MessageCanNoLongerBeRetracted", "restore"]
    assert min(seen[kind] for kind in kinds + ["local"] * windows) > 5, seen


@pytest.mark.parametrize("coupling", ["standard", "declared"])
@pytest.mark.parametrize("windows", [False, True], ids=["central", "local"])
def test_directed_interactions_keep_the_same_time_rules(windows, coupling):
    seen = Counter()
    for seed in range(SEEDS // 4):
        walk = Walk(seed, "integer64", windows, coupling, directed=True)
        for _ in range(120):
            walk.step()
        seen += walk.seen
    assert min(seen[kind] for kind in ("grant", "timestamp", "receive")) > 5, seen
