"""A run that fails, is killed or stands still: what it leaves, and what it says."""

import json
import os
import signal
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

import federate_sdk
from federate_sdk.csv_format import HEADER
from federate_sdk.errors import RunFailed
from federate_sdk.results.incomplete import drop_rows_from
from tests.federate_sdk.runtime import failing_models
from tests.support import commands
from tests.support.commands import (
    IMPATIENT_FEDERATE,
    contents,
    finish,
    read_until,
    rows,
    run,
    started,
    wait_for,
)
from tests.support.runs import TAR, toml

long = pytest.mark.long


@pytest.fixture(autouse=True)
def in_the_tests_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(folder, head, federates):
    head = {"name": "f", "stop_time": 100, "rtia": "inline"} | head
    (file := folder / "f.toml").write_text(
        f"federation = {toml(head)}\nfederates = {toml(federates)}"
    )
    return file


def cut(folder, function, head=(), **params):
    head = {"model": f"{failing_models.__file__}:{function}", "params": params} | dict(head)
    return write(folder, head, {"a": {"actors": ["a*"]}, "b": {"actors": ["*"]}})


def times(path):
    return [float(row[0]) for row in rows(path)]


def one_kernel(file):
    with pytest.raises((RunFailed, federate_sdk.errors.ModelError)):
        federate_sdk.run(file, centralized=True, out=file.parent / "whole")
    return contents(file.parent / "whole")


@pytest.mark.parametrize(
    ("faults", "culprit", "end"),
    [
        ({"a_at": 50}, "a", 50),
        # The source has finished before its receiver fails.
        ({"b_at": 7, "b_how": "exit"}, "b", 7),
        ({"a_at": 50, "b_at": 30}, "b", 30),
        ({"a_how": "initialize"}, "a", 0),
        pytest.param({"a_how": "wrapup"}, "a", 101, marks=long),
    ],
)
def test_a_failure_leaves_the_files_of_one_kernel(tmp_path, faults, culprit, end):
    file, out = cut(tmp_path, "two_sources", **faults), tmp_path / "results"
    said = run("federate", "run", file, status=1).stderr
    assert f"Error: The federate {culprit!r} failed." in said and "a planted fault" in said
    assert contents(out) == one_kernel(file)
    assert times(out / "b/rec.csv") == times(out / "a/aseen.csv") == list(range(end))
    assert (out / "a/INCOMPLETE").exists() and (out / "b/INCOMPLETE").exists()
    below = json.loads((out / "run.json").read_text())["whole_below"]
    assert below == (str(end) if end <= 100 else "100.000000001")
    assert f"every row before time {below}" in (out / "report.html").read_text()


def test_a_federate_that_had_finished_replays_as_far_as_its_rows_were_kept(tmp_path):
    file = cut(tmp_path, "two_sources", b_at=7)
    run(*commands.UNPACED_FEDERATE, "run", file, "--record", "a", status=1)
    assert "The same rows so far in 'aseen.csv'" in run("federate", "replay", file, "a").stdout


def test_a_federate_that_is_past_the_failure_is_not_waited_for(tmp_path):
    file = cut(tmp_path, "independent", at=30, how="hang")
    assert "'afault' failed at time 20" in run("federate", "run", file, status=1).stderr
    assert times(tmp_path / "results/b/own.csv") == list(range(20))


def test_one_that_hangs_before_it_is_named_and_its_rows_are_on_the_disk(tmp_path):
    with started(
        *commands.UNPACED_FEDERATE, "run", cut(tmp_path, "independent", at=10, how="hang")
    ) as process:
        read_until(process, "The run has failed at time 20. 'b' runs on")
        wait_for(lambda: times(tmp_path / "results/b/own.csv") == list(range(10)))
        os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)
        said = finish(process, status=1)
    assert "'afault' failed at time 20" in said and "Rows may be missing" in said
    assert times(tmp_path / "results/b/own.csv") == list(range(10))
    assert "whole_below" not in json.loads((tmp_path / "results/run.json").read_text())
    assert "Rows may be missing" in (tmp_path / "results/report.html").read_text()


@pytest.mark.parametrize("advance", [{}, pytest.param(TAR(0.75), marks=long)])
def test_so_for_federates_with_models_of_their_own(tmp_path, advance):
    source = failing_models.__file__
    federates = {
        "a": {"model": f"{source}:publisher", "lookahead": 0.5},
        "b": {"model": f"{source}:subscriber"} | advance,
    }
    file = write(tmp_path, {}, federates)
    run("federate", "run", file, "--record", "a", "--record", "b", status=1)
    assert times(tmp_path / "results/b/own.csv") == list(range(20))
    assert len(times(tmp_path / "results/b/seen.csv")) == 20
    for name, ending in (("a", "a planted fault"), ("b", "'a' is lost")):
        replay = run("federate", "replay", file, name, status=1)
        assert ending in replay.stdout + replay.stderr
        assert "No difference" in replay.stdout + replay.stderr


@pytest.mark.parametrize("algorithm", ["lits", pytest.param("nmra", marks=long)])
def test_so_for_devs_federates(tmp_path, algorithm):
    file = cut(tmp_path, "beats", {"algorithm": algorithm})
    run("federate", "run", file, status=1)
    assert contents(tmp_path / "results") == one_kernel(file)
    assert times(tmp_path / "results/b/own.csv") == list(range(1, 20))


@given(st.lists(st.integers(0, 30)).map(sorted), st.integers(0, 31), st.sampled_from(["", "7,1"]))
def test_rows_are_dropped_from_their_exact_time(tmp_path_factory, tenths, end, torn):
    lines = [(each, f"{each / 10:g},1,{'x' * each}\n".encode()) for each in tenths]
    path = tmp_path_factory.getbasetemp() / "rows.csv"
    path.write_bytes(HEADER + b"".join(line for _, line in lines) + torn.encode())
    drop_rows_from(path, Decimal(end) / 10)
    assert path.read_bytes() == HEADER + b"".join(line for time, line in lines if time < end)


def test_max_rounds_holds_in_one_kernel_once_it_is_set(tmp_path):
    def centralized(rounds, **head):
        federate_sdk.run(cut(tmp_path, "iterating", head, rounds=rounds), centralized=True)

    centralized(12_000)
    centralized(20, max_rounds=20)
    with pytest.raises(RunFailed, match=r"at 2: after 20 rounds.* aloop -> law -> lag -> aloop "):
        centralized(30, max_rounds=20)


@pytest.mark.parametrize("mode", [("--centralized",), ()])
def test_a_stall_within_an_instant_names_its_rounds_and_its_loop(tmp_path, mode):
    file = cut(tmp_path, "iterating", {"max_rounds": 10**9} if not mode else {}, rounds=-1)
    slow = "import federate_sdk.kernel.director as d; d.MICROSTEP_LIMIT = 10**9\n"
    *python, code = IMPATIENT_FEDERATE
    with started(*python, slow + code, "run", file, *mode) as process:
        read_until(process, "rounds of the loop aloop -> law -> lag -> aloop")


@pytest.mark.parametrize(
    ("what", "status", "text"),
    [
        ("parameter", 2, "the actor 'gain' has other wires or parameters"),
        pytest.param("actor", 2, "only one of them has the actor 'extra", marks=long),
        ("attribute", 0, "the actor 'afault' holds other values"),
        ("nothing", 0, None),
    ],
)
def test_federates_that_have_built_different_models_say_so(tmp_path, what, status, text):
    said = run("federate", "run", cut(tmp_path, "by_process", what=what), status=status).stderr
    assert text in said if text else "different models" not in said


@pytest.mark.parametrize("through", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_fast_source_runs_only_a_bounded_way_ahead(tmp_path, through):
    """Its 6,000 values of 50 kB would pass the quota."""
    stop = 60 + 100 * through
    file = cut(tmp_path, "long_delay", {"stop_time": stop}, through=through)
    run("federate", "run", file)
    assert [row[2] for row in rows(tmp_path / "results/a/aseen.csv")] == ["50000"] * 6001
