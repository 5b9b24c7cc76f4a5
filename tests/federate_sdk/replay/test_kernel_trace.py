"""`--trace-kernel`."""

import csv
import json

import pytest

from tests.support.commands import contents, rows, run


def events(folder):
    with (folder / "trace/events.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("mode", [(), ("--centralized",)])
def test_each_event_that_an_actor_fires_on_is_listed(example, tmp_path, mode):
    file, out = example("producer-consumer"), tmp_path / "results"
    command = ("federate", "run", file, "--set", "federation.rtia=inline", *mode)
    run(*command, "--trace-kernel", "--checkpoint-at", "7", cwd=tmp_path)
    produced, consumed = events(out / "prod1"), events(out / "cons1")
    assert [(row["time"], row["actor"], row["port"], row["source"]) for row in produced[:2]] == [
        ("3", "clock", "", ""),
        ("3", "ramp", "trigger", "clock.output"),
    ]
    seen = [(r["time"], r["microstep"], r["value"]) for r in consumed if r["actor"] == "seen"]
    assert seen == rows(out / "cons1/seen.csv") != []
    timeline = json.loads((out / "trace.json").read_text())["traceEvents"]
    assert sum(each.get("cat") == "event" for each in timeline) == len(produced) + len(consumed)
    assert (out / "prod1/trace/calls.csv").exists() == (not mode)

    whole = contents(out)["cons1/seen.csv"]
    run(*command, "--trace-kernel", "--resume", out, cwd=tmp_path)
    assert min(float(row["time"]) for row in events(out / "prod1")) == 9
    assert contents(out)["cons1/seen.csv"] == whole
    assert not (out / ".kept").exists()
