"""The federate in Node.js: the same results, and a clean end when something goes wrong."""

import contextlib
import json
import os
import shutil
import subprocess
import sys

import msgpack
import psutil
import pytest

from federate_sdk import blocking
from tests.support.commands import (
    PATIENCE,
    ROOT,
    contents,
    descendants,
    finish,
    free_port,
    read_until,
    run,
    serving,
    started,
    wait_for,
)

pytestmark = pytest.mark.skipif(not shutil.which("node"), reason="Node.js is not on PATH")

FOLDER = ROOT / "examples" / "node-stick"
# It never advances, so the stick comes to wait for a grant.
PEER = """
import signal
from federate_sdk import blocking

with blocking.connect(rtia="inline") as rti:
    rti.create_federation_execution("flight", "f14.fed", time="integer64")
    rti.join_federation_execution("peer", "flight")
    rti.enable_time_regulation(1)
    for label in ("tickgate.declared", "tickgate.start"):
        rti.wait_for_federates(["stick"], label)
    print("started", flush=True)
    signal.pause()
"""


@pytest.fixture
def address():
    with serving() as server:
        yield server.address


@pytest.fixture
def stick(tmp_path):
    def start(address, **env):
        return started(
            *(shutil.which("node"), FOLDER / "stick.mjs", 12, 0.005),
            TICKGATE_RTIG=address,
            TICKGATE_FEDERATION="flight",
            TICKGATE_FEDERATE="stick",
            TICKGATE_FEDERATES=json.dumps(["stick", "peer"]),
            TICKGATE_OUT=str(tmp_path),
            **env,
        )

    return start


def failure(process):
    """The one line with which the stick fails. No process of its session outlives it."""
    process.wait(PATIENCE)
    for pid in psutil.pids():
        with contextlib.suppress(ProcessLookupError):
            assert os.getsid(pid) != process.pid
    (line,) = finish(process, status=1).splitlines()
    return line


@pytest.mark.xdist_group("f14")
def test_the_results_are_those_of_the_python_stick(example, f14_results, tmp_path):
    run("federate", "run", example("node-stick"), "--out", tmp_path / "results")
    expected = contents(f14_results())
    assert "stick/stick.csv" in expected
    assert contents(tmp_path / "results") == expected


@pytest.mark.parametrize(
    ("victim", "report"),
    [
        ("peer", "FederateLost: The federate 'peer' is lost: "),
        ("rtig", "ConnectionLost: "),
        ("rtia", "ConnectionLost: The rtia has closed the connection."),
        ("stick", "Stopped: It got SIGTERM."),
    ],
)
def test_it_reports_what_ended_its_run(stick, victim, report):
    with (
        serving() as server,
        stick(server.address) as process,
        started(sys.executable, "-c", PEER, TICKGATE_RTIG=server.address) as peer,
    ):
        read_until(peer, "started")
        (sidecar,) = descendants(process)
        {"peer": peer, "rtig": server, "rtia": sidecar, "stick": process}[victim].terminate()
        assert failure(process).startswith(report)


def test_it_ends_a_sidecar_to_which_it_has_not_connected(stick, address):
    with stick(address) as process:
        wait_for(lambda: descendants(process))
        process.terminate()
        assert failure(process) == "Stopped: It got SIGTERM."


@pytest.mark.parametrize(
    ("fom", "time", "report"),
    [
        ("signal.fed", "integer64", "ObjectClassNotDefined: The object model has no object class"),
        ("f14.fed", "float64", "InvalidLogicalTime: The stick needs integer64 time, not float64."),
    ],
)
def test_it_reports_a_federation_that_does_not_fit(stick, address, fom, time, report):
    with blocking.connect(address, "inline") as rti:
        rti.create_federation_execution("flight", fom, time=time)
    with stick(address) as process:
        assert failure(process).startswith(report)


def test_it_reports_why_it_cannot_connect(stick, tmp_path):
    with serving(TICKGATE_TOKEN="secret") as server, stick(server.address) as process:
        assert failure(process).startswith("Unauthorized: The rtig needs a token.")
    with stick(f"127.0.0.1:{free_port()}", PATH=str(tmp_path)) as process:
        assert failure(process).startswith("ConnectionFailed: Is rtia on PATH?")


def test_its_msgpack_agrees_with_pythons():
    sizes = (0, 15, 16, 31, 32, 255, 256, 2**16)
    values = [None, True, False, 0.1, -1e300, "é€"]
    values += [sign * 2**bits - less for sign in (1, -1) for bits in range(63) for less in (0, 1)]
    values += [2**63 - 1, *(each * size for each in ("x", b"x", [1]) for size in sizes)]
    values += [{f"key {n}": [n] for n in range(size)} for size in sizes[:-1]]
    echo = """
        import { buffer } from "node:stream/consumers";
        import { decode, encode } from "./msgpack.mjs";
        process.stdout.write(encode(decode(await buffer(process.stdin))));
    """
    command = ["node", "--input-type=module", "--eval", echo]
    echoed = subprocess.check_output(command, input=msgpack.packb(values), cwd=FOLDER)
    assert repr(msgpack.unpackb(echoed)) == repr(values)


def test_the_run_blames_the_model_that_failed_and_not_the_stick(example, tmp_path):
    file = example("node-stick")
    parts = file.parent / "parts.py"
    parts.write_text(
        parts.read_text().replace("w, q = state", "w, q = state if time < 1 else None")
    )
    error = run("federate", "run", file, "--out", tmp_path, status=1).stderr
    assert "The federate 'aircraft' failed" in error
