"""`load`, tables for pandas, Parquet files, and comparing the beginnings of runs."""

import json
import math
import sys
from decimal import Decimal

import pandas
import pyarrow.parquet
import pytest

from federate_sdk import Recording, load, run
from federate_sdk.actors import DiscreteClock, Recorder
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.report.comparison import compare_results
from federate_sdk.report.differences import Tolerance
from federate_sdk.results.parquet import export_parquet
from tests.support.reports import AWKWARD, record, results


def ticking(model, name="y"):
    model.connect(model.add("clock", DiscreteClock(3600)).output, model.add(name, Recorder()).input)


@pytest.mark.parametrize(
    "values",
    [
        [0.1 + 0.2, 1e-320, -1.7976931348623157e308 / 1e300, 5],
        [1, 2**53 + 1, 2**70],
        [math.inf, 1.5, -math.inf],
        ["e", "e5"],
        [True, False],
        [*AWKWARD, "", "007", b"\0", 1j, 2],
        [],
    ],
    ids=str,
)
def test_every_value_comes_back_exactly_in_each_form(tmp_path, values):
    record(tmp_path / "a/y.csv", values)
    found = load(tmp_path)
    assert list(map(repr, found["y"].values)) == list(map(repr, values))
    assert found.to_pandas()["a/y"].tolist() == values
    assert found["y"].to_pandas()["value"].tolist() == found["y"].to_numpy().tolist() == values


def test_a_large_file_keeps_its_ints_and_every_digit(tmp_path):
    values = [0, 1.0, -0.0, math.inf, *(math.sin(n) for n in range(1, 45_000)), 7]
    assert record(tmp_path / "a/y.csv", values).stat().st_size > 2**20
    assert list(map(repr, load(tmp_path)["y"].values)) == list(map(repr, values))


def test_a_row_has_the_last_value_of_its_time_and_parts_become_columns(tmp_path):
    record(tmp_path / "a/y.csv", [1, 2, math.nan, 4, math.nan], [0, 0, 1, 2, 2])
    record(tmp_path / "b/v.csv", [{"p": [1, 2]}, {"p": [3, 4], "q": 5}], [0.5, 2])
    nan, found = math.nan, load(tmp_path)
    columns = {"a/y": [2, nan, nan, nan], "b/v.p[0]": [nan, 1, nan, 3]}
    columns |= {"b/v.p[1]": [nan, 2, nan, 4], "b/v.q": [nan, nan, nan, 5]}
    expected = pandas.DataFrame(columns, pandas.Index([0, 0.5, 1, 2], name="time"))
    pandas.testing.assert_frame_equal(found.to_pandas(), expected)
    assert list(found.to_pandas("a/*")) == list(found.to_pandas("y")) == ["a/y"]
    assert Recording([0, 1], [1, 1], [[1, 2], [3, 4]]).to_numpy().tolist() == [[1, 2], [3, 4]]
    with pytest.raises(KeyError, match="matches no recording"):
        found.to_pandas("c/*")


def test_with_an_epoch_the_index_is_the_date_also_across_summer_time(tmp_path):
    settings = {"federation.epoch": "2026-03-29T01:00[Europe/Berlin]"}
    for found in (run(ticking, stop_time="1h", settings=settings, out=tmp_path), load(tmp_path)):
        dates = [each.isoformat() for each in found.to_pandas().index]
        assert dates == ["2026-03-29T01:00:00+01:00", "2026-03-29T03:00:00+02:00"]


def test_results_keep_their_rows_when_the_folder_changes_and_a_resaved_file_loads(tmp_path):
    results(tmp_path, {"a/y": [0.5, 1.5]})
    before = load(tmp_path)
    (tmp_path / "a/y.csv").write_bytes(
        "Time;Microstep;Value\r\n0;1;0,5\r\n1;1;2,5".encode("utf-16")
    )
    assert (before["y"].values, load(tmp_path)["y"].values) == ([0.5, 1.5], [0.5, 2.5])


def test_results_that_are_not_whole_are_refused(tmp_path):
    results(tmp_path / "failed", {"a/y": [1]}, error="It broke.")
    results(tmp_path / "short", {"a/y": [1, 2]})
    record(tmp_path / "short/a/y.csv", [1])
    for name, cause in {"failed": "It broke", "short": "wrote 2 rows", "no": "not exist"}.items():
        with pytest.raises(ModelError, match=cause):
            load(tmp_path / name)


def test_a_notebook_shows_a_short_table_whose_text_stays_text(tmp_path):
    for number in range(22):
        record(tmp_path / f"a/y{number}.csv", [AWKWARD[0]])
    shown = load(tmp_path)._repr_html_()
    assert shown.count("&lt;script&gt;") == 20 and "and 2 others" in shown


def test_a_programs_file_goes_by_its_full_key_only(tmp_path):
    write = (
        "import os; open(os.environ['TICKGATE_OUT'] + '/y.csv', 'w')"
        ".write('time,microstep,value\\n0,1,7\\n')"
    )
    command = json.dumps([sys.executable, "-c", write])
    (file := tmp_path / "f.toml").write_text(
        f'[federation]\nname = "f"\n[federates.p]\ncommand = {command}\n'
    )
    for found in (run(file, out=tmp_path / "out"), load(tmp_path / "out")):
        assert found["p/y"].values == [7] and "y" not in found


def test_parquet_has_typed_columns(tmp_path):
    record(tmp_path / "r/a/y.csv", [{"n": 1, "t": "=1", "m": 1j}, {"n": 2, "t": "b", "m": "x"}])
    export_parquet(tmp_path / "r", tmp_path / "p")
    assert pyarrow.parquet.read_table(tmp_path / "p/a/y.parquet").to_pydict() == {
        "time": [0, 1],
        "microstep": [1, 1],
        "value.n": [1, 2],
        "value.t": ["=1", "b"],
        "value.m": ['{"$complex": [0.0, 1.0]}', "x"],
    }
    (tmp_path / "p/a/y.parquet").write_text("mine")
    with pytest.raises(BadInput, match="is not from Tickgate"):
        export_parquet(tmp_path / "r", tmp_path / "p")


def test_parquet_files_go_with_their_run(tmp_path):
    run(ticking, stop_time=1, out=tmp_path)
    assert export_parquet(tmp_path, None) == {tmp_path / "model/y.parquet": 1}
    run(ticking, stop_time=1, out=tmp_path)
    assert list(tmp_path.rglob("*.parquet")) == []


@pytest.mark.parametrize(
    ("whole_below", "until", "verdict"),
    [
        ("3", "1", "Identical through 1 s: 1 recorder, 2 rows."),
        ("3", "2", "Different: 1 of 1 recorder."),
        ("2", "2", "Identical before 2 s: 1 recorder, 2 rows."),
        ("3", "3.5", "only before time 3"),
        (None, "1", "Identical through 1 s"),
        (None, "2.5", "its rows reach only time 2"),
    ],
)
def test_the_beginning_of_a_run_that_did_not_complete_is_compared(
    tmp_path, whole_below, until, verdict
):
    results(a := tmp_path / "a", {"f/y": [0, 1, 2, 3]})
    results(b := tmp_path / "b", {"f/y": [0, 1, 9]}, error="It broke.", whole_below=whole_below)
    try:
        told = next(compare_results(a, b, Tolerance(), until=Decimal(until)).summary())
    except BadInput as refusal:
        told = str(refusal)
    assert verdict in told
