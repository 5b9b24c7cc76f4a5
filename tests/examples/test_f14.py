import csv
import sys

import pytest

import federate_sdk
from tests.support.commands import SHARED, contents, needs_shared, rows, run

RECORDERS = {"stick": "stick", "alpha": "aircraft", "q": "aircraft", "elevCom": "autopilot"}
pytestmark = pytest.mark.xdist_group("f14")
INLINE = ("--set", "federation.rtia=inline")


@pytest.fixture
def f14(f14_results):
    return f14_results


def lookahead(seconds):
    """With no sidecars, which one test here shows to change nothing."""
    return *INLINE, "--set", f"federates.*.lookahead={seconds}"


def column(results, recorder, index=2):
    return [float(row[index]) for row in rows(results / RECORDERS[recorder] / f"{recorder}.csv")]


def error(f14, *arguments):
    exact, delayed = column(f14("--centralized"), "elevCom"), column(f14(*arguments), "elevCom")
    return 100 * max(abs(a - b) for a, b in zip(delayed, exact, strict=True)) / max(map(abs, exact))


@needs_shared
@pytest.mark.parametrize(
    ("trace", "arguments", "delay"),
    [("centralized", ("--centralized",), 0), ("ner_0.005", (), 0.005)],
)
def test_it_matches_the_reference_trace(f14, trace, arguments, delay):
    with (SHARED / "f14" / f"{trace}.csv").open() as file:
        reference = list(csv.DictReader(file))
    for name in RECORDERS:
        expected = [float(row[name]) for row in reference]
        assert column(f14(*arguments), name) == pytest.approx(expected, abs=1e-4)
    times = [float(row["time"]) + delay for row in reference]
    assert column(f14(*arguments), "elevCom", 0) == pytest.approx(times, abs=1e-9)


def test_the_error_of_distribution(f14):
    assert error(f14) == pytest.approx(9.82, abs=0.02)
    assert error(f14, *lookahead(0.01)) == pytest.approx(20.61, abs=0.02)


@pytest.mark.long
def test_any_lookahead_gives_every_sample_and_an_error_that_grows_with_it(f14):
    tiny, odd = error(f14, *lookahead(1e-9)), error(f14, *lookahead(0.0073))
    assert tiny < 1e-4
    assert error(f14) < odd < error(f14, *lookahead(0.01))


def test_two_runs_write_the_same_bytes_with_or_without_sidecars(f14):
    assert len(contents(f14())) == 4
    assert contents(f14()) == contents(f14(*INLINE))


def test_the_plot(f14, example, tmp_path):
    picture = tmp_path / "f14.png"
    result = run(
        sys.executable, example("f14").with_name("plot.py"), f14(), f14("--centralized"), picture
    )
    assert "9.82 %" in result.stdout
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_with_nera_and_no_lookahead_it_writes_the_centralized_bytes(f14):
    instant = f14(*lookahead(0), "--set", "federates.*.advance=NERA")
    assert contents(instant) == contents(f14("--centralized"))


@needs_shared
def test_the_exact_cut_matches_the_centralized_trace_with_no_error(f14, example, tmp_path):
    file = example("f14-exact")
    run("federate", "run", file, "--out", tmp_path / "cut")
    run("federate", "run", file, "--out", tmp_path / "whole", "--centralized")
    assert (
        contents(tmp_path / "cut") == contents(tmp_path / "whole") == contents(f14("--centralized"))
    )
    with (SHARED / "f14/centralized.csv").open() as trace:
        expected = [float(row["elevCom"]) for row in csv.DictReader(trace)]
    assert column(tmp_path / "cut", "elevCom") == pytest.approx(expected, abs=1e-4)


@pytest.mark.long
@pytest.mark.parametrize(
    ("seconds", "requests_by_step"), [(1, [510, 204, 102, 51]), (12, [6010, 2404, 1202, 601])]
)
def test_the_study_bears_out_the_papers_statements(example, tmp_path, seconds, requests_by_step):
    folder = example("f14").parent
    for file in folder.glob("*.toml"):
        head = 'rtia = "inline"\n' * (seconds < 12) + f"stop_time = {seconds}"
        file.write_text(file.read_text().replace("stop_time = 12", head))
    table = run(sys.executable, folder / "study.py", tmp_path / "study.png").stdout
    found = {
        tuple(row[:4]): (float(row[4]), int(row[6]))
        for row in map(str.split, table.splitlines()[1:-1])
    }
    ner, tar, before = (
        [found[*kind, step, "0.005"] for step in ("0.002", "0.005", "0.01", "0.02")]
        for kind in (("NER", "-"), ("TAR", "after"), ("TAR", "before"))
    )
    assert len(set(ner)) == 1
    assert [requests for _, requests in tar] == requests_by_step
    assert tar[2][1] == ner[0][1]
    assert ner[0][0] < 17
    assert before[2] == pytest.approx(ner[0], abs=0.05)
    assert tar[0][0] < tar[2][0] < tar[3][0]
    assert found["exact", "-", "-", "-"][0] == 0
    assert (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")


def test_the_wingmen_of_a_formation_follow_one_after_another(example):
    tracks = federate_sdk.run(
        example("f14-formation"), stop_time=2, settings={"federates.wing.count": 4}
    )["tracks"]
    assert [track["aircraft"] for track in tracks.values[:8]] == [f"wing{n}" for n in range(4)] * 2
    first_moves = [
        next(
            time
            for time, track in zip(tracks.times, tracks.values, strict=True)
            if track["q"] and track["aircraft"] == f"wing{n}"
        )
        for n in range(4)
    ]
    assert first_moves == [0.45, 0.65, 0.95, 1.15]
