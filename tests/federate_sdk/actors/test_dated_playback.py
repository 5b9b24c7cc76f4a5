"""`CsvPlayback` with dates, several columns, interpolation and long files."""

import io
import json
import tracemalloc
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import federate_sdk
from federate_sdk import Simulation
from federate_sdk.actors import CsvPlayback, Recorder
from federate_sdk.actors.csv_input import spool
from federate_sdk.errors import ModelError
from rti_protocol import text
from rti_protocol.epoch import parse_epoch
from tests.support.models import Bench

BERLIN = "Europe/Berlin"


@pytest.fixture
def play(tmp_path):
    def play(content, *arguments, epoch=None, stop=10**7, **options):
        (tmp_path / "data.csv").write_text(content, "utf-8")
        model = Bench(stop_time=stop, folder=tmp_path, epoch=epoch and parse_epoch(epoch))
        seen = model.probe(model.add("play", CsvPlayback("data.csv", *arguments, **options)).output)
        model.run(stop)
        return [(time, value) for time, _, value in seen]

    return play


def series(*times, head="date,p"):
    return "\n".join([head, *(f"{time},{n}" for n, time in enumerate(times, 1))])


@pytest.mark.parametrize(
    "times",
    [
        ("2021-03-13 23:45", "2021-03-14 00:00:00"),
        ("2021-03-13T23:45:00.000Z", "2021-03-14T01:00:00+01:00"),
        ("2021/3/13 17:45 -0600", "2021/3/14 1:00 CET"),
        ("13.03.2021 23:45", "13.03.2021 24:00"),
        ("13/03/21 23:45", "14/03/21 00:00"),
        ("3/13/2021 11:45 PM", "3/14/2021 12:00\u202fAM"),
        ("13-Mar-2021 23:45", "14 March 2021"),
        ('"Sat, Mar 13, 2021 23:45 GMT"', "2021-03-14 05:30 UTC+5:30"),
        ("20210313T234500Z", "20210314:0000"),
    ],
)
def test_dates_as_people_write_them(play, times):
    assert play(series(*times), epoch="2021-03-13T23:30Z") == [(900, 1), (1800, 2)]


@pytest.mark.parametrize(
    "content",
    [
        "2021-03-01 00:00,1\n2021-03-01 00:15,2",
        "Date,Time,p\n2021-03-01,00:00,1\n2021-03-01,00:15,2",
        "Uhrzeit;Datum;p\n00:00;01.03.2021;1,0\n00:15;01.03.2021;2,0",
        "2021-03-01 00:00:00 1\n2021-03-01 00:15:00 2",
        "Exported,2021-04-01\ntimestamp,T (C)\n01/03/2021 00:00,1\n01/03/2021 00:15,2",
        "# when p\n# time, p\n0,1\n900,2",
    ],
)
def test_dates_count_from_the_first_row_wherever_they_stand(play, content):
    assert play(content) == [(0, 1), (900, 2)]


def test_headings_may_be_numbers_or_stand_in_a_comment(play):
    for top in ("Hour,0,1", "time,0,1", ",0,1", "Run,7\nHour,0,1", "# t,0,1", "# t 0 1", "9,0,1"):
        assert play(f"{top}\n0,10,20\n1,11,21\n", "1") == [(0, 20), (1, 21)], top
    assert play("# value,time\n5,0\n6,1\n") == [(0, 5), (1, 6)]
    assert play("# speed over time\n0 1 5\n1 2 6\n", 1) == [(0, 1), (1, 2)]
    with pytest.raises(ModelError, match="line 1: the time 'n/a'"):
        play("n/a,1\n1,2\n")


@pytest.mark.parametrize("day", [(2021, 3, 27), (2021, 10, 30)])
@pytest.mark.parametrize("minutes", [15, 60])
def test_a_change_of_summer_time_is_followed_or_refused(play, day, minutes):
    start = datetime(*day, 20, tzinfo=UTC)
    dates = [
        (start + n * timedelta(minutes=minutes)).astimezone(ZoneInfo(BERLIN)) for n in range(40)
    ]
    expected = [(60 * minutes * n, n + 1) for n in range(40)]
    local = series(*(f"{each:%Y-%m-%d %H:%M}" for each in dates))
    assert play(local, timezone=BERLIN) == play(local, epoch=dates[0]) == expected
    assert play(series(*(f"{each:%d.%m.%Y %H:%M %Z}" for each in dates))) == expected
    assert play(series(*dates), epoch=start) == expected
    for epoch in (None, start):
        with pytest.raises(ModelError, match=r"line \d+: .*summer time.*timezone="):
            play(local, epoch=epoch)


@pytest.mark.parametrize(
    ("times", "epoch", "message", "options", "expected"),
    [
        (("01/02/2021", "02/02/2021"), None, "line 2: .*day_first",
            {"day_first": False}, 31 * 86400),
        (("2021-03-28 01:00", "2021-03-28 02:30"), f"2021-03-28T01:00[{BERLIN}]", "line 3: .* skip",
            {"timezone": "+01:00"}, 5400),
        (("2021-01-01 00:00 CST", "2021-01-01 07:00Z"), None, "line 2: 'CST'",
            {"timezone": "America/Chicago"}, 3600),
        (("2021-01-01 00:00", "2021-01-01 00:00Z"), None, "only some", {"timezone": BERLIN}, 3600),
        (("2021-01-01 00:00+01:00", "2021-01-01 00:00Z"), "2021-01-01", "epoch has none",
            {"timezone": BERLIN}, 3600),
        ((1609459200000, 1609459200500), "2021-01-01T00:00Z", "time_unit",
            {"time_unit": "1ms"}, 0.5),
        ((2021010100, 2021010101), "2021-01-01", '"%Y%m%d%H"', {"time_format": "%Y%m%d%H"}, 3600),
        ((44269, 44270), "1970-01-01T12:17:49Z", "a spreadsheet's number",
            {"time_unit": 1, "time_format": "unix"}, 1),
        (("21-01-01", "21-01-02"), None, "time_format", {"time_format": "%y-%m-%d"}, 86400),
    ],
)  # fmt: skip
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(
    play, times, epoch, message, options, expected
):
    with pytest.raises(ModelError, match=message):
        play(series(*times), epoch=epoch)
    assert play(series(*times), epoch=epoch, **options) == [(0, 1), (expected, 2)]


def test_a_day_with_its_hours_in_another_column_is_not_taken_for_one_time(play):
    content = "date,hour,p\n2021-01-01,0,1\n2021-01-01,1,2\n"
    with pytest.raises(ModelError, match="line 3: two rows have this date"):
        play(content, "p")
    joined = {"time_column": ("date", "hour"), "time_format": "%Y-%m-%d %H"}
    assert play(content, **joined) == [(0, 1), (3600, 2)]


def test_numbers_are_unix_times_only_with_an_epoch(play, caplog):
    content = series(1609459100, 1609459190, "1609459200.000000001", head="time,p")
    assert play(content, epoch="2021-01-01T01:00+01:00") == [(0, 2), (1e-9, 3)]
    assert play(series(-5, 7, head="t,p"), epoch="2021-01-01") == [(0, 1), (7, 2)]
    assert not caplog.text
    assert play(content, epoch="2021-01-01")[0] == (0, 2) and "is in UTC" in caplog.text
    assert play(content) == [] and "no row in the run's time" in caplog.text


def test_a_file_that_ends_before_the_epoch_is_warned_of(play, caplog):
    assert play(series("2020-01-01", "2020-01-02"), epoch="2021-01-01") == [(0, 2)]
    assert "from 2020-01-01 00:00:00 to 2020-01-02 00:00:00, and the run from 2021" in caplog.text


def test_several_columns_give_dicts_and_each_is_interpolated_by_itself(play):
    content = "t,a,on\n-2,0,TRUE\n0,2,\n3,,false\n4,10,\n"
    assert play(content, ["on", 1], epoch="2021-01-01") == [
        (0, {"on": True, 1: 2}),
        (3, {"on": False}),
        (4, {1: 10}),
    ]
    assert play(content, ["a", "on"], epoch="2021-01-01", interpolate="1500ms") == [
        (0, {"a": 2, "on": True}),
        (1.5, {"a": 5, "on": True}),
        (3, {"a": 8, "on": False}),
    ]
    assert play("1.5,0\n3,3\n3,9\n4,5\n", interpolate=1) == [(2, 1), (3, 9), (4, 5)]
    with pytest.raises(ModelError, match="only numbers can be interpolated"):
        play("0,[1]\n1,2", parse=json.loads, interpolate=1)


@pytest.mark.parametrize("interpolate", [None, 0.75])
def test_a_playback_of_many_batches_is_restored_to_its_place(tmp_path, monkeypatch, interpolate):
    monkeypatch.setattr(spool, "_BATCH_ITEMS", 4)
    (file := tmp_path / "data.csv").write_text("".join(f"{n},{n * n}\n" for n in range(30)))

    def build(model):
        played = model.add("play", CsvPlayback(file, interpolate=interpolate))
        model.connect(played.output, model.add("seen", Recorder()).input)

    federate_sdk.run(build, stop_time=25, out=tmp_path / "whole")
    with Simulation(build, stop_time=25, out=tmp_path / "stepped") as sim:
        for time in (0, 3, 7.5, 8, 25):
            sim.advance(time)
            sim.restore(sim.save())
    whole, stepped = ((tmp_path / n / "model/seen.csv").read_text() for n in ("whole", "stepped"))
    assert whole == stepped and "\n24,1,576.0\n" in whole


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_BATCH_ITEMS", 256)
    monkeypatch.setattr(text, "_CHUNK_BYTES", 4096)

    def peak(rows):
        (tmp_path / "data.csv").write_text("".join(f"{n},{n}.5\n" for n in range(rows)))
        (model := Bench(folder=tmp_path)).add("play", CsvPlayback("data.csv"))
        tracemalloc.start()
        try:
            model.run(rows)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1000) * 1.3 > peak(8000)


@settings(max_examples=200, derandomize=True)
@given(
    st.text("ab,é€\r\n\x1a", max_size=30).map("x".__add__),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from([b"", b"\xe9x"]),
)
def test_lines_read_in_chunks_are_those_of_the_whole_text(content, encoding, stray):
    data = content.encode(encoding) + stray * (encoding == "utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "_CHUNK_BYTES", 5)
        assert "".join(text.TextLines(io.BytesIO(data))) == text.decode_text(data)


def test_a_zone_in_the_heading_counts_and_an_interval_is_no_offset(play):
    for head, time in ("time (UTC)", 3600), ("utc_timestamp", 3600), ("Date GMT-02:00", 10800):
        content = series("2026-01-01 00:00", head=f"{head},p")
        assert play(content, epoch=f"2026-01-01[{BERLIN}]") == [(time, 1)]
    with pytest.raises(ModelError, match="line 3: these times are intervals"):
        play(series("2026-01-01 00:00-00:15", "2026-01-01 00:15-00:30"))
    assert play(series("2026-01-01 04:00-05:00", "2026-01-01 05:00-05:00")) == [(0, 1), (3600, 2)]
