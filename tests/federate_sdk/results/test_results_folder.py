"""One run's results never mix with another's, and the user's files are never touched."""

import dataclasses
import json
import logging
import shutil

import pytest

from federate_sdk.failures import BadInput, Failure
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.launcher.run_results import RunResults

HEADER = "time,microstep,value\n"
FILE = """
[federation]
name = "f"
stop_time = 1
[federates]
a.model = "m.py:a"
b.model = "m.py:b"
p.command = ["p"]
"""


class Results:
    def __init__(self, folder):
        (folder / "federation.toml").write_text(FILE)
        self.federation = read_federation_file(folder)
        self.out = folder / "out"

    def new_run(self, only=None, names="abp"):
        federates = {name: self.federation.federates[name] for name in names}
        federation = dataclasses.replace(self.federation, federates=federates)
        mode = "start" if only else "distributed"
        return RunResults(federation, self.out, mode, [only] if only else list(names))

    def put(self, *paths, value=0):
        for path in paths:
            (self.out / path).parent.mkdir(parents=True, exist_ok=True)
            (self.out / path).write_text(f"{HEADER}0,1,{value}\n")

    def run(self, *paths, value=0, **which):
        with self.new_run(**which) as run:
            run.begin()
            self.put(*paths, value=value)

    def fail(self, *paths, value=0, **which):
        with pytest.raises(Failure) as failure, self.new_run(**which) as run:
            run.begin()
            self.put(*paths, value=value)
            raise Failure("It broke.")
        return "\n".join(failure.value.remarks)

    def values(self):
        files = (path for path in self.out.rglob("*") if path.suffix in (".csv", ".txt"))
        return {
            p.relative_to(self.out).as_posix(): int(p.read_text().split(",")[-1]) for p in files
        }

    def json(self, folder=""):
        return json.loads((self.out / folder / "run.json").read_text())


@pytest.fixture
def results(tmp_path):
    return Results(tmp_path)


def test_a_complete_run_replaces_all_of_the_earlier_one_and_nothing_else(results):
    results.run("a/x.csv", "a/gone.csv", "a/trace/calls.csv", "b/x.csv", "p/deep/log.txt", value=1)
    mine = ("notes.txt", "a/notes.txt", "a/x-copy.csv", "p/notes.txt", "baseline/x.csv")
    results.put(*mine, value=7)
    for value in (2, 3):
        results.run("a/x.csv", value=value, names="ap")
        assert results.values() == dict.fromkeys(mine, 7) | {"a/x.csv": value}
        assert list(results.json()["recorders"]) == ["a/x.csv"]
    assert not (results.out / "b").exists() and not (results.out / ".previous").exists()


def test_failed_runs_keep_the_last_complete_results(results):
    results.run("a/x.csv", "p/log.txt", value=1)
    earlier = {".previous/a/x.csv": 1, ".previous/p/log.txt": 1}
    for value, path in ((2, "b/x.csv"), (3, "a/y.csv")):
        assert f"kept in {results.out / '.previous'}" in results.fail(path, value=value)
        assert results.values() == earlier | {path: value}
        assert results.json(".previous")["completed"]
        assert (results.json()["completed"], results.json()["error"]) == (False, "It broke.")
    results.run("a/x.csv", value=4)
    assert results.values() == {"a/x.csv": 4}


def test_a_killed_run_counts_as_failed(results):
    results.run("a/x.csv", value=1)
    results.put("p/notes.txt", value=7)
    killed = results.new_run()
    killed.begin()
    results.put("a/y.csv", "p/log.txt", value=2)
    killed._results_folder.release()
    assert not results.json()["completed"]
    results.fail()
    assert results.values() == {".previous/a/x.csv": 1, "p/notes.txt": 7}


def test_a_move_that_was_cut_short_is_finished_by_the_next_run(results, monkeypatch):
    results.run("a/x.csv", "b/x.csv", value=1)
    move = shutil.move
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "move", lambda a, b: move(a if a.parent.name == "a" else "absent", b))
        with pytest.raises(BadInput, match="Cannot prepare"):
            results.run()
    assert results.values() == {".previous/a/x.csv": 1, "b/x.csv": 1}
    results.fail()
    assert results.values() == {".previous/a/x.csv": 1, ".previous/b/x.csv": 1}
    assert results.json(".previous")["completed"]


def test_a_folder_of_an_earlier_release_is_known_by_its_content(results, caplog):
    results.put("a/x.csv", "a/notes.txt", "p/log.txt", "p/notes.txt", "other/x.csv", value=1)
    with caplog.at_level(logging.WARNING):
        results.fail("p/log.txt", value=2)
    assert "recordings in 'other'" in caplog.text
    mine = {"a/notes.txt": 1, "p/notes.txt": 1, "other/x.csv": 1}
    earlier = {f".previous/{path}": 1 for path in ("a/x.csv", "p/log.txt", "p/notes.txt")}
    assert results.values() == mine | earlier | {"p/log.txt": 2}
    results.run()
    assert results.values() == mine


def test_a_report_of_the_users_own_is_not_overwritten(results):
    results.put("report.html")
    with pytest.raises(BadInput, match=r"report\.html is not from a run"):
        results.run()
    assert [path.name for path in results.out.iterdir()] == ["report.html"]


@pytest.mark.parametrize(("first", "second"), [(None, None), (None, "a"), ("a", None), ("a", "a")])
def test_a_folder_in_use_is_refused(results, first, second):
    with results.new_run(first) as run:
        run.begin()
        results.put("a/x.csv")
        with pytest.raises(BadInput, match="Another run is writing"):
            results.run(only=second)
        assert results.values() == {"a/x.csv": 0}


def test_started_federates_share_a_folder_and_each_keeps_its_own_history(results):
    results.run("a/x.csv", "b/x.csv", value=1)
    with results.new_run("a") as run:
        run.begin()
        results.put("a/x.csv", value=2)
        assert ".previous/b" in results.fail("b/x.csv", value=2, only="b")
    assert results.values() == {"a/x.csv": 2, "b/x.csv": 2, ".previous/b/x.csv": 1}
    assert not (results.out / "run.json").exists()
    assert results.json("a")["completed"] and not results.json("b")["completed"]
    results.run("b/x.csv", value=3, only="b")
    assert not (results.out / ".previous").exists()
    results.run("a/x.csv", value=4)
    assert [path.parent for path in results.out.rglob("run.json")] == [results.out]
