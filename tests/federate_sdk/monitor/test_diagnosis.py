"""What a real run says of itself: stalls, deadlocks, logs, its page, and what it leaves behind."""

import contextlib
import csv
import json
import os
import pty
import re
import subprocess
import sys
import urllib.request

import pytest

from federate_sdk.shipped_examples import copy_example
from tests.support.commands import (
    IMPATIENT_FEDERATE,
    alive,
    contents,
    descendants,
    environment,
    finish,
    read_until,
    run,
    started,
)

MODELS = """
import atexit, logging, os, sys, time
from federate_sdk import Function

def logged(model):
    print("built\\nNo progress for 4 s: says the model.")
    logging.warning("No progress for %.0f s: %s.", 4, "logs the model")
    consumer(model)
    say = model.add("say", Function(lambda input: logging.warning("got %s\\x1b[2J", input)))
    model.connect(model._actors["signal"].output, say.input)

def untidy(model):
    global unclosed
    consumer(model)
    unclosed = open("unclosed.txt", "w")
    unclosed.write(repr([sys.argv[1:], sys.stdin.read(), "rtig" in sys.modules]))
    atexit.register(print, "farewell")

def slow(model):
    consumer(model)
    wait = model.add("wait", Function(lambda input: time.sleep(1000)))
    model.connect(model._actors["signal"].output, wait.input)

def unbuilt(model):
    time.sleep(1000)

def dead(model, **params):
    os._exit(3)

def unheard(model):
    model.add("a", HlaSubscriber("Signal.val", instance="s2"))
    model.add("b", HlaSubscriber("Signal.val", instance="s3"))
"""
S2 = """
import asyncio, contextlib, os, time
import federate_sdk as hla
from federate_sdk.ambassador.connection import connection_of

async def main(name=os.environ["TICKGATE_FEDERATE"]):
    async with hla.connect(rtia="inline") as rti:
        connection_of(rti).notice_after = 0.4
        with contextlib.suppress(hla.errors.FederationExecutionAlreadyExists):
            await rti.create_federation_execution("s2", "signal.fed")
        await rti.join_federation_execution(name, "s2")
        await rti.enable_time_regulation(1)
        await rti.enable_time_constrained()
        await rti.wait_for_federates(["A", "B", "C"])
        while name == "C" and not os.path.exists("go"):
            time.sleep(0.01)
        if name != "C" or not os.path.exists("never"):
            await rti.time_advance_request(10)
        while hla.TimeAdvanceGrant(10) not in await rti.tick():
            pass

asyncio.run(main())
"""


def prepared(folder):
    file = copy_example("producer-consumer", folder)
    with (folder / "models.py").open("a") as models:
        models.write(MODELS)
    return file


def consumer(function):
    return "--set", f"federates.cons1.model=models.py:{function}"


def programs(folder, *flags):
    folder.mkdir()
    (folder / "s2.py").write_text(S2)
    tables = "".join(f'{name}.command = ["python", "s2.py"]\n' for name in "ABC")
    (folder / "federation.toml").write_text(f'[federation]\nname = "s2"\n[federates]\n{tables}')
    for flag in flags:
        (folder / flag).touch()
    return folder


def test_every_kind_of_stall_speaks_and_only_a_deadlock_ends_the_run(tmp_path):
    """Side by side, since each must stand still for a while."""
    file = prepared(tmp_path / "models")
    slow, stuck = programs(tmp_path / "slow"), programs(tmp_path / "stuck", "go", "never")
    with contextlib.ExitStack() as stack:

        def launch(*arguments):
            out = tmp_path / f"out{len(runs)}"
            runs.append(
                stack.enter_context(started(*IMPATIENT_FEDERATE, "run", *arguments, "--out", out))
            )

        runs = []
        launch(file, *consumer("unbuilt"))
        launch(file, *consumer("slow"), "--centralized")
        launch(slow, "--record", "A")
        launch(stuck)
        building, centralized, s2, deadlocked = runs
        assert "No progress" in read_until(building, "the model of cons1 to be built")
        assert "No progress" in read_until(centralized, "the kernel is computing at 3.")
        line = read_until(s2, "A waits for C, which has been computing at 0.00")
        assert re.search(r"No progress .*: A waits for C, which has been computing at 0\.00", line)
        (slow / "go").touch()
        assert "s2 finished" in finish(s2)
        assert (tmp_path / "out2/A/recording.tgr").stat().st_size
        error = finish(deadlocked, 1).partition("Error: Deadlock: A waits for C")[2]
        assert "request a time advance" in error
        assert "Deadlock" in json.loads((tmp_path / "out3/run.json").read_text())["error"]
        left = descendants(building)
        building.terminate()
        assert "No results were touched" in finish(building, 1)
        assert not (tmp_path / "out0").exists() and not any(map(alive, left))


WAITS_UNTIL_ITS_WATCHDOG_IS_DUE = """
import asyncio, logging, os, sys
import federate_sdk as hla
from federate_sdk import no_progress
from federate_sdk.ambassador.connection import connection_of

async def main():
    async with hla.connect(rtia="inline") as rti:
        connection_of(rti).notice_after = 0.04
        waiting, due = asyncio.create_task(rti.tick()), asyncio.Semaphore(0)
        is_due = no_progress.NoticeSchedule.is_due
        no_progress.NoticeSchedule.is_due = lambda *given: is_due(*given) and not due.release()
        for _ in range(2):  # When the second notice is due, the first has been given.
            await due.acquire()
        waiting.cancel()

if sys.argv[1] == "logs":
    logging.basicConfig(format="own log: %(message)s")
if sys.argv[1] == "unobserved":
    del os.environ["TICKGATE_OBSERVED"]
asyncio.run(main())
"""


def test_a_programs_watchdog_leaves_stalls_to_the_run_unless_it_has_a_log_of_its_own(tmp_path):
    (tmp_path / "p.py").write_text(WAITS_UNTIL_ITS_WATCHDOG_IS_DUE)
    names = ("plain", "logs", "unobserved")
    tables = "".join(f'{name}.command = ["python", "p.py", "{name}"]\n' for name in names)
    (tmp_path / "federation.toml").write_text(f'[federation]\nname = "w"\n[federates]\n{tables}')
    output = run("federate", "run", ".", cwd=tmp_path).stdout
    assert "[plain]" not in output
    assert "[logs] own log: No progress for" in output
    assert "[unobserved] No progress for" in output


@pytest.fixture(scope="module")
def verbose(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verbose")
    flags = ("-v", "--trace", "--record", "cons1", *consumer("logged"))
    result = run("federate", "run", prepared(folder), *flags, cwd=folder)
    result.folder, result.out = folder, folder / "results"
    return result


@pytest.mark.xdist_group("verbose")
class TestARun:
    def test_logs_have_the_federate_and_its_time_and_stay_text(self, verbose):
        assert "[cons1 at 6.1] warning: got 1.0\\x1b[2J\n" in verbose.stderr
        assert "[prod1 at 13] Has reached its end.\n" in verbose.stderr

    def test_the_checks_do_not_make_a_model_be_built_twice(self, verbose):
        assert verbose.stdout.count("[cons1] built") == 1

    def test_a_models_own_words_are_not_taken_for_a_stall_notice(self, verbose):
        assert "[cons1] No progress for 4 s: says the model.\n" in verbose.stdout
        assert "[cons1] warning: No progress for 4 s: logs the model.\n" in verbose.stderr

    def test_it_leaves_the_figures_of_every_federate(self, verbose):
        account = json.loads((verbose.out / "run.json").read_text())
        assert account["completed"] and (verbose.out / "report.html").exists()
        assert account["federates"]["prod1"]["statistics"]["updates"] == 4
        assert account["federates"]["cons1"]["statistics"]["reflections"] == 4

    def test_only_the_federate_named_is_recorded(self, verbose):
        assert [path.parent.name for path in verbose.out.glob("*/recording.tgr")] == ["cons1"]

    def test_the_trace_has_model_times_and_a_track_for_each_federate(self, verbose):
        with (verbose.out / "prod1/trace/calls.csv").open(newline="") as file:
            send = next(row for row in csv.DictReader(file) if row["kind"] == "send")
        assert (send["time"], send["stamp"], send["added_delay"]) == ("3", "3.1", "0.1")
        assert json.loads(send["values"]) == {"val": 0.0}
        events = json.loads((verbose.out / "trace.json").read_text())["traceEvents"]
        assert {e["args"]["name"] for e in events if e["ph"] == "M"} == {"prod1", "cons1"}

    def test_the_next_runs_checks_tell_all_at_once_and_touch_no_results(self, verbose):
        before = contents(verbose.out), (verbose.out / "run.json").read_bytes()
        error = run("federate", "run", ".", *consumer("unheard"), cwd=verbose.folder, status=2)
        assert "'s2'" in error.stderr and "'s3'" in error.stderr
        assert (contents(verbose.out), (verbose.out / "run.json").read_bytes()) == before


@pytest.mark.parametrize("name", ["queueing", "gdevs-tank"])
def test_the_trace_of_a_cut_shows_values_and_no_added_delay(example, tmp_path, name):
    out, short = tmp_path / "out", ("--set", "federation.stop_time=20")
    run("federate", "run", example(name), "--out", out, "--trace", *short)
    rows = []
    for path in out.glob("*/trace/calls.csv"):
        rows += csv.DictReader(path.read_text().splitlines())
    fired = [row for row in rows if row["kind"] == "fire"]
    assert {row["added_delay"] for row in fired} == {"0"}
    assert not any("$bytes" in row["values"] for row in fired)


@pytest.mark.parametrize(
    "command",
    [["federate"], [sys.executable, "-c", "from federate_sdk.cli import main; main()"]],
    ids=["forked", "started afresh"],
)
def test_a_worker_begins_and_ends_as_a_program_of_its_own(tmp_path, command):
    result = run(*command, "run", prepared(tmp_path), "-q", *consumer("untidy"), cwd=tmp_path)
    assert (result.stdout, result.stderr) == ("[cons1] farewell\n", "")
    assert (tmp_path / "unclosed.txt").read_text() == "[['cons1'], '', False]"


def test_a_model_that_is_never_built_does_not_hide_anothers_death(tmp_path):
    dead = ("--set", "federates.prod1.model=models.py:dead")
    command = (*IMPATIENT_FEDERATE, "run", prepared(tmp_path), *dead, *consumer("unbuilt"))
    error = run(*command, cwd=tmp_path, status=1).stderr
    assert "'prod1' failed. Its process exited with status 3" in error


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks them")
def test_forked_processes_have_names_and_a_sidecars_death_ends_the_run(tmp_path):
    endless = ("--set", "federates.*.stop_time=1e8")
    with started("federate", "run", prepared(tmp_path), "-v", *endless, cwd=tmp_path) as launcher:
        read_until(launcher, "Starts, with")
        processes = descendants(launcher)
        family = {
            (None if each.ppid() == launcher.pid else each.parent().name(), each.name()): each
            for each in processes
        }
        assert len(processes) == 4
        assert set(family) == {
            (None, "prod1"),
            (None, "cons1"),
            ("prod1", "rtia"),
            ("cons1", "rtia"),
        }
        family["cons1", "rtia"].kill()
        assert "Error: The federate 'cons1' failed." in finish(launcher, 1)
        assert not any(map(alive, family.values()))


def test_the_live_page_is_served_behind_the_runs_token(tmp_path):
    command = ("federate", "run", prepared(tmp_path), "--http", 0, *consumer("slow"))
    with started(*command, cwd=tmp_path) as launcher:
        url, token = read_until(launcher, "Live page").split()[-1].split("#token=")
        assert url.startswith("http://127.0.0.1:")
        fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
        with pytest.raises(urllib.error.HTTPError, match="401"):
            fetch(f"{url}metrics")
        request = urllib.request.Request(
            f"{url}metrics", None, {"Authorization": f"Bearer {token}"}
        )
        assert b"tickgate" in fetch(request).read()
        port = url.rstrip("/").rpartition(":")[2]
        taken = run("federate", "run", ".", "--http", port, cwd=tmp_path, status=2)
        assert "Choose another --http" in taken.stderr


def test_no_color_leaves_the_bars_without_colour(tmp_path):
    ours, theirs = pty.openpty()
    command, env = ["federate", "run", prepared(tmp_path)], environment(TERM="xterm", NO_COLOR="1")
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=env, cwd=tmp_path):
        os.close(theirs)
        screen = b""
        with contextlib.suppress(OSError):
            while data := os.read(ours, 4096):
                screen += data
    os.close(ours)
    assert b"13 of 13" in screen and not re.search(rb"\x1b\[[\d;]*[39]\d[\d;]*m", screen)
