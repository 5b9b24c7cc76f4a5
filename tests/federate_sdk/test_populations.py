"""Patterns in `[connections]`, tables of parameters, `processes`, and folded names."""

import contextlib
import json

import pytest
import yaml

import federate_sdk
from federate_sdk.errors import ModelError
from federate_sdk.federation_file.parameter_table import read_parameter_table
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.federation_file.toml_writer import toml_of
from federate_sdk.folding import folded
from federate_sdk.runtime.model_loader import plan_cut
from tests.support.commands import ROOT, contents, finish, run, serving, started

MODELS = """
class House:
    def __init__(self, index, load=1): self.load = load * (index + 1)
    def step(self, time, inputs):
        return {"p": self.load - inputs.get("price", 0)} if time or self.load > 1 else None

class Grid:
    def step(self, time, inputs):
        return {"price": sum(inputs["p"].values()) / 1024, "seen": inputs["p"]}

def listener(env):
    while True:
        env.send("seen", (yield env.receive("p")))
"""
GATHERED = {"grid.p": "house*.p"}


@pytest.fixture
def write(tmp_path):
    def write(connections=GATHERED, grid=(), **house):
        (tmp_path / "m.py").write_text(MODELS)
        federates = {
            "house": {"stepper": "m.py:House", "count": 3} | house,
            "grid": {"record": ["seen"]} | dict(grid or {"stepper": "m.py:Grid"}),
        }
        head = {"name": "f", "step": 1, "stop_time": 2, "rtia": "inline"}
        document = {"federation": head, "federates": federates, "connections": connections}
        (tmp_path / "f.toml").write_text(toml_of(document))
        return tmp_path / "f.toml"

    return write


def seen(file):
    return federate_sdk.run(file, centralized=True)["grid/seen"].values


@pytest.mark.parametrize("grid", [(), {"simpy": "m.py:listener"}], ids=["stepper", "simpy"])
def test_a_pattern_gives_the_latest_value_of_each_source_in_the_files_order(write, grid):
    first, second, _ = seen(write({"grid.p": {"from": "house*.p", "factor": 10}}, grid))
    assert first == {"house1": 20, "house2": 30}
    assert list(second.items()) == [("house0", 10), ("house1", 20), ("house2", 30)]


def test_a_start_value_stands_for_every_source_and_index_pairs_replicas(write):
    late = {"grid.p": {"from": "house[01].p", "delay": 1}}
    assert seen(write(late, {"stepper": "m.py:Grid", "start": {"p": 7}}))[:2] == [
        {"house0": 7, "house1": 7},
        {"house0": 7, "house1": 2},
    ]
    paired = {"grid{index}.price": "house{index}.p"}
    file = write(
        paired, {"stepper": "m.py:House", "count": 2, "params": {"load": 10}, "record": "p"}
    )
    results = federate_sdk.run(file, centralized=True)
    assert [results[f"grid{n}/p"].values[-1] for n in (0, 1)] == [10 - 1, 20 - 2]


def test_many_replicas_share_processes_with_the_same_files_and_one_line(write, tmp_path):
    file = write(GATHERED | {"house*.price": {"from": "grid.price", "delay": 1}}, count=40)
    assert list(read_federation_file(file).federates) == ["house", "grid"]
    federate_sdk.run(file, centralized=True, out=tmp_path / "whole")
    command = "federate", "run", file, "--out", tmp_path / "dealt"
    printed = run(*command, "--set=federates.house.processes=2", "--checkpoint-at=1").stdout
    assert "house{0..39}/p.csv" in printed and "119 rows in 40 files" in printed
    assert contents(tmp_path / "dealt") == contents(tmp_path / "whole") != {}
    federates = json.loads((tmp_path / "dealt/run.json").read_text())["federates"]
    assert list(federates) == ["house-0", "house-1", "grid"]
    assert (tmp_path / "dealt/report.html").read_text().count("<figure") == 2
    run(*command, "--resume", tmp_path / "dealt", "--centralized")
    assert contents(tmp_path / "dealt") == contents(tmp_path / "whole")
    assert "house{0..39}.p -> grid.p: no delay" in run("federate", "check", file).stdout


def start_all(file, out, *settings, options=()):
    with serving() as rtig, contextlib.ExitStack() as stack:
        command = "federate", "start", file, f"--out={out}", *(f"--set={s}" for s in settings)
        processes = [
            stack.enter_context(started(*command, name, f"--rtig={rtig.address}", *options))
            for name in read_federation_file(file, settings).federates
        ]
        assert "Warning" not in "".join(map(finish, processes))


@pytest.mark.parametrize("kind", ["replicas", pytest.param("actors", marks=pytest.mark.long)])
def test_shares_start_alone_in_one_folder_and_replay(write, tmp_path, kind):
    file, table, settings = write(count=4), "house", []
    if kind == "actors":
        file, table = ROOT / "examples/microgrid/federation.toml", "houses"
        settings = ["federation.stop_time=1h"]
    settings.append(f"federates.{table}.processes=2")
    whole, out, replayed = (tmp_path / each for each in ("whole", "out", "replayed"))
    expected = federate_sdk.run(
        file, out=whole, centralized=True, stop_time="1h" if kind == "actors" else None
    )
    start_all(file, out, *settings, options=["--record"])
    assert contents(out) == contents(whole) != {}
    assert federate_sdk.load(out) == expected
    replay = "federate", "replay", file, f"{table}-1", f"--from={out}", f"--out={replayed}"
    replay = *replay, *(f"--set={each}" for each in settings)
    assert "The same bytes" in run(*replay).stdout
    assert set() < contents(replayed).items() < contents(whole).items()
    with (out / max(contents(replayed))).open("a") as rows:
        rows.write("9999,0,1\n")
    assert "first differs" in run(*replay, status=1).stderr


@pytest.mark.long
@pytest.mark.parametrize("kind", ["replicas", "actors"])
def test_whole_runs_and_other_shares_take_one_folder_over_and_resume(write, tmp_path, kind):
    file, table, stop, time = write(count=4), "house", "federation.stop_time=2", "1"
    if kind == "actors":
        file, table = ROOT / "examples/microgrid/federation.toml", "houses"
        stop, time = "federation.stop_time=1h", "30min"
    whole = "federate", "run", file, f"--set={stop}", f"--out={(out := tmp_path / 'out')}"
    run(*whole, "--centralized")
    expected = contents(out)
    for count, options in ((2, ()), (3, [f"--checkpoint-at={time}"]), (3, [f"--resume={out}"])):
        start_all(file, out, stop, f"federates.{table}.processes={count}", options=options)
        assert contents(out) == expected != {}
    assert "Warning" not in run(*whole, "--discard-checkpoints").stderr
    assert contents(out) == expected
    assert not (out / ".kept").exists() and not (out / ".previous").exists()


def test_each_share_has_a_container(write):
    export = "federate", "export", "compose", write(count=4, processes=2)
    assert {*yaml.safe_load(run(*export).stdout)["services"]} >= {"house-0", "house-1", "grid"}


@pytest.mark.parametrize("kind", ["stepper", pytest.param("fmu", marks=pytest.mark.long)])
def test_a_sweep_refuses_a_name_that_a_simulator_lacks(write, tmp_path, kind):
    file, key, meant = write(), "federates.house.params.lod", "load"
    if kind == "fmu":
        file = ROOT / "examples/two-masses/federation.toml"
        key, meant = "federates.left.start.masss", "mass"
    with pytest.raises(ModelError, match=f"Did you mean '{meant}'"):
        federate_sdk.sweep(file, {key: [1, 2]}, out=tmp_path / "study")
    assert not (tmp_path / "study").exists()


def test_a_table_has_its_columns_in_one_order_after_a_run_and_a_load(write, tmp_path):
    table = federate_sdk.run(write(count=11), centralized=True, out=tmp_path / "out").to_pandas("p")
    assert list(table.columns) == [f"house{number}/p" for number in range(11)]
    assert table.equals(federate_sdk.load(tmp_path / "out").to_pandas("p"))


def test_the_microgrid_deals_whole_houses_and_gives_the_bytes_of_one_kernel(tmp_path):
    file = ROOT / "examples/microgrid/federation.toml"
    assert len((file.parent / "microgrid.py").read_text().splitlines()) < 100
    plan = plan_cut(read_federation_file(file, ["federates.houses.processes=3"]))
    assert [len(each) for each in plan.actors.values()] == [26, 28, 26, 6]
    assert not [each for each in plan.groups if "charge" in str(each)]
    results = federate_sdk.run(file, stop_time="13h", out=tmp_path / "dealt")
    federate_sdk.run(file, stop_time="13h", out=tmp_path / "whole", centralized=True)
    assert contents(tmp_path / "dealt") == contents(tmp_path / "whole")
    assert (tmp_path / "dealt/houses/house39.charge.csv").exists()
    voltages, reactive = results["grid/voltage"].values, results["grid/reactive"].values
    assert reactive == pytest.approx([4000 * (1 - each) for each in voltages], abs=1e-9)
    assert min(reactive) < -50 and len(reactive) == 53


@pytest.mark.parametrize(
    ("connections", "house", "message"),
    [
        ({"grid.p": "hose*.p"}, {}, "begins with no federate's name"),
        (GATHERED | {"gr*.p": "house0.p"}, {}, "the input of 'grid' has two connections"),
        ({"grid.p": "house{index}.p"}, {}, "only its source has"),
        (GATHERED | {"house*.price": "grid.price"}, {}, "only steppers and no delay"),
        (GATHERED, {"params_from": "no.csv"}, "params_from: cannot read"),
        (GATHERED, {"count": 12, "params": {"lod": 1}}, "^[^\n]*Did you mean 'load'[^\n]*$"),
    ],
)
def test_mistakes_are_named(write, connections, house, message):
    with pytest.raises(ModelError, match=message):
        seen(write(connections, **house))


def test_a_table_gives_each_replica_its_row_and_decides_a_checkpoint(write, tmp_path):
    (table := tmp_path / "t.csv").write_text(",load\n0,5\n1,\n2,0.5\n")
    file = write(params_from="t.csv", params={"load": 2})
    assert seen(file)[0] == {"house0": 5, "house1": 4, "house2": 1.5}
    before = read_federation_file(file).settings
    table.write_text(",load\n0,5\n1,\n2,0.6\n")
    assert read_federation_file(file).settings != before
    table.write_text("load\n5\n6\n7\n")
    with pytest.raises(ModelError, match=r"params\.load: every row of t\.csv has its own"):
        seen(file)
    table.write_text("load\n5\n")
    with pytest.raises(ModelError, match="1 rows, and `count` is 3"):
        seen(file)


@pytest.mark.parametrize(
    "content",
    [
        b"n,x,on,id\n1,1234.5,true,007\n2,,FALSE,8\n",
        "Häuser\r\nn;x;on;id\r\n1;1.234,5;TRUE;007\r\n;;;\r\n2;;false;8".encode("cp1252"),
        "# made up\nindex\tn\tx\ton\tid\n0\t1\t1234.50\ttrue\t007\n1\t2\t\tfalse\t8".encode(
            "utf-16"
        ),
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    rows = read_parameter_table(tmp_path / "t.csv")
    assert repr(rows) == repr(
        [{"n": 1, "x": 1234.5, "on": True, "id": "007"}, {"n": 2, "on": False, "id": "8"}]
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1,250;2\n", "line 2: '1,250' may have decimals or thousands"),
        ("a,b\n1,2\n3,4\nn/a,5\n", "line 4: 'n/a' is no number"),
        ("1\n2\n", "'1' cannot be a heading"),
        ("a\n1\n\n3\n", "line 4: an empty line above it"),
        ("a,a\n1,2\n", "'a' cannot be a heading"),
        ("a,b\n", "a row for each replica"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, content, message):
    (tmp_path / "t.csv").write_text(content)
    with pytest.raises(ValueError, match=message):
        read_parameter_table(tmp_path / "t.csv")


def test_only_numbers_in_names_are_folded():
    amounts = [f"delayed by {n} s, or 1e-{n}" for n in range(1, 11)]
    names = [f"bus3.house{n}" for n in (*range(9), 20)]
    assert folded([*amounts, *names, "a1", "a2"]) == [
        *amounts,
        "bus3.house{10 of 0..20}",
        "a1",
        "a2",
    ]
