"""The report of a run of real processes."""

import json
import time

import pytest

from federate_sdk import Function
from federate_sdk.actors import DiscreteClock, HlaPublisher, HlaSubscriber, Ramp, Recorder
from federate_sdk.csv_format import read_cell_as_json
from federate_sdk.results.rows import read_blocks
from tests.support.commands import ROOT, run
from tests.support.reports import AWKWARD
from tests.support.runs import TAR, federate, toml

_HERE = "tests.federate_sdk.report.test_real_run"
_STEP_SECONDS = 0.2


def slow(model):
    def compute(n):
        time.sleep(_STEP_SECONDS)
        return n

    count, work = model.add("count", Ramp()), model.add("work", Function(compute))
    model.connect(model.add("clock", DiscreteClock(1)).output, count.trigger)
    model.connect(count.output, work.n)
    model.connect(work.output, model.add("out", HlaPublisher("Signal.val", "s", "double")).input)


def reader(model):
    text = model.add("text", Function(lambda n: AWKWARD[int(n)]))
    model.connect(model.add("in", HlaSubscriber("Signal.val", "s", "double")).output, text.n)
    model.connect(text.output, model.add("=1+1", Recorder()).input)


@pytest.mark.parametrize("rtia", ["sidecar", pytest.param("inline", marks=pytest.mark.long)])
def test_a_run_counts_its_calls_names_its_bottleneck_and_keeps_its_texts(tmp_path, rtia):
    head = {"name": "<b>", "fom": "signal.fed", "stop_time": 5.5, "rtia": rtia}
    federates = {"reader": federate("reader", _HERE, **TAR(0.5)), "slow": federate("slow", _HERE)}
    (tmp_path / "f.toml").write_text(f"federation = {toml(head)}\nfederates = {toml(federates)}\n")
    result = run("federate", "run", "f.toml", "--out", "out", cwd=tmp_path, PYTHONPATH=str(ROOT))

    run_json = json.loads((tmp_path / "out/run.json").read_text())
    sender, receiver = (run_json["federates"][name]["statistics"] for name in ("slow", "reader"))
    assert run_json["completed"] and run_json["recorders"] == {"reader/=1+1.csv": {"rows": 6}}
    assert (sender["updates"], receiver["reflections"]) == (6, 6)
    assert (receiver["requests"]["TAR"], receiver["grants"]) == (11, 11)
    assert sender["computing_seconds"] >= 5 * _STEP_SECONDS
    assert max(receiver["blocked_by"], key=receiver["blocked_by"].get) == "slow"
    assert run_json["bottleneck"]["federate"] == "slow"
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert all(run_json["bottleneck"]["sentence"] in text for text in (result.stdout, page))
    assert "<h1>&lt;b&gt;</h1>" in page
    (block,) = read_blocks(tmp_path / "out/reader/=1+1.csv")
    assert list(map(read_cell_as_json, block.values)) == AWKWARD
