import json
import os
import socket
import subprocess
import sys

import pytest

from tests.support.commands import contents, environment, free_port, read_until, rows, run

pty = pytest.importorskip("pty", reason="The arrow keys need a terminal.")


def test_it_is_flown_from_the_keys_and_by_packets_and_the_flight_repeats(example, tmp_path):
    file, port = example("f14-live"), free_port()
    keyboard, terminal = pty.openpty()
    command = [sys.executable, file.with_name("fly.py"), "--port", str(port)]
    with subprocess.Popen(
        [*command, "--set", "federation.rtia=inline"],
        stdin=terminal,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        cwd=tmp_path,
        env=environment(),
    ) as flight:
        try:
            read_until(flight, f"UDP port {port}")
            os.write(keyboard, b"\x1b[B\x1b[B")
            read_until(flight, "stick +0.50")
            with socket.socket(type=socket.SOCK_DGRAM) as sender:
                for packet in (b"climb", b"7"):
                    sender.sendto(packet, ("127.0.0.1", port))
            read_until(flight, "alpha +0.9")
        finally:
            run("federate", "control", "results", "stop", cwd=tmp_path)
            output, _ = flight.communicate()
            os.close(keyboard), os.close(terminal)
    assert flight.returncode == 0 and "stick: 3 live values" in output, output
    results = tmp_path / "results"
    assert [value for *_, value in rows(results / "stick/moves.csv")] == ["0.25", "0.5", "1.0"]
    stop = json.loads((results / "run.json").read_text())["stopped"]["time"]
    options = ("--live-from", "results", "--out", "again", "--set", f"federation.stop_time={stop}")
    run("federate", "run", file, *options, cwd=tmp_path)
    assert contents(tmp_path / "again") == contents(results)
