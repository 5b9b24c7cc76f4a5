"""`Simulation`, in one kernel and across processes."""

import json
import logging
import os
import random
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

import federate_sdk
from federate_sdk import Model, Simulation
from federate_sdk.errors import ModelError, RunFailed
from federate_sdk.kernel.graph import actors_of, inputs_of, outputs_of
from tests.federate_sdk.cut import random_models
from tests.federate_sdk.simulation import models
from tests.support.commands import alive, contents, rows, run
from tests.support.runs import toml

PORTS = {"inputs": ["plant.u"], "outputs": ["plant.y", "summer.total"]}
BOTH = pytest.mark.parametrize("centralized", [True, False], ids=["one kernel", "distributed"])
CASES = int(os.environ.get("TICKGATE_TEST_SEEDS", 2))


def episode(sim, drive=1.0, steps=3):
    start = sim.time
    return [
        sim.send("plant.u", drive * n) or sim.advance(start + n / 4) for n in range(1, steps + 1)
    ]


def children():
    return {each.pid for each in psutil.Process().children(recursive=True) if alive(each)}


@BOTH
def test_it_saves_restores_and_resets_in_the_same_processes(file, centralized, tmp_path):
    before = children()
    with Simulation(file, **PORTS, seed=1, centralized=centralized, out=tmp_path / "out") as sim:
        processes, first = children(), episode(sim)
        sim.send("plant.u", -3.0)
        early, ahead = sim.save(), sim.advance(2)
        late, further = sim.save(), episode(sim)
        sim.restore(early)
        assert (sim.time, sim.latest) == (0.75, first[-1])
        assert sim.advance(2) == ahead  # The send was saved too.
        sim.reset(seed=2)
        assert sim.time == 0 and episode(sim) != first
        sim.reset(seed=1)
        assert episode(sim) == first
        sim.restore(late, seed=5)
        assert sim.latest == ahead and episode(sim) != further
        sim.restore(late)
        assert episode(sim) == further
        assert children() == processes and (processes > before) != centralized
    assert children() == before
    with Simulation(models.loop, **PORTS, seed=1, out=tmp_path / "straight") as sim:
        episode(sim)
        sim.send("plant.u", -3.0)
        sim.advance(2)
        assert episode(sim) == further
    assert rows(tmp_path / "out/rest/total.csv") == rows(tmp_path / "straight/model/total.csv")
    described = json.loads((tmp_path / "out/run.json").read_text())
    assert described["completed"] and described["stopped"]["time"] == "2.75"
    assert not (tmp_path / "out/.kept").exists()


def random_script(number):
    """The ports of a random model, and calls with several sends and advances for one time."""
    rng = random.Random(number)
    random_models.build(model := Model("random", 6, seed=number), number)
    actors = [each for name, each in actors_of(model).items() if name.startswith("actor")]
    inputs = rng.sample([repr(port) for each in actors for port in inputs_of(each)], 2)
    outputs = [repr(port) for each in actors for port in outputs_of(each)]
    calls = [
        ([(rng.choice(inputs), rng.randint(0, 9)) for _ in range(rng.randint(0, 3))], step)
        for step in rng.choices([0, 0, 0.25, 0.25, 0.5, "save", "restore"], k=25)
    ]
    return random_models.cut(model, number), inputs, outputs, calls


@pytest.mark.parametrize("number", range(CASES))
def test_a_random_cut_gives_the_values_and_files_of_one_kernel(number, file, tmp_path):
    cut, inputs, outputs, calls = random_script(number)
    head = {"name": "random", "model": f"{models.__name__}:at_random", "stop_time": 20}
    head |= {"params": {"number": number}, "seed": number, "rtia": "inline"}
    federates = {name: {"actors": actors} for name, actors in cut.items()}
    file.write_text(f"federation = {toml(head)}\nfederates = {toml(federates)}")

    def perform(out, centralized):
        with Simulation(
            file, inputs=inputs, outputs=outputs, centralized=centralized, out=out
        ) as sim:
            mark = sim.save()
            for sends, step in calls:
                for port, value in sends:
                    sim.send(port, value)
                if step == "save":
                    mark = sim.save()
                elif step == "restore":
                    sim.restore(mark)
                else:
                    yield sim.advance(sim.time + step)

    whole, split = (list(perform(tmp_path / str(each), each)) for each in (True, False))
    assert whole == split and any(value is not None for value in whole[-1].values())
    assert contents(tmp_path / "True") == contents(tmp_path / "False")


def test_stepping_with_no_sends_writes_the_files_of_a_run(file, tmp_path):
    federate_sdk.run(file, centralized=True, out=tmp_path / "run")
    with Simulation(file, outputs="doubler.output", centralized=True, out=tmp_path / "sim") as sim:
        doubled = [sim.advance(n / 10)["doubler.output"] for n in range(51)]
    assert contents(tmp_path / "sim") == contents(tmp_path / "run")
    assert sum(doubled) == float(rows(tmp_path / "run/rest/total.csv")[-1][2])
    assert "stopped" not in json.loads((tmp_path / "sim/run.json").read_text())


def test_a_send_replaces_the_wire_of_a_composites_input():
    with Simulation(models.loop, inputs="doubler.input", outputs="summer.total") as sim:
        assert sim.advance(1) == {"summer.total": None}
        sim.send("doubler.input", 1)
        sim.send("doubler.input", 2)
        assert sim.advance("1s") == {"summer.total": 6}


@BOTH
def test_a_stop_or_a_failure_ends_one_run_and_not_the_simulation(file, centralized):
    outputs = ["clock.output", "summer.total"]
    with Simulation(file, inputs="plant.u", outputs=outputs, centralized=centralized) as sim:
        sim.advance(0.25)
        mark = sim.save()
        sim.send("plant.u", 7)
        stopped = sim.advance(4)
        assert (sim.time, sim.stop_reason) == (0.3, "'plant': enough")
        with pytest.raises(ModelError, match=r"was stopped at 0\.3 by 'plant': enough"):
            sim.advance(5)
        sim.restore(mark)
        sim.send("plant.u", 7)
        assert sim.advance(0.3) == stopped
        sim.restore(mark)
        sim.send("plant.u", 5)
        sim.advance(1)
        with pytest.raises(ModelError, match=r"'plant' cannot be saved.*'lock'"):
            sim.save()
        sim.send("plant.u", 13)
        with pytest.raises(RunFailed, match=r"(?s)plant' failed at time 1.*a planted fault"):
            sim.advance(2)
        with pytest.raises(RunFailed, match=r"Call reset\(\) or restore"):
            sim.advance(2)
        sim.restore(mark)
        assert sim.advance(5)["summer.total"] and sim.stop_reason is None


async def test_it_works_inside_a_running_event_loop_and_in_real_time(file):
    results = []
    for options in ({}, {"centralized": True}, {"settings": {"federation.realtime": 100}}):
        with Simulation(
            file if "settings" not in options else models.loop, **PORTS, **options
        ) as sim:
            results.append(episode(sim))
    assert results[0] == results[1] == results[2]


def test_federates_with_models_of_their_own_are_named_in_their_ports(file):
    stepper = {"stepper": f"{models.__name__}:Tank", "step": 1, "lookahead": 1}
    signal = {"attribute": "Signal.val", "instance": "upper"}
    federates = {
        "upper": stepper
        | {"outputs": {"level": signal}, "inputs": {"inflow": signal | {"instance": "lower"}}},
        "lower": stepper
        | {"inputs": {"inflow": signal}, "outputs": {"level": signal | {"instance": "lower"}}},
    }
    head = {"name": "tanks", "fom": "signal.fed", "stop_time": 9}
    file.write_text(f"federation = {toml(head)}\nfederates = {toml(federates)}")
    with pytest.raises(ModelError, match=r"write FEDERATE/ACTOR\.PORT"):
        Simulation(file, inputs="stepper.inflow")
    with Simulation(file, inputs="upper/stepper.inflow", outputs="lower/stepper.level") as sim:
        sim.send("upper/stepper.inflow", 2.0)
        sim.advance(2.5)
        mark, levels = sim.save(), [sim.advance(time)["lower/stepper.level"] for time in (4, 9)]
        sim.restore(mark)
        assert [sim.advance(time)["lower/stepper.level"] for time in (4, 9)] == levels
        assert 0 < levels[0] < levels[1]


@pytest.mark.parametrize(
    ("ports", "words"),
    [
        ({"inputs": ["plant.v"]}, "no input 'plant.v'. Did you mean 'plant.u'?"),
        ({"inputs": ["plant.y"]}, "'plant.y' is no input. List it under `outputs`"),
        ({"outputs": [3]}, 'Name a port as "ACTOR.PORT"'),
    ],
)
def test_a_wrong_port_is_refused_and_leaves_nothing(ports, words, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(ModelError) as caught:
        Simulation(models.loop, **ports)
    assert words in str(caught.value) and not list(tmp_path.iterdir())


def test_a_wrong_call_is_refused_and_changes_nothing():
    with Simulation(models.loop, **PORTS, stop_time=2) as sim, Simulation(models.loop) as other:
        latest = sim.advance(1)
        for call, words in [
            (lambda: sim.advance(0.05), "Give a time, and not a step"),
            (lambda: sim.advance(3), "past its stop time"),
            (lambda: sim.advance(float("nan")), "must be a finite number"),
            (lambda: sim.send("plant.y", 1), "not among the `inputs`"),
            (lambda: sim.restore(other.save()), "of this simulation"),
            (lambda: sim.reset(seed=0.5), "whole number"),
        ]:
            with pytest.raises(ModelError, match=words):
                call()
        assert sim.advance(1) == latest
    with pytest.raises(ModelError, match="is closed"):
        sim.advance(2)


def test_the_callers_own_draws_from_the_global_random_get_no_warning(caplog):
    with caplog.at_level(logging.WARNING), Simulation(models.loop, **PORTS) as sim:
        episode(sim, random.random())
    assert caplog.messages == []


def test_a_run_beside_an_open_simulation_sees_an_edit(tmp_path):
    (tmp_path / "neighbour.py").write_text("VALUE = 1")
    (tmp_path / "edited.py").write_text(
        "import neighbour\nfrom federate_sdk.actors import *\n"
        "def build(model):\n"
        "    event = model.add('event', SingleEvent(0, neighbour.VALUE))\n"
        "    model.connect(event.output, model.add('seen', Recorder()).input)\n"
    )
    head = {"name": "edited", "model": "edited.py:build", "stop_time": 1}
    (file := tmp_path / "f.toml").write_text(
        f"federation = {toml(head)}\nfederates.a.actors = ['*']"
    )
    path = list(sys.path)
    with Simulation(file, outputs="event.output", centralized=True) as sim:
        (tmp_path / "neighbour.py").write_text("VALUE = 22")
        assert federate_sdk.run(file, centralized=True)["seen"].values == [22]
        assert sim.latest == {"event.output": 1}
    assert sys.path == path and "neighbour" not in sys.modules


CELL = """
from federate_sdk import Actor, Input, Output, Simulation, run
from federate_sdk.actors import DiscreteClock, Recorder

class Counter(Actor):
    input, output, count = Input(), Output(), 0

    def fire(self):
        self.count += self.input.get() * STEP
        self.output.send(self.count)

def build(model):
    counter = model.add("counter", Counter())
    model.connect(model.add("clock", DiscreteClock(1)).output, counter.input)
    model.connect(counter.output, model.add("seen", Recorder()).input)

async def cell():
    print(run(build, stop_time=2, out="out")["seen"].values)
    print(run("cut.toml", settings={"federation.model": build})["seen"].values)
    sim = Simulation(build, inputs=["counter.input"], outputs=["counter.output"])
    sim.send("counter.input", 3)
    sim.advance(1)
    mark = sim.save()
    sim.reset()
    sim.restore(mark)
    print(sim.latest)
    global unclosed
    unclosed = Simulation("cut.toml", settings={"federation.model": build}, outputs=[*sim.latest])
    print(unclosed.advance(2))

STEP = 2
import asyncio
asyncio.run(cell())
"""


def test_a_model_of_a_notebook_cell_works_and_an_unclosed_simulation_leaves_nothing(tmp_path):
    """Like a cell, the text of `python -c` is in a `__main__` that no other process can import."""
    (tmp_path / "cut.toml").write_text(
        'federation = { name = "cut", stop_time = 2 }\n'
        'federates = { a = { actors = ["clock"] }, b = { actors = ["*"] } }'
    )
    (temporary := tmp_path / "temporary").mkdir()
    result = run(sys.executable, "-c", CELL, cwd=tmp_path, TMPDIR=str(temporary))
    expected = ["[2, 4, 6]", "[2, 4, 6]", "{'counter.output': 6}", "{'counter.output': 6}"]
    assert (result.stdout.splitlines(), result.stderr) == (expected, "")
    assert list(Path(temporary).iterdir()) == []


def test_a_restored_federate_goes_on_at_its_next_microstep(file, tmp_path):
    federates = {
        name: {"model": f"{models.__name__}:{name}", "advance": "NERA"}
        for name in ("sender", "receiver")
    }
    head = {"name": "pair", "stop_time": 1, "rtia": "inline"}
    file.write_text(f"federation = {toml(head)}\nfederates = {toml(federates)}\n")
    with Simulation(file, inputs="sender/out.input", out=tmp_path / "out") as sim:
        sim.advance(0.5)
        for value in (1.0, 2.0, 3.0):
            sim.send("sender/out.input", value)
            sim.advance(0.5)
            sim.restore(sim.save())
    assert [row[1:] for row in rows(tmp_path / "out/receiver/seen.csv")] == [
        (f"{n}", f"{n}.0") for n in (1, 2, 3)
    ]


def test_a_new_seed_decides_the_very_next_event_of_a_poisson_clock():
    def first_event(seed):
        sim.restore(mark, seed=seed)
        before = sim.latest
        while sim.advance(sim.time + 0.01) == before:
            pass
        return sim.latest["now.output"]

    with Simulation(models.arrivals, outputs="now.output") as sim:
        sim.advance(3)
        mark = sim.save()
        assert len({first_event(seed) for seed in (1, 2, 3, 1)}) == 3
