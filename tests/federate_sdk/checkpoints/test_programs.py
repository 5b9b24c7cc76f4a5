"""A file's programs take part in its checkpoints, so models and programs resume as one."""

import pytest

from tests.support.commands import run

MODEL = """
from federate_sdk.actors import DiscreteClock, HlaPublisher, HlaSubscriber, Ramp, Recorder

def watch(model):
    heard = model.add("heard", HlaSubscriber("Signal.val", instance="u"))
    model.connect(heard.output, model.add("u", Recorder()).input)

def plant(model):
    watch(model)
    clock, ramp = model.add("clock", DiscreteClock(0.3)), model.add("ramp", Ramp())
    out = model.add("out", HlaPublisher("Signal.val", instance="y"))
    model.connect(clock.output, ramp.trigger)
    model.connect(ramp.output, out.input)
"""
PROGRAM = """
import json, os, struct
from pathlib import Path
import federate_sdk as hla
from federate_sdk.blocking import connect

env = os.environ
second = round(1 / float(env["TICKGATE_RESOLUTION"]))
step, names, total = second // 4, json.loads(env["TICKGATE_FEDERATES"]), 0.0
with connect(wait=30) as rti:
    while env["TICKGATE_FEDERATION"] not in rti.list_federation_executions():
        pass
    rti.join_federation_execution("sum", env["TICKGATE_FEDERATION"])
    rti.publish_object_class_attributes("Signal", ["val"])
    rti.subscribe_object_class_attributes("Signal", ["val"])
    rti.register_object_instance("Signal", "u")
    rti.enable_time_regulation(step)
    rti.enable_time_constrained()
    for label in ("tickgate.declared", "tickgate.start"):
        rti.wait_for_federates(names, label)
    if env.get("ASKS"):
        rti.request_federation_save("own", second)
    rti.time_advance_request(step)
    now = 0
    while now < 4 * second:
        for callback in rti.tick():
            match callback:
                case hla.ReflectAttributeValues(values=values):
                    total += struct.unpack(">d", values["val"])[0]
                case hla.TimeAdvanceGrant(now) if now < 4 * second:
                    values = {"val": struct.pack(">d", total)}
                    rti.update_attribute_values("u", values, time=now + step)
                    rti.time_advance_request(now + step)
                case hla.InitiateFederateSave(label) if label == env.get("FAILS_AT"):
                    rti.federate_save_begun()
                    rti.federate_save_not_complete("disk full")
                case hla.InitiateFederateSave("3.3") if (
                    env.get("DIES") and "TICKGATE_RESTORE_FROM" not in env
                ):
                    os._exit(1)
                case hla.InitiateFederateSave(label):
                    rti.federate_save_begun()
                    if label != "own":
                        Path(env["TICKGATE_SAVE_TO"], "total").write_text(repr(total))
                    rti.federate_save_complete()
                case hla.InitiateFederateRestore():
                    total = float(Path(env["TICKGATE_RESTORE_FROM"], "total").read_text())
                    rti.federate_restore_complete()
                case hla.FederationNotSaved(reason, details):
                    print(reason, details)
"""
FILE = """
[federation]
name = "mixed"
fom = "signal.fed"
stop_time = 4
rtia = "inline"

[federates.sum]
command = ["python", "program.py"]

[federates.plant]
model = "model.py:plant"
lookahead = 0.1
"""


def write(folder, keys=""):
    for name, text in (("model.py", MODEL), ("program.py", PROGRAM), ("f.toml", FILE + keys)):
        (folder / name).write_text(text)


def federate(folder, *options, **env):
    result = run("federate", "run", "f.toml", *options, cwd=folder, **env)
    return result.stdout + result.stderr


@pytest.mark.parametrize(
    "keys",
    [
        'advance = "TAR"\ntime_step = 0.4',
        pytest.param("", marks=pytest.mark.long),
        pytest.param(
            'advance = "TAR"\ntime_step = 0.4\nstep_boundary = "before"', marks=pytest.mark.long
        ),
        pytest.param('advance = "NERA"', marks=pytest.mark.long),
    ],
    ids=["TAR", "NER", "before", "NERA"],
)
def test_a_mixed_federation_resumes_to_the_rows_of_an_unbroken_run(tmp_path, keys):
    write(tmp_path, keys)
    output = federate(tmp_path, "--out", "whole", ASKS="1")
    assert "FEDERATE_REPORTED_FAILURE_DURING_SAVE 'plant' could not save: it is a model" in output
    whole = (tmp_path / "whole/plant/u.csv").read_text()
    assert len(set(whole.splitlines())) > 10

    federate(tmp_path, "--checkpoint-every", "0.55", "--checkpoint-keep", 2, "--checkpoint-at", 1.5)
    checkpoints = tmp_path / "results/checkpoints"
    assert sorted(each.name for each in checkpoints.iterdir()) == ["1.5", "3.3", "3.85"]
    assert (tmp_path / "results/plant/u.csv").read_text() == whole
    federate(tmp_path, "--resume", checkpoints / "1.5", "--out", "resumed", ASKS="1")
    assert (tmp_path / "resumed/plant/u.csv").read_text() == whole


def test_a_program_that_cannot_save_costs_only_that_checkpoint(tmp_path):
    write(tmp_path)
    output = federate(tmp_path, "--checkpoint-every", "1.1", FAILS_AT="2.2")
    assert "no checkpoint at 2.2" in output and "'sum' could not save: disk full" in output
    assert sorted(each.name for each in tmp_path.glob("results/checkpoints/*")) == ["1.1", "3.3"]


@pytest.mark.long
def test_two_models_and_a_program_go_back_after_a_loss_and_resume_in_their_own_folder(tmp_path):
    write(tmp_path, '[federates.watch]\nmodel = "model.py:watch"\nadvance = "TAR"\ntime_step = 0.7')
    federate(tmp_path, "--out", "whole")
    whole = [each.read_text() for each in sorted(tmp_path.glob("whole/*/u.csv"))]
    options = ("--checkpoint-every", "1.1", "--set", "federation.on_lost=resume")
    assert "Went back to time 2.2" in federate(tmp_path, *options, DIES="1")
    assert [each.read_text() for each in sorted(tmp_path.glob("results/*/u.csv"))] == whole
    federate(tmp_path, *options, "--resume", "results/checkpoints/1.1")
    assert [each.read_text() for each in sorted(tmp_path.glob("results/*/u.csv"))] == whole
