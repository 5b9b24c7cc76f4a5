"""Federation files with standard federates, and with float64 time."""

import asyncio
import contextlib
import math
import struct
import types

import pytest
from hypothesis import given
from hypothesis import strategies as st

import federate_sdk as hla
from federate_sdk import errors
from federate_sdk.bindings.float_time import short_lookahead, tick_at_or_after
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.monitor.stalls import StallDetector
from federate_sdk.runtime.federate import run_federate
from tests.federate_sdk.monitor.test_stalls import federate, look
from tests.support.commands import (
    IMPATIENT_FEDERATE,
    ROOT,
    contents,
    finish,
    read_until,
    rows,
    run,
    started,
)
from tests.support.standard import Standard, password

SHORT = ["--set", "federation.stop_time=0.52", "--set", "federation.rtia=inline"]
LISTENER = """
[federation]
name = "mixed"
fom = "f14.fed"
time = "HLAfloat64Time"
resolution = 0.001
stop_time = 1
rtia = "inline"
fedpro = 0

[federates.listener]
model = "models.py:listener"

[federates.stick]
"""
MODEL = """
from federate_sdk.actors import HlaSubscriber, Recorder

def listener(model):
    heard = model.add("in", HlaSubscriber("JOYSTICK.ELEVATOR", "joystick"))
    model.connect(heard.output, model.add("seen", Recorder()).input)
"""
PROGRAM = """
import asyncio, os
from tests.support.standard import Standard

async def main():
    settings = dict(each.split("=") for each in os.environ["FEDPRO_CLIENT_OVERRIDES"].split(","))
    async with Standard(settings["connect.hostname"] + ":" + settings["connect.port"]) as rti:
        await rti.call(1)
        await rti.call(15, "stick", os.environ["TICKGATE_FEDERATION"])
        await rti.synchronization_point_achieved("tickgate.start")
        await rti.resign_federation_execution()
        print("on", os.environ["TICKGATE_TIME"])

asyncio.run(main())
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "models.py").write_text(MODEL)

    def write(stick="outside = true"):
        (path := tmp_path / "federation.toml").write_text(LISTENER + stick)
        return path

    return write


@contextlib.asynccontextmanager
async def stick_in(path, federation, *flags, token=None):
    """A run of the file, and the stick that it waits for: joined, declared and regulating."""
    command = ("federate", "run", path, "--set", "federation.fedpro=0", *flags)
    with started(
        *command, cwd=path.parent, **{"TICKGATE_TOKEN": token} if token else {}
    ) as process:
        address = read_until(process, "Standard federates join at").split()[4].rstrip(",")
        async with Standard(address) as rti:
            if token:
                with pytest.raises(errors.Unauthorized):
                    await rti.call(1)
            await (rti.call(2, password(token)) if token else rti.call(1))
            with pytest.raises(errors.FederatesCurrentlyJoined):
                await rti.destroy_federation_execution(federation)
            await rti.join_federation_execution("stick", federation)
            await rti.publish_object_class_attributes("JOYSTICK", ["ELEVATOR"])
            await rti.register_object_instance("JOYSTICK", "joystick")
            await rti.enable_time_regulation(1e-6)
            assert await rti.tick() == [hla.TimeRegulationEnabled(0)]
            yield process, rti


async def move(rti, value, time):
    await rti.update_attribute_values("joystick", {"ELEVATOR": struct.pack(">d", value)}, b"", time)


@given(
    st.sampled_from([1e-9, 1e-3, 0.3, 1, 60]),
    st.lists(st.integers(0, 2**48 - 1), min_size=2, max_size=2),
    st.integers(1, 2**48 - 1),
)
def test_no_rounding_reaches_into_a_past_or_holds_a_peer_back(tick, times, lookahead):
    resolution, (now, stop) = Resolution(tick), sorted(times)
    own = types.SimpleNamespace(lookahead=lookahead, last_stamp=stop + lookahead + 1)
    seconds, stamp = resolution.seconds, now + lookahead
    bound = seconds(now) + short_lookahead(own, resolution)
    assert seconds(stamp - 1) < bound <= seconds(stamp)
    around = (
        math.nextafter(seconds(stamp), 0),
        seconds(stamp),
        math.nextafter(seconds(stamp), 1e99),
    )
    assert [tick_at_or_after(each, resolution) for each in around] == [stamp, stamp, stamp + 1]


@pytest.mark.parametrize(
    "timing",
    [
        {"federates.*.advance": "TAR", "federates.*.time_step": 0.007},
        {"federates.*.advance": "NERA", "federates.*.lookahead": 0},
    ],
    ids=["steps", "rounds"],
)
async def test_models_give_the_same_results_on_either_time(example, both, tmp_path, timing):
    path = example("f14")
    for time in ("integer64", "float64"):
        out = tmp_path / time
        head = {"name": f"{tmp_path.name} {time}", "time": time, "stop_time": 0.52}
        settings = timing | {f"federation.{key}": value for key, value in head.items()}
        spec = read_federation_file(path, [*settings.items(), ("federation.rtia", "inline")])
        runs = [run_federate(spec, n, both.address, out, lambda time: None) for n in spec.federates]
        await asyncio.gather(*runs)
    assert contents(tmp_path / "float64") == contents(tmp_path / "integer64") != {}


async def test_the_example_with_a_standard_stick_gives_the_f14s_results(example, tmp_path):
    run("federate", "run", example("f14"), *SHORT, "--out", tmp_path / "usual")
    async with stick_in(example("java-stick"), "java-stick", *SHORT, token="secret") as (
        process,
        rti,
    ):
        for ms in range(0, 501, 10):
            await rti.advance(ms / 1000)
            await move(rti, -1, (ms + 5) / 1000)
        await rti.resign_federation_execution()
        await rti.disconnect()
        rti.send(5)
        await asyncio.to_thread(finish, process)
    for name in ("autopilot", "aircraft"):
        found = contents(tmp_path / "java-stick" / "results" / name)
        assert found == contents(tmp_path / "usual" / name) != {}


async def test_stamps_between_two_ticks_fire_together_at_the_later(file, tmp_path):
    async with stick_in(file(), "mixed", "--trace") as (process, rti):
        for value, time in enumerate((0.1, 0.1002, 0.1004, 0.101, 0.1 + 0.2)):
            await move(rti, value, time)
            await rti.advance(time)
        await rti.resign_federation_execution()
        rti.send(5)
        await asyncio.to_thread(finish, process)
    assert rows(tmp_path / "results" / "listener" / "seen.csv") == [
        ("0.1", "1", "0.0"),
        *(("0.101", str(n), f"{n}.0") for n in (1, 2, 3)),
        ("0.301", "1", "4.0"),
    ]
    trace = (tmp_path / "results" / "listener" / "trace" / "calls.csv").read_text()
    assert ",stick,0.101,0.1002," in trace


@pytest.mark.parametrize(("on_lost", "status"), [("fail", 1), ("continue", 0)])
async def test_the_loss_of_an_outside_federate_is_told(file, on_lost, status):
    async with stick_in(file(), "mixed", f"--set=federation.on_lost={on_lost}") as (process, rti):
        await rti.advance(0.5)
        rti.send(5)
        told = await asyncio.to_thread(finish, process, status)
    assert "'stick'" in told and "it ended without resigning" in told
    assert ("INCOMPLETE: the federate 'stick'" in told) == (on_lost == "continue")


def test_a_stall_says_what_the_start_waits_for():
    waiter = federate("listener", "stick") | {"request": "tickgate.declared"}
    stalls = StallDetector(outside=["stick"])
    told = [stalls.notice_for(look(now, waiter, federate("stick"))) for now in (0, 4)]
    assert told[1].endswith("; the run starts when stick uses logical time.")


def test_a_command_is_given_the_port_and_needs_no_time(file, tmp_path):
    (tmp_path / "stick.py").write_text(PROGRAM)
    path = file('command = ["python", "stick.py"]')
    done = run("federate", "run", path, cwd=tmp_path, PYTHONPATH=str(ROOT))
    assert "[stick] on float64" in done.stdout


@pytest.mark.parametrize(
    ("stick", "settings", "told"),
    [
        ("outside = true\nlookahead = 1", {}, "lookahead: means nothing beside `outside`"),
        ('outside = true\ncommand = ["x"]', {}, "command: means nothing beside `outside`"),
        ("outside = true", {"federates.listener": {"outside": True}}, "only a model waits"),
        ("outside = true", {"federation.time": "float"}, "float64"),
        ("outside = true", {"federation.stop_time": 1e12}, "coarser federation.resolution"),
        ("outside = true", {"federation.model": "models.py:listener"}, "federation.time: a cut"),
    ],
)
def test_mistakes_in_the_keys_are_named(file, stick, settings, told):
    with pytest.raises(BadInput, match=told):
        read_federation_file(file(stick), settings.items())


def test_commands_that_cannot_serve_an_outside_federate_say_so(file, both, tmp_path):
    path, port = file(), both.standard.rpartition(":")[2]
    for told, *command in (
        ("is outside", "start", path, "stick", "--rtig", both.address),
        ("federation.fedpro: cannot listen", "run", path, f"--set=federation.fedpro={port}"),
    ):
        assert told in run("federate", *command, cwd=tmp_path, status=2).stderr


ADVANCES = """
import asyncio, os, sys
from tests.support.standard import Standard

async def main():
    settings = dict(each.split("=") for each in os.environ["FEDPRO_CLIENT_OVERRIDES"].split(","))
    async with Standard(settings["connect.hostname"] + ":" + settings["connect.port"]) as rti:
        await rti.call(3, ("", "", "waitsForGrants=true" if sys.argv[1] == "grant" else ""))
        await rti.call(15, "stick", os.environ["TICKGATE_FEDERATION"])
        await rti.enable_time_constrained()
        await rti.tick()
        await rti.advance(0.5)

asyncio.run(main())
"""
NEVER_ADVANCES = """
import asyncio, contextlib, sys
import federate_sdk as hla
from federate_sdk.ambassador.connection import connection_of

async def main():
    async with hla.connect(rtia="inline") as rti:
        connection_of(rti).notice_after = 0.4
        while True:
            with contextlib.suppress(hla.errors.FederationExecutionDoesNotExist):
                await rti.join_federation_execution("idler", "mixed")
                break
        await rti.enable_time_regulation(0.001)
        for label in ("tickgate.declared", "tickgate.start") if sys.argv[1] == "grant" else ():
            await rti.wait_for_federates(["idler", "listener", "stick"], label)
        while True:
            await rti.tick()

asyncio.run(main())
"""


@pytest.mark.long
@pytest.mark.parametrize("awaited", ["start", "grant"])
def test_a_deadlock_with_a_standard_federate_ends_the_run(file, tmp_path, awaited):
    (tmp_path / "stick.py").write_text(ADVANCES)
    (tmp_path / "idler.py").write_text(NEVER_ADVANCES)
    path = file(
        f'command = ["python", "stick.py", "{awaited}"]\n'
        f'[federates.idler]\ncommand = ["python", "idler.py", "{awaited}"]'
    )
    command = (*IMPATIENT_FEDERATE, "run", path)
    with started(*command, cwd=tmp_path, PYTHONPATH=str(ROOT)) as process:
        error = finish(process, 1).partition("Error: Deadlock: ")[2]
    assert "waits for idler" in error


WATCHER = """
from federate_sdk.actors import HlaSubscriber, Recorder

def listener(model):
    heard = HlaSubscriber("HLAmanager.HLAfederate.HLAtimeRegulating", "HLAfederate.other")
    model.connect(model.add("in", heard).output, model.add("seen", Recorder()).input)

def other(model):
    pass
"""


def test_a_model_may_subscribe_to_what_only_the_rti_publishes(tmp_path):
    (tmp_path / "models.py").write_text(WATCHER)
    (tmp_path / "federation.toml").write_text(
        '[federation]\nname = "watched"\nstop_time = 1\nrtia = "inline"\n'
        '[federates.listener]\nmodel = "models.py:listener"\n'
        '[federates.other]\nmodel = "models.py:other"\n'
    )
    for command in ("check", "run"):
        done = run("federate", command, "federation.toml", cwd=tmp_path)
        assert "publish" not in done.stdout + done.stderr
