"""`federate compare`."""

import math
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from federate_sdk.commands.compare import compare
from tests.support.commands import run
from tests.support.reports import AWKWARD, record, results, statistics

A, B = Path("a"), Path("b")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def compared(status, line="a b"):
    result = CliRunner().invoke(compare, line, catch_exceptions=False, color=True)
    assert result.exit_code == status, result.output
    return result.output


def test_a_run_is_identical_to_one_of_the_first_release():
    results(A, {"f/x": [1.5, "on"]})
    record(B / "f/x.csv", [1.5, "on"])
    record(B / ".previous/x.csv", [0])
    assert compared(0) == "Identical: 1 recorder, 2 rows, byte for byte.\n"
    assert not Path("comparison.html").exists()


def test_a_file_saved_again_is_identical_in_value():
    results(A, {"f/x": [1.0, True, 2.5e-8, math.nan]})
    file = shutil.copytree(A, B) / "f/x.csv"
    file.write_text("time;microstep;value\n0,0;1;1\n1;1;TRUE\n2;1;2,50E-08\n3;1;NaN", "utf-16")
    assert "Identical: 1 recorder, 4 rows, in value" in compared(0)


def test_it_tells_the_first_difference_and_the_largest_error():
    results(A, {"f/x": [0, 0, 1, 4], "g/y": [[0, 0], [0, 2], [0, 0]], "g/z": [1]})
    results(B, {"f/x": [0, 0, 2, 1], "g/y": [[0, 0], [0, 2.5], [0, 0]], "g/z": [1]})
    assert compared(1).splitlines() == [
        "Different: 2 of 3 recorders.",
        "First difference: g/y.csv at 1 s in [1], A has 2 and B has 2.5.",
        "Largest error: 3, in f/x.csv at 3 s, A has 4 and B has 1.",
        "  g/y.csv  1 difference, largest error 0.5",
        "  f/x.csv  2 differences, largest error 3",
        "Plots: comparison.html",
    ]
    assert "The same within the tolerance" in compared(0, "a b --only 'g/*' --tolerance 0.5")


@pytest.mark.parametrize(
    ("a", "b", "flags", "status"),
    [
        (1.0, 1.1, "--tolerance 0.1", 0),
        (1.0, 1.1, "--atol 0.0999", 1),
        (99, 100, "--rtol 0.01", 0),
        (98, 100, "--rtol 0.01", 1),
        (0.3, 0.1 + 0.2, "", 1),
        (2**70, 2**70 + 1, "", 1),
        pytest.param(10**400, 10**400 + 1, "--tolerance 1", 0, id="beyond floats"),
        (0.0, -0.0, "", 0),
        (1, True, "--tolerance 9", 1),
        (1, "1", "--tolerance 9", 1),
        (1, math.nan, "--tolerance 1e300", 1),
        (1e308, math.inf, "--rtol 9", 1),
        ([math.nan, 1], [math.nan, 1.0], "", 0),
        ([1, 2], [1, 2, 3], "--tolerance 9", 1),
        ({"x": 1, "y": 2}, {"y": 2, "x": 1}, "", 0),
        ({"x": 1}, {"y": 1}, "--tolerance 9", 1),
        (1 + 1j, 1 + 1.01j, "--tolerance 0.1", 0),
        (b"\x01", b"\x02", "--tolerance 9", 1),
    ],
)
def test_what_a_tolerance_allows(a, b, flags, status):
    record(A / "x.csv", [a])
    record(B / "x.csv", [b])
    compared(status, f"a/x.csv b/x.csv {flags}")


def test_rows_at_other_times_are_measured_against_the_value_held():
    record(A / "f/x.csv", [1, 5], ["0", "1"])
    record(B / "f/x.csv", [1, 5], ["0.1", "1.1"])
    output = compared(1, "a b --tolerance 9 --time-tolerance 0.09")
    assert "at 0 s, only A has a row: 1." in output and "--time-tolerance" in output
    assert "Largest error: 4, in f/x.csv at 1 s, A has 5 and B has 1." in output
    assert "The same within the tolerance" in compared(0, "a b --time-tolerance 0.1")


def test_times_are_compared_exactly_and_microsteps_count():
    record(A / "f/x.csv", [1], ["1000000000.000000001"])
    file = record(B / "f/x.csv", [1], ["1000000000.000000002"])
    compared(1)
    file.write_text("time,microstep,value\n1000000000.000000001,2,1\n")
    assert "A has microstep 1 and B has microstep 2" in compared(1)
    compared(0, "a b --time-tolerance 0")


def test_a_missing_row_or_recorder_is_a_difference():
    results(A, {"f/x": [1, 1], "f/y": [1]})
    results(B, {"f/x": [1], "f/z": [1]})
    output = compared(1, "a b --tolerance 9 --no-plot")
    assert "at 1 s, only A has a row" in output and "--time-tolerance" not in output
    assert "Only in A: 'f/y.csv'." in output and "Only in B: 'f/z.csv'." in output
    assert not Path("comparison.html").exists()


def test_files_that_are_left_out_are_named():
    for folder in (A, B):
        (results(folder, {"f/x": [1]}) / "f/own.csv").write_text(f"id\n{folder}\n")
    assert "Not compared, as no recorder of the run wrote them: 'f/own.csv'." in compared(0)


def _marked(folder):
    record(folder / "f/x.csv", [1]).with_name("INCOMPLETE").touch()


def _cut_short(folder):
    record(results(folder, {"f/x": [1, 2]}) / "f/x.csv", [1])


def _failed_start(folder):
    results(folder / "f", {"x": [1]}, {"f": statistics()}, mode="start", error="Lost g.")


@pytest.mark.parametrize(
    ("make", "line", "cause"),
    [
        (lambda folder: None, "a b", "a does not exist"),
        (Path.mkdir, "a b", "a has no recorder's file"),
        (lambda f: results(f, {"f/x": []}), "a b", "has no recorded rows"),
        (lambda f: results(f, {"f/x": [1]}, error="Boom."), "a b", "did not complete.*Boom"),
        (lambda f: results(f, {"f/x": [1]}, error="Boom."), "a/f b/f", "did not complete"),
        (lambda f: results(f, {"f/x": [1]}, error="Boom."), "a/f/x.csv b/f/x.csv", "not complete"),
        (_marked, "a b", "INCOMPLETE is there"),
        (_failed_start, "a b", "Lost g"),
        (_cut_short, "a b", "has 1 row, but the run wrote 2 rows"),
        (
            lambda f: (results(f, {"f/x": [1], "f/y": [1]}) / "f/y.csv").unlink(),
            "a b",
            "is missing",
        ),
        (lambda f: results(f / "one", {"f/x": [1]}), "a b", "holds whole runs"),
        (lambda f: results(f, {"f/x": [1]}), "a ./a", "one and the same"),
        (lambda f: results(f, {"f/x": [1]}), "a b --only f/y", "Did you mean 'f/x'"),
        (lambda f: results(f, {"f/x": [1]}), "a b --tolerance nan", "a finite number"),
        (lambda f: results(f, {"f/x": [1]}), "a b --rtol -1", "zero or more"),
        (lambda f: results(f, {"f/x": [1]}), "a b --plot x.png", "a web page"),
        (lambda f: results(f, {"f/x": [1]}), "a/f/x.csv b", "Give two folders"),
    ],
)
def test_results_that_prove_nothing_never_pass(make, line, cause):
    make(A)
    make(B)
    output = compared(2, line)
    assert all(part in output for part in cause.split(".*"))


def test_a_page_of_the_users_own_stays_and_so_does_the_verdict():
    results(A, {"f/x": [1]})
    results(B, {"f/x": [2]})
    Path("comparison.html").write_text("mine")
    assert "Give another --plot" in compared(1)
    assert Path("comparison.html").read_text() == "mine"


@pytest.mark.parametrize("text", AWKWARD)
def test_text_cannot_drive_the_terminal(text):
    record(A / "f/\x1b[2J\nx.csv", [{text: text}])
    record(B / "f/\x1b[2J\nx.csv", [{text: 0}])
    lines = compared(1).splitlines()
    assert len(lines) == 4 and all(line.isprintable() for line in lines)
    assert repr(text) in lines[1]


def tracks(*pairs):
    return [{"aircraft": name, "q": q} for name, q in pairs]


@pytest.mark.parametrize(
    ("b", "times"),
    [
        (tracks(("x", 0.5), ("y", 100)), ["0.5", "0.5"]),
        (tracks(("y", 100), ("x", 0.5)), ["0", "0"]),
    ],
    ids=["later", "in another order"],
)
def test_each_series_is_measured_against_itself(b, times):
    record(A / "f/x.csv", tracks(("x", 0), ("y", 100)), ["0", "0"])
    record(B / "f/x.csv", b, times)
    assert f"Largest error: 0.5, in f/x.csv at {times[0]} s in q of x," in compared(1)


def test_lists_of_different_lengths_have_an_error_in_what_both_have():
    record(A / "f/x.csv", [[1, 2]])
    record(B / "f/x.csv", [[8]])
    assert "Largest error: 7," in compared(1)


def test_the_page_of_an_earlier_comparison_does_not_stay():
    results(A, {"f/x": [1]})
    results(B, {"f/x": [2]})
    compared(1)
    record(B / "f/x.csv", [1])
    assert compared(0).endswith("Plots: comparison.html\n")
    assert "Identical: 1 recorder" in Path("comparison.html").read_text("utf-8")
    report = shutil.copy(A / "report.html", "comparison.html")
    assert "Plots" not in compared(0) and "trial: report" in Path(report).read_text("utf-8")


def test_it_names_the_settings_that_differ():
    results(A, {"f/x": [1]}, params={"gain": 1, "same": 3})
    results(B, {"f/x": [2]}, params={"gain": 2, "same": 3, "more": "<b>"})
    assert compared(1).splitlines()[-4:-1] == [
        "Settings that differ:",
        "  federates.f.params.gain: 1 in A, 2 in B",
        '  federates.f.params.more: unset in A, "<b>" in B',
    ]
    assert "federates.f.params.gain" in Path("comparison.html").read_text("utf-8")


@pytest.mark.long
def test_the_formation_is_compared_aircraft_by_aircraft(example):
    file = example("f14-formation")
    run("federate", "run", file, "--out", A.absolute())
    run("federate", "run", file, "--out", B.absolute(), "--set", "federates.*.lookahead=0.004")
    assert "Largest error: 1.57456," in compared(1)
