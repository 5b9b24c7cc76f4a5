"""Random federations get the same messages and grants, watched as closely as can be or not."""

import asyncio
import itertools
from random import Random

import pytest

import federate_sdk as hla
from rtig.rules.management.requests import ABOUT_A_FEDERATE
from tests.support.in_memory import joined
from tests.support.interleaving import InterleavingRtig
from tests.support.management import FEDERATE, FEDERATION, Watcher
from tests.support.memory import EAGER_WINDOWS

NAMES = "ABC"
REQUESTS = [name[3:] for name in ABOUT_A_FEDERATE]


async def live(rti, name, random):
    """What it sends and asks for depends on all that it has received."""
    seen, now, lookahead = [], 0, await rti.query_lookahead()
    while now < 25:
        stamp = now + lookahead + random.randrange(3)
        for instance in range(random.randrange(4)):
            await rti.update_attribute_values(
                f"{name}{instance}", {"a": b"%d" % len(seen)}, b"", stamp
            )
        if random.random() < 0.4:
            await rti.send_interaction("X", {}, b"%d" % len(seen), stamp)
        step = await rti.advance(now + random.randint(1, 4), random.choice(["TAR", "NMR"]))
        seen += [*step.callbacks, now := step.time]
    await rti.disable_time_regulation()
    return seen


async def pester(watcher, rtig, random):
    for _ in range(25):
        name = random.choice(NAMES)
        cls, values = watcher.encoded("request", random.choice(REQUESTS), name, {})
        await watcher.rti.rti.publish_interaction_class(cls)
        await watcher.rti.rti.send_interaction(cls, values)
        await watcher.rti.rti.request_attribute_value_update(FEDERATE, watcher.attributes(FEDERATE))
        rtig.gateway.wake()
        rtig.collect()
        await asyncio.sleep(0)


async def run(seed, is_watched):
    random, clock = Random(seed), itertools.count(step=0.01)
    rtig = InterleavingRtig(seed + is_watched, wall_time=clock.__next__, limits=EAGER_WINDOWS)
    coupling = random.choice(["standard", "declared"])
    w, *federates = await joined("W" + NAMES, coupling=coupling, rtig=rtig)
    for name, each in zip(NAMES, federates, strict=True):
        await each.publish_object_class_attributes("P", ["a"])
        await each.publish_interaction_class("X")
        await each.subscribe_object_class_attributes("P", ["a"])
        await each.subscribe_interaction_class("X")
        await each.subscribe_object_class_attributes("HLAobjectRoot", ["privilegeToDelete"])
        for instance in range(3):
            await each.register_object_instance("P", f"{name}{instance}")
        await each.use_time(random.randint(1, 3))
    work = [
        live(each.rti, n, Random(f"{seed}{n}")) for n, each in zip(NAMES, federates, strict=True)
    ]
    if is_watched:
        await (watcher := Watcher(w)).hear_reports()
        for cls in (FEDERATE, FEDERATION):
            await w.subscribe_object_class_attributes(cls, watcher.attributes(cls))
        for name in NAMES:
            await watcher.send("adjust", "setTiming", name, reportPeriod=1)
            await watcher.send("adjust", "setServiceReporting", name, reportingState=seed % 2)
        work.append(pester(watcher, rtig, random))
    results = await rtig.complete(*work)
    assert (len(await w.heard(hla.ReflectAttributeValues)) > 75) == is_watched
    return results[:3]


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(n, marks=pytest.mark.long) for n in range(4, 30))]
)
async def test_a_watcher_changes_no_message_and_no_grant(seed):
    assert await run(seed, is_watched=True) == await run(seed, is_watched=False)
