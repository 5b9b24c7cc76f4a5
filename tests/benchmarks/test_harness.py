"""The benchmark still runs. Nothing here looks at a time or a rate."""

import json
import os
import subprocess
import sys

import psutil
import pytest

from benchmarks import workloads
from benchmarks.processes import ROOT


def test_a_quick_run_reports_every_figure_and_leaves_no_process(tmp_path):
    command = [sys.executable, "-m", "benchmarks", "ping", "statistics", "--quick"]
    run = subprocess.run(
        [*command, "--systems", "sidecar,floor", "--out", tmp_path],
        cwd=ROOT,
        env=os.environ | {"BENCHMARK_TEST": str(tmp_path), "TICKGATE_COMPILED": "0"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr

    parts = json.loads((tmp_path / "bench.json").read_text())["parts"]
    assert list(parts["ping"]["figures"]) == ["sidecar", "floor"]
    share = parts["statistics"]["figures"]["that, as a share of the step"]
    assert share["target"] == {"relation": "under", "limit": 3}
    assert f"under 3: {'met' if share['median'] < 3 else 'MISSED'}" in run.stdout
    assert (tmp_path / "bench.png").read_bytes().startswith(b"\x89PNG")
    assert not [
        process
        for process in psutil.process_iter(["environ"])
        if (process.info["environ"] or {}).get("BENCHMARK_TEST") == str(tmp_path)
    ]


def test_a_missing_late_doubled_or_reordered_value_fails_the_workload():
    sender, receiver = workloads.stream(count=2)
    first, second = sender.values(7)
    receiver.check(7, [first, second])
    for wrong in ([first], sender.values(6), [first, second, second], [second, first]):
        with pytest.raises(workloads.WrongDelivery, match="Step 7 brought federate 1"):
            receiver.check(7, wrong)
