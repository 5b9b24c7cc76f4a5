"""The cases of a study, and their cells in its table."""

import csv

import numpy
import pytest

from federate_sdk.cluster.shipping import files_to_ship
from federate_sdk.commands.sweep import varied_values
from federate_sdk.csv_format import read_cell
from federate_sdk.failures import BadInput
from federate_sdk.studies.cases import Case, Cases
from federate_sdk.studies.folder import StudyFolder
from federate_sdk.studies.table import cell_of
from tests.support.reports import AWKWARD


def cases(listed=None, vary=None, change=None, seeds=None, resumes=False):
    return Cases(listed, vary or {}, change or {}, seeds, resumes=resumes)


def test_the_last_key_changes_fastest_and_the_seed_faster_still():
    found = cases([{"a": 1}, {"a": 2}], {"b": ["x", "y"], "c": numpy.arange(2)}, seeds=[5, 3])
    assert list(found) == [
        Case({"a": a, "b": b, "c": c}, {}, seed)
        for a in (1, 2)
        for b in "xy"
        for c in (0, 1)
        for seed in (5, 3)
    ]
    assert type(found[0].settings["c"]) is int


@pytest.mark.parametrize(
    "data",
    [
        b"federation.stop_time,g.k,seed\n,0.5,3\n2,1.5,4\n",
        "federation.stop_time;g.k;seed\r\n;0,5;3\r\n2;1,5;4\r\n".encode("utf-16"),
    ],
)
def test_a_file_of_cases_may_have_gaps_seeds_and_changes(tmp_path, data):
    (path := tmp_path / "cases.csv").write_bytes(data)
    found = cases(path, resumes=True)
    assert found.keys == ["federation.stop_time", "g.k"]
    assert list(found) == [Case({}, {"g.k": 0.5}, 3), Case({found.keys[0]: 2}, {"g.k": 1.5}, 4)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"a": []}}, "no values"),
        ({"vary": {"a": "12"}}, "needs a list"),
        ({"vary": {"a": {"x", "y"}}}, "no order"),
        ({"vary": {"a": [1]}, "listed": [{"a": 1}]}, "varied twice"),
        ({"vary": {"federation.seed": [1]}, "seeds": 2}, "seed is varied twice"),
        ({"change": {"a.b": [1]}}, "needs --resume"),
        ({"seeds": 0}, "count from 1"),
        ({"seeds": [0.5]}, "whole numbers"),
        ({"seeds": 10**9}, "the limit is"),
        ({"listed": []}, "a dict for each case"),
    ],
)
def test_cases_that_cannot_be_meant_are_refused(arguments, message):
    with pytest.raises(BadInput, match=message):
        cases(**arguments)


def test_values_are_split_only_at_the_commas_between_them():
    typed = """a."b=c"=1, 2.5,true,15min,it's,"x,y",[1,2],{p=1,q='3,'}"""
    values = [1, 2.5, True, "15min", "it's", "x,y", [1, 2], {"p": 1, "q": "3,"}]
    assert varied_values("--vary", (typed,)) == {'a."b=c"': values}
    for wrong in (("a",), ("a=",), ("a=1,,2",), ("a=1", "a=2")):
        with pytest.raises(BadInput):
            varied_values("--vary", wrong)


@pytest.mark.parametrize("text", [*AWKWARD, "-1", "@a", "a;=1", "007", "TRUE", "", "a, b", "2h"])
def test_a_text_in_the_table_reads_back_and_is_no_formula(text):
    ((cell,),) = csv.reader([cell_of(text)])
    assert read_cell(cell) == text
    assert cell.isprintable() and cell[0] not in "=+-@" and ";=" not in cell


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("table.csv", "mine", "is not from a study"),
        ("study.json", "[]", "is not from a study"),
        ("study.json", '{"format": 2, "versions": {"tickgate": "9"}}', "Upgrade Tickgate to 9"),
    ],
)
def test_a_folder_that_is_not_ours_is_left_alone(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(BadInput, match=message), StudyFolder(tmp_path).taken():
        pass
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: text}


def test_secrets_and_results_are_not_sent_to_workers(tmp_path):
    for name in ("m.py", "data/a.csv", "token", ".env", "old/.tickgate/run", "old/a/y.csv"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("text")
    assert files_to_ship(tmp_path, [], None) == {tmp_path / "m.py", tmp_path / "data/a.csv"}


def test_a_column_of_seeds_may_be_as_a_spreadsheet_or_pandas_writes_it(tmp_path):
    (file := tmp_path / "cases.csv").write_text("federation.params.gain,Seed\n1,3.0\n2,4.0\n")
    assert [repr(case.seed) for case in Cases(file, {}, {}, None, resumes=False)] == ["3", "4"]
