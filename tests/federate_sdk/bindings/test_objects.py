"""The object actors and periods: what crosses the link, what programs see, and what is refused."""

import contextlib
import re
import struct
from functools import partial

import msgpack
import pytest
from click.testing import CliRunner

import federate_sdk as hla
from federate_sdk.actors import HlaObjectPublisher, HlaObjectSubscriber, HlaPublisher, HlaSubscriber
from federate_sdk.bindings.hla import HlaBindings
from federate_sdk.checkpoints.resuming import resumed
from federate_sdk.cli import main
from federate_sdk.errors import ModelError
from federate_sdk.failures import as_failure
from rti_protocol.wire.messages import DECLARED_LABEL, START_LABEL
from rtig.rules import gateway
from rtig.rules.limits import Limits
from tests.federate_sdk.bindings.scenes import Role, rows, scene
from tests.federate_sdk.bindings.stories import recorded, story
from tests.federate_sdk.checkpoints.test_exactness import saving
from tests.support.commands import ROOT, run

ROAD = {"x": (0, 100)}
CARS = partial(HlaObjectPublisher, "Car", ["x", "fuel"])
WATCH = partial(HlaObjectSubscriber, "Car", ["x"])
NEW = [(0, {"c": {"x": 0.0}})]
DRIVE = {"create": NEW, "input": [(t, {"c": {"x": 10.0 * t}}) for t in range(1, 10)]}
EITHER_WAY = pytest.mark.parametrize("centralized", [False, True])


@pytest.fixture
def reflected(monkeypatch):
    """The stamps, in seconds, of the reflections that the rtig sends to models."""
    stamps, receive = [], HlaBindings._receive

    def noting(bindings, callback):
        if isinstance(callback, hla.ReflectAttributeValues):
            stamps.append(callback.time / 4)
        receive(bindings, callback)

    monkeypatch.setattr(HlaBindings, "_receive", noting)
    return stamps


def check(federation):
    return CliRunner().invoke(main, ["check", str(federation.path)], catch_exceptions=False)


@pytest.mark.parametrize("coupling", ["standard", "declared"])
async def test_the_rtig_sends_nothing_from_outside_a_region(coupling, perform, tmp_path, reflected):
    near = Role(partial(WATCH, space=ROAD, centre=15, reach=5), move=[(6.5, 75), (8.25, 0)])
    cars = Role(partial(CARS, space=ROAD), **DRIVE)
    out = await perform(scene(tmp_path, {"coupling": coupling}, cars=cars, near=near))
    assert rows(out, "near") == [(t + 0.5, {"c": {"x": 10.0 * t}}) for t in (1, 2, 7)]
    assert reflected == [1.5, 2.5, 7.5]


@pytest.mark.plain
async def test_a_sender_cannot_outrun_the_history_of_a_region(perform, tmp_path, monkeypatch):
    small = Limits(history_bytes=20_000, sweep_bytes=2000)
    monkeypatch.setattr(gateway.Gateway.__init__, "__defaults__", (float, small, None))
    steps = [(t / 4, 50) for t in range(1, 400)]
    signal = Role(partial(HlaPublisher, "Sign.x", "s"), input=steps)
    moves = [(t, t % 2 * 50) for t in range(100)]
    near = Role(partial(WATCH, space=ROAD, centre=0, reach=5), move=moves)
    cars = Role(partial(CARS, space=ROAD), create=[(97, {"c": {"x": 50}})])
    head = {"coupling": "declared", "stop_time": 100}
    federation = scene(tmp_path, head, signal=signal, cars=cars, near=near)
    for _ in range(3):
        assert rows(await perform(federation), "near") == [(97.5, {"c": {"x": 50}})]


@pytest.mark.parametrize(
    ("keys", "expected", "sent"),
    [
        ({}, [(2, 1.5), (4, 3.5), (6, 4.75)], [2, 4, 6]),
        ({"advance": "TAR", "time_step": 1}, [(2, 1.5), (4, 3.5), (6, 4.75)], [2, 4, 6]),
        ({"advance": "TAR", "time_step": 1.5}, [(2, 1), (4, 2.5), (6, 4.75)], [1.5, 3, 4.5, 6]),
    ],
)
async def test_a_period_gives_the_latest_value_and_spares_the_link(
    keys, expected, sent, perform, tmp_path, reflected
):
    source = Role(partial(HlaPublisher, "S.v", "s"), input=[(t / 4, t / 4) for t in range(20)])
    sink = Role(partial(HlaSubscriber, "S.v", "s", period="2000ms"), keys=keys)
    federation = scene(tmp_path, source=source, sink=sink)
    assert rows(await perform(federation), "sink") == expected
    assert reflected == sent
    assert rows(await perform(federation, centralized=True), "sink") == [
        *((t, t) for t in (0, 2, 4)),
        (6, 4.75),
    ]
    assert "and then by up to a period of 2" in check(federation).stdout


@pytest.mark.parametrize("keys", [{}, {"advance": "TAR", "time_step": 1}])
async def test_a_checkpoint_has_what_waits_at_the_rtig_for_a_period(keys, perform, tmp_path):
    plain = Role(partial(HlaPublisher, "Car.x", "parked"), input=[(0.5, 1), (4.5, 2)])
    cars = Role(CARS, create=NEW, input=[(4, {"c": {"x": 3}})], delete=[(4.5, "c")])
    sink = Role(partial(WATCH, period=4), keys=keys, records=["output", "removed"])
    federation = scene(tmp_path, plain=plain, cars=cars, sink=sink)
    out = await perform(saving(federation, 12))
    for _ in range(2):
        out = await perform(saving(resumed(federation, out, centralized=False), 28))
        assert rows(out, "sink") == [
            (time, {"c": {"x": car}, "parked": {"x": parked}})
            for time, car, parked in [(4, 0, 1), (8, 3, 2)]
        ]
        assert rows(out, "sink", "removed") == [(8, ["c"])]


@EITHER_WAY
def test_a_simulation_goes_back_to_a_time_in_the_middle_of_a_story(
    centralized, tmp_path, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    told, out = story(1, centralized), tmp_path / "out"
    with hla.Simulation(told.write(tmp_path).path, centralized=centralized, out=out) as sim:
        sim.advance(2)
        sim.reset()
        sim.advance(3.25)
        mark = sim.save()
        sim.advance(5)
        sim.restore(mark)
        sim.advance(10)
    assert recorded(out) == told.expected()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"begin_time": 3}, [(4, 3.5), (6, 4.75)]),
        ({"advance": "TAR"}, [(10, 4.75)]),
        (
            {"advance": "TAR", "time_step": 1, "step_boundary": "before"},
            [(2, 0.5), (4, 2.5), (6, 4.5), (8, 4.75)],
        ),
    ],
)
async def test_a_period_under_other_timing_keys(keys, expected, perform, tmp_path):
    source = Role(partial(HlaPublisher, "S.v", "s"), input=[(t / 4, t / 4) for t in range(20)])
    sink = Role(partial(HlaSubscriber, "S.v", "s", period=2), keys=keys)
    assert rows(await perform(scene(tmp_path, source=source, sink=sink)), "sink") == expected


async def test_what_happens_before_a_federate_begins_comes_then_in_order(perform, tmp_path):
    cars = Role(CARS, create=NEW, input=DRIVE["input"][:1], hand_over=[(1, {"c": "late"})])
    late = Role(CARS, WATCH, keys={"begin_time": 5}, records=["acquired", "output"])
    out = await perform(scene(tmp_path, cars=cars, late=late))
    assert rows(out, "late", "output1") == [(5, {"c": {"x": 0}}), (5, {"c": {"x": 10}})]
    assert rows(out, "late", "acquired") == [(5, {"c": {"x": 10}})]


async def test_in_rounds_a_period_still_has_one_value(perform, tmp_path):
    rounds = {"advance": "NERA", "lookahead": 0}
    events = [(1, 1), (2, 2), (2, 3), (6, 4), (6, 5)]
    source = Role(partial(HlaPublisher, "S.v", "s"), input=events, keys=rounds)
    sink = Role(partial(HlaSubscriber, "S.v", period=2), keys=rounds)
    out = await perform(scene(tmp_path, source=source, sink=sink))
    assert rows(out, "sink") == [(2, 1), (4, 3), (6, 5)]


@EITHER_WAY
async def test_plain_actors_and_subclasses_mix_with_object_actors(centralized, perform, tmp_path):
    taxis = partial(HlaObjectPublisher, "Car.Taxi", ["x"], "t", space=ROAD)
    federation = scene(
        tmp_path,
        a=Role(taxis, partial(HlaSubscriber, "Car.Taxi.x", "t"), hand_over=[(1, {"t": "b"})]),
        b=Role(
            partial(HlaObjectPublisher, "Car.Taxi", ["x"], space=ROAD),
            input=[(2, {"t": {"x": 7}})],
            records=["acquired"],
        ),
        c=Role(partial(HlaPublisher, "Car.x", "parked"), input=[(3, 99)]),
        d=Role(partial(WATCH, space=ROAD, centre=5, reach=5), partial(HlaSubscriber, "Car.x", "t")),
    )
    assert check(federation).exit_code == 0
    out, late = await perform(federation, centralized=centralized), 0 if centralized else 0.5
    assert rows(out, "b", "acquired") == [(1 + late, {"t": {}})]
    assert rows(out, "a", "output1") == rows(out, "d", "output1") == [(2 + late, 7)]
    assert rows(out, "d") == [(2 + late, {"t": {"x": 7}}), (3 + late, {"parked": {"x": 99}})]


GRID = """(FED (Federation T) (FEDversion v1.3) (spaces (space Ground (dimension e) (dimension n)))
 (objects (class ObjectRoot (class Car (attribute at best_effort receive Ground)
   (attribute load best_effort receive)))))"""


async def test_a_file_gives_the_dimensions_and_its_weak_orders_do_not_count(perform, tmp_path):
    (tmp_path / "grid.fed").write_text(GRID)
    space, types = (
        {"e": (-1, 1), "n": (-1, 1)},
        {"at": {"e": "double", "n": "double"}, "load": "int"},
    )
    cars = partial(HlaObjectPublisher, "Car", types, space=space, position=lambda car: car["at"])
    here, there = {"at": {"e": -0.5, "n": 0.5}}, {"at": {"e": 0.5, "n": 9.0}}
    near = partial(HlaObjectSubscriber, "Car", types, space=space, centre=(0.5, 1), reach=(0.1, 0))
    federation = scene(
        tmp_path,
        {"fom": "grid.fed"},
        a=Role(cars, create=[(0, {"c": here})], hand_over=[(1, {"c": "b"})]),
        b=Role(
            cars,
            input=[(2, {"c": there}), (3, {"c": {"load": 4}})],
            delete=[(4, "c")],
            records=["acquired"],
        ),
        c=Role(near, records=["output", "removed"]),
    )
    out = await perform(federation)
    assert rows(out, "c") == [(2.5, {"c": there}), (3.5, {"c": {"load": 4}})]
    assert rows(out, "c", "removed") == [(4.5, ["c"])]


FOR_PROGRAMS = """(FED (Federation T) (FEDversion v1.3) (spaces (space Road (dimension x)))
 (objects (class ObjectRoot
   (class Car (attribute x reliable timestamp Road) (attribute fuel reliable timestamp Road))))
 (interactions (class InteractionRoot reliable receive
   (class TickgateHandover reliable timestamp (parameter instance) (parameter values)
     (parameter attributes) (class Car@program reliable timestamp)))))"""


async def join_scene(rti):
    while True:
        with contextlib.suppress(hla.errors.FederationExecutionDoesNotExist):
            await rti.join_federation_execution("program", "scene")
            break
    await rti.enable_time_regulation(1)
    await rti.enable_time_constrained()


async def start(rti, *models):
    for label in (DECLARED_LABEL, START_LABEL):
        await rti.wait_for_federates(models, label)


def with_a_program(folder, **roles):
    (folder / "cars.fed").write_text(FOR_PROGRAMS)
    return scene(folder, {"fom": "cars.fed", "time": "integer64"}, ["program"], **roles)


async def test_a_program_sees_ordinary_regions_owners_and_removals(perform, tmp_path):
    seen = []

    async def program(rti):
        await join_scene(rti)
        region = await rti.create_region(["x"])
        bound = await rti.get_dimension_upper_bound("x")
        await rti.set_range_bounds(region, "x", bound // 4, bound // 2)
        await rti.commit_region_modifications([region])
        await rti.subscribe_object_class_attributes_with_regions("Car", {"x": [region]})
        await start(rti, "a", "b")
        for each in (await rti.advance(40)).callbacks:
            if isinstance(each, hla.ReflectAttributeValues):
                seen.append((each.time / 4, each.sender, *struct.unpack(">d", each.values["x"])))
            elif isinstance(each, hla.RemoveObjectInstance):
                seen.append((each.time / 4, each.sender, "removed"))
        await rti.resign_federation_execution()

    cars, moves = partial(CARS, space=ROAD), DRIVE["input"]
    a = Role(cars, create=NEW, input=moves[:3], hand_over=[(3, {"c": "b"})])
    b = Role(cars, input=moves[3:7], delete=[(8, "c")], records=["acquired"])
    await perform(with_a_program(tmp_path, a=a, b=b), program)
    assert seen == [(3.5, "a", 30), (4.5, "b", 40), (8.5, "b", "removed")]


async def test_a_program_can_be_handed_an_instance_and_hand_it_back(perform, tmp_path):
    async def program(rti):
        await join_scene(rti)
        await rti.publish_object_class_attributes("Car", ["x", "fuel"])
        await rti.subscribe_object_class_attributes("Car", ["x"])
        await rti.subscribe_interaction_class("TickgateHandover.Car@program")
        await rti.publish_interaction_class("TickgateHandover.Car@a")
        await start(rti, "a")
        callbacks = (await rti.advance(12)).callbacks
        (notice,) = (each for each in callbacks if isinstance(each, hla.ReceiveInteraction))
        fields = {name: msgpack.unpackb(value) for name, value in notice.values.items()}
        values = {"fuel": None, "x": struct.pack(">d", 0)}
        assert fields == {"instance": "c", "values": values, "attributes": ["fuel", "x"]}
        await rti.attribute_ownership_acquisition_if_available("c", ["fuel", "x"])
        await rti.advance(16)
        await rti.unconditional_attribute_ownership_divestiture("c", ["fuel", "x"])
        back = notice.values | {"values": msgpack.packb(values | {"fuel": struct.pack(">d", 9)})}
        await rti.send_interaction("TickgateHandover.Car@a", back, time=20)
        await rti.resign_federation_execution()

    a = Role(CARS, create=NEW, hand_over=[(1, {"c": "program"})], records=["acquired"])
    out = await perform(with_a_program(tmp_path, a=a), program)
    assert rows(out, "a", "acquired") == [(5, {"c": {"x": 0, "fuel": 9}})]


async def test_a_program_is_heard_in_a_region_and_what_is_uncertain_is_said(
    perform, tmp_path, caplog
):
    async def program(rti):
        await join_scene(rti)
        await rti.publish_object_class_attributes("Car", ["x"])
        region, bound = await rti.create_region(["x"]), await rti.get_dimension_upper_bound("x")
        await start(rti, "one", "two")
        for km in (10, 50, 90):
            await rti.set_range_bounds(region, "x", bound // 100 * km, bound // 100 * km + 1)
            await rti.commit_region_modifications([region])
            if km == 10:
                await rti.register_object_instance_with_regions("Car", {"x": [region]}, "c")
            await rti.update_attribute_values("c", {"x": struct.pack(">d", km)}, time=km // 10)
        await rti.advance(20)
        await rti.resign_federation_execution()

    near = [partial(WATCH, space=ROAD, centre=km, reach=5) for km in (50, 90)]
    roles = {"one": Role(near[0], records=["output", "removed"]), "two": Role(*near)}
    out = await perform(with_a_program(tmp_path, **roles), program)
    assert rows(out, "one") == [(1.25, {"c": {"x": 50}})]
    assert rows(out, "one", "removed") == []
    assert caplog.text.count("from outside its region") == 1
    assert caplog.text.count("deletes with no stamp") == 1


async def test_an_instance_outlasts_the_failure_of_its_creator(perform, tmp_path):
    """Under declared coupling nothing holds the creator back, so it is gone before the others."""
    a = Role(CARS, create=NEW, hand_over=[(0, {"c": "b"})], delete=[(6, "no such car")])
    b = Role(CARS, input=DRIVE["input"], records=["acquired"])
    federation = scene(tmp_path, {"coupling": "declared"}, a=a, b=b, c=Role(WATCH))
    for number in range(4):
        with pytest.raises(Exception, match="failed at time 6"):
            await perform(federation)
        times = [time for time, _ in rows(tmp_path / str(number), "c")]
        assert times[:6] == [0.5, 1.5, 2.5, 3.5, 4.5, 5.5]


MISTAKES = {
    "which it does not own": {"input": NEW},
    "it has handed it over": {
        "create": NEW,
        "hand_over": [(1, {"c": "b"})],
        "input": [(2, NEW[0][1])],
    },
    "it has deleted it": {"create": NEW, "delete": [(1, "c"), (2, ["c"])]},
    "has been created before": {"create": [*NEW, (2, NEW[0][1])], "delete": [(1, "c")]},
    "another federate owns 'fuel'": {
        "create": NEW,
        "hand_over": [(1, {"c": {"fuel": "b"}})],
        "delete": [(2, "c")],
    },
    "Did you mean 'b'": {"create": NEW, "hand_over": [(1, {"c": "B"})]},
    "no attribute 'fule'. Did you mean 'fuel'": {"create": [(0, {"c": {"fule": 1}})]},
    "Car.fuel: ": {"create": [(0, {"c": {"fuel": "full"}})]},
    "takes a dict of the form": {"create": [(0, "c")]},
    "must be a dict with one or more of": {"create": [(0, {"c": {}})]},
    "does not begin with HLA": {"create": [(0, {"HLAc": {"x": 1}})]},
    "another actor has used that name": {"create": [(8, {"theirs": {"x": 1}})]},
}


@EITHER_WAY
@pytest.mark.parametrize("message", MISTAKES)
async def test_a_mistake_ends_the_run_with_its_cause(message, centralized, perform, tmp_path):
    b = Role(CARS, create=[(0, {"theirs": {"x": 0}})], delete=[(1, "theirs")], records=["acquired"])
    federation = scene(tmp_path, a=Role(CARS, **MISTAKES[message]), b=b)
    with pytest.raises(Exception, match="actor0' failed at time") as caught:
        await perform(federation, centralized=centralized)
    assert message in str(as_failure(caught.value))


UNFIT = {
    "has the ranges 0.0..100.0 and 0.0..50.0": Role(
        partial(WATCH, space={"x": (0, 50)}, centre=0, reach=1)
    ),
    "dimensions|is in a space of": Role(
        partial(WATCH, space=ROAD | {"y": (0, 1)}, centre=(0, 0), reach=1)
    ),
    "has a wire to `move`, and no region": Role(WATCH, move=[(1, 1)]),
    "both publish the instances of 'Car'": Role(CARS, CARS),
    "Car.colour, which no federate publishes": Role(
        partial(HlaObjectSubscriber, "Car", ["x", "colour"])
    ),
    "created during the run, leave out `instance`": Role(partial(HlaSubscriber, "Car.x", "c")),
    "that is regulating": Role(CARS, keys={"regulating": False}),
    "that is constrained": Role(WATCH, keys={"constrained": False}),
    "'first'": Role(partial(CARS, "first")),
}


@pytest.mark.parametrize("message", UNFIT)
async def test_check_and_both_kinds_of_run_refuse_what_does_not_fit(message, perform, tmp_path):
    federation = scene(
        tmp_path, a=Role(partial(CARS, "first", space=ROAD), **DRIVE), b=UNFIT[message]
    )
    result = check(federation)
    assert result.exit_code != 0
    assert re.search(message, result.output)
    for centralized in (True, False):
        with pytest.raises(Exception, match=message):
            await perform(federation, centralized=centralized)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (partial(HlaSubscriber, "S.v", period=0), "above zero"),
        (partial(HlaSubscriber, "S.v", period="soon"), "is not a duration"),
        (partial(HlaObjectSubscriber, "Car", "x"), "as a list"),
        (partial(HlaObjectSubscriber, "Car", []), "one or more attributes"),
        (partial(WATCH, space=ROAD, reach=1), "needs all of"),
        (partial(WATCH, space=ROAD, centre=(1, 2), reach=1), "one number for each of 'x'"),
        (partial(WATCH, space=ROAD, centre=float("nan"), reach=1), "finite"),
        (partial(WATCH, space=ROAD, centre=1, reach=-1), "zero or more"),
        (partial(CARS, space={"x": (5, 5)}), "the lower end first"),
        (partial(CARS, space=["x"]), "as a dict"),
        (partial(CARS, space={"y": (0, 1)}), "Name the coordinates after attributes"),
        (partial(CARS, position=len), "needs `space`"),
        (partial(CARS, [1]), "a name or a list of names"),
    ],
)
def test_a_wrong_argument_is_refused_where_it_is_written(make, message):
    with pytest.raises(ModelError, match=message):
        make()


@pytest.mark.parametrize("verifies", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_story_replays_from_its_recordings_and_is_verified(verifies, tmp_path):
    told, where = story(1), {"cwd": ROOT, "PYTHONPATH": str(ROOT)}
    file, out = told.write(tmp_path).path, tmp_path / "out"
    records = [f"--record={name}" for name in told.federates]
    run("federate", "run", file, "--out", out, *records, "--trace", **where)
    for name in told.federates:
        options = ("--from", out, "--out", tmp_path / name)
        assert "No difference" in run("federate", "replay", file, name, *options, **where).stdout
    if verifies:
        assert "Verified" in run("federate", "verify", file, **where).stdout
