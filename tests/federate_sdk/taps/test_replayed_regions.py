"""A program that uses regions is recorded, traced and replayed like any other."""

import asyncio

import federate_sdk as hla
from federate_sdk.runtime.tapping import choosing
from federate_sdk.taps.program_recordings import ProgramRecordings
from federate_sdk.taps.tap_settings import TapSettings
from tests.support.federation import FOM
from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401


async def rove(federation, name, taps, address, *, shouts_through=0):
    with choosing(taps):
        async with hla.connect(address, federation.rtia) as rti:
            await rti.join_federation_execution(name, federation.name)
            regions, seen = [await rti.create_region({"x", "y"}) for _ in range(2)], []

            async def move(x, time=None):
                for region in regions:
                    await rti.set_range_bounds(region, "x", x, x + 3)
                    await rti.set_range_bounds(region, "y", 0, 1)
                await rti.commit_region_modifications(set(regions), time=time)

            await move(0)
            await rti.enable_attribute_scope_advisory_switch()
            await rti.publish_interaction_class("X")
            await rti.subscribe_interaction_class_with_regions("X", set(regions))
            await rti.publish_object_class_attributes("P", ["a"])
            await rti.subscribe_object_class_attributes_with_regions("P", {"a": regions}, period=2)
            await rti.register_object_instance_with_regions("P", {"a": regions}, name)
            await rti.enable_time_regulation(1)
            await rti.enable_time_constrained()
            await rti.wait_for_federates(["program", "peer"])
            for time in range(1, 9):
                await move(time if name == "program" else 4, time)
                await rti.update_attribute_values(name, {"a": b"%d" % time}, time=time)
                await rti.send_interaction_with_regions("X", {}, regions[shouts_through], time=time)
                seen += (await rti.advance(time)).callbacks
            return seen


async def test_a_replay_sees_the_same_and_tells_a_send_through_another_region(federation, tmp_path):
    creator = await federation.connect()
    await creator.create_federation_execution(federation.name, FOM.with_name("regions.xml"))
    path, outcomes = tmp_path / "recording.tgr", []
    seen, _ = await asyncio.gather(
        rove(federation, "program", TapSettings(record=path, trace=tmp_path), federation.address),
        rove(federation, "peer", None, federation.address),
    )
    assert [c.time for c in seen if isinstance(c, hla.ReceiveInteraction)] == [2, 3, 4, 5, 6]
    assert [c.time for c in seen if isinstance(c, hla.ReflectAttributeValues)] == [2, 4, 6]
    assert "set_range_bounds" in (tmp_path / "calls.csv").read_text()

    for region in 0, 1:
        taps = TapSettings(replay=ProgramRecordings(path, outcomes.append).next)
        assert await rove(federation, "program", taps, "127.0.0.1:0", shouts_through=region) == seen
    assert outcomes[0].difference is None
    assert "through ['HLAregion.program.2']" in outcomes[1].difference
