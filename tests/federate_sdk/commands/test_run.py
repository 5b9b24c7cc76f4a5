"""`federate run`, as a process, and the arguments that the commands refuse."""

import contextlib
import os
import pty
import signal
import subprocess

import pytest
from click.testing import CliRunner

import federate_sdk
from federate_sdk import cli, errors
from tests.federate_sdk.commands.producer_consumer import (
    ENDLESS,
    FD,
    assert_whole_prefix,
    fault,
    recording,
)
from tests.support.commands import (
    IMPATIENT_FEDERATE,
    alive,
    descendants,
    environment,
    finish,
    free_port,
    read_until,
    rows,
    run,
    started,
    wait_for,
)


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
        ("1 / 0", ["'fault' failed at time 9.1", "ZeroDivisionError: division by zero"]),
        ("sys.exit(0)", ["sys.exit(0)"]),
        ("os._exit(0)", ["exited with status 0 before the end"]),
        ("os.kill(os.getpid(), 9)", ["was killed by SIGKILL"]),
    ],
)
def test_a_federate_that_fails_is_named_and_ends_the_run(file, out, code, shown):
    error = run("federate", "run", file, "--out", out, *ENDLESS, *fault(code), status=1).stderr
    assert "The federate 'cons1' failed" in error
    assert all(text in error for text in shown)


MISTAKES = [
    ("cons1.model=models.py:unbuildable", 1, "RuntimeError: no such plant"),
    ("cons1.model=models.py:consumr", 2, "Did you mean 'consumer'?"),
    ("cons1.model=model.py:consumer", 2, "Did you mean 'models.py'?"),
    ("cons1.model=models.py:misspelt", 2, "Did you mean 'val'?"),
    ("cons1.model=models.py:producer", 2, "'s1'"),
    ("cons1.model=models.py:waits", 2, "must be a plain function"),
    ("prod1.params.perod=1", 2, "Did you mean 'period'?"),
    ("prod1.params.period=0", 2, "period must be a finite number, above zero"),
    ("cons1.model=models.py:unheard", 2, "'s2', which no federate publishes"),
]
# One for each way by which a mistake reaches the command: from a worker with either status, from
# the launcher's checks, and from the one kernel.
EACH_WAY = {("unbuildable", ()), ("consumr", ()), ("unheard", ()), ("misspelt", ("--centralized",))}


@pytest.mark.parametrize(("setting", "status", "shown"), MISTAKES)
def test_a_mistake_in_a_model_is_explained(file, setting, status, shown):
    key, _, value = f"federates.{setting}".partition("=")
    with pytest.raises(errors.ModelError if status == 2 else errors.RunFailed) as raised:
        federate_sdk.run(
            file, settings={key: int(value) if value.isdigit() else value}, centralized=True
        )
    assert shown in str(raised.value)
    assert "failed.  " not in str(raised.value)


@pytest.mark.parametrize(
    ("setting", "status", "shown", "mode"),
    [
        pytest.param(
            *each,
            mode,
            marks=() if (each[0].rpartition(":")[2], mode) in EACH_WAY else pytest.mark.long,
        )
        for each in MISTAKES
        for mode in ((), ("--centralized",))
    ],
)
def test_the_command_tells_a_models_mistake_with_its_status(
    file, out, mode, setting, status, shown
):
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


@pytest.mark.parametrize(
    "command", [IMPATIENT_FEDERATE, pytest.param(["federate"], marks=pytest.mark.long)]
)
def test_a_stalled_run_says_who_holds_it_up(file, out, command):
    with started(*command, "run", file, "--out", out, *fault("time.sleep(1000)")) as launcher:
        line = read_until(launcher, "computing at 9.10")
    assert line.startswith("No progress for ")
    assert "prod1 waits for cons1, which has been computing at 9.10" in line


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


def test_a_program_that_fails_ends_the_run(example, out):
    setting = 'federates.pong.command=["python", "-c", "raise SystemExit(3)"]'
    result = run("federate", "run", example("ping-pong"), "--out", out, "--set", setting, status=1)
    assert "'pong' failed. Its program exited with status 3" in result.stderr


def test_bad_arguments_exit_2_with_the_remedy(file, tmp_path, monkeypatch):
    assert "Choose another --out" in run("federate", "run", file, "--out", file, status=2).stderr
    # These are refused before a run begins, and so need no process of their own.
    monkeypatch.chdir(tmp_path)
    for arguments, shown in (
        (("run", "absent.toml"), "absent.toml: No such file"),
        (("run", file, "--rtig", "a:b"), "HOST:PORT"),
        (("start", file, "prod"), "Did you mean 'prod1'?"),
        (("example", "f41", "x"), "Did you mean 'f14'?"),
        (("example", "producer-consumer", file.parent), "already has its own 'models.py'"),
    ):
        result = CliRunner().invoke(cli.main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 2 and shown in result.stderr
