"""Three federates call services of every group at random, on real ambassadors and the rules.

There is no oracle for so much. Instead the same calls are made twice, with a difference that must
not show. As a program, it prints a digest of all that the rtig writes.
"""

import asyncio
import dataclasses
import hashlib
import random
import re
import sys
from collections import Counter

import federate_sdk as hla
from federate_sdk.ambassador.connection import connection_of
from rti_protocol.diagnostics.status import explain_wait
from rtig.rules.gateway import Gateway
from tests.support.in_memory import DIRECTED, REGIONS
from tests.support.interleaving import InterleavingRtig

FOM = [REGIONS, DIRECTED]
OBJECTS, INTERACTIONS, ATTRIBUTES = ["P", "P.Child"], ["X", "X.Sub"], ["a", "b", "radio"]
REQUESTS = {
    "TAR": "time_advance_request",
    "TARA": "time_advance_request_available",
    "NMR": "next_message_request",
    "NMRA": "next_message_request_available",
    "FQR": "flush_queue_request",
}


class Federate:
    """One federate, with what its next calls are chosen from."""

    def __init__(self, rti):
        self.rti, self.now, self.request = rti, 0, None
        self.handles, self.regions, self.instances = [], [], []
        self.closed = -1
        """Nothing may come in time-stamp order at this time or below."""
        self.due = -1
        """The greatest stamp that has come in time-stamp order with the present request."""


class RandomCalls:
    """With `superdense`, the time t is (0, 0, t). With `renames`, whoever joins again has a new
    name, which sorts like the old. With `restores`, the rtig and all federates are replaced now and
    then, by way of a save. Without, the same saves are made and aborted."""

    def __init__(self, seed, *, superdense=False, renames=False, restores=False):
        self.rng, self.rtig = random.Random(seed), InterleavingRtig()
        self.coupling = "declared" if seed % 2 else "standard"
        self.superdense, self.renames = superdense, renames
        self.restores = restores
        self.federates, self.joins, self.log, self.seen = {}, 0, [], Counter()

    def time(self, number):
        return (0, 0, number) if self.superdense else number

    async def run(self, steps=150):
        await self.create()
        for name in "ABC":
            await self.rtig.complete(self.join(name))
        for step in range(1, steps + 1):
            if not step % 30:
                await self.save()
            name = self.rng.choice("ABC")
            try:
                (result,) = await self.rtig.complete(self.act(name, self.federates[name]))
            except hla.errors.RTIError as error:
                result = type(error).__name__
            self.log.append((name, self.plain(result)))
            await self.rtig.complete(*map(self.look, "ABC"))
        return self.log

    async def create(self):
        kind = "superdense" if self.superdense else "integer64"
        create = self.rtig.connect().create_federation_execution
        await self.rtig.complete(create("f", FOM, kind, coupling=self.coupling))

    async def save(self):
        async def answer(own):
            await own.rti.federate_save_begun()
            await own.rti.federate_save_complete()

        complete, federates = self.rtig.complete, self.federates.values()
        await complete(self.federates["A"].rti.request_federation_save("s"))
        for own in federates:
            if not connection_of(own.rti).agent.mailbox:
                own.request = "TARA"
                await complete(own.rti.time_advance_request_available(self.time(own.now)))
        await complete(*map(self.look, "ABC"))
        if self.restores:
            await complete(*map(answer, federates))
        await (
            self.restore()
            if self.restores
            else complete(self.federates["A"].rti.abort_federation_save())
        )
        await self.rtig.complete(*map(self.look, "ABC"))

    async def restore(self):
        async def answer(rti):
            while not isinstance((await rti.tick())[-1], hla.InitiateFederateRestore):
                pass
            await rti.federate_restore_complete()

        self.rtig = InterleavingRtig(store=self.rtig.gateway.store)
        await self.create()
        for name in "CAB":
            self.federates[name].rti = rti = self.rtig.connect()
            await self.rtig.complete(rti.join_federation_execution(name, "f"))
        await self.rtig.complete(rti.request_federation_restore("s"))
        await self.rtig.complete(*(answer(own.rti) for own in self.federates.values()))

    async def join(self, name):
        rng, self.joins = self.rng, self.joins + 1
        self.federates[name] = own = Federate(rti := self.rtig.connect())
        await rti.join_federation_execution(f"{name}{self.joins:03}" if self.renames else name, "f")
        await rti.enable_attribute_scope_advisory_switch()
        await rti.enable_attribute_relevance_advisory_switch()
        await rti.set_convey_region_designator_sets_switch(rng.random() < 0.5)
        await rti.subscribe_object_class_directed_interactions("P", ["X"], rng.random() < 0.5)
        for cls in rng.sample(OBJECTS, rng.choice([1, 2])):
            await rti.publish_object_class_attributes(cls, ATTRIBUTES)
        await rti.subscribe_object_class_attributes(rng.choice(OBJECTS), self.some())
        await rti.subscribe_interaction_class(rng.choice(INTERACTIONS))
        for _ in range(2):
            own.regions.append(region := await rti.create_region(["x"]))
            await self.move(rti, region, None)
        await rti.enable_time_regulation(self.time(rng.choice([1, 2, 4])))
        await rti.enable_time_constrained()

    async def rejoin(self, name):
        action = self.rng.choice(
            ["DELETE_OBJECTS_THEN_DIVEST", "UNCONDITIONALLY_DIVEST_ATTRIBUTES"]
        )
        await self.federates[name].rti.resign_federation_execution(action)
        await self.join(name)

    def some(self):
        return self.rng.sample(ATTRIBUTES, self.rng.randint(1, 3))

    async def move(self, rti, region, time):
        await rti.set_range_bounds(region, "x", lower := self.rng.randrange(3), lower + 2)
        await rti.commit_region_modifications([region], time=time)

    async def act(self, name, own):
        rng, rti, some = self.rng, own.rti, self.some()
        cls, topic, region = rng.choice(OBJECTS), rng.choice(INTERACTIONS), rng.choice(own.regions)
        instance = rng.choice(own.instances or ["none"])
        stamp = self.time(own.now + rng.choice([4, 4, 5, 9]))
        as_of = rng.choice([None, self.time(own.now + rng.choice([1, 3]))])
        order = rng.choice([None, None, None, "receive", "priority", "timestamp"])
        values = {each: b"%d" % len(self.log) for each in some}

        async def advance():
            request, time = rng.choice(list(REQUESTS)), own.now + rng.choice([0, 1, 2, 6])
            await getattr(rti, REQUESTS[request])(self.time(time))
            own.request = request
            return await rti.query_lits()

        async def register():
            chosen = f"i{len(self.log)}"
            pairs = [(some, [region])] * rng.choice([0, 1])
            own.instances.append(
                await rti.register_object_instance_with_regions(cls, pairs, chosen)
            )

        async def send(service, *arguments):
            if handle := await service(*arguments, time=stamp):
                own.handles.append(handle)

        async def interact():
            await rti.publish_interaction_class(topic)
            through = [region] * rng.choice([0, 0, 1])
            await send(rti.send_interaction_with_regions, topic, {"v": values[some[0]]}, through)

        async def direct():
            await rti.publish_object_class_directed_interactions("P", [topic])
            await send(rti.send_directed_interaction, topic, instance, {"v": values[some[0]]})

        async def explain():
            (status,) = await connection_of(rti).call("status", True)
            return bool(explain_wait(status, connection_of(rti).member().name))

        pairs = [(some, [region])]
        actions = [
            (20, advance),
            (14, interact),
            (5, register),
            (8, direct),
            (2, lambda: rti.subscribe_object_class_directed_interactions(cls, [topic], not order)),
            (1, lambda: rti.unsubscribe_object_class_directed_interactions(cls)),
            (1, lambda: rti.unpublish_object_class_directed_interactions("P", [topic])),
            (1, lambda: rti.change_default_attribute_order_type(cls, some, order or "timestamp")),
            (1, lambda: rti.change_default_attribute_transportation_type(cls, some, "best_effort")),
            (1, lambda: rti.query_attribute_transportation_type(instance, some[0])),
            (1, lambda: rti.set_attribute_relevance_advisory_switch(not order)),
            (10, lambda: send(rti.update_attribute_values, instance, values)),
            (2, lambda: send(rti.delete_object_instance, instance)),
            (5, lambda: rti.retract(own.handles.pop() if own.handles else None)),
            (3, lambda: self.rejoin(name)),
            (4, lambda: rti.subscribe_interaction_class(topic, time=as_of, order=order)),
            (3, lambda: rti.unsubscribe_interaction_class(topic, time=as_of)),
            (4, lambda: rti.subscribe_object_class_attributes(cls, some, time=as_of, order=order)),
            (4, lambda: rti.unsubscribe_object_class_attributes(cls, some, time=as_of)),
            (2, lambda: rti.subscribe_object_class_attributes_with_regions(cls, pairs)),
            (1, lambda: rti.unsubscribe_object_class_attributes_with_regions(cls, pairs)),
            (2, lambda: rti.subscribe_interaction_class_with_regions(topic, [region])),
            (1, lambda: rti.associate_regions_for_updates(instance, pairs)),
            (3, lambda: self.move(rti, region, as_of)),
            (2, lambda: rti.attribute_ownership_acquisition(instance, some)),
            (1, lambda: rti.negotiated_attribute_ownership_divestiture(instance, some)),
            (2, lambda: rti.attribute_ownership_divestiture_if_wanted(instance, some)),
            (1, lambda: rti.query_attribute_ownership(instance, some)),
            (1, lambda: rti.request_attribute_value_update(cls, some)),
            (1, lambda: rti.local_delete_object_instance(instance)),
            (1, lambda: rti.modify_lookahead(self.time(rng.choice([1, 3])))),
            (1, lambda: rti.register_federation_synchronization_point(rng.choice("pq"))),
            (2, lambda: rti.synchronization_point_achieved(rng.choice("pq"))),
            (1, rti.query_lookahead),
            (1, rti.query_galt),
            (1, explain),
        ]
        weights, calls = zip(*actions, strict=True)
        return await rng.choices(calls, weights)[0]()

    async def look(self, name):
        """Log the federate's callbacks, and check what they say of time-stamp order."""
        own, loose = self.federates[name], []
        while connection_of(own.rti).agent.mailbox:
            for callback in await own.rti.tick(0):
                if isinstance(callback, hla.FederationRestored | hla.FederationNotSaved):
                    continue
                # A removal with no stamp has no promised place among the messages of others.
                is_loose = isinstance(callback, hla.RemoveObjectInstance) and callback.time is None
                (loose if is_loose else self.log).append((name, self.plain(callback)))
                self.seen[type(callback).__name__] += 1
                time = self.plain(getattr(callback, "time", None))
                if isinstance(callback, hla.DiscoverObjectInstance):
                    own.instances.append(callback.instance)
                elif isinstance(callback, hla.TimeRegulationEnabled):
                    own.now = time
                elif isinstance(callback, hla.TimeAdvanceGrant):
                    assert own.request == "FQR" or own.due <= time, "It came ahead of its time."
                    own.closed = max(own.closed, time - (own.request not in ("TAR", "NMR")))
                    own.now, own.due = time, -1
                elif getattr(callback, "order", None) == "timestamp":
                    assert time > own.closed, f"{callback} lies in the past of {name}."
                    own.due = max(own.due, time)
        self.log += sorted(loose)

    def plain(self, value):
        """The value without what the runs differ in: the type of time, new names and serials."""
        match value:
            case hla.MessageRetractionHandle(sender, _, time):
                return self.plain(sender), self.plain(time)
            case hla.Callback():
                fields = (getattr(value, each.name) for each in dataclasses.fields(value))
                return type(value).__name__, *map(self.plain, fields)
            case (0, 0, int(number)):
                return number
            case str() if re.fullmatch(r"[ABC]\d+", value):
                return value[0]
        return value


def digest(seeds):
    """Of every byte that the rtig writes or reads, and of every callback as a loop meets it."""
    total, receive = hashlib.sha256(), Gateway.receive

    def noting(gateway, outbox, messages):
        receive(gateway, outbox, messages)
        total.update(repr([messages, *(each.messages for each in gateway.unflushed)]).encode())

    Gateway.receive = noting
    for seed in range(seeds):
        total.update(repr(asyncio.run(RandomCalls(seed).run())).encode())
    return total.hexdigest()


if __name__ == "__main__":
    print(digest(int(sys.argv[1])))
