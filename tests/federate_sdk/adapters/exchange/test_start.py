"""The consistent start, with `[connections]` and along the wires of a model."""

import pytest

import federate_sdk
from federate_sdk.actors import Recorder, Scale, SingleEvent
from federate_sdk.adapters import Fmu
from federate_sdk.checkpoints.resuming import resumed
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.running import Recording
from tests.federate_sdk.adapters.exchange.fmus import INVERSE
from tests.federate_sdk.checkpoints.test_exactness import by_recorder, perform, saving  # noqa: F401
from tests.support.commands import rows
from tests.support.interleaving import cut_spec
from tests.support.runs import TAR

LAG = {"a": -0.1, "b": 0.1, "c": 1, "steady": 1}


def add(model, name, table, **options):
    fmu = model.add(name, Fmu(table["fmu"], 1, start=table["start"], isolate=False, **options))
    model.connect(fmu.outputs["y"], model.add(f"seen {name}", Recorder()).input)
    return fmu


@pytest.mark.parametrize("direct", ["", None])
def test_lags_in_a_row_start_at_rest(rig, fmus, direct):
    lag = fmus.block(direct=direct, **LAG)
    wires = {"c.u": {"from": "b.y", "factor": 2}, "b.u": "a.y", "a.u": "source.y"}
    results = rig.run(wires, c=lag, b=lag, a=lag, source=fmus.block(bias=5))
    assert results["c/y"].values == [10] * 4


def test_steppers_on_the_way_take_part_and_are_still_called_once(rig, fmus):
    results = rig.run(
        {"lag.u": "double.y", "double.u": "gain.y", "gain.u": "source.y"},
        lag=fmus.block(**LAG),
        double=rig.stepper(gain=2) | {"record": ["y", "calls"]},
        gain=fmus.block(d=3),
        source=rig.stepper(bias=5),
    )
    assert results["lag/y"].values == results["double/y"].values == [30] * 4
    assert results["double/calls"].values == [1, 2, 3, 4]


def test_an_fmu_in_a_loop_with_a_stepper_starts_from_its_own_start_value(rig, fmus):
    plant = fmus.block(direct="", **LAG)
    plant["start"]["u"] = 2
    wires = {"plant.u": "law.y", "law.u": "plant.y"}
    results = rig.run(wires, plant=plant, law=rig.stepper(gain=-1, bias=9))
    assert (results["plant/y"].values[0], results["law/y"].values[0]) == (2, 7)


def test_a_loop_that_is_algebraic_only_at_the_start_is_solved_there(rig, fmus):
    lag = fmus.block(direct="", **LAG)
    wires = {"a.u": {"from": "b.y", "factor": 2, "offset": 3}, "b.u": "a.y"}
    assert rig.run(wires, a=lag, b=lag)["b/y"].values == pytest.approx([-3] * 4)


def test_a_delayed_connection_has_no_value_at_the_start(rig, fmus):
    wires = {"gain.u": {"from": "source.y", "delay": 2}}
    results = rig.run(wires, gain=fmus.block(d=1), source=fmus.block(bias=5))
    assert results["gain/y"].values == [0, 0, 5, 5]


@pytest.mark.parametrize("saves", [True, False])
async def test_fmus_in_a_model_start_consistently_and_keep_their_timing(fmus, perform, saves):  # noqa: F811
    """The last would fail to start on its own start value, also when the run is resumed."""

    def build(model):
        source = add(model, "source", fmus.block(c=1, x=4, a=-0.5, saves=saves))
        inverse = add(model, "inverse", fmus.block(d=1, shape=INVERSE, saves=saves))
        model.connect(source.outputs["y"], inverse.inputs["u"])

    federation = cut_spec(build, {"a": ["*source"], "b": ["*"]}, Resolution(1e-9), 3)
    cut, _ = await perform(saving(federation, 10**9))
    expected = b"time,microstep,value\n0,1,0.25\n1,1,0.25\n2,1,0.5\n3,1,1.0\n"
    assert by_recorder(cut)["seen inverse.csv"] == expected
    whole, _ = await perform(federation, centralized=True)
    again, _ = await perform(resumed(federation, cut, centralized=False))
    assert by_recorder(cut) == by_recorder(whole) == by_recorder(again)


def lags(model, source, lag):
    source, lag = add(model, "source", source), add(model, "lag", lag)
    model.connect(source.outputs["y"], lag.inputs["u"])


@pytest.mark.parametrize("rtia", ["inline"])
@pytest.mark.parametrize("timing", [{}, TAR(0.5), {"advance": "NERA"}], ids=str)
async def test_so_do_those_of_a_federate_that_has_a_model_of_its_own(run, fmus, timing):
    run.head |= {"fom": [], "stop_time": 2}
    params = {"source": fmus.block(bias=5), "lag": fmus.block(**LAG)}
    await run(a={"model": f"{__name__}:lags", "params": params} | timing)
    assert [row[1:] for row in rows(run.out / "a/seen lag.csv")] == [("1", "5.0")] * 3


def test_with_feed_through_an_output_waits_for_what_other_actors_bring(fmus):
    def build(model):
        first = add(model, "first", fmus.block(d=2), feed_through=True)
        second = add(model, "second", fmus.block(d=3), feed_through=True)
        scale, event = model.add("scale", Scale(10)), model.add("event", SingleEvent(1, 1))
        model.connect(event.output, first.inputs["u"])
        model.connect(first.outputs["y"], scale.input)
        model.connect(scale.output, second.inputs["u"])

    assert federate_sdk.run(build, stop_time=2)["seen second"] == Recording(
        [0, 1, 2], [3] * 3, [0, 60, 60]
    )
