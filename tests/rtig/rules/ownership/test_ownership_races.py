"""A seeded walk of real ambassadors over links whose frames arrive in any order, and late.

Each federate has several calls under way at once, and acts on callbacks that may be long outdated.
"""

import asyncio
import os
import random
from collections import Counter, deque

import federate_sdk as hla
from federate_sdk import errors
from federate_sdk.ambassador.connection import Connection
from rti_protocol.wire.framing import frame, unframe
from rtig.rules.gateway import Gateway
from tests.support.federation import FOM

SEEDS = int(os.environ.get("TICKGATE_TEST_SEEDS", 40))
ATTRIBUTES = ["a", "b", "HLAprivilegeToDeleteObject"]
ACQUIRING = ["attribute_ownership_acquisition", "attribute_ownership_acquisition_if_available"]
DIVESTING = [
    "unconditional_attribute_ownership_divestiture",
    "negotiated_attribute_ownership_divestiture",
    "confirm_divestiture",
    "cancel_negotiated_attribute_ownership_divestiture",
    "attribute_ownership_divestiture_if_wanted",
    "attribute_ownership_release_denied",
]
ACTIONS = ["NO_ACTION", "UNCONDITIONALLY_DIVEST_ATTRIBUTES", "CANCEL_THEN_DELETE_THEN_DIVEST"]
ANSWERS = (
    hla.AttributeOwnershipAcquisitionNotification,
    hla.AttributeOwnershipUnavailable,
    hla.ConfirmAttributeOwnershipAcquisitionCancellation,
)


class Federate:
    def __init__(self, gateway, name):
        self.name, self.outbox = name, gateway.open()
        self.up, self.down = deque(), deque()
        self.write = self.up.append
        self.connection = Connection()
        self.connection.attach(self)
        self.rti = hla.Ambassador(self.connection)
        self.asked, self.answered, self.unanswered = Counter(), Counter(), set()

    @property
    def known(self):
        member = self.connection.agent.membership
        return member.instances if member else {}


class Walk:
    def __init__(self, seed):
        self.rng, self.gateway = random.Random(seed), Gateway()
        self.federates, self.tasks, self.seen = [], [], Counter()
        self.gateway.create_federation_execution(
            self.gateway.open(), "f", {"test.fed": FOM.read_bytes()}, "float64"
        )
        self.joined = 0

    def start(self, call):
        async def attempt():
            try:
                await call
            except errors.RTIError as error:
                assert not isinstance(error, errors.RTIinternalError | errors.InvalidArgument)
                self.seen[type(error).__name__] += 1

        self.tasks.append(asyncio.create_task(attempt()))

    async def join(self):
        self.joined += 1
        self.federates.append(federate := Federate(self.gateway, f"F{self.joined}"))
        await federate.rti.join_federation_execution(federate.name, "f")
        await federate.rti.publish_object_class_attributes("P", ATTRIBUTES)
        await federate.rti.subscribe_object_class_attributes("P", ATTRIBUTES)

    async def acquire(self, federate, service, instance, names):
        wanted = [(instance, name) for name in names]
        fresh = set(wanted) - federate.unanswered
        federate.asked.update(wanted)
        federate.unanswered |= fresh
        try:
            await getattr(federate.rti, service)(instance, names)
        except errors.RTIError:
            federate.asked.subtract(wanted)
            federate.unanswered -= fresh
            raise

    async def resign(self, federate):
        await federate.rti.resign_federation_execution(self.rng.choice(ACTIONS))
        if federate in self.federates:
            self.federates.remove(federate)

    def act(self, federate):
        rng, rti, chance = self.rng, federate.rti, self.rng.random()
        if len(federate.known) < 2 and chance < 0.2:
            return rti.register_object_instance("P")
        if not federate.known or chance < 0.02:
            return rti.publish_object_class_attributes("P", ATTRIBUTES)
        instance = rng.choice(sorted(federate.known))
        owned = sorted(federate.known[instance].owned)
        names = rng.sample(ATTRIBUTES, rng.choice([1, 1, 2]))
        if chance < 0.03:
            return self.resign(federate)
        if chance < 0.04:
            return rti.unpublish_object_class_attributes("P", names)
        if chance < 0.05:
            return rti.local_delete_object_instance(instance)
        if chance < 0.07:
            return rti.delete_object_instance(instance)
        if chance < 0.15:
            return rti.cancel_attribute_ownership_acquisition(instance, names)
        if not owned or chance < 0.4:
            return self.acquire(federate, rng.choice(ACQUIRING), instance, names)
        if chance < 0.7:
            return rti.update_attribute_values(instance, dict.fromkeys(owned, b""))
        return getattr(rti, rng.choice(DIVESTING))(instance, rng.sample(owned, 1))

    def move_up(self, federate):
        # It raises if the rtig must refuse an update, which would eject the federate.
        self.gateway.receive(federate.outbox, unframe(federate.up.popleft()))
        self.collect()

    def move_down(self, federate):
        federate.connection.frame_received(federate.down.popleft())

    def collect(self):
        for federate in self.federates:
            if federate.outbox.messages:
                federate.down.append(frame(federate.outbox.messages))
                federate.outbox.messages.clear()
        self.gateway.unflushed.clear()

    def tick(self, federate):
        for callback in federate.connection.agent.take():
            self.seen[type(callback).__name__] += 1
            if isinstance(callback, ANSWERS):
                answered = [(callback.instance, name) for name in callback.attributes]
                federate.answered.update(answered)
                federate.unanswered -= set(answered)
                assert all(federate.answered[each] <= federate.asked[each] for each in answered)

    def moves(self):
        moves = [(self.move_up, each) for each in self.federates if each.up]
        moves += [(self.move_down, each) for each in self.federates if each.down]
        agents = {each: each.connection.agent for each in self.federates}
        return moves + [(self.tick, f) for f, a in agents.items() if a.mailbox and a.membership]

    def lose(self, federate):
        self.federates.remove(federate)
        self.gateway.close(federate.outbox, "it was killed")
        self.collect()

    async def step(self):
        chance = self.rng.random()
        if len(self.federates) < 4:
            self.start(self.join())
        elif chance < 0.002:
            self.lose(self.rng.choice(self.federates))
        elif chance > 0.3 and (moves := self.moves()):
            move, federate = self.rng.choice(moves)
            move(federate)
        else:
            self.start(self.act(self.rng.choice(self.federates)))
        await asyncio.sleep(0)
        assert max(Counter(self.beliefs().values()).values(), default=1) == 1, "two owners"

    def beliefs(self):
        return {
            (federate.name, name, attribute): (name, attribute)
            for federate in self.federates
            for name, known in federate.known.items()
            for attribute in known.owned
        }

    async def settle(self):
        while True:
            for _ in range(3):
                await asyncio.sleep(0)
            if not (moves := self.moves()):
                return
            moves[0][0](moves[0][1])

    async def finish(self):
        await self.settle()
        assert set(self.beliefs()) == {
            (owner.name, instance.name, attribute)
            for instance in self.gateway.federations["f"].instances.live()
            for attribute, owner in instance.owners.items()
        }
        # What is still open waits for an owner's word.
        for federate in self.federates:
            for name, known in federate.known.items():
                self.start(federate.rti.attribute_ownership_release_denied(name, list(known.owned)))
        await self.settle()
        for federate in self.federates:
            assert not federate.unanswered and not federate.connection.member().acquiring
        for task in self.tasks:
            task.result() if task.done() else task.cancel()


async def test_never_two_owners_and_every_request_gets_its_answer():
    seen = Counter()
    # In 208, a federate unpublishes and publishes again while it registers.
    for seed in [208, *range(SEEDS)]:
        walk = Walk(seed)
        try:
            for _ in range(1000):
                await walk.step()
            await walk.finish()
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
        seen += walk.seen
    kinds = [each.__name__ for each in ANSWERS] + ["FederateLost", "RemoveObjectInstance"]
    kinds += ["RequestDivestitureConfirmation", "OwnershipAcquisitionPending"]
    assert min(seen[kind] for kind in [*kinds, "ObjectInstanceNotKnown"]) > 5, seen
