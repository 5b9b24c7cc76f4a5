"""A hand-written program sees in a replay what it saw in the run, however it uses the RTI."""

import asyncio
import random
from pathlib import Path

import pytest

import federate_sdk as hla
from federate_sdk.runtime.tapping import choosing
from federate_sdk.taps.append_file import AppendFile
from federate_sdk.taps.program_recordings import ProgramRecordings
from federate_sdk.taps.tap_settings import TapSettings
from tests.support.federation import FOM
from tests.support.rtia_modes import IN_BOTH_MODES, sidecar_only_in_long_runs  # noqa: F401


@pytest.fixture
def twice(federation, tmp_path):
    """Run a program beside its peer, then alone. Returns what it saw, and the replay's outcome."""

    async def take_part(name, program, taps, address):
        with choosing(taps):
            async with hla.connect(address, federation.rtia) as rti:
                await rti.join_federation_execution(name, federation.name)
                for cls in ("X", "Chat"):
                    await rti.publish_interaction_class(cls)
                    await rti.subscribe_interaction_class(cls)
                await rti.enable_time_regulation(5)
                await rti.enable_time_constrained()
                await rti.wait_for_federates(["program", "peer"])
                return await program(rti)

    async def twice(program, peer, changed=None):
        await (await federation.connect()).create_federation_execution(federation.name, FOM)
        path, outcomes = tmp_path / "recording.tgr", []
        seen, _ = await asyncio.gather(
            take_part("program", program, TapSettings(record=path), federation.address),
            take_part("peer", peer, None, federation.address),
        )
        taps = TapSettings(replay=ProgramRecordings(path, outcomes.append).next)
        assert await take_part("program", changed or program, taps, "127.0.0.1:0") == seen
        return seen, *outcomes

    return twice


def wanderer(seed):
    """Uses the services at random. What it sends depends on all that it has seen."""

    async def program(rti):
        chance, seen, now = random.Random(seed), [], 0.0
        await rti.enable_asynchronous_delivery()
        await rti.publish_object_class_attributes("P", ["a", "loose"])
        await rti.subscribe_object_class_attributes("P", ["a", "loose"])
        own = await rti.register_object_instance("P")
        while now < 60:
            value, stamp = b"%d" % len(seen), now + 6 + chance.randrange(4)
            match chance.randrange(8):
                case 0:
                    await rti.update_attribute_values(own, {"a": value, "loose": value}, time=stamp)
                case 1:
                    await rti.send_interaction("Chat", {"v": value})
                case 2:
                    await rti.retract(await rti.send_interaction("X", {"v": value}, time=stamp))
                case 3:
                    seen.append([await rti.query_galt(), await rti.query_lits()])
                case 4:
                    seen.append(await rti.tick(0))
                case 5:
                    await rti.list_federation_executions()
                    with pytest.raises(hla.errors.RTIError) as refusal:
                        await rti.register_object_instance("P", own)
                    seen.append(str(refusal.value))
                case _:
                    now, callbacks = await rti.advance(now + 1, chance.choice(["TAR", "NER"]))
                    seen += callbacks
        return seen

    return program


@IN_BOTH_MODES
async def test_callbacks_answers_and_refusals_recur(twice):
    seen, outcome = await twice(wanderer(1), wanderer(2))
    assert any(isinstance(each, hla.ReflectAttributeValues) for each in seen)
    assert (outcome.difference, outcome.broken_off, outcome.time) == (None, None, "60.0")


async def echo(rti):
    await rti.enable_asynchronous_delivery()
    while True:
        for callback in await rti.tick():
            if isinstance(callback, hla.ReceiveInteraction):
                await rti.send_interaction("Chat", callback.values)
                if callback.values["v"] == b"4":
                    return


async def test_an_answer_waits_for_the_task_that_asks(twice):
    async def program(rti):
        await rti.enable_asynchronous_delivery()
        story, answered = [], asyncio.Queue()

        async def ask():
            for number in range(5):
                await rti.query_galt()
                story.append(f"asked {number}")
                await rti.send_interaction("Chat", {"v": b"%d" % number})
                await answered.get()

        asking = asyncio.create_task(ask())
        while "heard 4" not in story:
            for callback in await rti.tick():
                if isinstance(callback, hla.ReceiveInteraction):
                    story.append(f"heard {callback.values['v'].decode()}")
                    answered.put_nowait(None)
        await asking
        return story

    story, outcome = await twice(program, echo)
    assert story == [f"{verb} {number}" for number in range(5) for verb in ("asked", "heard")]
    assert outcome.difference is None


async def test_a_tick_that_timed_out_does_so_again(twice):
    async def program(rti):
        await rti.enable_asynchronous_delivery()
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(0.02):
                while True:
                    await rti.tick()
        await rti.send_interaction("Chat", {"v": b"4"})
        return await rti.tick()

    seen, outcome = await twice(program, echo)
    assert (seen[0].values, outcome.difference) == ({"v": b"4"}, None)


async def test_a_difference_within_a_long_value_is_pointed_out(twice):
    def sending(value):
        async def program(rti):
            await rti.send_interaction("X", {"v": value}, time=5)

        return program

    _, outcome = await twice(sending(bytes(999)), sending(b""), sending(bytes(998) + b"\7"))
    assert outcome.difference.endswith("\n  v[998] was 0, and is 7")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
def test_a_full_disk_ends_the_file_with_one_warning(caplog):
    output = AppendFile(Path("/dev/full"), b"first", shared=False)
    output.write(b"second")
    assert caplog.messages == ["/dev/full ends here, and the run goes on: No space left on device."]
