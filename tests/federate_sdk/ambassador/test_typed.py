"""Typed values, for hand-written and for modelled federates."""

import json
import struct

import pytest

from federate_sdk import TimeAdvanceGrant, errors
from federate_sdk.actors import (
    HlaInteractionPublisher,
    HlaInteractionSubscriber,
    HlaPublisher,
    HlaSubscriber,
    Recorder,
    TimeDelay,
)
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.kernel.director import ActorError
from federate_sdk.runtime.centralized import run_centralized
from tests.support.commands import contents, rows
from tests.support.models import Script
from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401
from tests.support.runs import federate

TYPES = {"X.v": "int", "P.a": "double"}


async def test_typed_and_plain_federates_understand_each_other(federation):
    a, b = await federation.join("A"), await federation.join("B", hears=["X.Sub"])
    await a.typed(TYPES).send_interaction("X.Sub", {"v": -2, "w": b"untyped"})
    assert (await b.callbacks())[0].values == {"v": struct.pack(">i", -2), "w": b"untyped"}
    await b.send_interaction("X", {"v": struct.pack(">i", 7)})
    assert (await a.typed(TYPES).tick())[0].values == {"v": 7}


async def test_a_value_that_does_not_fit_names_the_attribute_the_type_and_the_value(federation):
    a = await federation.join("A")
    await a.publish_object_class_attributes("P.Child", ["a", "b"])
    await a.register_object_instance("P.Child", "p")
    with pytest.raises(errors.EncoderException, match=r"P\.Child\.a: 'far'.*(double|HLAfloat64BE)"):
        await a.typed(TYPES).update_attribute_values("p", {"a": "far"})
    with pytest.raises(errors.EncoderException, match=r"P\.Child\.b: .*no type"):
        await a.typed(TYPES).update_attribute_values("p", {"b": 1.5})
    with pytest.raises(errors.AttributeNotDefined):
        a.typed({"P.z": "int"})
    with pytest.raises(errors.ObjectClassNotDefined, match=r"'a' .* names no class.*Class\.attrib"):
        a.typed({"a": "int"})


async def test_a_message_that_cannot_be_decoded_costs_no_other_callback(federation):
    a, b = await federation.join("A"), await federation.join("B", constrained=True)
    for data in (bytes(4), b"bad", bytes([0, 0, 0, 1])):
        await a.send_interaction("X", {"v": data})
    await federation.settle()
    typed = b.typed(TYPES)
    with pytest.raises(errors.DecoderException, match=r"X\.v from 'A'"):
        await typed.advance(1)
    first, second, grant = await typed.tick()
    assert (first.values, second.values, grant) == ({"v": 0}, {"v": 1}, TimeAdvanceGrant(1))


def sender(model, events, attribute="Signal.val", instance="s", **options):
    script = model.add("script", Script(*events))
    model.connect(
        script.output, model.add("out", HlaPublisher(attribute, instance, **options)).input
    )


def receiver(model, attribute="Signal.val", instance="s", **options):
    signal = model.add("in", HlaSubscriber(attribute, instance, **options))
    model.connect(signal.output, model.add("seen", Recorder()).input)
    model.connect(signal.instance, model.add("who", Recorder()).input)
    return signal


def relay(model):
    delay = model.add("delay", TimeDelay(1))
    model.connect(receiver(model, ptides=True).output, delay.input)
    model.connect(
        delay.output, model.add("out", HlaPublisher("Signal.val", "r", ptides=True)).input
    )


def fleet(model, names):
    script = model.add("script", Script((1, 1.5)))
    for name in names:
        for attribute in ("x", "y"):
            out = model.add(f"{name}.{attribute}", HlaPublisher(f"Craft.Air.{attribute}", name))
            model.connect(script.output, out.input)


def shooter(model):
    script = model.add("script", Script((1, {"rounds": 3, "target": "drone"}), (1, {"rounds": 1})))
    out = HlaInteractionPublisher("Fire.Burst", {"rounds": "short", "target": "string"})
    model.connect(script.output, model.add("out", out).input)


def spotter(model):
    shots = model.add("in", HlaInteractionSubscriber("Fire.Burst"))
    model.connect(shots.output, model.add("seen", Recorder()).input)
    model.connect(shots.sender, model.add("who", Recorder()).input)


def part(model, **params):
    return federate(model, "tests.federate_sdk.ambassador.test_typed", stop_time=5, params=params)


def values(run, name, recorder="seen"):
    return [value for *_, value in rows(run.out / name / f"{recorder}.csv")]


async def assert_centralized_agrees(run):
    distributed = {name: [row[1:] for row in rows(run.out / name)] for name in contents(run.out)}
    await run_centralized(
        read_federation_file(run.out / "federation.toml"), run.out, lambda _: None
    )
    assert distributed == {name: [row[1:] for row in rows(run.out / name)] for name in distributed}


@pytest.mark.parametrize("fom", [True, False], ids=["fed", "generated"])
@pytest.mark.parametrize(
    ("kind", "value", "written"),
    [
        ("boolean", True, "true"),
        ("byte", 255, "255"),
        ("short", -300, "-300"),
        ("int", -(2**31), "-2147483648"),
        ("long", 2**62, "4611686018427387904"),
        ("float", 0.1, "0.10000000149011612"),
        ("double", 0.1, "0.1"),
        ("string", "né", "né"),
        (
            {"id": "int", "at": {"x": "double"}},
            {"id": 1, "at": {"x": 2}},
            '{"id": 1, "at": {"x": 2.0}}',
        ),
    ],
)
@pytest.mark.parametrize("rtia", ["inline"])
async def test_each_type_crosses_and_a_subscriber_learns_it_from_the_publisher(
    run, fom, kind, value, written
):
    if not fom:
        del run.head["fom"]
    await run(a=part("sender", events=[[1, value]], type=kind), b=part("receiver"))
    assert values(run, "b") == [written]
    await assert_centralized_agrees(run)


async def test_federates_that_state_different_types_are_refused(run):
    with pytest.raises(ExceptionGroup) as caught:
        await run(a=part("sender", events=[], type="long"), b=part("receiver", type="double"))
    assert caught.group_contains(BadInput, match="val")


async def test_a_type_that_contradicts_the_object_model_is_refused(run):
    run.head["fom"] = "tracks.xml"
    draught = "BaseEntity.PhysicalEntity.SurfaceVessel.Draught"
    await run(a=part("sender", events=[[1, 2]], attribute=draught, type="double"))
    with pytest.raises(ExceptionGroup) as caught:
        await run(a=part("sender", events=[], attribute=draught, type="float"))
    assert caught.group_contains(ModelError, match="'Metres'.*'float'")


async def test_a_publisher_names_the_value_that_does_not_fit(run):
    with pytest.raises(ExceptionGroup) as caught:
        await run(a=part("sender", events=[[1, 70000]], type="short"))
    (error,) = caught.value.exceptions
    assert isinstance(error, ActorError)
    assert all(text in str(error.__cause__) for text in ("Signal.val of 's'", "70000", "16"))


async def test_a_subscriber_follows_every_instance_and_attributes_travel_together(run):
    del run.head["fom"]
    watch = part("receiver", attribute="Craft.Air.x", instance="*")
    await run(z=part("fleet", names=["z2", "z1"]), a=part("fleet", names=["a1"]), w=watch)
    assert values(run, "w", "who") == ["a1", "z1", "z2"]
    assert sorted(run.updates) == [(name, ["x", "y"]) for name in ("a1", "z1", "z2")]
    await assert_centralized_agrees(run)


async def test_interactions_as_actors(run):
    del run.head["fom"]
    await run(b=part("shooter"), a=part("shooter"), s=part("spotter"))
    assert values(run, "s", "who") == ["a", "a", "b", "b"]
    assert list(map(json.loads, values(run, "s")[:2])) == [
        {"rounds": 3, "target": "drone"},
        {"rounds": 1},
    ]


async def test_a_ptides_event_keeps_its_own_times_across_federates(run):
    await run(
        a=part("sender", events=[[1, 5], [1, 6]], ptides=True),
        b=part("relay"),
        c=part("receiver", instance="r", ptides=True),
    )
    assert [(t, json.loads(v)) for t, _, v in rows(run.out / "c/seen.csv")] == [
        ("2.2", {"timestamp": 1, "microstep": n, "sourceTimestamp": 1, "payload": 4 + n})
        for n in (1, 2)
    ]


async def test_a_parent_class_and_its_child_share_one_type(run):
    del run.head["fom"]
    child = part("sender", events=[[1, 7]], attribute="A.B.v", type="long")
    await run(a=child, b=part("receiver", attribute="A.v"))
    assert values(run, "b") == ["7"]
    with pytest.raises(ExceptionGroup) as caught:
        await run(a=child, b=part("receiver", attribute="A.v", type="double"))
    assert caught.group_contains(ModelError, match="'v' has the types")
