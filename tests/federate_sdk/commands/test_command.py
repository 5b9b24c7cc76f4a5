"""`federate run`, `start` and `example`, as processes."""

import contextlib
import os
import pty
import random
import signal
import subprocess

import pytest

from tests.support.commands import (
    alive,
    contents,
    descendants,
    environment,
    finish,
    free_port,
    read_until,
    rows,
    run,
    serving,
    started,
    wait_for,
)

ENDLESS = ("--set", "federates.*.stop_time=1e9")
FD = [("3.1", "1", "0.0"), ("6.1", "1", "1.0"), ("9.1", "1", "2.0"), ("12.1", "1", "3.0")]

FAULTS = """
import os, sys, time
from federate_sdk import Actor, Input

class Fault(Actor):
    input = Input()
    def __init__(self, code):
        self.code = code
    def fire(self):
        if self.time > 7:
            exec(self.code)

def faulty(model, code):
    consumer(model)
    model.connect(model._actors["signal"].output, model.add("fault", Fault(code)).input)

def unbuildable(model):
    raise RuntimeError("no such plant")

def misspelt(model):
    model.add("in", HlaSubscriber("Signal.vla", instance="s1"))

async def waits(model):
    pass

def unheard(model):
    model.add("in", HlaSubscriber("Signal.val", instance="s2"))
"""


@pytest.fixture
def file(example):
    file = example("producer-consumer")
    with (file.parent / "models.py").open("a") as models:
        models.write(FAULTS)
    return file


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def fault(code):
    return (
        "--set",
        "federates.cons1.model=models.py:faulty",
        "--set",
        f"federates.cons1.params.code='{code}'",
    )


def recording(path):
    return wait_for(lambda: path.exists() and path.read_bytes().count(b"\n") > 2)


def assert_whole_prefix(path):
    written = rows(path)
    assert len(written) > 1
    assert written == [(f"{3 * n + 3}.1", "1", f"{n}.0") for n in range(len(written))]


def test_run_leaves_results_and_says_where(file, rtia):
    result = run("federate", "run", file, "--set", f"federation.rtia={rtia}", cwd=file.parent)
    assert rows(file.parent / "results/cons1/seen.csv") == FD
    assert "Results are in results" in result.stdout
    assert not list(file.parent.rglob("INCOMPLETE"))
    assert "cons1/seen.csv" in result.stdout
    assert "\x1b" not in result.stdout + result.stderr


def test_centralized_adds_no_lookahead_and_honours_each_stop_time(file, out):
    run("federate", "run", file, "--out", out, "--centralized")
    assert rows(out / "cons1/seen.csv") == [(str(3 * n + 3), "1", f"{n}.0") for n in range(4)]


def test_runs_follow_each_other_on_a_given_rtig(file, out, rtig):
    for period, count in ((3, 4), (5, 3)):
        setting = f"federates.prod1.params.period={period}"
        run("federate", "run", file, "--out", out, "--rtig", rtig, "--set", setting)
        assert len(rows(out / "cons1/seen.csv")) == count


def test_a_given_rtig_that_is_not_there_is_named(file, out):
    address = f"127.0.0.1:{free_port()}"
    assert address in run("federate", "run", file, "--out", out, "--rtig", address, status=1).stderr


def test_a_terminal_gets_a_bar_for_each_federate(file, out):
    ours, theirs = pty.openpty()
    command = ["federate", "run", file, "--out", out]
    env = environment(TERM="xterm", COLUMNS="100")
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=env) as process:
        os.close(theirs)
        screen = b""
        with contextlib.suppress(OSError):
            while data := os.read(ours, 4096):
                screen += data
    os.close(ours)
    assert process.returncode == 0
    assert all(text in screen.decode() for text in ("━", "13 of 13", "20 of 20", "finished"))


@pytest.mark.parametrize(
    ("code", "shown"),
    [
        ("1 / 0", "'fault' failed at time 9.1"),
        ("1 / 0", "ZeroDivisionError: division by zero"),
        ("sys.exit(0)", "sys.exit(0)"),
        ("os._exit(0)", "exited with status 0 before the end"),
        ("os.kill(os.getpid(), 9)", "was killed by SIGKILL"),
    ],
)
def test_a_federate_that_fails_is_named_and_ends_the_run(file, out, code, shown):
    error = run("federate", "run", file, "--out", out, *ENDLESS, *fault(code), status=1).stderr
    assert "The federate 'cons1' failed" in error
    assert shown in error


@pytest.mark.parametrize("mode", [(), ("--centralized",)])
@pytest.mark.parametrize(
    ("setting", "status", "shown"),
    [
        ("cons1.model=models.py:unbuildable", 1, "RuntimeError: no such plant"),
        ("cons1.model=models.py:consumr", 2, "Did you mean 'consumer'?"),
        ("cons1.model=model.py:consumer", 2, "Did you mean 'models.py'?"),
        ("cons1.model=models.py:misspelt", 2, "Did you mean 'val'?"),
        ("cons1.model=models.py:producer", 2, "'s1'"),
        ("cons1.model=models.py:waits", 2, "must be a plain function"),
        ("prod1.params.perod=1", 2, "Did you mean 'period'?"),
        ("prod1.params.period=0", 2, "period must be a finite number, above zero"),
        ("cons1.model=models.py:unheard", 2, "'s2', which no federate publishes"),
    ],
)
def test_a_mistake_in_a_model_is_explained(file, out, mode, setting, status, shown):
    result = run(
        "federate", "run", file, "--out", out, "--set", f"federates.{setting}", *mode, status=status
    )
    assert shown in result.stderr
    assert "failed.  " not in result.stderr


def test_a_publisher_without_lookahead_is_pointed_to_nera(file, out):
    setting = "federates.prod1.lookahead=0"
    assert "NERA" in run("federate", "run", file, "--out", out, "--set", setting, status=2).stderr


def test_what_a_model_prints_comes_under_its_name_and_stays_text(file, out):
    result = run("federate", "run", file, "--out", out, *fault('print("hello" + chr(27) + "[2J")'))
    assert "[cons1] hello\\x1b[2J\n" in result.stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_no_process_and_keeps_its_rows(file, out, number):
    with started("federate", "run", file, "--out", out, *ENDLESS) as launcher:
        recording(out / "cons1/seen.csv")
        processes = descendants(launcher)
        assert len(processes) == 4  # two federates, with a sidecar each
        os.killpg(launcher.pid, number)
        if number == signal.SIGKILL:
            wait_for(lambda: not any(map(alive, processes)))
        else:
            assert "Interrupted" in finish(launcher, 1)
            assert not any(map(alive, processes))
    assert_whole_prefix(out / "cons1/seen.csv")


@pytest.mark.parametrize("mode", [(), ("--centralized",)])
def test_ctrl_c_stops_an_actor_that_never_returns(file, out, mode):
    stuck = fault('print("stuck", flush=True); time.sleep(1000)')
    with started("federate", "run", file, "--out", out, *stuck, *mode) as launcher:
        read_until(launcher, "stuck")
        launcher.send_signal(signal.SIGINT)
        assert "Interrupted" in finish(launcher, 1)
    assert [value for *_, value in rows(out / "cons1/seen.csv")][:2] == ["0.0", "1.0"]


def test_a_stalled_run_says_who_holds_it_up(file, out):
    with started("federate", "run", file, "--out", out, *fault("time.sleep(1000)")) as launcher:
        line = read_until(launcher, "No progress")
    assert "prod1 waits for cons1, which has been computing at 9.10" in line


def test_start_works_in_any_order_and_says_what_it_waits_for(file, out, tmp_path):
    port = free_port()
    with started(
        "federate", "start", file, "prod1", "--out", out, "--rtig", f"127.0.0.1:{port}"
    ) as first:
        assert f"127.0.0.1:{port}" in read_until(first, "Waiting")
        with serving(port):
            assert "prod1 waits for cons1 to join" in read_until(first, "No progress")
            run("federate", "start", file, "cons1", "--out", out, CERTI_TCP_PORT=str(port))
            finish(first)
    run("federate", "run", file, "--out", tmp_path / "whole")
    assert contents(out) == contents(tmp_path / "whole") != {}


def test_start_gives_up_naming_who_never_came(file, out, rtig):
    settings = ("--set", "federation.start_timeout=0.2", "--set", "federation.name=lonely")
    result = run(
        "federate", "start", file, "cons1", "--out", out, "--rtig", rtig, *settings, status=1
    )
    assert "cons1 waits for prod1 to join" in result.stderr


def test_a_started_federate_fails_when_its_peer_does_and_keeps_its_rows(file, out):
    with serving() as rtig:
        common = ("--out", out, "--rtig", rtig.address, *ENDLESS)
        with (
            started("federate", "start", file, "cons1", *common) as consumer,
            started("federate", "start", file, "prod1", *common) as producer,
        ):
            recording(out / "cons1/seen.csv")
            again = run(
                "federate", "start", file, "prod1", "--out", out / "2", *common[2:], status=1
            )
            assert "already has a federate 'prod1'" in again.stderr
            producer.terminate()
            assert "'prod1' is lost: it was stopped" in finish(consumer, 1)
            finish(producer, 1)
    assert_whole_prefix(out / "cons1/seen.csv")


def test_a_federate_from_another_version_of_the_file_is_refused_with_the_difference(file, out):
    with serving() as rtig:
        common = ("--out", out, "--rtig", rtig.address)
        with started("federate", "start", file, "prod1", *common) as producer:
            wait_for(lambda: "prod1" in run("rtig", "status", rtig.address).stdout)
            other = ("--set", "federates.prod1.params.period=4")
            error = run("federate", "start", file, "cons1", *common, *other, status=2).stderr
            assert "federates.prod1.params.period is 4 here and 3 there" in error
            run("federate", "start", file, "cons1", *common, "--set", "federation.rtia=inline")
            finish(producer)
    assert rows(out / "cons1/seen.csv") == FD


@pytest.mark.parametrize("code", ["1 / 0", "os.kill(os.getpid(), 9)"])
def test_a_run_may_go_on_without_a_lost_federate_and_says_so(file, out, code):
    longer = ("--set", "federates.*.stop_time=30", "--set", "federation.on_lost=continue")
    result = run("federate", "run", file, "--out", out, *longer, *fault(code))
    assert "INCOMPLETE: the federate 'cons1' was lost" in result.stdout
    assert len(rows(out / "prod1/sent.csv")) == 10
    assert [path.parent.name for path in out.glob("*/INCOMPLETE")] == ["cons1"]


def test_a_failure_before_the_start_ends_the_run_whatever_on_lost_says(file, out):
    settings = ("federation.on_lost=continue", "federates.cons1.model=models.py:unbuildable")
    arguments = [part for setting in settings for part in ("--set", setting)]
    assert (
        "no such plant" in run("federate", "run", file, "--out", out, *arguments, status=1).stderr
    )


def test_a_launched_run_has_a_token_of_its_own(file, out):
    tell = fault('self.time < 10 and print("token", os.environ["TICKGATE_TOKEN"])')
    with started(
        "federate", "run", file, "--out", out, *ENDLESS, *tell, TICKGATE_TOKEN="mine"
    ) as launcher:
        address = read_until(launcher, "rtig at").split()[-1].rstrip(".")
        token = read_until(launcher, "[cons1] token").split()[-1]
        assert "token" in run("rtig", "status", address, status=1, TICKGATE_TOKEN="mine").stderr
        assert "prod1" in run("rtig", "status", address, TICKGATE_TOKEN=token).stdout
        assert not any(token in " ".join(each.cmdline()) for each in descendants(launcher))


@pytest.mark.parametrize("victim", ["rtig", "federate", "sidecar"])
@pytest.mark.parametrize("seed", range(2))
def test_whichever_process_is_killed_the_others_end_and_none_is_left(file, out, victim, seed):
    rng = random.Random(f"{victim} {seed}")
    with serving() as rtig, contextlib.ExitStack() as stack:
        command = ("federate", "start", file, "--out", out, "--rtig", rtig.address, *ENDLESS)
        federates = [stack.enter_context(started(*command, name)) for name in ("prod1", "cons1")]
        path, size = out / "cons1/seen.csv", rng.randrange(100, 20_000)
        wait_for(lambda: path.exists() and path.stat().st_size > size)
        sidecars = [sidecar for each in federates for sidecar in descendants(each)]
        killed = rng.choice({"rtig": [rtig], "federate": federates, "sidecar": sidecars}[victim])
        killed.kill()
        for survivor in federates:
            if survivor is not killed:
                assert "Error: " in finish(survivor, 1)
        wait_for(lambda: not any(map(alive, sidecars)))
    assert_whole_prefix(path)
    assert (out / "cons1/INCOMPLETE").exists()


def test_a_federate_started_again_early_waits_for_the_next_run(file, out):
    with serving() as rtig:
        common = ("--out", out, "--rtig", rtig.address, "--set", "federates.prod1.stop_time=4")
        gate = out.parent / "gate"
        held = fault(f'[time.sleep(0.01) for _ in iter(lambda: os.path.exists("{gate}"), True)]')
        common += (*held, "--set", "federates.prod1.lookahead=5")
        with started("federate", "start", file, "cons1", *common) as first:
            run("federate", "start", file, "prod1", *common)
            with started("federate", "start", file, "prod1", *common) as early:
                read_until(early, "Waiting for the end of an earlier run")
                gate.touch()
                finish(first)
                run("federate", "start", file, "cons1", *common)
                finish(early)


def test_a_program_that_fails_ends_the_run(example, out):
    setting = 'federates.pong.command=["python", "-c", "raise SystemExit(3)"]'
    result = run("federate", "run", example("ping-pong"), "--out", out, "--set", setting, status=1)
    assert "'pong' failed. Its program exited with status 3" in result.stderr


def test_bad_arguments_exit_2_with_the_remedy(file, tmp_path):
    for arguments, shown in (
        (("run", "absent.toml"), "absent.toml: No such file"),
        (("run", file, "--out", file), "Choose another --out"),
        (("run", file, "--rtig", "a:b"), "HOST:PORT"),
        (("start", file, "prod"), "Did you mean 'prod1'?"),
        (("example", "f41", "x"), "Did you mean 'f14'?"),
        (("example", "producer-consumer", file.parent), "already has its own 'models.py'"),
    ):
        assert shown in run("federate", *arguments, cwd=tmp_path, status=2).stderr
