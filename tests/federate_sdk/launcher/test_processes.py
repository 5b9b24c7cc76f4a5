"""A run survives pauses and lost output, and no process survives a run."""

import contextlib
import os
import signal
import subprocess
import sys

import psutil
import pytest

from tests.support.commands import (
    IMPATIENT_FEDERATE,
    PATIENCE,
    alive,
    descendants,
    environment,
    finish,
    read_until,
    rows,
    run,
    started,
    wait_for,
)
from tests.support.rtia_modes import long_with

MODEL = """
import multiprocessing, os, pathlib, subprocess, sys, time
from federate_sdk import Function
from federate_sdk.actors import DiscreteClock, Ramp, Recorder

def say(*words):
    print("says", *words, flush=True)

def await_go():
    while not os.path.exists("go"):
        time.sleep(0.01)

def start_children():
    sleep = [sys.executable, "-S", "-c", "import time; time.sleep(100)"]
    pids = [subprocess.Popen(sleep, start_new_session=own).pid for own in (False, True)]
    if not (forked := os.fork()):
        time.sleep(100)
    say(*pids, forked, os.getpid())

def swallow():
    while True:
        try:
            say()
            time.sleep(100)
        except BaseException:
            pass

def fork(leave):
    if not (pid := os.fork()):
        return leave()
    say("status", os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))

def square(x):
    return x * x

def pool(method):
    context = multiprocessing.get_context(method)
    with context.Pool(2) as workers:
        say(workers.map(square, [2, 3]))
    (child := context.Process(target=time.sleep, args=[100])).start()
    child.terminate()
    child.join()
    say(child.exitcode)

def step(x):
    if x == 2:
        CODE
    return x

def model(m):
    clock, ramp = m.add("aclock", DiscreteClock(1)), m.add("aramp", Ramp())
    function = m.add("function", Function(step))
    m.connect(clock.output, ramp.trigger)
    m.connect(ramp.output, function.x)
    m.connect(function.output, m.add("rec", Recorder()).input)
"""
FILE = """
[federation]
name = "NAME"
model = "m.py:model"
stop_time = 4
[federates]
a.actors = ["a*"]
b.actors = ["*"]
"""
RUN = ("federate", "run", "f.toml")
CENTRALIZED = (*RUN, "--centralized")
LIBRARY = (sys.executable, "-c", "import federate_sdk; federate_sdk.run('f.toml')")
HOLD_THE_GIL = "sum(range(10**12))"


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


@pytest.fixture
def model(tmp_path, monkeypatch):
    """Write a model that runs this code at its third step."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.toml").write_text(FILE.replace("NAME", tmp_path.name))
    return lambda code: (tmp_path / "m.py").write_text(MODEL.replace("CODE", code))


def recorded():
    return [float(value) for *_, value in rows("results/b/rec.csv")]


@contextlib.contextmanager
def children_of(command):
    """The processes that `start_children` names. Those that are left at the end are killed."""
    pids = read_until(command, "says").partition("says")[2].split()
    processes = [psutil.Process(int(pid)) for pid in pids]
    try:
        yield processes
    finally:
        for each in filter(alive, processes):
            each.kill()


@contextlib.contextmanager
def as_a_job(*command, **env):
    """As a shell starts it. In a session of its own, a process would ignore Ctrl-Z."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, env=environment(**env), process_group=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def is_stopped(process):
    return process.status() == psutil.STATUS_STOPPED


def outlast(seconds):
    """Let a time-out pass. No condition shows that something has not happened."""
    subprocess.run(["sleep", str(seconds)], check=True)


@long_with("inline")
@pytest.mark.parametrize("number", [long(signal.SIGTSTP), signal.SIGSTOP])
def test_a_paused_launcher_is_not_given_up(model, tmp_path, rtia, number):
    model("say(); await_go()")
    command = (*RUN, "--set", f"federation.rtia={rtia}")
    with as_a_job(*command, TICKGATE_LIVENESS_TIMEOUT="1") as launcher:
        read_until(launcher, "says")
        os.killpg(launcher.pid, number)
        wait_for(lambda: is_stopped(psutil.Process(launcher.pid)))
        (tmp_path / "go").touch()
        outlast(1.3)
        os.killpg(launcher.pid, signal.SIGCONT)
        finish(launcher)
    assert recorded() == [0, 1, 2, 3, 4]


def test_ctrl_z_stops_the_workers_too_and_they_end_with_a_stopped_launcher(model):
    model("say(os.getpid()); await_go()")
    with as_a_job(*RUN) as launcher, children_of(launcher) as (worker,):
        processes = descendants(launcher)
        for number in (signal.SIGTSTP, signal.SIGCONT, signal.SIGTSTP):
            os.killpg(launcher.pid, number)
            stops = number == signal.SIGTSTP
            for each in (psutil.Process(launcher.pid), worker):
                wait_for(lambda each=each, stops=stops: is_stopped(each) == stops)
        launcher.kill()
        wait_for(lambda: not any(map(alive, processes)))


@pytest.mark.parametrize("mode", [["--centralized"], long([])])
def test_a_reader_that_waits_is_no_stall(model, mode):
    model("say(); print('x' * 10**6); say('after')")
    *python, code = IMPATIENT_FEDERATE
    command = (*python, code.replace("0.2, 0.05", "1.5, 0.05"), "run", "f.toml", *mode)
    with started(*command, TICKGATE_LIVENESS_TIMEOUT="1") as launcher:
        read_until(launcher, "says")
        outlast(2.5)
        assert "No progress" not in finish(launcher)
    assert recorded() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("command", "target"),
    [(CENTRALIZED, "pipe"), (CENTRALIZED, "/dev/full"), long(RUN, "pipe"), long(RUN, "/dev/full")],
)
def test_output_that_cannot_be_written_costs_no_results(model, command, target):
    model("say('x' * 10**5)")
    if target == "pipe":
        reader, target = os.pipe()
        os.close(reader)
    with open(target, "w") as output:  # noqa: PTH123
        done = subprocess.run(
            command, stdout=output, stderr=subprocess.PIPE, env=environment(), timeout=PATIENCE
        )
    assert (done.returncode, recorded()) == (0, [0, 1, 2, 3, 4])
    assert done.stderr.count(b"No space left") == (target == "/dev/full")
    assert b"Error" not in done.stderr


@pytest.mark.parametrize("command", [CENTRALIZED, long(RUN)])
def test_a_run_needs_no_standard_streams(model, command):
    model("say()")
    run("sh", "-c", '"$@" <&- >&- 2>&-', "sh", *command)
    assert recorded() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("command", "number", "code"),
    [
        (RUN, signal.SIGKILL, "time.sleep(100)"),
        (CENTRALIZED, signal.SIGHUP, "time.sleep(100)"),
        long(RUN, signal.SIGHUP, "time.sleep(100)"),
        (CENTRALIZED, signal.SIGKILL, HOLD_THE_GIL),
        long(RUN, signal.SIGKILL, HOLD_THE_GIL),
        long(RUN, signal.SIGHUP, HOLD_THE_GIL),
        long(CENTRALIZED, signal.SIGHUP, HOLD_THE_GIL),
        long(LIBRARY, signal.SIGKILL, HOLD_THE_GIL),
    ],
)
def test_no_process_outlives_a_run_that_is_ended(model, command, number, code):
    model(f"start_children(); {code}")
    with (
        started("env", "--default-signal=HUP", *command) as launcher,
        children_of(launcher) as children,
    ):
        launcher.send_signal(number)
        wait_for(lambda: not any(map(alive, children)))
        if number == signal.SIGHUP and code != HOLD_THE_GIL:
            assert "Interrupted" in finish(launcher, 1)
            assert recorded() == [0, 1]


@pytest.mark.parametrize("command", [CENTRALIZED, long(RUN), long(LIBRARY)])
def test_no_process_outlives_a_run_that_completes(model, tmp_path, command):
    model("start_children(); await_go()")
    with started(*command) as launcher, children_of(launcher) as children:
        (tmp_path / "go").touch()
        finish(launcher)
        assert not any(map(alive, children))


def test_a_started_program_and_its_children_end_with_the_command(model, tmp_path, rtig):
    model("pass")
    program = '["python", "-c", "import m; m.start_children(); m.await_go()"]'
    head = '[federation]\nname = "programs"\nstop_time = 1\n'
    (tmp_path / "f.toml").write_text(f"{head}[federates.p]\ncommand = {program}")
    with (
        started("federate", "start", "f.toml", "p", "--rtig", rtig) as command,
        children_of(command) as children,
    ):
        command.kill()
        wait_for(lambda: not any(map(alive, children)))


@pytest.mark.long
def test_a_child_that_the_command_has_inherited_is_left_alone(model):
    model("pass")
    script = 'sleep 100 >&- 2>&- & echo says $!; exec "$@"'
    with started("sh", "-c", script, "sh", *CENTRALIZED) as shell, children_of(shell) as (child,):
        finish(shell)
        assert alive(child)


def test_under_nohup_a_run_goes_on(model, tmp_path):
    model("say(); await_go()")
    with started("nohup", *CENTRALIZED) as command:
        read_until(command, "says")
        command.send_signal(signal.SIGHUP)
        (tmp_path / "go").touch()
        finish(command)


@pytest.mark.parametrize(
    ("command", "code", "status"),
    [
        (CENTRALIZED, "swallow()", 1),
        (CENTRALIZED, f"say(); {HOLD_THE_GIL}", -signal.SIGKILL),
        long(RUN, "swallow()", 1),
    ],
)
def test_a_second_ctrl_c_ends_the_command(model, command, code, status):
    model(code)
    with started(*command) as launcher:
        read_until(launcher, "says")
        process = psutil.Process(launcher.pid)
        if HOLD_THE_GIL in code:
            used = process.cpu_times().user
            wait_for(lambda: process.cpu_times().user > used + 0.05)
        wait_for(lambda: launcher.send_signal(signal.SIGINT) or launcher.poll() is not None)
        assert "The last rows may be missing" in finish(launcher, status)


@pytest.mark.long
def test_a_model_that_takes_ctrl_c_for_itself_is_not_killed(model):
    model("import signal; signal.signal(2, lambda *_: say('mine')); say(); time.sleep(6)")
    with started(*CENTRALIZED) as command:
        for _ in range(2):
            read_until(command, "says")
            command.send_signal(signal.SIGINT)
        finish(command)


IN_THIS_PROCESS = "import federate_sdk; federate_sdk.run('f.toml', centralized=True, out='results')"


@pytest.mark.parametrize(
    "command", [RUN, long(CENTRALIZED), long((sys.executable, "-c", IN_THIS_PROCESS))]
)
@pytest.mark.parametrize(
    ("leave", "status"), [("sys.exit(3)", 3), ("None", 0), long("1 / 0", 1), long("os._exit(4)", 4)]
)
def test_a_forked_child_ends_when_it_leaves_the_model(model, command, leave, status):
    model(f"print('once'); fork(lambda: {leave})")
    output = run(*command).stdout
    assert f"says status {status}\n" in output and output.count("once") == 1
    assert recorded() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("command", "method"),
    [
        (RUN, "fork"),
        long(CENTRALIZED, "fork"),
        long(LIBRARY, "spawn"),
        *(long(c, m) for c in (RUN, CENTRALIZED) for m in ("spawn", "forkserver")),
    ],
)
def test_a_model_may_use_multiprocessing(model, command, method):
    model(f"pool({method!r})")
    output = run(*command).stdout
    assert "says [4, 9]" in output and "says -15" in output and "Traceback" not in output
