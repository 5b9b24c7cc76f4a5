"""Bundles change nothing that a federate can see: twins, one with them and one without, agree."""

import os
import random
from collections import Counter

import pytest

import federate_sdk as hla
from federate_sdk import errors
from rti_protocol.publications import publish
from rti_protocol.wire.framing import frame, unframe
from rti_protocol.wire.messages import BUNDLE, encode
from rtia.agent.agent import Agent
from rtig.rules.limits import Limits
from tests.support.memory import EAGER_WINDOWS, REQUESTS, Network

SEEDS = int(os.environ.get("TICKGATE_TEST_SEEDS", 40))
ATTRIBUTES = ["a", "b", "loose"]


class World:
    """All its choices come from the seed, and from what its federates have been told."""

    def __init__(self, seed, coupling, bundles, limits=None):
        self.rng, self.bundles = random.Random(seed), bundles
        self.network = Network("integer64", windows=True, coupling=coupling, limits=limits)
        self.clients, self.log, self.handles = {}, [], {}
        for name in "ABC":
            self.join(name)

    def join(self, name):
        client = self.network.join(name, self.rng.choice([1, 1, 6]), self.rng.random() < 0.95)
        client.agent._bundles = self.bundles
        self.clients[name], self.handles[name] = client, []
        cls = client.member.model.object_class("P")
        publish(client.member.published, cls, ATTRIBUTES)
        client.call("publish_object_class_attributes", "P", ATTRIBUTES)
        client.call("subscribe_object_class_attributes", "P", ATTRIBUTES, None, None)
        for _ in range(3):
            client.call("register_object_instance", "P", None, then=client.member.registering(cls))
        self.settle()

    def step(self):
        name = self.rng.choice(sorted(self.clients))
        actions = {self.send: 40, self.advance: 45, self.retract: 4, self.subscribe: 3}
        actions |= {self.delete: 1, self.look: 2, self.replace: 1, self.constrain: 0.5}
        (action,) = self.rng.choices(list(actions), list(actions.values()))
        try:
            action(self.clients[name], name)
            self.settle()
        except errors.RTIError as error:
            assert not isinstance(error, errors.ProtocolError)
            self.log.append((name, type(error).__name__))
            self.settle()

    def settle(self):
        for client in self.clients.values():
            client.flush()
        self.network.drain()
        for name, client in self.clients.items():
            while client.agent.mailbox:
                self.log += [(name, each) for each in client.agent.take()]

    def own(self, client):
        return sorted(name for name, known in client.member.instances.items() if known.owned)

    def send(self, client, name):
        rng, own = self.rng, self.own(client)
        stamp = client.member.clock.earliest[0] + rng.choice([0, 0, 1, 3, 8])
        names = rng.choice([["a"], ["a"], ["a", "b"], ["b", "a"]])
        for _ in range(rng.choice([1, 4, 7]) if own else 0):
            values = {n: rng.randbytes(2) for n in (names if rng.random() < 0.95 else ATTRIBUTES)}
            tag = b"" if rng.random() < 0.95 else b"tag"
            self.handles[name].append(handle := client.update(rng.choice(own), values, tag, stamp))
            self.log.append((name, handle))
            values.clear()  # The caller may reuse it.

    def advance(self, client, name):
        request = self.rng.choice(["TAR"] * 5 + ["NMR"] * 3 + ["TARA", "NMRA", "FQR"])
        client.advance(REQUESTS[request], client.member.clock.time + self.rng.choice([1, 1, 2]))

    def retract(self, client, name):
        if handles := self.handles[name]:
            client.retract(handles.pop(-self.rng.randint(1, min(7, len(handles)))))

    def subscribe(self, client, name):
        time = self.rng.choice([None, None, client.member.clock.time + self.rng.choice([1, 4])])
        if self.rng.random() < 0.7:
            client.call("subscribe_object_class_attributes", "P", ATTRIBUTES, time, None)
        else:
            client.call("unsubscribe_object_class_attributes", "P", ["b"], time)

    def delete(self, client, name):
        if own := self.own(client):
            time = self.rng.choice([None, client.member.clock.earliest[0] + 1])
            client.agent.send(client.member.delete(self.rng.choice(own), b"", time))

    def constrain(self, client, name):
        client.member.clock.end_constraint()
        client.call("disable_time_constrained")

    def look(self, client, name):
        self.log.append(self.network.gateway.statistics("f"))
        self.log.append([each.inbox.weight for each in self.federation.members.values()])
        self.log.append(self.network.gateway.describe())

    def replace(self, client, name):
        del self.clients[name]
        if self.rng.random() < 0.5:
            client.resign()
        else:
            self.network.gateway.close(client.outbox, "it was killed")
            self.network.collect()
        self.settle()
        self.join(name + "+")

    @property
    def federation(self):
        return self.network.gateway.federations["f"]


@pytest.mark.parametrize("coupling", ["standard", "declared"])
@pytest.mark.parametrize("limits", [None, EAGER_WINDOWS], ids=["central", "local"])
@pytest.mark.plain
def test_federates_are_told_the_same_with_bundles_as_without(coupling, limits, monkeypatch):
    kinds, receive = Counter(), Agent.receive

    def counting(agent, data):
        kinds.update(message[0] for message in unframe(data))
        receive(agent, data)

    monkeypatch.setattr(Agent, "receive", counting)
    for seed in range(SEEDS // 2):
        plain, bundled = (World(seed, coupling, bundles, limits) for bundles in (False, True))
        for number in range(120):
            plain.step()
            bundled.step()
            assert bundled.log == plain.log, f"seed {seed}, step {number}"
            plain.log.clear()
            bundled.log.clear()
    assert kinds[BUNDLE] > SEEDS


def test_a_bundle_is_forgotten_with_its_history():
    world = World(1, "standard", bundles=True, limits=Limits(sweep_bytes=2**14))
    for time in range(1, 200):
        for client in world.clients.values():
            for _ in range(5):
                client.update(world.own(client)[0], {"a": b"x"}, b"", time + 6)
            client.advance(REQUESTS["TAR"], time)
        world.settle()
    assert 0 < len(world.federation.bundles._bundles) < 100


@pytest.mark.parametrize(
    "fields",
    [
        [["p"], ["a"], [b""], 5],
        [[], ["a"], [], 5, 1],
        [["p"], [], [], 5, 1],
        [["p", "p"], ["a"], [b""], 5, 1],
        [["p"], ["a", "a"], [b"", b""], 5, 1],
        [["p"], ["a"], ["text"], 5, 1],
        [[["p"]], ["a"], [b""], 5, 1],
        [["p"], ["a"], [b""], 5, True],
        [["p"] * 1025, ["a"], [b""] * 1025, 5, 1],
    ],
)
def test_a_malformed_bundle_is_refused(fields):
    network = Network()
    outbox = network.join("A", 1).outbox
    with pytest.raises(errors.ProtocolError, match="A bundle is"):
        network.gateway.receive(outbox, unframe(frame([encode([BUNDLE, *fields])])))


def test_the_rtig_checks_a_bundle_as_it_does_an_update():
    world = World(1, "standard", bundles=True)
    a, b = world.clients["A"], world.clients["B"]
    for subject, time, refusal in (
        (world.own(b)[0], 9, errors.AttributeNotOwned),
        ("nothing", 9, errors.ObjectInstanceNotKnown),
        (world.own(a)[0], 0, errors.InvalidLogicalTime),
    ):
        with pytest.raises(refusal):
            world.network.gateway.receive(a.outbox, [[BUNDLE, [subject], ["a"], [b""], time, 1]])


async def test_a_wrong_update_among_many_raises_at_its_call_and_the_others_arrive(federation):
    a, b = await federation.both(1)
    await a.publish_object_class_attributes("P", ["a"])
    await b.subscribe_object_class_attributes("P", ["a"])
    await a.register_object_instance("P", "p")
    wrong = [
        (errors.ObjectInstanceNotKnown, "q", {"a": b""}, 2),
        (errors.AttributeNotOwned, "p", {"b": b""}, 2),
        (errors.InvalidArgument, "p", {"a": "text"}, 2),
        (errors.InvalidLogicalTime, "p", {"a": b""}, 0.5),
        (errors.InvalidLogicalTime, "p", {"a": b""}, "2"),
    ]
    sent = []
    for refusal, name, values, time in wrong:
        for value in (bytes([n]) * 2**13 for n in range(len(sent), len(sent) + 4)):
            sent.append((value, await a.update_attribute_values("p", {"a": value}, time=2)))
        with pytest.raises(refusal):
            await a.update_attribute_values(name, values, time=time)
    await a.time_advance_request(2)
    reflections = [c for c in (await b.advance(2))[1] if isinstance(c, hla.ReflectAttributeValues)]
    assert [(each.values["a"], each.retraction) for each in reflections] == sent
