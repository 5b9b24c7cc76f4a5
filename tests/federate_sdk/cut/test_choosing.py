"""`federate cut`. The search is tested on made-up measurements, so that no clock decides."""

import dataclasses
import tomllib

import pytest

from benchmarks import shapes
from federate_sdk import Model
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.partitioning.profile import measure
from federate_sdk.partitioning.search import Search
from tests.support.commands import contents, run
from tests.support.interleaving import cut_spec

RESOLUTION = Resolution(1e-9)


async def chosen(build, seconds):
    """The cut, and its gain, if each firing of these actors takes so long."""
    profile = await measure(cut_spec(build, {"all": ["*"]}, RESOLUTION, 20), None)
    firings = [each._replace(seconds=seconds.get(each.actor, 2e-6)) for each in profile.firings]
    profile = dataclasses.replace(profile, firings=firings)
    build(model := Model(stop_time=20))
    shares, estimate = Search(model, RESOLUTION, profile, 2, 2).best()
    heavy = sorted(sorted(set(share) & set(seconds)) for share in shares)
    return heavy, sum(profile.work().values()) / estimate


async def test_a_pipeline_is_cut_in_its_middle():
    stages = {f"stage{n}": share / 100 for n, share in enumerate((1, 3, 1, 2, 2, 1))}
    heavy, gain = await chosen(lambda model: shapes.pipeline(model, 1), stages)
    assert heavy[0] == ["stage0", "stage1", "stage2"] and 1.7 < gain < 2


async def test_a_ring_is_cut_at_its_delays():
    stages = {f"stage{n}": 0.01 for n in range(4)}
    heavy, gain = await chosen(lambda model: shapes.ring(model, 4), stages)
    assert heavy[0] == ["stage0", "stage1"] and 1.7 < gain < 2


async def test_the_workers_of_a_star_are_balanced_only_if_that_gains():
    workers = {f"worker{n}": (n + 1) / 1000 for n in range(8)}
    heavy, gain = await chosen(lambda model: shapes.star(model, 36), workers)
    assert sum(map(workers.get, heavy[0])) == pytest.approx(0.018, abs=0.0011) and gain > 1.7
    heavy, gain = await chosen(lambda model: shapes.star(model, 36), dict.fromkeys(workers, 2e-6))
    assert heavy[0] == [] and gain < 1


MODEL = """
from federate_sdk import Function
from federate_sdk.actors import DiscreteClock, Recorder

def m(model):
    print("built")
    clock = model.add("clock [1]", DiscreteClock(1))
    make = model.add("make", Function(lambda x: {x}))
    use = model.add("use", Function(lambda x: len(x)))
    model.connect(clock.output, make.x)
    model.connect(make.output, use.x)
    model.connect(use.output, model.add("seen", Recorder()).input)
"""


def test_the_printed_file_runs_and_cuts_no_wire_whose_values_cannot_cross(tmp_path):
    (tmp_path / "m.py").write_text(MODEL)
    head = '[federation]\nname = "f"\nmodel = "m.py:m"\nstop_time = 9\nrtia = "inline"\n'
    (tmp_path / "f.toml").write_text(f'{head}[federates.all]\nactors = ["*"]\n')
    cut = run("federate", "cut", "f.toml", "--into", "3", "--until", "4", cwd=tmp_path)
    assert "before time 5." in cut.stderr and "One process would be fastest" in cut.stderr
    parts = [each["actors"] for each in tomllib.loads(cut.stdout)["federates"].values()]
    assert sorted(parts) == [["*"], ["clock [[]1]"], ["seen"]]
    (tmp_path / "chosen.toml").write_text(cut.stdout)
    run("federate", "run", "chosen.toml", cwd=tmp_path)
    assert [each.count(b"\n") for each in contents(tmp_path / "results").values()] == [11]
    refusal = run("federate", "cut", "f.toml", "--into", "4", cwd=tmp_path, status=2)
    assert "3 parts that can be apart" in refusal.stderr
