"""A program that directs interactions is recorded, traced and replayed like any other."""

import asyncio

import federate_sdk as hla
from federate_sdk.runtime.tapping import choosing
from federate_sdk.taps.program_recordings import ProgramRecordings
from federate_sdk.taps.tap_settings import TapSettings
from tests.support.in_memory import DIRECTED, REGIONS
from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401


async def talk(federation, name, target, taps, address):
    with choosing(taps):
        async with hla.connect(address, federation.rtia) as rti:
            await rti.join_federation_execution(name, federation.name)
            await rti.publish_object_class_attributes("P", ["a"])
            await rti.subscribe_object_class_attributes("P", ["a"])
            await rti.publish_object_class_directed_interactions("P", ["X"])
            await rti.subscribe_object_class_directed_interactions("P", ["X"])
            await rti.register_object_instance("P", name)
            await rti.request_attribute_transportation_type_change(name, ["a"], "best_effort")
            await rti.enable_time_regulation(1)
            await rti.enable_time_constrained()
            await rti.wait_for_federates(["program", "peer"])
            await rti.advance(1)
            await rti.send_directed_interaction("X", target, {}, time=2)
            return (await rti.advance(2)).callbacks


async def test_a_replay_sees_the_same_and_tells_a_send_to_another_instance(federation, tmp_path):
    creator = await federation.connect()
    await creator.create_federation_execution(federation.name, [REGIONS, DIRECTED])
    path, outcomes, address = tmp_path / "recording.tgr", [], federation.address
    seen, _ = await asyncio.gather(
        talk(federation, "program", "peer", TapSettings(record=path, trace=tmp_path), address),
        talk(federation, "peer", "program", None, address),
    )
    assert [(each.instance, each.time) for each in seen] == [("program", 2)]
    trace = (tmp_path / "calls.csv").read_text()
    assert ",send,send_directed_interaction," in trace
    assert ",receive,ReceiveDirectedInteraction," in trace

    for target in "peer", "program":
        taps = TapSettings(replay=ProgramRecordings(path, outcomes.append).next)
        assert await talk(federation, "program", target, taps, "127.0.0.1:0") == seen
    assert outcomes[0].difference is None
    assert "to 'program'" in outcomes[1].difference
