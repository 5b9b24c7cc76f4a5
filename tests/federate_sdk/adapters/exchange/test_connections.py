"""`[connections]`: the order within a time, what is recorded, and the mistakes in a file."""

import json
import logging

import pytest

import federate_sdk
from federate_sdk.adapters.exchange import in_python
from federate_sdk.errors import ModelError
from federate_sdk.export.files import needed_files
from federate_sdk.federation_file.reader import read_federation_file, spec_of_document
from federate_sdk.running import Recording
from tests.support import commands
from tests.support.commands import contents


def test_a_value_passes_a_whole_chain_at_its_own_time(rig, fmus):
    """The federates stand in the file against the order of the chain."""
    results = rig.run(
        {"last.u": "middle.y", "middle.u": "gain.y", "gain.u": "clock.y"},
        last=fmus.block(d=5),
        middle=rig.stepper(gain=3) | {"record": ["calls"]},
        gain=fmus.block(d=2),
        clock=rig.stepper(rate=1, bias=1),
    )
    assert results["last/y"] == Recording([0, 1, 2, 3], [1] * 4, [30, 60, 90, 120])
    assert results["middle/calls"] == Recording([0, 1, 2, 3], [1] * 4, [1, 2, 3, 4])
    assert sorted(results) == ["clock/y", "gain/x", "gain/y", "last/x", "last/y", "middle/calls"]


def test_the_order_is_that_of_variables_and_not_of_fmus(rig, fmus):
    """The law feeds the sensor's FMU too, but not the output that it reads."""
    results = rig.run(
        {"plant.u": "law.y", "sensor.u": "plant.x", "sensor.w": "law.y", "law.u": "sensor.y"},
        plant=fmus.block(b=1, x=8),
        sensor=fmus.block(d=2, direct="u"),
        law=rig.stepper(gain=-0.25),
    )
    assert results["plant/x"].values == [8, 4, 2, 1]


@pytest.mark.parametrize("direct", ["uw", None])
def test_a_stepper_in_a_loop_sees_the_fmu_before_the_new_inputs(rig, fmus, direct):
    results = rig.run(
        {"plant.u": "law.y", "law.u": "plant.y", "watcher.u": "plant.y"},
        plant=fmus.block(d=2, bias=1, direct=direct),
        law=rig.stepper() | {"record": ["seen", "calls"]},
        watcher=rig.stepper() | {"record": ["seen"]},
    )
    assert results["law/seen"].values == [1, 3, 7, 15]
    assert results["law/calls"].values == [1, 2, 3, 4]
    assert (
        results["plant/y"]
        == results["watcher/seen"]
        == Recording([0, 1, 2, 3], [1] * 4, [3, 7, 15, 31])
    )


def test_a_loop_of_steppers_needs_a_delay(rig):
    steppers = {
        "a": rig.stepper(bias=1) | {"start": {"u": 10}},
        "b": rig.stepper(),
        "c": rig.stepper(),
    }
    wires = {"b.u": "a.y", "c.u": "b.y"}
    with pytest.raises(ModelError, match=r"The loop a -> b -> c -> a has only steppers.*delay = T"):
        rig.run(wires | {"a.u": "c.y"}, **steppers)
    results = rig.run(wires | {"a.u": {"from": "c.y", "delay": 1}}, **steppers)
    assert results["c/y"].values == [11, 12, 13, 14]


def test_a_step_and_a_delay_of_a_sixtieth_meet_at_every_step(rig):
    rig.head |= {"step": "1/60", "stop_time": 1}
    counter = rig.stepper(bias=1) | {"start": {"u": 0}}
    results = rig.run({"a.u": {"from": "a.y", "delay": "1/60"}}, a=counter)
    assert results["a/y"].values == list(range(1, 62))


def test_each_federate_keeps_its_own_step(rig, fmus):
    rig.head["stop_time"] = 2
    results = rig.run(
        {"slow.u": "fast.y", "sampled.u": "fast.y", "fixed.u": "fast.y", "again.u": "slow.y"},
        fast=rig.stepper(rate=1) | {"step": "500ms"},
        slow=fmus.block(b=1, d=1),
        sampled=fmus.block(b=1, d=1) | {"vary_step": False},
        fixed=fmus.block(b=1, d=1, varies=False),
        again=fmus.block(d=1) | {"step": 0.5},
    )
    assert results["slow/y"] == results["fixed/y"] == Recording([0, 1, 2], [1] * 3, [0, 1, 2])
    assert results["slow/x"].values == [0, 0.25, 1.5]
    assert results["sampled/x"].values == results["fixed/x"].values == [0, 0, 1]
    assert results["again/y"].values == [0, 0, 1, 1, 2]


def test_a_stepper_with_no_step_is_called_once_at_each_time_that_brings_inputs(rig, fmus):
    del rig.head["step"]
    results = rig.run(
        {"sum.u": "a.y", "sum.w": "b.y", "b.u": "a.y", "lag.u": "sum.y"},
        a=rig.stepper(rate=1, bias=1) | {"step": 1.5},
        b=fmus.block(d=10) | {"step": 1},
        sum=rig.stepper() | {"record": ["y", "calls"]},
        lag=fmus.block(steady=1) | {"step": 3},
    )
    assert results["sum/y"] == Recording([0, 1, 1.5, 2, 3], [1] * 5, [11, 11, 12.5, 27.5, 44])
    assert results["sum/calls"].values == [1, 2, 3, 4, 5]
    assert results["lag/x"].values == [11, 11]


def test_simpy_models_get_every_message_and_others_the_last_of_each_time(rig, fmus):
    rig.head["stop_time"] = 1
    results = rig.run(
        {"sums.u": {"from": "orders.y", "factor": 2}, "gain.u": "sums.y", "late.u": "orders.y"},
        orders=rig.simpy("bursts"),
        sums=rig.simpy("totals"),
        gain=fmus.block(d=1),
        late=rig.stepper() | {"record": ["seen"]},
    )
    assert results["orders/y"] == results["late/seen"] == Recording([0, 1], [1, 1], [3, 6])
    assert results["sums/y"] == results["gain/y"] == Recording([0, 1], [1, 1], [12, 42])


def test_in_a_loop_a_simpy_models_answer_counts_from_the_next_time(rig, fmus):
    wires = {"sums.u": "gain.y", "gain.u": "sums.y"}
    results = rig.run(wires, sums=rig.simpy("totals"), gain=fmus.block(d=1, bias=1))
    assert results["gain/y"].values == [1, 2, 4, 8]


def test_more_messages_than_are_waited_for_get_a_warning(rig, caplog, monkeypatch):
    monkeypatch.setattr(in_python, "SIMPY_MICROSTEPS", 5)
    with caplog.at_level(logging.WARNING):
        rig.run({"b.u": "a.y"}, a=rig.simpy("bursts", size=7), b=rig.stepper())
    assert caplog.text.count("a.y sends over 5 messages at one time") == 1


def test_the_federate_is_the_longest_name_that_fits(rig, fmus):
    federates = {"a": rig.stepper(bias=1), "a.b": fmus.block(d=2), "a.b.y": fmus.block(d=3)}
    results = rig.run({"a.b.u": "a.y", "a": {"b": {"y": {"u": "a.b.y"}}}}, **federates)
    assert results["a.b.y/y"].values == [6] * 4


def test_replicas_are_wired_by_their_names(rig, fmus):
    wires = {"gain0.u": "source1.y", "gain1.u": {"from": "source0.y", "factor": 3, "offset": -1}}
    twice = {"count": 2}
    results = rig.run(wires, source=rig.stepper(bias=5) | twice, gain=fmus.block(d=1) | twice)
    assert [results[f"gain{n}/y"].values[0] for n in (0, 1)] == [6, 14]


def test_a_change_shows_from_the_next_time_on(rig, fmus):
    rig.changes = [{"time": 1, "set": {"gain.d": 3}}, {"time": 1.5, "set": {"source.bias": 10}}]
    results = rig.run({"gain.u": "source.y"}, source=rig.stepper(bias=1), gain=fmus.block(d=2))
    assert results["gain/y"] == Recording([0, 1, 2, 3], [1] * 4, [2, 2, 30, 30])


def test_so_does_one_within_a_step_that_cannot_be_divided(rig, fmus):
    rig.changes = [{"time": 0.5, "set": {"block.bias": 3, "ball.gain": 2}}]
    ball = fmus.ball(h=100, two=[1, 1], saves=False)
    results = rig.run({}, block=fmus.block(varies=False), ball=ball)
    assert results["block/y"].values == [0, 3, 3, 3]
    assert results["ball/pair"].values[:2] == [[1, 1], [3, 3]]


def test_an_empty_table_also_makes_one_model(rig):
    results = rig.run({}, a=rig.stepper(rate=1) | {"record": "y"})
    assert results["a/y"] == Recording([0, 1, 2, 3], [1] * 4, [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("wires", "keys", "complaint"),
    [
        (
            {"gian.u": "a.y"},
            {},
            "\"gian.u\": 'gian.u' begins with no federate's name. Did you mean",
        ),
        ({"gain.u": "a"}, {}, "'a' names no variable"),
        ({"gain.u": 5}, {}, 'should be "FEDERATE.VARIABLE" or a table, not 5'),
        ({"gain.u": {"factor": 2}}, {}, '"gain.u".from: missing'),
        ({"gain.u": {"form": "a.y"}}, {}, "form: unknown key. Did you mean 'from'"),
        ({"gain.u": {"from": "a.y", "factor": "2"}}, {}, "factor: should be a finite number"),
        ({"gain.u": {"from": "a.y", "delay": -1}}, {}, "delay: -1 is not a duration"),
        ({"gain.u": {"from": "a.y", "delay": 1e-12}}, {}, "finer than the resolution"),
        ({"gain.u": "a.y", "gain": {"u": "a.y"}}, {}, "'gain' has two connections"),
        ({"gain.uu": "a.y"}, {}, "has no input 'uu'. Did you mean 'u'"),
        ({"gain.y": "a.y"}, {}, "cannot be set during the run"),
        ({"a.u": "gain.yy"}, {}, "has no variable 'yy'"),
        ({}, {"lookahead": 1}, "gain.lookahead: means nothing beside [connections]"),
        ({}, {"inputs": {"u": "A.b"}}, "Name the input in [connections] instead"),
        ({}, {"stop_time": 1}, "All end together"),
        ({}, {"model": "m.py:m"}, "each federate is an `fmu`, a `stepper` or a `simpy` model"),
        ({}, {"step": "soon"}, "gain.step: 'soon' is not a duration"),
        (None, {"feed_through": False}, "feed_through: means nothing without [connections]"),
    ],
)
def test_a_mistake_is_named_with_its_key(rig, fmus, wires, keys, complaint):
    assert complaint in rig.findings(wires, a=rig.stepper(), gain=fmus.block() | keys)


def test_types_and_shapes_must_fit(rig, fmus, probes, tmp_path):
    probe = {"fmu": str(probes(3).pack(tmp_path))}
    wires = {
        "gain.u": "p.text",
        "gain.w": "ball.pair",
        "p.flag_in": {"from": "gain.y", "factor": 2},
    }
    found = rig.findings(wires, p=probe, gain=fmus.block(), ball=fmus.ball())
    assert "p.text is String, and the input is Real" in found
    assert "ball.pair is Float64[2], and the input is Real" in found
    assert "'flag_in' is a Boolean, and takes no factor" in found


def test_a_stepper_that_nothing_would_call_is_refused(rig):
    del rig.head["step"]
    assert "a.step: missing, and no connection feeds 'a'" in rig.findings({}, a=rig.stepper())


def test_check_tells_each_connection_and_each_loop(rig, fmus):
    wires = {"a.u": "b.y", "b.u": {"from": "a.y", "factor": 2, "offset": -1}}
    wires |= {"c.u": "law.y", "law.u": "c.y", "c.w": {"from": "a.y", "delay": 2}}
    check = rig.check(wires, a=fmus.block(), b=fmus.block(), c=fmus.block(), law=rig.stepper())
    assert check.findings == []
    assert {
        "law: a stepper, step 1",
        "  a.y -> b.u: times 2 - 1, no delay",
        "  a.y -> c.w: delayed by 2 s",
        "An algebraic loop may lead through a.u, b.u, and is solved.",
        "law is in a loop with c, and sees 'y' from before that FMU's new inputs.",
    } <= set(check.notes)


def test_the_commands_take_such_a_file(rig, fmus, tmp_path):
    """With real processes, in which each FMU is alone by default."""
    wires = {"a.u": "b.y", "b.u": "a.y", "a.w": "law.y"}
    alone = {"isolate": True}
    file = rig.file(
        wires, a=fmus.block(d=2, e=1) | alone, b=fmus.block(d=1), law=rig.stepper(rate=1)
    )
    commands.run("federate", "run", file, "--out=cut", "--checkpoint-at=1", cwd=tmp_path)
    whole = federate_sdk.run(file, centralized=True, out=tmp_path / "whole")
    assert whole["a/y"].values == pytest.approx([0, -1, -2, -3])
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole")
    other = "--set=federates.b.start.d=3"
    refusal = commands.run("federate", "run", file, "--resume=cut", other, cwd=tmp_path, status=2)
    assert "federates.b.start.d" in refusal.stderr

    told = json.loads((tmp_path / "cut/run.json").read_text())
    assert told["federates"]["b"]["parameters"]["start"] == {"d": 1}
    spec = read_federation_file(file)
    assert spec_of_document(file, spec.resolved).wiring == spec.wiring


@pytest.mark.long
def test_verify_cuts_such_a_file_anew(example):
    file = example("two-masses")
    verdict = commands.run("federate", "verify", file, "--set=federation.stop_time=0.05")
    assert "cut anew" in verdict.stdout + verdict.stderr


def test_containers_get_the_simulators_files(example):
    files = map(str, needed_files(read_federation_file(example("two-masses"))))
    assert {"mass/modelDescription.xml", "sprung_mass/modelDescription.xml"} < set(files)
