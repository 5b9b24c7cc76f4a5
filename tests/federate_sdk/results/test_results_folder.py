"""One run's results never mix with another's, and the user's files are never touched."""

import dataclasses
import json
import logging
import shutil

import pytest

from federate_sdk.failures import BadInput, Failure
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.results.manifest import Manifest
from federate_sdk.results.takeover import ResultsFolder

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

    def write(self, *paths, value=0):
        """As a run does: a model's federate names its files first, and a program does not."""
        for folder, _, name in (path.partition("/") for path in paths):
            if folder != "p":
                Manifest(self.out, folder).claim([name])
        self.put(*paths, value=value)

    def kill(self, *paths, value=0):
        killed = self.new_run()
        killed.begin()
        self.write(*paths, value=value)
        killed._results_folder.release()

    def run(self, *paths, value=0, **which):
        with self.new_run(**which) as run:
            run.begin()
            self.write(*paths, value=value)

    def fail(self, *paths, value=0, **which):
        with pytest.raises(Failure) as failure, self.new_run(**which) as run:
            run.begin()
            self.write(*paths, value=value)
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
    results.kill("a/y.csv", "p/log.txt", value=2)
    assert not results.json()["completed"]
    results.fail()
    assert results.values() == {".previous/a/x.csv": 1, "p/notes.txt": 7, ".kept/1/p/log.txt": 2}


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


def test_a_folder_with_no_manifests_is_known_by_its_run_file(results, caplog):
    results.run("a/x.csv", "a/gone.csv", "p/log.txt", value=1)
    shutil.rmtree(results.out / ".tickgate")
    mine = dict.fromkeys(("a/copy.csv", "a/notes.txt", "p/notes.txt", "other/x.csv"), 7)
    results.put(*mine, value=7)
    with caplog.at_level(logging.WARNING):
        results.fail("p/log.txt", value=2)
    assert "recordings in 'other'" in caplog.text
    mine |= {".kept/1/p/log.txt": 1, "p/log.txt": 2}
    assert results.values() == mine | {".previous/a/x.csv": 1, ".previous/a/gone.csv": 1}
    results.run()
    assert results.values() == mine


def test_a_folder_that_an_earlier_release_left_after_a_failure_is_taken_over(results):
    results.run("a/x.csv", value=1)
    results.fail("a/x.csv", value=2)
    shutil.rmtree(results.out / ".previous/.tickgate")
    entry = {"format": 1, "complete": False, "written": ["x.csv"]}
    (results.out / ".tickgate/a.json").write_text(json.dumps(entry))
    results.put(".previous/a/copy.csv", value=7)
    results.fail("a/x.csv", value=3)
    assert results.values() == {"a/x.csv": 3, ".previous/a/x.csv": 1, ".previous/a/copy.csv": 7}
    results.run("a/x.csv", value=4)
    assert results.values() == {"a/x.csv": 4, ".previous/a/copy.csv": 7}


@pytest.mark.parametrize("ending", ["run", "fail", "kill"])
@pytest.mark.parametrize(
    "path", ["a/copy.csv", "a/trace/calls.csv", ".previous/a/copy.csv", ".previous/notes.txt"]
)
def test_a_file_that_looks_like_ours_stays(results, ending, path):
    results.run("a/x.csv", value=1)
    getattr(results, ending)("a/x.csv", value=2)
    results.put(path, value=7)
    results.fail("a/x.csv", value=3)
    results.run("a/x.csv", value=4)
    assert results.values() == {"a/x.csv": 4, path: 7}


def test_a_copy_that_is_made_during_a_run_is_not_the_runs(results):
    with results.new_run() as run:
        run.begin()
        results.write("a/x.csv", value=1)
        results.put("a/copy.csv", value=7)
    assert list(results.json()["recorders"]) == ["a/x.csv"]
    results.run()
    assert results.values() == {"a/copy.csv": 7}


@pytest.mark.parametrize("path", ["a/x.csv", "a/new.csv", "p/log.txt", ".previous/a/x.csv"])
def test_a_file_that_was_edited_or_is_in_the_way_is_kept(results, caplog, path):
    results.run("a/x.csv", value=1)
    results.fail("a/x.csv", "p/log.txt", value=2)
    for value in (7, 8):
        results.put(path, value=value)
        results.run("a/x.csv", "a/new.csv", "p/log.txt", value=3)
    results.run()
    assert results.values() == {f".kept/1/{path}": 7, f".kept/2/{path}": 8}
    assert f"It is now {results.out / '.kept/1' / path}" in caplog.text


def test_nothing_is_written_or_deleted_through_a_link(results, tmp_path):
    results.put("../mine/a/x.csv", "../mine/notes.txt", "../baseline.csv", "a/notes.txt", value=7)
    (results.out / ".previous").symlink_to(tmp_path / "mine")
    (results.out / "a/x.csv").symlink_to(tmp_path / "baseline.csv")
    for value in (1, 2, 3):
        results.run("a/x.csv", value=value)
    for path in ("../baseline.csv", "../mine/notes.txt", ".kept/1/.previous/a/x.csv"):
        assert (results.out / path).read_text() == f"{HEADER}0,1,7\n"


def test_a_copied_folder_is_still_known(results, tmp_path):
    results.run("a/x.csv", "p/log.txt", value=1)
    results.out = shutil.copytree(results.out, tmp_path / "copy", copy_function=shutil.copy)
    results.run("a/y.csv", value=2)
    assert results.values() == {"a/y.csv": 2}


def test_a_deletion_that_was_cut_short_is_finished_by_the_next_run(results, monkeypatch):
    results.run("a/x.csv", "b/x.csv", value=1)
    with monkeypatch.context() as patch:
        patch.setattr(ResultsFolder, "_discard", lambda *_: None)
        results.run("a/x.csv", value=2, names="a")
    results.fail()
    assert results.values() == {".previous/a/x.csv": 2}


@pytest.mark.parametrize("name", ["report.html", "run.json", "trace.json"])
def test_a_file_with_a_reserved_name_is_refused_after_a_run_too(results, name):
    results.run("a/x.csv")
    results.put(name, value=7)
    with pytest.raises(BadInput, match="is not from a run"):
        results.run()
    assert (results.out / name).read_text().endswith("7\n")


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
        results.write("a/x.csv", value=2)
        assert ".previous/b" in results.fail("b/x.csv", value=2, only="b")
    assert results.values() == {"a/x.csv": 2, "b/x.csv": 2, ".previous/b/x.csv": 1}
    assert not (results.out / "run.json").exists()
    assert results.json("a")["completed"] and not results.json("b")["completed"]
    results.run("b/x.csv", value=3, only="b")
    assert not (results.out / ".previous").exists()
    results.run("a/x.csv", value=4)
    assert [path.parent for path in results.out.rglob("run.json")] == [results.out]
