"""Recorders' files: written, saved again by spreadsheets, read, and thinned."""

import math
import sys

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from federate_sdk.csv_format import format_cell, read_cell_as_json
from federate_sdk.failures import BadInput
from federate_sdk.report.curves import read_plot, read_plots
from federate_sdk.results import rows
from federate_sdk.results.rows import read_blocks
from tests.support.commands import run
from tests.support.reports import AWKWARD, record

SCALARS = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
VALUES = SCALARS | st.lists(SCALARS, max_size=3) | st.dictionaries(st.text(), SCALARS, max_size=2)


def read(path):
    return [
        (time, int(microstep), read_cell_as_json(value))
        for block in read_blocks(path)
        for time, microstep, value in zip(block.seconds, *block[1:3], strict=True)
    ]


@hypothesis_settings(max_examples=60)
@given(st.lists(VALUES, min_size=1, max_size=5))
def test_whatever_is_recorded_reads_back(tmp_path_factory, values):
    path = record(tmp_path_factory.getbasetemp() / "any.csv", values)
    assert repr([value for *_, value in read(path)]) == repr(values)


@pytest.mark.parametrize("text", [*AWKWARD, "a;=1+1;", "a; @x", "\t=1", "-1", ["b;+1"]])
def test_no_spreadsheet_finds_a_formula_in_a_text(tmp_path, text):
    assert read(record(tmp_path / "x.csv", [text])) == [(0, 1, text)]
    assert format_cell(text).isprintable()
    assert all(part.lstrip()[0] not in "=+-@" for part in format_cell(text).split(";"))


_FILLS_THE_DISK = """
import resource
from federate_sdk import run
from federate_sdk.actors import DiscreteClock, Ramp, Recorder

def counter(model):
    ramp = model.add("ramp", Ramp(init=1000))
    model.connect(model.add("clock", DiscreteClock(1)).output, ramp.trigger)
    model.connect(ramp.output, model.add("x", Recorder()).input)
    resource.setrlimit(resource.RLIMIT_FSIZE, (15_001, 15_001))

try:
    run(counter, stop_time=5000, out="out")
except Exception as error:
    print(error)
"""


def test_a_full_disk_leaves_whole_rows(tmp_path):
    assert "too large" in run(sys.executable, "-c", _FILLS_THE_DISK, cwd=tmp_path).stdout
    (file,) = tmp_path.glob("out/*/x.csv")
    assert read(file) == [(n, 1, 1000 + n) for n in range(1000)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,microstep,value\r\n0.5,1,1234.5\r\n1,2,TRUE\r\n1,3,né\r\n,,\r\n", "utf-8-sig"),
        ("sep=;\nTime;Microstep;Value\n0,5;1;1.234,5\n1;2;true\n1;3;né", "cp1252"),
        ("Run 7\n\ntime\tmicrostep\tvalue\n5.00E-01\t1.0\t1234.50\n1\t2\tTrue\n1\t3\tné", "utf-16"),
        (',value,time,microstep\n0,"1,234.5",0.5,1\n1,true,1.0,2\n2, né ,1.0,3\n', "utf-8"),
    ],
)
def test_a_file_saved_by_a_spreadsheet_reads_the_same(tmp_path, text, encoding):
    (tmp_path / "x.csv").write_bytes(text.encode(encoding))
    assert rows.has_header(tmp_path / "x.csv")
    assert read(tmp_path / "x.csv") == [(0.5, 1, 1234.5), (1, 2, True), (1, 3, "né")]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("0,1,1\n1,1\n", "line 3: the value is missing"),
        ("0,1,1,5\n", "line 2: there are more than 3 cells"),
        ('0,1,"1,234"\n', "line 2: '1,234' may have decimals or thousands"),
        ('0.5,1,"1,5"\n', "line 2: '1,5' is not a number with the decimal mark '.'"),
        ('0,1,0.5\n"0,5",1,1\n', "line 3: '0,5' is not a number with the decimal mark '.'"),
        ("-1,1,1\n", "line 2: the time '-1' must be"),
        ("0,1.5,1\n", "line 2: the microstep '1.5' must be"),
        ('0,1,"a\n1,1,b\n', "line 2: a cell runs over several lines"),
        ("2,1,1\n1,1,1\n", "the time 1 comes after 2"),
    ],
)
@pytest.mark.parametrize("block_bytes", [8, 1000])
def test_a_fault_names_its_line(tmp_path, monkeypatch, body, cause, block_bytes):
    monkeypatch.setattr(rows, "_BLOCK_BYTES", block_bytes)
    (tmp_path / "x.csv").write_bytes(f"time,microstep,value\n{body}".encode())
    with pytest.raises(BadInput, match=cause):
        read(tmp_path / "x.csv")


def test_thinning_keeps_the_ends_the_spikes_and_the_gaps(tmp_path):
    values = [math.sin(n / 100) for n in range(5000)]
    values[1200], values[1201], values[1202] = math.nan, 50.0, -70.0
    plot = read_plot(record(tmp_path / "x.csv", values), 5000, allowance=100)
    (curve,) = plot.curves.values()
    assert len(curve.times) < 110 and "Thinned" in plot.remarks[0]
    assert {0, 1200, 1201, 1202, 4999} <= set(curve.times)
    assert repr(list(curve.values)) == repr([values[int(time)] for time in curve.times])


def test_thinning_keeps_a_rare_text(tmp_path):
    values = ["idle", "fault", "busy"] + ["idle", "busy"] * 500
    values[600] = "fault"
    (curve,) = read_plot(record(tmp_path / "x.csv", values), 1003, 20).curves.values()
    assert 600 in curve.times and len(curve.times) < 40


def test_short_recorders_leave_their_share_to_long_ones(tmp_path):
    paths = {str(n): record(tmp_path / f"{n}.csv", [0.5] * n) for n in (800, 50, 60)}
    assert [each.remarks for each in read_plots(paths, 1000).values()] == [[], [], []]


def test_each_field_is_a_channel(tmp_path):
    values = [{"at": [1, 2], "on": True, "z": 1j, "raw": b"\xff"}, list(range(99))]
    plot = read_plot(record(tmp_path / "x.csv", values), 2, 1000)
    assert [(c.name, list(c.labels) or list(c.values[:1])) for c in plot.curves.values()][:7] == [
        ("at[0]", [1]),
        ("at[1]", [2]),
        ("on", ["true"]),
        ("z.real", [0]),
        ("z.imag", [1]),
        ("raw", ["0xff"]),
        ("[0]", [0]),
    ]
    assert plot.remarks == ["Only the first 64 lines are plotted."]


@pytest.mark.parametrize(
    ("times", "lines"),
    [
        ([0, 0, 1, 1], {"left.q": [0, 2], "right.q": [1, 3]}),
        ([0, 1, 2, 3], {"who": [0, 1, 0, 1], "q": [0, 1, 2, 3]}),
    ],
)
def test_records_of_one_time_with_different_names_get_a_line_each(tmp_path, times, lines):
    values = [{"who": who, "q": n} for n, who in enumerate(["left", "right"] * 2)]
    plot = read_plot(record(tmp_path / "x.csv", values, times), 4, 1000)
    assert {each.name: list(each.values) for each in plot.curves.values()} == lines
