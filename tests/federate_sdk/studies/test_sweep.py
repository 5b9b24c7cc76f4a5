"""Whole sweeps, with real processes."""

import csv
import dataclasses
import multiprocessing
import signal
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from federate_sdk import load, run, sweep
from federate_sdk.errors import ModelError, RunFailed
from tests.federate_sdk.cut import random_models
from tests.support import commands
from tests.support.commands import alive, contents, finish, started, wait_for

GAIN, FAULT = "federation.params.gain", "federation.params.fault"
METRIC = "noise.py:score"
long = pytest.mark.long


def table_of(out="study"):
    with Path(out, "table.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def hanging(run):
    """The processes of a run that hangs, once it has said which they are."""
    log = Path(f"study/runs/{run}/output.log")
    wait_for(lambda: log.exists() and log.read_text().endswith("\n"))
    return [psutil.Process(int(pid)) for pid in log.read_text().split()]


class OtherDisk(ThreadPoolExecutor):
    """Its workers do not see the study's lock, as on another host."""

    def __init__(self):
        super().__init__(1)
        self.shipments = 0

    def submit(self, function, task):
        self.shipments += task.files is not None
        return super().submit(
            function, dataclasses.replace(task, lock=Path("/none", task.lock.name))
        )


def test_each_row_is_that_of_an_ordinary_run_and_no_state_passes(folder):
    arguments = ("--vary", f"{GAIN}=1,2", "--seeds=2", f"--metric={METRIC}", "--jobs=1")
    commands.run("federate", "sweep", "noise.toml", *arguments)
    rows = table_of()
    assert list(rows[0]) == ["run", GAIN, "seed", "status", "last", "built", "hash", "error"]
    assert [(r["run"], r[GAIN], r["seed"]) for r in rows] == list(
        zip("0123", "1122", "0101", strict=True)
    )
    assert {(r["status"], r["built"], r["error"]) for r in rows} == {("done", "1", "")}
    alone = run("noise.toml", params={"gain": 2}, seed=1, centralized=True, out="alone")
    assert float(rows[3]["last"]) == alone["y"].values[-1]
    assert contents("study/runs/3") == contents("alone")
    assert load("study/runs/3") == alone


def test_a_failure_of_any_kind_is_one_row_and_only_those_are_made_again(folder, calls):
    cases = [{GAIN: n, FAULT: f} for n, f in enumerate(["raise", "crash", "exit", "none"])]
    rows = sweep("noise.toml", cases=cases, metric=METRIC, out="study").rows
    assert [row["status"] for row in rows] == ["failed"] * 3 + ["done"]
    assert rows[0]["error"].startswith("noise.py, line ")
    assert rows[0]["error"].endswith("ValueError: =1+1, <object object>")
    assert "killed by SIGKILL" in rows[1]["error"]
    assert "sys.exit(0)" in rows[2]["error"]
    assert (rows[0]["last"], rows[3]["error"], rows[3]["seed"]) == (None, None, 7)
    assert calls() == [0, 1, 2, 3]
    Path("mended").touch()
    again = sweep("noise.toml", cases=cases, metric=METRIC, out="study").rows
    assert (calls(), again[3]) == ([0, 1, 2], rows[3])
    assert {row["status"] for row in again} == {"done"}


def test_a_time_out_ends_the_run_and_what_it_started(folder):
    (row,) = sweep("noise.toml", {FAULT: ["hang"]}, timeout="1500ms", out="study").rows
    assert row["error"] == "It has passed the time-out of 1.5 s."
    for pid in map(int, Path("study/runs/0/output.log").read_text().split()):
        wait_for(lambda pid=pid: not (psutil.pid_exists(pid) and alive(psutil.Process(pid))))


@pytest.mark.parametrize("number", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=long)])
def test_a_sweep_that_was_stopped_leaves_no_process_and_goes_on(folder, calls, number):
    Path("cases.csv").write_text(f"{GAIN},{FAULT}\n1,\n2,hang\n3,\n")
    command = ("federate", "sweep", "noise.toml", "--cases=cases.csv", "--jobs=1")
    with started(*command) as process:
        processes = [*hanging(1), *commands.descendants(process)]
        wait_for(Path("study/runs/0/row.json").exists)
        if number == signal.SIGINT:
            assert "Another sweep is writing" in commands.run(*command, status=2).stderr
        process.send_signal(number)
        finish(process, 1 if number == signal.SIGINT else -number)
        wait_for(lambda: not any(map(alive, processes)))
    if number == signal.SIGINT:
        assert [row["status"] for row in table_of()] == ["done", "failed", "failed"]
    assert calls() == [1, 2]
    Path("mended").touch()
    commands.run(*command)
    assert calls() == [2, 3]


def test_only_the_runs_that_read_a_changed_file_are_made_again(folder, calls):
    def lasts(*cases):
        rows = sweep("noise.toml", cases=cases, metric=METRIC, out="study").rows
        return [int(row["last"]) for row in rows]

    Path("data.txt").write_text("5")
    assert (lasts({GAIN: 1}, {GAIN: 2, FAULT: "read"}), calls()) == ([1, 5], [1, 2])
    Path("data.txt").write_text("6")
    Path("notes.txt").write_text("No run reads this.")
    assert (lasts({GAIN: 2, FAULT: "read"}, {GAIN: 1}), calls()) == ([6, 1], [2])
    assert int(load("study/runs/1")["y"].values[-1]) == 1
    assert int(load("study/.previous/1/runs/1")["y"].values[-1]) == 5
    Path("helper.py").write_text("SCALE = 3\n")
    assert (lasts({GAIN: 1}), calls()) == ([3], [1])


def test_a_file_that_changes_during_the_sweep_stops_it(folder):
    with pytest.raises(RunFailed, match=r"helper\.py has changed during the study"):
        sweep("noise.toml", {FAULT: ["none", "edit"]}, jobs=1, out="study")
    assert table_of()[1]["status"] == "failed"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"federation.params.gian": [1]}}, "Did you mean 'gain'"),
        ({"vary": {"federation.stop_time": [1, -1]}}, "The case is federation.stop_time=-1"),
        pytest.param({"metric": "noise.py:scores"}, "Did you mean 'score'", marks=long),
        pytest.param({"resume": "nowhere"}, "does not exist", marks=long),
    ],
)
def test_a_mistake_is_found_before_any_run(folder, calls, arguments, message):
    with pytest.raises(ModelError, match=message):
        sweep("noise.toml", out="study", **arguments)
    assert (calls(), Path("study").exists()) == ([], False)


def spawned():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize(
    "way", [OtherDisk, *(pytest.param(w, marks=long) for w in (spawned, ProcessPoolExecutor, None))]
)
def test_the_table_and_the_recorders_are_the_same_bytes_in_every_way(folder, monkeypatch, way):
    Path("data.txt").write_text("5")
    study = {"vary": {FAULT: ["raise", "read"]}, "seeds": 2, "metric": METRIC}
    sweep("noise.toml", jobs=2, out="study", **study)
    if way is None:
        monkeypatch.setenv("TICKGATE_NO_FORK", "1")
        sweep("noise.toml", jobs=1, out="other", **study)
    else:
        with way() as executor:
            sweep("noise.toml", jobs=1, executor=executor, out="other", **study)
        assert getattr(executor, "shipments", 1) == 1
    assert contents("other") == contents("study")
    assert len(contents("study")) == 3
    assert Path("other/runs/3/row.json").read_text() == Path("study/runs/3/row.json").read_text()


@long
def test_a_distributed_run_has_the_same_rows_and_its_workers_files_count(folder, calls):
    Path("data.txt").write_text("5")
    study = {"vary": {FAULT: ["read"]}, "metric": lambda r: {"y": r["y"].values[-1]}}
    rows = sweep("noise.toml", centralized=False, out="study", **study).rows
    assert rows == sweep("noise.toml", **study).rows
    assert set(load("study/runs/0").requests) == {"a", "b"}
    Path("data.txt").write_text("6")
    assert int(sweep("noise.toml", centralized=False, out="study", **study).rows[0]["y"]) == 6


@long
@pytest.mark.parametrize("executor", [lambda: None, OtherDisk])
def test_all_cases_can_go_on_from_one_checkpoint(folder, executor):
    commands.run(
        "federate", "run", "noise.toml", "--centralized", "--checkpoint-at=1", "--out=warm"
    )
    change = {"noise.gain": [10, 20]}
    table = sweep("noise.toml", resume="warm", change=change, executor=executor(), out="study")
    assert [row["noise.gain"] for row in table.rows] == [10, 20]
    noise = [value - 1 for value in load("warm")["y"].values]
    expected = [gain + each for gain, each in zip([1, 1, 20, 20], noise, strict=True)]
    assert load("study/runs/1")["y"].values == pytest.approx(expected)


@long
def test_a_change_that_no_actor_can_take_is_refused(folder):
    warm = "federate", "run", "noise.toml", "--centralized", "--checkpoint-at=1", "--out=warm"
    commands.run(*warm)
    for target, message in {"nose.gain": "no actor 'nose'", "noise.gian": "'gain'"}.items():
        with pytest.raises(ModelError, match=message):
            sweep("noise.toml", resume="warm", change={target: [1, 2]}, out="study")
    assert not Path("study").exists()


@pytest.mark.parametrize("way", [lambda: None, pytest.param(OtherDisk, marks=long)])
def test_random_models_have_the_bytes_of_their_own_runs(tmp_path, way):
    cases = [{"federation.params.number": number, "seed": number} for number in range(8)]
    arguments = {"cases": cases, "stop_time": 6, "out": tmp_path / "study", "executor": way()}
    assert {row["error"] for row in sweep(random_models.build, **arguments).rows} == {None}
    for number in range(len(cases)):
        alone = {"params": {"number": number}, "seed": number, "out": tmp_path / str(number)}
        run(random_models.build, stop_time=6, centralized=True, **alone)
        assert contents(tmp_path / f"study/runs/{number}") == contents(alone["out"]) != {}


def test_a_metric_must_give_numbers_under_names_of_its_own(folder):
    def metric(results):
        answers = [{"a": True, "b": float("inf")}, 1.5, {"seed": 1}, {"a": "high"}]
        return answers[int(results["y"].values[0])]

    table = sweep("noise.toml", {GAIN: range(5)}, metric=metric, keep_recorders=False, out="study")
    frame = table.to_pandas()
    assert (frame["a"][0], frame["b"][0]) == (1, float("inf"))
    causes = ["returned 1.5", "metric called 'seed'", "is 'high'", "IndexError"]
    assert all(map(str.__contains__, frame["error"][1:], causes))
    assert list(contents("study")) == ["table.csv"]


SCRIPT = """
import os, sys
from federate_sdk import Actor, Input, Output, sweep
from federate_sdk.actors import DiscreteClock, Recorder

class Once(Actor):
    output = Output()
    trigger = Input()
    def fire(self):
        self.output.send(LEVEL + len({"a", "b", "c"} & NAMES))

def build(model, gain):
    print(gain, file=open(os.environ["CALLS"], "a"))
    clock, once = model.add("clock", DiscreteClock(5)), model.add("once", Once())
    model.connect(clock.output, once.trigger)
    model.connect(once.output, model.add("y", Recorder()).input)

LEVEL, NAMES = int(sys.argv[1]), {"a", "b", "x", "y"}
metric = lambda results: {"y": results["y"].values[0]}
table = sweep(build, {"federation.params.gain": [1]}, stop_time=1, metric=metric, out="study")
print(table.rows[0]["error"] or table.rows[0]["y"])
"""


@long
def test_the_functions_of_a_script_are_known_again_in_its_next_process(folder, calls):
    for level, seed, made in ((1, "1", [1]), (1, "2", []), (5, "1", [1])):
        program = f"import os; del os.environ['PYTHONHASHSEED']\n{SCRIPT}"
        printed = commands.run(sys.executable, "-c", program, level, PYTHONHASHSEED=seed).stdout
        assert (printed.strip(), calls()) == (str(level + 2), made)
