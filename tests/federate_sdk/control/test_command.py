"""`federate control`, `--pause-at` and `--checkpoint-wall`, as a user types them."""

import contextlib
import json
import shutil
import stat
import sys
import time
from pathlib import Path

import psutil
import pytest

from federate_sdk.results.control_file import find_running
from tests.support import commands
from tests.support.commands import contents, finish, read_until, rows, run, started, wait_for

FILE = """
[federation]
name = "line"
model = "models.py:line"
stop_time = 10
rtia = "inline"

[federates.source]
actors = ["clock", "ramp"]

[federates.sink]
actors = ["*"]
"""
LONG = "--set=federation.stop_time=100000"
PROGRAM = """
import sys
from federate_sdk.blocking import connect

name, constrained = sys.argv[1], sys.argv[2] == "constrained"
with connect(rtia="inline") as rti:
    try:
        rti.create_federation_execution("own name", "signal.fed")
    except Exception:
        pass
    rti.join_federation_execution(name, "own name")
    if constrained:
        rti.enable_time_regulation(0.5)
        rti.enable_time_constrained()
    rti.wait_for_federates(["a", "b", "free"])
    for step in range(1, 9) if constrained else ():
        print("granted", rti.advance(step).time, flush=True)
    rti.wait_for_federates(["a", "b", "free"], "done")
"""
MODES = pytest.mark.parametrize("mode", [(), ("--centralized",)], ids=["cut", "one kernel"])
ONE_KERNEL_IS_LONG = pytest.mark.parametrize(
    "mode",
    [(), pytest.param(("--centralized",), marks=pytest.mark.long)],
    ids=["cut", "one kernel"],
)


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).with_name("models.py"), tmp_path)
    (tmp_path / "federation.toml").write_text(FILE)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def control(*arguments, status=0, target="results"):
    result = run("federate", "control", target, *arguments, status=status)
    return result.stdout.strip() if status == 0 else result.stderr


def state(*arguments, **where):
    return json.loads(control(*arguments or ["status"], "--json", **where))


@contextlib.contextmanager
def running(*arguments, command=("federate",)):
    with started(*command, "run", "federation.toml", *arguments) as process:
        wait_for(lambda: process.poll() is not None or find_running(Path("results")))
        yield process


def seen():
    return rows("results/sink/seen.csv")


@ONE_KERNEL_IS_LONG
def test_a_session_of_orders_is_repeated_by_the_files_changes(mode, site):
    with running("--pause-at", "2", *mode) as process:
        assert "federate control results continue" in read_until(process, "paused at 2.0")
        assert state()["state"] == "paused" and seen()[-1] == ("2", "1", "400")
        assert "Did you mean 'factor'?" in control("change", "gain.factr=4", status=2)
        assert "no actor 'gian'. Did you mean 'gain'?" in control("change", "gian.x=4", status=2)
        assert control("change", "gain.factor=4") == "Changed gain.factor=4 at 2.0. Paused at 2.0."
        listed = json.loads(Path("results/run.json").read_text())["changes"]
        assert listed == [{"time": 2, "set": {"gain.factor": 4}}]
        assert control("step", "250ms") == "Paused at 2.25."
        assert seen()[-26:-24] == [("2", "1", "400"), ("2.01", "1", "804")]
        control("checkpoint")
        control("change", "clock.period=0.5")
        control("checkpoint")  # It replaces the first, which lacks that change.
        control("continue")
        assert "Checkpoints in results/checkpoints: 2.25" in finish(process)
    changes = json.loads(Path("results/run.json").read_text())["changes"]
    tables = (
        f"[[changes]]\ntime = {each['time']}\nset = {{ {json.dumps(key)} = {value} }}\n"
        for each in changes
        for key, value in each["set"].items()
    )
    (site / "again.toml").write_text(FILE + "".join(tables))
    run("federate", "run", "again.toml", "--out", "again", "--centralized")
    run("federate", "run", "federation.toml", "--resume", "results", "--out", "on", "--centralized")
    assert contents("results") == contents("again") == contents("on")
    assert len(seen()) == 226 + 16
    assert "No run is under way in results" in control("status", status=2)


@MODES
def test_a_pause_comes_soon_and_a_stop_gives_the_files_of_that_stop_time(mode, site):
    """The source alone would be at the stop time within seconds, and the sink needs hours."""
    (site / "slow").touch()
    with running(LONG, *mode) as process:
        wait_for(lambda: state()["time"] > 1)
        (path,) = (site / "results/.tickgate").glob("*.control")
        assert sys.platform == "win32" or stat.S_IMODE(path.stat().st_mode) == 0o600
        paused = state("pause")
        assert paused["state"] == "paused" and float(seen()[-1][0]) == paused["time"]
        assert control("stop") == f"Stopped at {paused['time']}."
        described = json.loads((site / "results/run.json").read_text())
        assert described["completed"] and described["stopped"]["reason"] == "federate control"
        assert not path.exists()
        finish(process)
    (site / "slow").unlink()
    stop = f"--set=federation.stop_time={paused['time']}"
    run("federate", "run", "federation.toml", stop, "--out", "short", "--centralized")
    assert contents("results") == contents("short")


def test_a_pause_is_no_stall_and_takes_no_cpu_and_realtime_does_not_catch_up():
    options = ("--pause-at=0.1", "--set=federation.realtime=1", "--set=federation.stop_time=0.6")
    with running(*options, command=commands.IMPATIENT_FEDERATE) as process:
        read_until(process, "The run is paused")
        everyone = [psutil.Process(process.pid), *commands.descendants(process)]

        def cpu():
            return sum(sum(each.cpu_times()[:2]) for each in everyone)

        before = cpu()
        time.sleep(1)  # What is tested is that nothing happens in this time.
        assert cpu() - before < 0.3
        began = time.monotonic()
        control("continue")
        output = finish(process)
    assert time.monotonic() - began > 0.5
    assert "No progress" not in output.partition("\n")[0]


def test_without_an_option_a_checkpoint_names_the_actors_that_need_a_log():
    with running("--pause-at=1", "--set=federation.params.idles=true") as process:
        read_until(process, "The run is paused")
        refusal = control("checkpoint", status=2)
        assert "'idler' cannot be saved" in refusal and "--checkpoint-wall" in refusal
        assert control("step", "1h") == "The run has reached its end."
        assert "Checkpoints" not in finish(process)
    assert len(seen()) == 1001


@ONE_KERNEL_IS_LONG
def test_checkpoints_by_wall_time_are_pruned_and_resume(mode, site):
    (site / "slow").touch()
    logged = (LONG, "--set=federation.params.idles=true")
    with running(*logged, "--checkpoint-wall=50ms", "--checkpoint-keep=2", *mode) as process:
        times = set()
        wait_for(lambda: times.update((site / "results").glob("checkpoints/*")) or len(times) > 3)
        stop = state("stop")["time"]
        finish(process)
    assert len(list((site / "results/checkpoints").iterdir())) == 2
    (site / "slow").unlink()
    again = ("--resume=results", "--out=on", f"--set=federation.stop_time={stop}", "--centralized")
    run("federate", "run", "federation.toml", *logged, *again)
    assert contents("on") == contents("results")


@pytest.mark.long
def test_going_back_after_a_loss_makes_the_ordered_changes_again(site):
    (site / "dies").touch()
    options = ("--checkpoint-at=1", "--pause-at=2", "--set=federation.on_lost=resume")
    with running(*options) as process:
        read_until(process, "The run is paused")
        control("change", "gain.factor=4")
        control("continue")
        assert "Went back to time 1" in finish(process)
    assert [row[2] for row in seen()[199:203]] == ["398", "400", "804", "808"]


@pytest.mark.long
def test_hosts_are_paused_by_name_on_their_rtig_and_by_any_of_their_folders(site, monkeypatch):
    token = {"TICKGATE_TOKEN": "secret"}
    with commands.serving(**token) as rtig, contextlib.ExitStack() as stack:
        at = ("--rtig", rtig.address)
        hosts = [
            stack.enter_context(
                started("federate", "start", ".", name, *at, "--out", name, *more, **token)
            )
            for name, more in (("source", []), ("sink", ["--pause-at=1"]))
        ]
        read_until(hosts[0], "The run is paused at 1.0")
        assert "token" in control("status", *at, target="line", status=2)
        assert "secret" not in find_running(site / "sink").read_text()

        def order(*arguments, status=0):
            return run("federate", "control", *arguments, status=status, **token)

        assert "Did you mean 'line'?" in order("lien", "status", *at, status=2).stderr
        assert "paused at 1.0" in run("rtig", "status", rtig.address, **token).stdout
        order("line", "change", "gain.factor=3", *at)
        order("source", "checkpoint")
        order("sink", "stop")
        for host in hosts:
            assert "checkpoints: 1" in finish(host)
    for name in ("source", "sink"):
        assert len(json.loads((site / name / name / "run.json").read_text())["changes"]) == 1


def test_hand_written_federates_are_held_with_no_code_and_an_unconstrained_one_is_named(site):
    (site / "program.py").write_text(PROGRAM)
    kinds = {"a": "constrained", "b": "constrained", "free": "free"}
    tables = (
        f"[federates.{name}]\ncommand = {json.dumps([sys.executable, 'program.py', name, kind])}\n"
        for name, kind in kinds.items()
    )
    (site / "federation.toml").write_text('[federation]\nname = "programs"\n' + "".join(tables))
    with running("--pause-at=2.5") as process:
        granted = []
        for line in process.stdout:
            granted += [float(line.split()[-1])] if "granted" in line else []
            if "The run is paused" in line:
                break
        assert "paused at 2.5; free is unconstrained, and not held" in line
        assert sorted(granted) == [1, 1, 2, 2]
        assert state("step", "2") == state()
        assert state()["time"] == 4.5 and state()["not_held"] == ["free"]
        assert "only programs" in control("stop", status=2)
        control("continue")
        assert "granted 8" in finish(process)


@pytest.mark.long
def test_a_run_that_was_paused_and_changed_replays():
    with running("--pause-at=1", "--record=sink", "--record=source") as process:
        read_until(process, "The run is paused")
        control("change", "gain.factor=3")
        control("checkpoint")
        control("step", "1")
        control("stop")
        finish(process)
    assert "The same bytes" in run("federate", "replay", "federation.toml", "sink").stdout
    run("federate", "replay", "federation.toml", "source")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("control results status", "No run is under way in results"),
        ("control federation.toml pause", "No run is under way in federation.toml"),
        ("control results pasue", "Did you mean 'pause'?"),
        ("control results step", "Write step TIME"),
        ("control results step soon", "'soon' is not a duration"),
        ("control results stop now", "stop takes no argument"),
        ("run federation.toml --pause-at 11", "--pause-at 11 is past the stop time, 10"),
        ("run federation.toml --checkpoint-wall 0", "--checkpoint-wall must be above 0"),
    ],
)
def test_bad_orders_and_options_are_refused(arguments, words):
    assert words in run("federate", *arguments.split(), status=2).stderr


def ending(how):
    return "--set=federation.model=models.py:ending", f"--set=federation.params.how={how}"


@MODES
@pytest.mark.parametrize("pause", ["1.5", "3"])
def test_a_run_that_an_actor_has_stopped_pauses_no_more(mode, pause):
    run("federate", "run", "federation.toml", *ending("stops"), "--pause-at", pause, *mode)
    assert seen()[-1][0] == "1.5"


@ONE_KERNEL_IS_LONG
def test_a_step_over_a_failure_fails(mode):
    with running(*ending("fails"), "--pause-at", "1", *mode) as process:
        read_until(process, "paused at 1.0")
        assert "a planted fault" in control("step", "2", "--json", status=1)


@MODES
def test_a_paced_run_with_rare_events_pauses_long_before_the_next(mode):
    rare = "--set=federation.realtime=1", "--set=federation.params.period=3600"
    with running(LONG, *rare, *mode) as process:
        assert state("pause")["time"] < 60
        control("stop")
        finish(process)


@pytest.mark.long
def test_a_resume_warns_of_the_changes_made_after_its_checkpoint(site):
    with running("--pause-at", "1", "--centralized") as process:
        read_until(process, "paused at 1.0")
        for order in ("checkpoint",), ("change", "gain.factor=inf"), ("stop",):
            control(*order)
        finish(process)
    resume = "federate", "run", "federation.toml", "--resume", "results", "--centralized"
    assert "changed gain.factor at 1" in run(*resume, "--out", "a").stderr.replace("'", "")
    assert "Warning" not in run(*resume, "--out", "b", "--change", "gain.factor=inf").stderr
    (listed,) = json.loads(Path("results/run.json").read_text())["changes"]
    table = f'[[changes]]\ntime = 1\nset."gain.factor" = {json.dumps(*listed["set"].values())}'
    (site / "again.toml").write_text(FILE + table)
    run("federate", "run", "again.toml", "--out", "c", "--centralized")
    assert contents("b") == contents("c") != contents("a")
