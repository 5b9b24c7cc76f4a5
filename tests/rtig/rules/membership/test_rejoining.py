"""A federate that joins again is a new one, and what it sent before stands."""

import random

import pytest

from federate_sdk import errors
from federate_sdk.timewarp import TimeWarp
from tests.support.federation import FOM
from tests.support.interleaving import InterleavingRtig

OBJECTS = {"P": "ab", "P.Child": "abc"}
ACTIONS = ["CANCEL_THEN_DELETE_THEN_DIVEST", "UNCONDITIONALLY_DIVEST_ATTRIBUTES"]


async def visit(rtig, rng, sent):
    """Join as "s", send at a few stamps, retract some of it, and resign."""
    rti = rtig.connect()
    await rti.join_federation_execution("s", "f")
    await rti.enable_time_regulation(1)
    await rti.tick()
    cls, topic = rng.choice(list(OBJECTS)), rng.choice(["X", "X.Sub"])
    await rti.publish_object_class_attributes(cls, list(OBJECTS[cls]))
    await rti.publish_interaction_class(topic)
    instance = await rti.register_object_instance(cls)
    for _ in range(3):
        stamp, value = rng.choice([4, 5]), b"%d" % rng.randrange(10**6)
        if rng.random() < 0.5:
            message = (stamp, topic, {"v": value})
            handle = await rti.send_interaction(topic, message[2], time=stamp)
        else:
            message = (stamp, cls, dict.fromkeys(OBJECTS[cls], value))
            handle = await rti.update_attribute_values(instance, message[2], time=stamp)
        if rng.random() < 0.2:
            await rti.retract(handle)
        else:
            sent.append(message)
    await rti.resign_federation_execution(rng.choice(ACTIONS))


async def visits_and_a_subscription(seed):
    rng, rtig, sent = random.Random(seed), InterleavingRtig(seed), []
    radar, start = rtig.connect(), rng.choice([1, 5])
    topics = rng.sample(["X", "X.Sub"], rng.choice([1, 2]))
    # The subclass first, since an instance stays known as the class as which it is discovered.
    classes = rng.choice([["P"], ["P.Child"], ["P.Child", "P"]])
    wanted = {cls: rng.sample(OBJECTS[cls], rng.choice([1, 2])) for cls in classes}

    async def story():
        await radar.create_federation_execution("f", FOM)
        await radar.join_federation_execution("radar", "f")
        await radar.enable_time_constrained()
        await radar.tick()
        for step in rng.sample(["visit", "visit", "visit", "subscribe"], 4):
            if step == "visit":
                await visit(rtig, rng, sent)
                continue
            for topic in topics:
                await radar.subscribe_interaction_class(topic, time=start)
            for cls, names in wanted.items():
                await radar.subscribe_object_class_attributes(cls, names, time=start)
        return (await radar.advance(10)).callbacks

    (callbacks,) = await rtig.complete(story())
    expected = []
    for stamp, cls, values in sorted(sent, key=lambda message: message[0]):
        known = [each for each in (cls, cls.split(".")[0]) if each in (*topics, *wanted)]
        if known and stamp >= start:
            expected.append((stamp, {name: values[name] for name in wanted.get(known[0], "v")}))
    return [each for each in callbacks if hasattr(each, "values")], expected


async def test_a_timed_subscription_gets_the_messages_of_every_visit_whenever_it_is_made():
    for seed in range(40):
        got, expected = await visits_and_a_subscription(seed)
        assert [(each.time, each.values) for each in got] == expected, seed
        assert len({each.retraction for each in got}) == len(got), seed


async def test_the_handles_and_regions_of_an_earlier_visit_are_refused(federation):
    federation.fom = FOM.with_name("regions.xml")
    await federation.join("stays", constrained=True)
    made = []
    for _ in range(2):
        s = await federation.join("s", 1)
        await s.publish_interaction_class("X")
        made.append((await s.send("x", 5), await s.create_region(["x"])))
        if len(made) == 1:
            await s.resign_federation_execution()
    with pytest.raises(errors.InvalidMessageRetractionHandle):
        await s.retract(made[0][0])
    with pytest.raises(errors.InvalidRegion):
        await s.delete_region(made[0][1])


async def test_an_optimist_takes_back_only_the_later_visits_message(federation):
    optimist = await federation.join("optimist", 1, constrained=True)
    first = await federation.join("s", 1)
    await first.send("stands", 5)
    await first.resign_federation_execution()
    second = await federation.join("s", 1)
    handle = await second.send("retracted", 5)
    await federation.settle()
    await optimist.flush_queue_request(0)
    await federation.settle()
    await second.retract(handle)
    await second.resign_federation_execution()
    warp = TimeWarp(optimist.rti, None, lambda _, event: event.output(event.payload.values["v"]))
    assert await warp.run(10) == [b"stands"]


async def test_a_name_that_is_registered_again_loses_no_update(federation):
    radar = await federation.join("radar", constrained=True)
    for value in (b"1", b"2"):
        s = await federation.join("s", 1)
        await s.publish_object_class_attributes("P", ["a"])
        await s.register_object_instance("P", "p")
        await s.update_attribute_values("p", {"a": value}, time=5)
        await s.resign_federation_execution()
    await radar.subscribe_object_class_attributes("P", ["a"], time=1)
    await radar.time_advance_request(9)
    assert await radar.got() == ["discover p:P", "p(a=1)@5", "p(a=2)@5", "remove p", "grant 9"]


async def test_in_a_federation_that_all_have_left_the_names_begin_anew(federation):
    for _ in range(2):
        s = await federation.join("s")
        await s.publish_object_class_attributes("P", ["a"])
        assert await s.register_object_instance("P") == "HLAobject.s.1"
        await s.resign_federation_execution()
