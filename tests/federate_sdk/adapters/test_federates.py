"""Simulators as federates, from the keys of a federation file."""

import json
import sys

import pytest

import federate_sdk
from federate_sdk.checks.file_check import FileCheck
from federate_sdk.export.files import needed_files
from federate_sdk.federation_file.reader import read_federation_file
from tests.federate_sdk.adapters.probe import CRASH, ERROR, REPEATED
from tests.support import commands
from tests.support.commands import rows, wait_for
from tests.support.runs import toml

HERE = "tests.federate_sdk.adapters.test_federates"
PLANT = {"fmu": "probe.fmu", "lookahead": 0.25}


class Clock:
    def __init__(self, index=0, rate=1):
        self.rate = rate + index

    def step(self, time, inputs):
        return {"y": self.rate * time, "order": {"number": int(time), "item": "bolt"}}


class Mirror:
    def step(self, time, inputs):
        return inputs


def forward(env):
    while True:
        env.send("seen", (yield env.receive("in")))


def write(folder, head=None, **federates):
    head = {"name": "test", "stop_time": 1} | (head or {})
    (folder / "f.toml").write_text(f"federation = {toml(head)}\nfederates = {toml(federates)}\n")
    return folder / "f.toml"


def findings(file):
    (check := FileCheck()).check(file)
    return "\n".join(map(str, check.findings))


@pytest.fixture
def run(run):
    del run.head["fom"]
    run.head["stop_time"] = 1
    return run


async def test_types_come_from_the_model_description(probes, run, scratch):
    probes(3).pack(run.out)
    given = {"count": -5, "mode": 2, "flag": True, "text": "né", "small": -128, "single": 0.5}
    given |= {"huge": 2**63 - 1, "blob": "00ff", "matrix": [[1, 2], [3, 4]]}
    bound = {name: f"Probe.{name}" for name in REPEATED[3]}
    await run(
        first=PLANT
        | {"start": {f"{n}_in": v for n, v in given.items()} | {"rows": 2}, "outputs": bound},
        second=PLANT | {"start": {"rows": 2}, "inputs": {f"{n}_in": a for n, a in bound.items()}},
        python={"stepper": f"{HERE}:Mirror", "inputs": bound, "record": list(bound)},
    )
    for name in given:
        first, second, python = (
            rows(run.out / each / f"{name}.csv") for each in ("first", "second", "python")
        )
        assert second[0][2] != second[-1][2] == first[0][2]
        assert python[-1][2] == first[0][2]


def test_the_table_gives_an_fmu_its_start_time_and_tolerance(probes, tmp_path):
    probes(2).pack(tmp_path)
    keys = {"start_time": -1, "tolerance": 0.01, "record": ["clock", "tolerance"]}
    results = federate_sdk.run(write(tmp_path, plant=PLANT | keys), centralized=True)
    assert results["plant/clock"].values == [-1, -0.5, 0]
    assert results["plant/tolerance"].values == [0.01] * 3


async def test_interactions_reach_a_simpy_model(run):
    order = {"interaction": "Order", "parameters": {"number": "int", "item": "string"}}
    await run(
        shop={
            "stepper": f"{HERE}:Clock",
            "step": 1,
            "advance": "NERA",
            "outputs": {"order": order},
        },
        works={
            "simpy": f"{HERE}:forward",
            "inputs": {"in": {"Interaction": "Order"}},
            "record": "seen",
        },
    )
    seen = [(time, json.loads(value)) for time, _, value in rows(run.out / "works/seen.csv")]
    assert seen == [(str(n), {"number": n, "item": "bolt"}) for n in (0, 1)]


def test_replicas_have_an_index_and_an_instance_of_their_own(tmp_path):
    file = write(
        tmp_path,
        clock={"stepper": f"{HERE}:Clock", "count": 2, "step": 1, "outputs": {"y": "Clock.y"}}
        | {"lookahead": 1, "params": {"rate": 10}},
        mirror={"stepper": f"{HERE}:Mirror", "count": 2, "record": ["y"]}
        | {"inputs": {"y": {"attribute": "Clock.y", "instance": "clock{index}"}}},
    )
    results = federate_sdk.run(file, centralized=True)
    assert [results[f"mirror{n}/y"].values for n in (0, 1)] == [[0, 10], [0, 11]]


def test_the_object_models_type_wins_and_twin_names_get_two_files(probes, tmp_path):
    probes(2).pack(tmp_path)
    (tmp_path / "fom.xml").write_text(
        '<objectModel><objects><objectClass name="P"><attribute name="x" dataType="HLAfloat32BE"/>'
        "</objectClass></objects></objectModel>"
    )
    file = write(
        tmp_path,
        {"fom": "fom.xml"},
        plant=PLANT | {"start": {"x": 0.1}, "outputs": {"x": "P.x"}, "record": ["x", "X"]},
        mirror={"stepper": f"{HERE}:Mirror", "inputs": {"x": "P.x"}, "record": ["x"]},
    )
    results = federate_sdk.run(file, centralized=True)
    assert [results[name].values[0] for name in ("plant/x", "plant/X~2", "mirror/x")] == [
        0.1,
        42,
        0.10000000149011612,
    ]
    federation = read_federation_file(file)
    assert "probe.fmu" in map(str, needed_files(federation))
    resolved = federation.resolved
    write(tmp_path, resolved["federation"], **resolved["federates"])
    assert read_federation_file(file).federates == federation.federates


STEPPER = {"stepper": f"{HERE}:Clock", "step": 1, "lookahead": 1}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (PLANT | {"model": "a.py:b"}, "federates.a.model: means nothing beside `fmu`"),
        (PLANT | {"simpy": "a.py:b"}, "federates.a.simpy: means nothing beside `fmu`"),
        (PLANT | {"params": {"x": 1}}, "Rename the key to `start`"),
        (PLANT | {"step": 1e-12}, "federates.a.step: A time of 1e-12 is finer than"),
        (PLANT | {"outputs": {"cont": "P.c"}}, "has no variable 'cont'. Did you mean 'count'?"),
        (PLANT | {"record": ["cont"]}, "has no variable 'cont'"),
        (PLANT | {"inputs": {"u": "P.u"}}, "no federate publishes"),
        (PLANT | {"inputs": {"u": {"interaction": "I"}}}, "Bind it to an `attribute`"),
        (PLANT | {"inputs": {"law": {"gain": "P.g"}}}, "that has a dot needs quotes"),
        (PLANT | {"fmu": "none.fmu"}, "There is no FMU"),
        ({"model": "a.py:b", "step": 1}, "federates.a.step: means nothing without `fmu`"),
        ({"command": ["sh"], "fmu": "a.fmu"}, "federates.a.fmu: means nothing beside `command`"),
        (STEPPER | {"tolerance": 1}, "federates.a.tolerance: means nothing without `fmu`"),
        ({"command": "node a.mjs"}, "federates.a.command: should be a list of words"),
        ({"simpy": "a.py"}, 'federates.a.simpy: name it as "FILE.py:NAME"'),
        ({"simpy": f"{HERE}:forward", "step": 1}, "step: means nothing for a SimPy model"),
        ({"simpy": f"{HERE}:froward"}, "has no 'froward'. Did you mean 'forward'?"),
        ({"stepper": f"{HERE}:Clock"}, "federates.a.step: missing"),
        (STEPPER | {"params": {"rat": 1}}, "Clock has no parameter 'rat'. Did you mean 'rate'?"),
        (STEPPER | {"outputs": {"y": 3}}, 'outputs.y: should be "Class.attribute" or a table'),
        (STEPPER | {"outputs": {"y": "y"}}, 'outputs.y: name the attribute as "Class.attribute"'),
        (STEPPER | {"outputs": {"y": {}}}, "give either an `attribute` or an `interaction`"),
        (STEPPER | {"outputs": {"y": {"atribute": "P.y"}}}, "Did you mean 'attribute'?"),
        (STEPPER | {"outputs": {"y": {"attribute": 1}}}, "y.attribute: should be"),
        (STEPPER | {"outputs": {"y": {"attribute": "P.y", "type": "dubble"}}}, "'dubble'"),
        (STEPPER | {"outputs": {"y": {"interaction": "I", "type": "int"}}}, "means nothing"),
        (STEPPER | {"outputs": {"y": {"attribute": "P.y", "instance": "{index}"}}}, "Add `count`"),
        (
            STEPPER | {"count": 2, "outputs": {"y": {"attribute": "P.y", "instance": "p"}}},
            "each replica needs its own",
        ),
    ],
)
def test_check_finds_a_mistake(probes, tmp_path, table, message):
    probes(2).pack(tmp_path)
    assert message in findings(write(tmp_path, a=table))


@pytest.mark.parametrize(
    ("trouble", "message"),
    [(ERROR, "The FMU probe.fmu failed in its step from 0.5 to 1"), (CRASH, "killed by SIGKILL")],
)
def test_a_run_that_an_fmu_ends_leaves_no_folder(probes, tmp_path, scratch, trouble, message):
    probes(2).pack(tmp_path)
    file = write(tmp_path, plant=PLANT | {"start": {"trouble": trouble, "trouble_at": 1}})
    result = commands.run("federate", "run", file, cwd=tmp_path, status=1)
    assert "The federate 'plant' failed" in result.stderr and message in result.stderr
    wait_for(lambda: not any(scratch.iterdir()))


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        (["sh", "-c", "exit 0"], 1, "'program' has ended with status 0, while clock waits for it"),
        (["sh -c true"], 2, "each word is an item of the list"),
        (["./f.toml"], 2, "Make it executable"),
    ],
)
def test_a_program_that_never_takes_part_ends_the_run(tmp_path, command, status, message):
    (tmp_path / "clock.py").write_text("class Clock:\n    def step(self, time, inputs): pass")
    clock = {"stepper": "clock.py:Clock", "step": 1}
    file = write(tmp_path, clock=clock, program={"command": command})
    assert message in commands.run("federate", "run", file, cwd=tmp_path, status=status).stderr


def test_nothing_is_imported_for_a_federation_that_has_no_simulator(example, tmp_path):
    script = f"""
import sys, federate_sdk
federate_sdk.run({str(example("producer-consumer"))!r}, centralized=True)
assert "federate_sdk.adapters" not in sys.modules
import federate_sdk.adapters
assert not {{"fmpy", "simpy", "numpy"}} & sys.modules.keys()
"""
    commands.run(sys.executable, "-c", script, cwd=tmp_path)
