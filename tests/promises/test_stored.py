"""What users stored with a release opens, whole, in every later one.

`stored/format-N` has federation files, and beside each the results that a release wrote for it.
Format 0 has no `run.json`. `stored/checkpoint-N` has results with a checkpoint, and
`stored/study-N` the folder of a sweep.
Never change these files: add a folder for a new format.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.support.commands import ROOT, run

STORED = Path(__file__).with_name("stored")
FILES = sorted(path.relative_to(STORED) for path in STORED.glob("*/*.toml"))


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "stored"))


def recorded(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("*/*.csv")}


@pytest.mark.parametrize("file", FILES, ids=str)
def test_a_file_gives_its_results_again_in_their_own_folder(stored, file):
    before, after = STORED / file.with_suffix(""), stored / file.with_suffix("")
    run("federate", "run", stored / file, "--out", after)
    assert recorded(after) == recorded(before) != {}
    assert not (after / ".previous").exists()
    assert "dentical" in run("federate", "compare", before, after).stdout


@pytest.mark.parametrize("name", ["cut", "coupled"])
def test_a_checkpoint_resumes(stored, name):
    """Its run ended a second after it. `whole` is of the run that never stopped."""
    folder = stored / "checkpoint-1" / name
    run("federate", "run", "federation.toml", "--resume=results", cwd=folder)
    assert recorded(folder / "results") == recorded(folder / "whole") != {}


def test_a_study_goes_on_with_the_runs_that_it_has(stored):
    folder = stored / "study-1" / "tank"
    before = (folder / "study/table.csv").read_text()
    options = ("--set=federation.stop_time=0.3", "--metric=tank.py:score")
    vary = "--vary=federation.params.gain=1,2,4"
    printed = run("federate", "sweep", "tank.toml", vary, *options, cwd=folder).stdout
    assert "2 of them from before" in printed
    assert (folder / "study/table.csv").read_text().startswith(before)
    assert not (folder / "study/.previous").exists()


def test_the_keys_of_run_json_stay(stored):
    def keys(value, path=()):
        inner = value.items() if isinstance(value, dict) and "blocked_by" not in path else ()
        return {path}.union(*(keys(each, (*path, key)) for key, each in inner))

    folder = stored / "format-1"
    run("federate", "run", "coupled.toml", "--out", "new", cwd=folder)
    old, new = (json.loads((folder / each / "run.json").read_text()) for each in ("coupled", "new"))
    assert keys(old) - keys(new) == set()


def test_a_report_is_made_from_stored_results(stored):
    folder = stored / "format-1" / "coupled"
    run("federate", "report", folder)
    assert "integrator/y" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_recording_replays(stored):
    folder = stored / "format-1"
    replay = run("federate", "replay", "coupled.toml", "integrator", "--from=coupled", cwd=folder)
    assert "No difference" in replay.stdout
    assert recorded(folder / "replayed") == recorded(folder / "coupled")


def test_a_recording_of_wired_fmus_from_before_their_consistent_start_replays(stored):
    folder = stored / "format-1-fmus/wired"
    shutil.copytree(ROOT / "examples/fmu/plant", folder / "plant")
    replay = run("federate", "replay", "federation.toml", "b", cwd=folder)
    assert "No difference" in replay.stdout and "The same bytes" in replay.stdout
