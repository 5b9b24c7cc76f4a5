"""`federate start`, as processes."""

import contextlib
import random

import pytest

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
    contents,
    descendants,
    finish,
    free_port,
    read_until,
    rows,
    run,
    serving,
    started,
    wait_for,
)


def test_start_works_in_any_order_and_says_what_it_waits_for(file, out, tmp_path):
    port = free_port()
    with started(
        *IMPATIENT_FEDERATE, "start", file, "prod1", "--out", out, "--rtig", f"127.0.0.1:{port}"
    ) as first:
        assert f"127.0.0.1:{port}" in read_until(first, "Waiting")
        with serving(port):
            assert "No progress" in read_until(first, "prod1 waits for cons1 to join")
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
        with started(*IMPATIENT_FEDERATE, "start", file, "prod1", *common) as producer:
            read_until(producer, "prod1 waits for cons1 to join")
            other = ("--set", "federates.prod1.params.period=4")
            error = run("federate", "start", file, "cons1", *common, *other, status=2).stderr
            assert "federates.prod1.params.period is 4 here and 3 there" in error
            run("federate", "start", file, "cons1", *common, "--set", "federation.rtia=inline")
            finish(producer)
    assert rows(out / "cons1/seen.csv") == FD


@pytest.mark.parametrize("victim", ["rtig", "federate", "sidecar"])
@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.long)])
def test_whichever_process_is_killed_the_others_end_and_none_is_left(file, out, victim, seed):
    rng = random.Random(f"{victim} {seed}")
    # The long form waits out the default grace for a broken connection.
    grace = {} if seed else {"TICKGATE_GRACE": "0.2"}
    with serving(**grace) as rtig, contextlib.ExitStack() as stack:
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


@pytest.mark.long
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
