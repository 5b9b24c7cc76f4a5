"""Each instance of an FMU is alone: in a process of its own, which ends with its run."""

import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from federate_sdk import no_progress, run
from federate_sdk.actors import Recorder
from federate_sdk.adapters import Fmu
from federate_sdk.errors import ModelError, RunFailed
from tests.federate_sdk.adapters import gain
from tests.support import commands
from tests.support.commands import alive, descendants, wait_for
from tests.support.runs import toml

pytestmark = pytest.mark.usefixtures("scratch")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GAIN_BIAS", "0")
    gain.pack(tmp_path / "gain.fmu")


def last(output, *starts, **arguments):
    """The last value of one FMU for each of `starts`, all in one model."""

    def build(model):
        for number, start in enumerate(starts):
            fmu = Fmu("gain.fmu", 1, start=start, outputs=output, **arguments)
            model.add(f"fmu {number}", fmu)
            model.connect(fmu.outputs[output], model.add(str(number), Recorder()).input)

    results = run(build, stop_time=2)
    return [results[str(number)].values[-1] for number in range(len(starts))]


def write(tail="", **federates):
    tables = {name: {"fmu": "gain.fmu", "step": 1} | keys for name, keys in federates.items()}
    head = {"name": "f", "stop_time": 2, "rtia": "inline"}
    Path("federation.toml").write_text(
        f"federation = {toml(head)}\nfederates = {toml(tables)}\n{tail}"
    )


def sharing(bias, **keys):
    return {"start": {"quirk": gain.SHARES, "b": bias}} | keys


def test_two_fmus_share_no_singleton_unless_they_are_told_to():
    starts = [sharing(bias)["start"] for bias in (2, 5)]
    children = psutil.Process().children()
    assert last("y", *starts) == [2, 5]
    assert psutil.Process().children() == children
    assert last("y", *starts, isolate=False) == [5, 5]


def test_an_fmu_keeps_out_of_the_users_program():
    assert last("process", {}) != [os.getpid()] == last("process", {}, isolate=False)
    with pytest.raises(ModelError, match="isolate must be True or False, not 'no'"):
        last("y", {}, isolate="no")


def test_a_federate_that_is_only_an_fmu_needs_no_second_process(tmp_path):
    write(alone={"record": "process"}, apart={"record": "process", "isolate": True})
    log = commands.run("federate", "run", "-v", ".", cwd=tmp_path).stderr
    for name, is_shared in (("alone", True), ("apart", False)):
        process = int(float(Path("results", name, "process.csv").read_text().split(",")[-1]))
        assert (f"{name} runs in process {process}." in log) == is_shared


@pytest.mark.parametrize("isolate", [None, False])
def test_runs_in_threads_disturb_neither_each_other_nor_the_working_folder(isolate, tmp_path):
    with ThreadPoolExecutor(8) as pool:
        got = pool.map(lambda bias: last("y", {"b": bias}, isolate=isolate), range(24))
        assert list(got) == [[bias] for bias in range(24)]
    assert Path.cwd() == tmp_path


@pytest.mark.parametrize(
    ("quirk", "end"),
    [
        (gain.CRASHES, "was killed by SIGKILL.\n  It says: Dry at 0"),
        (gain.EXITS, "exited with status 0."),
    ],
)
def test_a_crash_is_an_error_that_names_the_fmu(quirk, end):
    with pytest.raises(RunFailed) as failure:
        last("y", {}, {"quirk": quirk})
    assert "The actor 'fmu 1.fmu' failed at time 1." in str(failure.value)
    assert "The FMU gain.fmu (model.fmu_1-" in str(failure.value)
    assert str(failure.value).endswith(f"its process {end}")


def test_a_hang_is_explained(monkeypatch, caplog):
    monkeypatch.setattr(no_progress, "FIRST_NOTICE_SECONDS", 0.1)
    monkeypatch.setattr(no_progress, "POLL_SECONDS", 0.05)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(last, "y", {"quirk": gain.HANGS})
        wait_for(lambda: Path("hangs").exists())
        caplog.clear()
        wait_for(lambda: caplog.messages)
        notice = caplog.messages[-1]
        os.kill(int(notice.split()[-1].rstrip(".")), signal.SIGKILL)
        assert "has crashed in" in str(running.exception())
    assert notice.startswith("No progress for 0 s: the FMU gain.fmu (model.fmu_0-")
    assert "is still in the call" in notice


def test_the_starter_defers_numpy_and_leaves_fmpy_whole(tmp_path):
    script = """if True:
        import sys
        from federate_sdk.adapters.fmi.isolation.lean_import import import_fmpy
        import_fmpy()
        import fmpy, federate_sdk.adapters.fmi.isolation.child
        print("numpy" in sys.modules, fmpy.read_model_description("gain.fmu", False).modelName)
    """
    assert commands.run("python", "-c", script, cwd=tmp_path).stdout == "False gain\n"


SCRIPT = "import federate_sdk; federate_sdk.run('.', centralized=True)"


@pytest.mark.parametrize(
    ("command", "number"),
    [
        (["python", "-c", SCRIPT], signal.SIGKILL),
        (["federate", "run", ".", "--centralized"], signal.SIGINT),
        pytest.param(["federate", "run", "."], signal.SIGKILL, marks=pytest.mark.long),
    ],
)
def test_neither_a_hung_fmu_nor_its_program_outlives_the_run(command, number, tmp_path, scratch):
    write(idle={"isolate": True}, hung={"isolate": True, "start": {"quirk": gain.SPAWNS}})
    with commands.started(*command, cwd=tmp_path) as process:
        wait_for(lambda: Path("hangs").exists())
        family = descendants(process)
        assert len(family) >= 4
        process.send_signal(number)
        process.wait(commands.PATIENCE)
        wait_for(lambda: not any(map(alive, family)) and not any(scratch.glob("tickgate-fmu-*")))
    for results in scratch.iterdir():
        shutil.rmtree(results)


@pytest.mark.parametrize("tail", ["", pytest.param("[connections]", marks=pytest.mark.long)])
def test_verify_finds_what_unisolated_fmus_share(tail, tmp_path):
    write(tail, a=sharing(2, isolate=False), b=sharing(5, isolate=False))
    said = commands.run("federate", "verify", ".", cwd=tmp_path, status=1).stdout
    assert "at time 1" in said and "sends 2.0" in said and "sends 5.0" in said
    assert "Likely cause: an FMU with isolate = false shares something" in said


@pytest.mark.long
def test_verify_passes_unisolated_fmus_that_share_nothing(tmp_path):
    write(a={"isolate": False}, b={"isolate": False})
    done = commands.run("federate", "verify", ".", cwd=tmp_path)
    assert "each FMU alone" in done.stderr
    assert "its FMUs give the same together as they do alone" in done.stdout


def test_each_instance_has_a_name_of_its_own_that_fits_a_file(tmp_path):
    writes = {"start": {"quirk": gain.WRITES}, "isolate": False}
    write(house=writes | {"count": 2}, **{"a:b": writes, "a b": writes})
    before = set(tmp_path.iterdir())
    run(".", centralized=True)
    names = sorted(each.name for each in set(tmp_path.iterdir()) - before)
    assert [name[:4] for name in names[:2]] == ["a_b-"] * 2
    assert names[2:] == ["house0", "house1"]
