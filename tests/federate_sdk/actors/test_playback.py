import json

import pytest

from federate_sdk.actors import CsvPlayback, Recorder
from federate_sdk.errors import ModelError
from federate_sdk.results.placement import place_recorders
from tests.support.models import Bench, values

EVENTS = [(0, 1, 1.5), (0.5, 1, -2), (0.5, 2, 1234.5)]
PLAIN = "time,value\n0,1.5\n0.5,-2\n0.5,1234.5\n"


@pytest.fixture
def play(tmp_path):
    def play(content, *arguments, file="data.csv", **options):
        (tmp_path / "data.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        model = Bench(folder=tmp_path)
        seen = model.probe(model.add("play", CsvPlayback(file, *arguments, **options)).output)
        model.run(10)
        return seen

    return play


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        "Zeit;Höhe\n0;1,5\n0,5;-2\n0,5;1.234,5".encode("cp1252"),
        "sep=;\nt;x\n0;1,5\n0,5;\u22122\n0,5;1\u00a0234,5\n",
        'Test rig, run 3,\n,,\nValue, Time (s),\n1.5,0,\n\n-2,.5,\n"1,234.5",5E-1,\n,,\n',
        "Run,7\ntime,value\ns,m\n0,1.5\n0.25,\n0.5,-2\n0.5,1234.5\n",
        "# by savetxt\n0.0e+00 1.5e+00\n5.0e-01  -2.0e+00\n5.0e-01 1.2345e+03\n",
        "0,1.5\n0.5,-2\n0.5,1234.5",
    ],
)
def test_files_as_people_save_them(play, content):
    assert play(content) == EVENTS


def test_options_settle_what_the_file_leaves_open(play):
    table = "speed;time (ms);gear\n1,250;500;low\n"
    assert play(table, "Speed", time_unit=0.001, decimal=",") == [(0.5, 1, 1.25)]
    assert play(table, 0, time_unit=0.001, decimal=".") == [(0.5, 1, 1250)]
    assert play(table, "gear", time_column=0, decimal=",", parse=str) == [(1.25, 1, "low")]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (PLAIN, {"file": "date.csv"}, "Cannot read .*Did you mean 'data.csv'"),
        (PLAIN, {"column": "valeu"}, "Did you mean 'value'"),
        (PLAIN, {"column": 2}, "columns 0 to 1"),
        ("", {}, "no row with a time"),
        (b"\x81\x8d", {}, "not text"),
        ("time,a,b\n0,1,2\n", {}, "column= one of 'a', 'b'"),
        ("time,a,a\n0,1,2\n", {"column": "a"}, "'a' twice"),
        ("time,value\n2,1\n1,1\n", {}, "line 3: .*Sort the rows"),
        ("time,value\n-1,1\n", {}, "line 2: the time '-1'"),
        ("time,value\n#REF!,1\n1,1\n", {}, "line 2: the time '#REF!'"),
        ("time,value\n0s,1V\n1,1\n", {}, "line 2: the time '0s'"),
        ("time,value\n0,n/a\n", {}, "line 2: .*'n/a'.*parse=str"),
        ("time,value\n0,1\n1,2,5\n", {}, "line 3: there are 3 cells"),
        ("time;value\n0;1,250\n", {}, "line 2: '1,250' may have decimals or thousands"),
        ("time;value\n0;1,5\n1;2.5\n", {}, "line 3: .*decimal mark ','"),
        ("time [ms],value\n0,1\n", {}, 'time_unit="1ms"'),
    ],
)
def test_a_bad_file_is_refused_before_the_run_with_its_line(play, content, options, message):
    with pytest.raises(ModelError, match=message):
        play(content, **options)


@pytest.mark.parametrize(
    ("sent", "parse"), [([0.1 + 0.2, -1e-300, 1.234], None), ([[1, 2], {"a": True}], json.loads)]
)
def test_a_recording_plays_back(play, tmp_path, sent, parse):
    model = Bench("earlier")
    model.feed(model.add("seen", Recorder()).input, *((1.5, value) for value in sent))
    place_recorders(model, tmp_path)
    model.run(2)
    assert values(play("", file="earlier/seen.csv", parse=parse)) == sent
