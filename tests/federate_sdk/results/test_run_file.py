"""`run.json`, the bottleneck, and `federate report`."""

import json
import math
import sys

import pytest
from click.testing import CliRunner

from federate_sdk.commands.report import report
from federate_sdk.report import write_unfinished
from rti_protocol.diagnostics.bottleneck import find_bottleneck
from rti_protocol.diagnostics.status import FederateStatistics
from tests.support.commands import ROOT, run
from tests.support.reports import STARTED, federation_of, record, results, statistics

PAIR = {"a": statistics(3.0), "b": statistics(1.0, {"a": 2.0}, {"a": 7})}


def run_json(folder):
    return json.loads((folder / "run.json").read_text(), parse_constant=pytest.fail)


def rebuild(*arguments, status=0):
    result = CliRunner().invoke(report, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@pytest.mark.parametrize(
    ("counted", "slowest"),
    [
        # b is blamed most, but only passes on the slowness of a.
        ({**PAIR, "c": statistics(0.1, {"b": 2.9}), "d": statistics(0.1, {"b": 2.9})}, "a"),
        # Nobody waits for a consumer.
        ({**PAIR, "consumer": statistics(9.0)}, "consumer"),
        ({**PAIR, "listener": statistics(9.0, requests=0)}, "a"),
        (
            {**PAIR, "silent": statistics(9.0, requests=0), "c": statistics(0, {"silent": 9})},
            "silent",
        ),
        ({"b": PAIR["b"]}, "a"),
        ({"a": PAIR["a"]}, None),
        ({"a": statistics(0.0), "b": statistics(0.0)}, None),
        ({}, None),
    ],
)
def test_the_bottleneck_is_whoever_computed_longest(counted, slowest):
    found = find_bottleneck(counted)
    assert (found and found["federate"]) == slowest


@pytest.mark.parametrize(
    ("seconds", "ending"),
    [
        ([2.0, 2.0], "of its time)."),
        ([2.9, 2.0], "f1 is close behind, with 2.9 s."),
        ([2.9, 2.8, 2.0], "2 others are close behind, so a faster f0 would gain little."),
    ],
)
def test_a_narrow_lead_is_told(seconds, ending):
    counted = {f"f{n}": statistics(each) for n, each in enumerate([3.0, *seconds])}
    assert find_bottleneck(counted)["sentence"].endswith(ending)


def test_a_federate_in_real_time_is_not_called_slow():
    assert "kept to the wall clock" in find_bottleneck(PAIR, paced=["a"])["sentence"]


def test_run_json_has_the_figures(tmp_path):
    found = run_json(results(tmp_path / "out", {"b/seen": [1, 2, 3]}, PAIR))
    assert (found["format"], found["completed"], found["error"]) == (1, True, None)
    assert found["federates"]["b"]["statistics"] == PAIR["b"]
    assert found["federates"]["b"]["parameters"]["lookahead"] == 0.1
    assert found["federation"]["resolved"]["federation"]["stop_time"] == 10
    assert found["recorders"] == {"b/seen.csv": {"rows": 3}}
    assert found["bottleneck"]["sentence"] == (
        "The bottleneck is a: it computed for 3.0 s (100% of its time), and others waited 2.0 s "
        "for it."
    )


def test_secrets_reach_neither_file(tmp_path):
    params = {"api_key": "hunter2-key", "url": "https://me:sesame-9@example.org"}
    out = results(tmp_path / "out", {}, PAIR, params=params, error="Refused hunter2-key, sesame-9")
    assert run_json(out)["error"] == "Refused [hidden], [hidden]"
    for name in ("run.json", "report.html"):
        text = (out / name).read_text("utf-8")
        assert "hunter2" not in text and "sesame" not in text


def test_a_federate_may_end_at_infinity(tmp_path):
    out = results(tmp_path / "out", {}, {"a": statistics(time=math.inf)})
    assert run_json(out)["federates"]["a"]["statistics"]["time"] == "inf"
    rebuild(out)


def test_a_federates_folder_may_be_a_link(tmp_path):
    for name in ("out", "disk"):
        (tmp_path / name).mkdir()
    (tmp_path / "out/a").symlink_to(tmp_path / "disk")
    assert list(run_json(results(tmp_path / "out", {"a/x": [1]}))["recorders"]) == ["a/x.csv"]


def test_the_rebuilt_report_is_the_runs_own(tmp_path):
    out = results(tmp_path / "out", {"b/y": ["on"], "a/x": [1, 2]}, PAIR)
    page = (out / "report.html").read_bytes()
    (out / "report.html").unlink()
    assert "The bottleneck is a" in rebuild(out)
    assert (out / "report.html").read_bytes() == page


def test_a_killed_run_gets_a_report_of_what_it_recorded(tmp_path):
    out, federation = tmp_path / "out", federation_of(tmp_path, ["a"])
    write_unfinished(out, federation, mode="distributed", names=["a"], started=STARTED)
    with record(out / "a/x.csv", [1, 2]).open("a") as file:
        file.write("2,1,3")
    rebuild(out)
    page = (out / "report.html").read_text("utf-8")
    assert "Not completed" in page and "3 rows" in page


def test_the_starts_of_one_folder_get_one_report_beside_it(tmp_path):
    for name in PAIR:
        results(
            tmp_path / "out" / name, {"x": [1]}, {name: PAIR[name]}, names=[*PAIR], mode="start"
        )
    assert run_json(tmp_path / "out/b")["bottleneck"]["sentence"] == "b waited most for a: 2.0 s."
    assert "The bottleneck is a" in rebuild(tmp_path / "out")
    page = (tmp_path / "out.report.html").read_text("utf-8")
    assert "<b>a/x</b>" in page and "<b>b/x</b>" in page


def test_results_of_the_first_release_get_their_plots(tmp_path):
    record(tmp_path / "out/a/x.csv", [1, 2])
    rebuild(tmp_path / "out")
    assert "<b>a/x</b>" in (tmp_path / "out.report.html").read_text("utf-8")


def test_a_faulty_file_costs_only_its_own_plot(tmp_path):
    out = results(tmp_path / "out", {"a/x": [1], "a/y": [1], "a/z": [1]})
    (out / "a/x.csv").write_text("time,microstep,value\nsoon,1,2\n")
    (out / "a/y.csv").unlink()
    rebuild(out)
    page = (out / "report.html").read_text("utf-8")
    assert "line 2: the time" in page and "a/y.csv is missing" in page
    assert page.count('class="plot"') == 1


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 1', '"format": 2', "Upgrade Tickgate"),
        ('"format": 1,', "", "not from a run of Tickgate"),
        ('"grants": 10', '"grants": "10"', "federates.a.statistics.grants is missing or of the"),
        ('"completed": true', '"completed": "no"', "completed is missing or of the wrong type"),
        ('"grants": 10', '"grants": true', "federates.a.statistics.grants is missing or of the"),
        ('"notes": []', '"notes": [1]', ": notes is missing or of the wrong type"),
        ('"mode"', '"made"', ": mode is missing or of the wrong type"),
        ("{", "", "is not JSON"),
    ],
)
def test_a_damaged_run_file_is_bad_input(tmp_path, old, new, cause):
    file = results(tmp_path / "out", {}, PAIR) / "run.json"
    file.write_text(file.read_text().replace(old, new, 1))
    assert cause in rebuild(file.parent, status=2)


def test_a_file_of_the_users_own_is_not_overwritten(tmp_path):
    out = results(tmp_path / "out", {"a/x": [1]})
    before = (out / "a/x.csv").read_bytes()
    assert "Give another --out" in rebuild(out, "--out", out / "a/x.csv", status=2)
    assert (out / "a/x.csv").read_bytes() == before


def test_the_page_needs_no_heavy_library():
    script = "import sys, federate_sdk.report.page; print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", script).stdout.split())
    assert "federate_sdk.report.page" in loaded
    assert not loaded & {"numpy", "matplotlib", "rich", "pydantic"}


def test_the_docs_list_every_key(tmp_path):
    found = run_json(results(tmp_path / "out", {}, PAIR))
    listed = (ROOT / "docs/inspecting/results.md").read_text("utf-8")
    keys = [*found, *found["federation"], *found["versions"], *FederateStatistics.__annotations__]
    assert [key for key in keys if f"`{key}`" not in listed] == []


def test_the_waits_of_several_are_said_to_be_a_sum():
    counted = {"a": statistics(3.0)} | {name: statistics(0.1, {"a": 3.0}) for name in "bc"}
    assert find_bottleneck(counted)["sentence"].endswith("6.0 s for it, added up over 2 federates.")
