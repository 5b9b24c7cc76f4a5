"""`federate replay`: the same outputs from each kind of federate, and the first that is not."""

import shutil
import subprocess

import pytest

from federate_sdk.shipped_examples import copy_example
from federate_sdk.taps import recording
from rtia.agent.local_grants import GrantWindow
from tests.federate_sdk.replay.models import write_file
from tests.support.commands import PATIENCE, ROOT, contents, environment, rows, run
from tests.support.rtia_modes import sidecar_only_in_long_runs  # noqa: F401

pytestmark = pytest.mark.xdist_group("replay")


@pytest.fixture(scope="module")
def meter(record, tmp_path_factory):
    record(file := write_file(tmp_path_factory.mktemp("meter")))
    return file


def test_the_f14s_autopilot_replayed_alone_writes_the_same_bytes(example):
    folder = example("f14").parent
    run("federate", "run", "federation.toml", "--record", "autopilot", cwd=folder)
    (folder / "alone").mkdir()
    shutil.copy(folder / "results/autopilot/recording.tgr", folder / "alone")
    flags = ("--from", "alone/recording.tgr")
    result = run("federate", "replay", "federation.toml", "autopilot", *flags, cwd=folder)
    assert "No difference from the recording in 1,201 sends" in result.stdout
    assert len(rows(folder / "replayed/autopilot/elevCom.csv")) == 1201
    assert contents(folder / "replayed/autopilot") == contents(folder / "results/autopilot")


@pytest.mark.parametrize(
    ("name", "stop", "federates"),
    [
        ("f14-exact", 0.5, ["stick", "autopilot", "aircraft"]),
        ("queueing", 3000, ["street", "shop"]),
        ("gdevs-tank", 30, ["plant", "control"]),
    ],
)
def test_cut_and_devs_federates_replay(record, replay, tmp_path, name, stop, federates):
    file, setting = copy_example(name, tmp_path / name), f"federation.stop_time={stop}"
    results = record(file, setting)
    for federate in federates:
        assert "No difference" in replay(file, federate, setting)
    expected = {path: data for path, data in contents(results).items() if "trace" not in path}
    assert contents(tmp_path / "replayed") == expected != {}


@pytest.mark.parametrize(
    "settings",
    [
        ["federation.coupling=declared"],
        ["federates.*.advance=TAR", "federates.*.time_step=0.5"],
    ],
    ids=["NER", "TAR"],
)
@pytest.mark.plain
def test_local_grants_replay(record, replay, tmp_path, monkeypatch, rtia, settings):
    grants, grant = [], GrantWindow.grant

    def noting_grant(*arguments):
        grants.append(time := grant(*arguments))
        return time

    monkeypatch.setattr(GrantWindow, "grant", noting_grant)
    settings = ["federation.stop_time=400", "federates.*.lookahead=100", *settings]
    record(file := write_file(tmp_path), *settings, rtia=rtia)
    assert sum(time is not None for time in grants) > 100
    assert "No difference from the recording in 401 sends" in replay(file, "counter", *settings)
    assert "The same bytes in 'seen.csv'" in replay(file, "meter", *settings)
    assert len(rows(tmp_path / "replayed/meter/seen.csv")) == 301


def test_the_first_other_send_and_the_first_other_row_are_shown(meter, replay):
    assert replay(meter, "meter", "federates.meter.params.wrong_at=3", status=1).startswith(
        "The first difference comes after the grant of time 3.25:\n"
        "  recorded: updates 'level' stamped 3.5: val = 6.0\n"
        "  replayed: updates 'level' stamped 3.5: val = -1.0\n"
        "seen.csv first differs in line 5 (time,microstep,value):\n"
        "  recorded: 3.25,1,6.0\n"
        "  replayed: 3.25,1,-1.0\n"
    )


@pytest.mark.parametrize(
    ("name", "setting", "said"),
    [
        ("counter", "params.period=2", "requests NER(1)\n  replayed: requests NER(2)"),
        ("meter", "lookahead=0.5", "(0.25)\n  replayed: calls enable_time_regulation(0.5)"),
        ("meter", "params.publishes=false", "recorded: calls publish_object_class_attributes("),
        ("meter", "params.recorder=other", "wrote 'seen.csv', and the replay did not"),
        ("meter", "params.fails_at=2", "val = 4.0\n  replayed: fails"),
    ],
)
def test_any_other_output_is_a_difference(meter, replay, name, setting, said):
    output = replay(meter, name, f"federates.{name}.{setting}", status=1)
    assert said in output
    assert "No difference" not in output


def test_a_crash_recurs_in_pdb_and_a_mended_model_runs_to_the_end_of_the_recording(
    record, replay, tmp_path
):
    fault = "federates.meter.params.fails_at=2"
    record(file := write_file(tmp_path), fault, fails=True)
    debugged = subprocess.run(
        ["federate", "replay", file, "meter", "--set", fault, "--pdb"],
        input="p 'the count is', count\ncontinue\n",
        cwd=tmp_path,
        env=environment(PYTHONPATH=str(ROOT)),
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert debugged.returncode == 1
    assert "('the count is', 2.0)" in debugged.stdout
    mended = replay(file, "meter")
    assert "It ends after the grant of time 2.25. The recorded federate did not finish" in mended
    assert "cannot gauge 2.0" in mended
    assert [value for *_, value in rows(tmp_path / "replayed/meter/seen.csv")][-1] == "4.0"


def test_hand_written_programs_replay(example):
    """The warehouse is optimistic: what it receives, and when, changes from run to run."""
    folder = example("time-warp").parent
    run("federate", "run", "federation.toml", "--record", "warehouse", cwd=folder)
    again = ("federate", "replay", "federation.toml", "warehouse")
    apart = 'federates.warehouse.command=["python", "-u", "warehouse.py", "20"]'
    assert "The same bytes in 'stock.csv'" in run(*again, "--set", apart, cwd=folder).stdout
    timid = 'federates.warehouse.command=["python", "warehouse.py", "1"]'
    assert "The first difference" in run(*again, "--set", timid, cwd=folder, status=1).stderr
    idle = 'federates.warehouse.command=["true"]'
    assert "nothing was compared" in run(*again, "--set", idle, cwd=folder, status=1).stderr


def flip(data, place):
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda data: b"", "is cut short within its first line"),
        (lambda data: recording.FIRST_LINE, "is cut short after its first line"),
        (lambda data: data[:30], "is cut short in the record at byte 21"),
        (lambda data: data[:-200], "is cut short in the record at byte"),
        (lambda data: data[:-1], "is cut short in the record at byte"),
        (lambda data: flip(data, 30), "is damaged in the record at byte 21"),
        (lambda data: flip(data, len(data) - 1), "is damaged in the record at byte"),
        (lambda data: data.replace(b"g 1\n", b"g 2\n", 1), "version 2, and this Tickgate reads"),
        (lambda data: data.replace(b"\n", b"\r\n"), "copy it as a binary file"),
        (lambda data: b"time,microstep,value\n", "is not a Tickgate recording"),
        (
            lambda data: recording.FIRST_LINE + recording.pack(recording.END, None),
            "is a recording of a hand-written federate",
        ),
    ],
)
def test_a_spoilt_or_foreign_file_is_bad_input(meter, replay, tmp_path, spoil, said):
    whole = (meter.parent / "results/meter/recording.tgr").read_bytes()
    (spoilt := tmp_path / "spoilt.tgr").write_bytes(spoil(whole))
    assert said in replay(meter, "meter", source=spoilt, status=2)


def test_a_killed_federates_recording_replays_as_far_as_it_goes(meter, replay, tmp_path):
    records = list(recording.read(meter.parent / "results/meter/recording.tgr"))
    for count in range(1, len(records)):
        kept = b"".join(recording.pack(*each) for each in records[:count])
        (killed := tmp_path / "killed.tgr").write_bytes(recording.FIRST_LINE + kept)
        output = replay(meter, "meter", source=killed)
        assert "was killed, or the file is not whole" in output, (count, output)


def test_mistaken_arguments_are_named(meter, replay, tmp_path):
    results = meter.parent / "results"
    before = contents(results)
    assert "'meter'" in replay(meter, "metre", status=2)
    assert "--record meter`" in replay(meter, "meter", source=tmp_path, status=2)
    assert "recording of 'counter'" in replay(meter, "meter", source=results / "counter", status=2)
    assert "would overwrite" in replay(meter, "meter", out=results, status=2)
    assert contents(results) == before
