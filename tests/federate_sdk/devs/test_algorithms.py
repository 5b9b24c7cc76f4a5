"""What the federates ask of the rtig. The first tests are the paper's section II.F and Fig. 6."""

import asyncio
import runpy

import pytest

from federate_sdk import ReceiveInteraction, ReflectAttributeValues
from federate_sdk.actors import Recorder
from federate_sdk.cut.values import unpack
from federate_sdk.devs import Atomic, OutPort
from federate_sdk.failures import BadInput
from federate_sdk.kernel.director import ActorError
from federate_sdk.regulators.devs import ALGORITHMS
from rti_protocol.encoding import codec_for
from tests.federate_sdk.devs.in_memory import Network
from tests.federate_sdk.devs.test_models import Relay
from tests.support.commands import ROOT

System = runpy.run_path(str(ROOT / "examples/gdevs-command/models.py"))["System"]
STOP = 99
NEVER = STOP + 1


async def paper(algorithm="lits"):
    network = Network()
    homes = {"s.command": "FA", "s.commanded": "FB"}
    algorithms = dict.fromkeys(homes.values(), algorithm)
    federates = await network.join(lambda model: model.add("s", System()), homes, algorithms, STOP)
    return network, *federates.values()


async def started(network, federate):
    task = asyncio.create_task(federate.run())
    await network.settle()
    return task


def dealings(federate):
    return [entry for entry in federate.log if "tracked_state" not in entry]


async def test_with_fb_waiting_fa_has_a_lits_of_20_and_sends_at_once():
    network, fa, fb = await paper()
    waiting = await started(network, fb)
    assert dealings(fb) == ["lookahead 10", f"NMRA({NEVER})"]
    await network.complete(fa.run(), waiting)
    assert dealings(fa)[:5] == [
        "lookahead 10",
        "LITS 20",
        "send s.command.E at 20",
        "NMR(20)",
        "grant 20",
    ]


async def test_with_fb_still_at_0_fa_cuts_its_lookahead_and_restores_it():
    network, fa, fb = await paper()
    await network.complete(fb.rti.modify_lookahead(10))
    waiting = await started(network, fa)
    assert dealings(fa) == [
        "lookahead 10",
        "LITS 10",
        "NMRA(10)",
        "grant 10",
        "LITS 10",
        "lookahead 0",
        "NMRA(20)",
    ]
    # The cut is gradual, so FA still promises 20.
    assert await network.complete(fb.rti.query_galt()) == [20]
    await network.complete(fb.run(), waiting)
    assert dealings(fa)[7:11] == ["grant 20", "send s.command.E at 20", "lookahead 10", "NMR(20)"]


async def test_the_baseline_neither_queries_nor_has_a_lookahead():
    network, fa, fb = await paper("nmra")
    await network.complete(fa.run(), fb.run())
    assert {entry.split("(")[0].split()[0] for entry in fa.log} == {"NMRA", "grant", "send"}


async def test_a_lookahead_that_follows_the_state_frees_the_peer_for_longer():
    promises = {}
    for algorithm in ("lits", "state"):
        network, fa, fb = await paper(algorithm)
        await network.complete(fa.run(), fb.run())
        promises[algorithm] = {int(e.split()[1]) for e in fb.log if e.startswith("lookahead")} - {0}
    assert promises["lits"] == {10}
    assert 15 in promises["state"]  # Running, it can only be told to stop, which takes 15.


async def test_a_lookahead_is_not_restored_past_a_second_models_output():
    class Slow(Relay):
        min_lifetime = 10

    def build(model):
        sink = model.add("sink", Relay())
        for name, first in (("first", 20), ("second", 21)):
            model.connect(model.add(name, Slow(first=first, bag="x")).output, sink.input)

    network, homes = Network(), {"first": "a", "second": "a", "sink": "b"}
    a, b = (await network.join(build, homes, {"a": "lits", "b": "lits"}, STOP)).values()
    await network.complete(a.run(), b.run())
    after = a.log[a.log.index("send first.output at 20") :]
    assert after[1:3] == ["lookahead 1", "NMR(20)"]
    assert "send second.output at 21" in after


async def test_any_federate_can_follow_the_couplings_and_the_tracked_state():
    network, fa, fb = await paper()
    rti = network.connect()

    async def watch():
        await rti.join_federation_execution("viewer", "f")
        await rti.subscribe_object_class_attributes("State.s_commanded", ["phase"])
        await rti.subscribe_interaction_class("Coupling.s_command_E")
        await rti.enable_time_constrained()

    await network.complete(watch())
    *_, step = await network.complete(fa.run(), fb.run(), rti.advance(NEVER))

    def seen(kind, member):
        decode = codec_for("HLAopaqueData").decode
        callbacks = [each for each in step.callbacks if isinstance(each, kind)]
        return [(each.time, unpack(decode(each.values[member]))) for each in callbacks]

    assert seen(ReceiveInteraction, "value") == [(20, ["start"]), (40, ["stop"])]
    assert {c.order for c in step.callbacks if isinstance(c, ReceiveInteraction)} == {"timestamp"}
    phases = [(0, "S1"), (20, "S2"), (30, "S3"), (40, "S4"), (55, "S1")]
    assert seen(ReflectAttributeValues, "phase") == phases


@pytest.mark.parametrize("algorithm", ALGORITHMS)
async def test_a_loop_of_zero_lifetimes_is_stopped_and_named(algorithm):
    def build(model):
        a, b = model.add("a", Relay(first=3, bag="x")), model.add("b", Relay())
        model.connect(a.output, b.input)
        model.connect(b.output, a.input)

    network, algorithms = Network(), dict.fromkeys("AB", algorithm)
    federates = await network.join(build, {"a": "A", "b": "B"}, algorithms, STOP, max_rounds=20)
    with pytest.raises(ActorError, match=r"stuck at 3: after 20 rounds.*'A', 'B'"):
        await network.complete(*(each.run() for each in federates.values()))


async def test_a_wire_that_ends_at_a_plain_actor_cannot_cross():
    def build(model):
        model.connect(model.add("a", Relay()).output, model.add("b", Recorder()).input)

    with pytest.raises(BadInput, match="Give 'b' to 'A', or leave out"):
        await Network().join(build, {"a": "A", "b": "B"}, {"A": "lits"}, STOP)


async def test_a_value_that_would_not_arrive_as_it_left_is_refused():
    class Sender(Atomic):
        output, sigma = OutPort(), 1

        def lambdaf(self):
            self.output.add({1, 2})

    def build(model):
        model.connect(model.add("a", Sender()).output, model.add("b", Relay()).input)

    network = Network()
    federates = await network.join(build, {"a": "A", "b": "B"}, dict.fromkeys("AB", "lits"), STOP)
    with pytest.raises(ActorError) as caught:
        await network.complete(*(each.run() for each in federates.values()))
    assert "a.output cannot leave its federate: it has the set" in str(caught.value.__cause__)
