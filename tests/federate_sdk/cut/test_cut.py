"""Patterns, lookaheads, values and failures of a cut."""

import math

import msgpack
import numpy as np
import pytest

from federate_sdk import Composite, Function, Input, Model, Output, errors
from federate_sdk.actors import (
    DiscreteClock,
    HlaSubscriber,
    Merge,
    MicrostepDelay,
    Recorder,
    Scale,
    SingleEvent,
    TimeDelay,
)
from federate_sdk.cut import values
from federate_sdk.cut.plan import Plan
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.kernel.resolution import Resolution
from tests.support.commands import contents, run
from tests.support.runs import toml


def ring(model, delays):
    """merge -> a0 -> a1 -> ... -> merge, where a delay of 0 is a plain gain."""
    merge = last = model.add("merge", Merge())
    model.connect(model.add("clock", DiscreteClock(1)).output, merge.input)
    for n, delay in enumerate(delays):
        actor = model.add(f"a{n}", TimeDelay(delay) if delay else Scale(1))
        model.connect(last.output, actor.input)
        last = actor
    model.connect(last.output, merge.input)
    model.connect(merge.output, model.add("seen", Recorder()).input)


def plan(patterns, delays=(0, 2, 0, 3, 0)):
    ring(model := Model("ring", 10), delays)
    return Plan(model, patterns, Resolution(0.001))


@pytest.mark.parametrize(
    ("taken", "first", "second"),
    [
        (["a1"], 2, 3),  # the delay is all that it has
        (["a0", "a1"], 2, 3),  # at its output
        (["a1", "a2"], 2, 3),  # at its input
        (["a0", "a1", "a2"], 2, 3),  # in its middle
        (["a1", "a2", "a3"], 5, 0),  # two in a row
        (["a2"], 0, 5),
        (["a1", "a4"], 0, 0),  # the shortest path counts
    ],
)
def test_the_lookahead_is_the_least_delay_from_an_input_to_an_output(taken, first, second):
    cut = plan({"first": taken, "second": ["*"]})
    assert cut.lookahead("first")[0] == pytest.approx(1000 * first, abs=2)
    assert cut.lookahead("second")[0] == pytest.approx(1000 * second, abs=2)


def test_the_first_federate_that_matches_takes_the_actor_and_a_composite_goes_whole():
    class Pair(Composite):
        input, output = Input(), Output()

        def build(self, model):
            one, two = model.add("one", Scale(1)), model.add("two[0]", Scale(1))
            for start, end in (
                (self.input, one.input),
                (one.output, two.input),
                (two.output, self.output),
            ):
                model.connect(start, end)

    model = Model("m", 1)
    for name in ("left", "right", "rightmost"):
        model.add(name, Pair())
    patterns = {"A": ["right.two[0]", "left"], "B": ["right"], "C": ["r*"]}
    homes = Plan(model, patterns, Resolution(1)).assignment
    assert [homes[name] for name in model._actors] == ["A", "A", "B", "A", "C", "C"]


def test_all_mistakes_in_the_assignment_are_told_at_once():
    with pytest.raises(
        errors.ModelError,
        match=r"(?s)A.actors: 'clok' matches no actor.*'clock'.*No federate takes 'merge'",
    ):
        plan({"A": ["clok"], "B": ["a*"]})
    (model := Model("m", 1)).add("in", HlaSubscriber("Signal.val", "s"))
    with pytest.raises(errors.ModelError, match="'in' talks to the RTI"):
        Plan(model, {"A": ["*"]}, Resolution(1))


@pytest.mark.parametrize(
    "value",
    [
        [None, True, -0.0, math.inf, 2**64, -(10**30), "né\ud800", b"\0", 1 + 2j],
        {"a": (1, [2, (3,)]), 7: {}, (1, 2): ()},
        np.float32(0.1),
        np.float64(0.1),
        {"field": np.arange(6, dtype=">i2").reshape(2, 3).T},
        np.array([(1, 2.5)], dtype=[("id", "u1"), ("x", "f8")]),
        np.array(3),
        msgpack.ExtType(127, b"own"),
    ],
    ids=repr,
)
def test_a_value_crosses_unchanged(value):
    assert repr(values.unpack(values.pack(value))) == repr(value)


def test_a_received_array_can_be_written_to():
    assert values.unpack(values.pack(np.zeros(2))).flags.writeable


@pytest.mark.parametrize("view", [np.s_[:, 1], np.s_[::-2, ::3], np.s_[:0], np.s_[None, 2]])
def test_a_view_keeps_its_strides_and_so_its_rounding(view):
    sent = np.random.default_rng(0).random((20, 4))[view]
    received = values.unpack(values.pack(sent))
    assert received.tolist() == sent.tolist()
    assert received.strides == sent.strides or not sent.size


def burst(model):
    maker, total = model.add("maker", Merge()), model.add("total", Merge())
    once, taker = model.add("once", SingleEvent(2)), model.add("taker", Scale(1))
    for _ in range(100):
        model.connect(once.output, maker.input)
    model.connect(maker.output, taker.input)
    model.connect(maker.output, total.input)
    model.connect(taker.output, total.input)
    model.connect(total.output, model.add("seen", Recorder()).input)


@pytest.mark.parametrize(
    ("function", "taken", "head"),
    [("burst", "taker", {"max_rounds": 20}), ("ring", "a1", {"params": {"delays": [0, 1e12]}})],
)
def test_many_rounds_with_no_loop_and_a_delay_beyond_all_time_are_fine(
    tmp_path, function, taken, head
):
    file = cut_file(tmp_path, function, [taken], **head)
    command("run", file, "--out", tmp_path / "cut")
    command("run", file, "--out", tmp_path / "whole", "--centralized")
    assert contents(tmp_path / "cut") == contents(tmp_path / "whole") != {}


def sends(model, what):
    made = model.add(
        "maker", Function(lambda input: {"set": {1}, "objects": np.array([None])}[what])
    )
    model.connect(model.add("once", SingleEvent(2)).output, made.input)
    model.connect(made.output, model.add("taker", Scale(1)).input)


def endless(model):
    merge, delay = model.add("maker", Merge()), model.add("taker", MicrostepDelay())
    model.connect(model.add("once", SingleEvent(2)).output, merge.input)
    model.connect(merge.output, delay.input)
    model.connect(delay.output, merge.input)


def cut_file(folder, function, taken=("taker",), **head):
    head = {"name": "cut", "model": f"{__file__}:{function}", "stop_time": 10} | head
    federates = {"first": {"actors": list(taken)}, "second": {"actors": ["*"]}}
    (file := folder / "cut.toml").write_text(
        f"federation = {toml(head)}\nfederates = {toml(federates)}"
    )
    return file


def command(*arguments, **options):
    return run("federate", *arguments, PYTHONPATH=".", **options)


@pytest.mark.parametrize("what", ["set", "objects"])
def test_a_value_that_cannot_cross_is_reported_with_its_wire(tmp_path, what):
    file = cut_file(tmp_path, "sends", params={"what": what})
    error = command("run", file, "--out", tmp_path, status=1).stderr
    assert "'maker' failed at time 2" in error
    assert "cannot cross the cut wire maker.output -> taker.input" in error


def test_a_loop_across_the_cut_that_stops_time_is_reported(tmp_path):
    error = command(
        "run", cut_file(tmp_path, "endless", max_rounds=50), "--out", tmp_path, status=1
    ).stderr
    assert "stuck at 2" in error
    assert "taker -> maker -> taker" in error


def test_check_prints_the_lookaheads_and_the_costliest_wire_first(tmp_path):
    file = cut_file(tmp_path, "ring", ["a0", "a1", "clock"], params={"delays": [0, 2]})
    assert command("check", file).stdout.splitlines()[:6] == [
        "first: 3 actors, lookahead 2",
        "second: 2 actors, lookahead 0: it meets the others within an instant",
        "Cut wires, the costliest first:",
        "  merge.output -> a0.input (second to first): in a loop, with no lookahead: "
        "its events cost a round trip each",
        "  clock.output -> merge.input (first to second): in a loop, with a lookahead of 2",
        "  a1.output -> merge.input (first to second): in a loop, with a lookahead of 2",
    ]
    looped = command("check", file, "--set", "federation.params.delays=[0, 0]", status=2)
    assert "has no delay" in looped.stderr


def test_a_paced_cut_writes_the_same_bytes(tmp_path):
    file = cut_file(tmp_path, "ring", ["a1"], params={"delays": [0, 2, 0, 3]})
    paced = command("run", file, "--out", tmp_path / "paced", "--set", "federation.realtime=50")
    command("run", file, "--out", tmp_path / "whole", "--centralized")
    assert contents(tmp_path / "paced") == contents(tmp_path / "whole") != {}
    assert "real-time steps" in paced.stdout


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("federates.first.lookahead=1", "first.lookahead: means nothing in a cut"),
        ("federation.fom=signal.fed", "is generated"),
        ("federates.first.actors=[]", "first.actors"),
    ],
)
def test_keys_that_do_not_belong_in_a_cut_are_refused(tmp_path, setting, complaint):
    with pytest.raises(BadInput, match=complaint):
        read_federation_file(cut_file(tmp_path, "ring"), [setting])
