"""`federate check`: a broken federation file for each finding."""

import json
import re
import threading
from decimal import Decimal

import pytest
from click.testing import CliRunner

from federate_sdk import no_progress
from federate_sdk.checks.file_check import FileCheck
from federate_sdk.cli import main
from federate_sdk.monitor import wait_notices
from tests.federate_sdk.checks import check_models
from tests.support.commands import PATIENCE, ROOT, rows
from tests.support.commands import run as command
from tests.support.runs import TAR, federate, toml

NO_FOM = {"fom": []}
NERA = {"advance": "NERA", "lookahead": 0}


def table(model, keys=None, **params):
    return federate(model, "tests.federate_sdk.checks.check_models", params=params, **(keys or {}))


def write(folder, head=None, **federates):
    head = {"name": "test", "fom": "signal.fed", "stop_time": 10} | (head or {})
    file = folder / "federation.toml"
    changes = head.pop("changes", [])
    tables = {"federation": head, "federates": federates, "changes": changes}
    file.write_text("".join(f"{key} = {toml(value)}\n" for key, value in tables.items()))
    return file


def check(*arguments):
    return CliRunner().invoke(main, ["check", *map(str, arguments)], catch_exceptions=False)


def found(file, *flags):
    result = check(file, "--json", *flags)
    findings = json.loads(result.stdout)["findings"]
    assert result.exit_code == (2 if any(each["level"] == "error" for each in findings) else 0)
    return [(f"{each['level']} {each['kind']}", each["text"]) for each in findings]


def broken(finding, text, head=None, **federates):
    return pytest.param(finding, text, head, federates, id=f"{finding}: {text[:30]}")


MASS, SPRUNG_MASS = (
    {"fmu": str(ROOT / "examples/two-masses" / name), "step": 1} for name in ("mass", "sprung_mass")
)
BROKEN = [
    broken(
        "warning object-model",
        "remarks.fed, line 2: (description is not part",
        {"fom": ["signal.fed", str(ROOT / "tests/federate_sdk/checks/remarks.fed")]},
        a=table("prints"),
    ),
    broken(
        "warning encoders",
        "'Reading.value': libraries pad",
        NO_FOM | {"fedpro": 0},
        a=table("source", attribute="Reading.value", type="double[]"),
    ),
    broken("warning iteration", "'it' may settle before law.load", a=table("settles_early")),
    broken("error file", "Did you mean 'lookahead'?", a=table("prints", {"lookahed": 1})),
    broken("error file", "Did you mean 'seed'?", {"seeed": 1}, a=table("prints")),
    broken(
        "error file",
        "a.begin_time: 1e+06 is past",
        a=table("source", {"begin_time": 1e6}),
        b=table("sink"),
    ),
    broken("error file", "federation.fom", {"fom": "absent.fed"}, a=table("source")),
    broken("error file", "a.lookahead", a=table("source", {"lookahead": 1e-12}), b=table("sink")),
    broken("error model", "Did you mean 'source'?", a=table("sorce"), b=table("sink")),
    broken("error model", "Did you mean 'period'?", a=table("source", perod=1)),
    broken("error model", "'input'. Its ports: 'trigger', 'output'.", a=table("no_such_port")),
    broken("error model", "not <Ramp 'ramp'> to <Recorder 'seen'>.", a=table("no_ports")),
    broken("warning never-arrives", "'ramp' never fires: no wire leads to", a=table("unwired")),
    broken(
        "warning never-arrives",
        "no wire leads to 'trigger'",
        {"model": "tests.federate_sdk.checks.check_models:unwired", "fom": []},
        a={"actors": ["ramp"]},
        b={"actors": ["seen"]},
    ),
    broken("error model", "ValueError: no", a=table("raises"), b=table("sink")),
    broken("error model", "sys.exit(0)", a=table("exits")),
    broken("error model", "has no delay", a=table("loop")),
    broken(
        "error unknown-name",
        "Did you mean 'Signal'?",
        a=table("source", attribute="Signl.val"),
        b=table("sink"),
    ),
    broken(
        "error unknown-name",
        "Did you mean 'val'?",
        a=table("source"),
        b=table("sink", attribute="Signal.vall"),
    ),
    broken("error unknown-name", "'Alarm'", a=table("speaker")),
    broken(
        "error no-publisher",
        "Did you mean Signal.val of 's1'?",
        a=table("source"),
        b=table("sink", instance="s2"),
    ),
    broken("error no-publisher", "Use a wire", a=table("source_and_sink")),
    broken(
        "error no-publisher",
        "which no federate publishes",
        NO_FOM,
        a=table("speaker"),
        b=table("listener", name="Alarms"),
    ),
    broken(
        "error two-publishers",
        "Both publish Signal.val of the instance 's1'",
        a=table("source"),
        b=table("source"),
    ),
    broken("error two-publishers", "All publish", a=table("source", {"count": 3})),
    broken("warning two-publishers", "'out'", a=table("twice")),
    broken(
        "error type",
        "'double' in the actor 'out' of 'a', and 'int'",
        a=table("source", type="double"),
        b=table("sink", type="int"),
    ),
    broken("error type", "'doble'", a=table("source", type="doble")),
    broken(
        "error zero-lookahead",
        'set advance = "NERA"',
        a=table("source", {"lookahead": 0}),
        b=table("sink"),
    ),
    broken(
        "error zero-lookahead",
        "cycle a -> b -> a cannot advance",
        a=table("echo", {"lookahead": 0}, hears="y", says="x"),
        b=table("echo", {"lookahead": 0}, hears="x", says="y"),
    ),
    broken(
        "error zero-lookahead",
        "cannot advance past 2",
        a=table("echo", NERA, hears="y", says="x", begins=2),
        b=table("echo", NERA, hears="x", says="y"),
    ),
    broken(
        "warning zero-lookahead",
        "once a value enters it",
        a=table("echo", NERA, hears="y", says="x"),
        b=table("echo", NERA, hears="x", says="y"),
    ),
    broken(
        "error resolution", "The actor 'clock'", {"resolution": 0.1}, a=table("source", period=0.01)
    ),
    broken(
        "warning rounding", "0.14 becomes 0.1", {"resolution": 0.1}, a=table("source", period=0.14)
    ),
    broken(
        "warning fan-in",
        "The instances 's1', 's2' all feed Signal.val to input of 'held'",
        a=table("source"),
        b=table("source", instance="s2"),
        c=table("holder"),
    ),
    broken(
        "warning units",
        "A value in 'mm' is taken for one in 'm'",
        NO_FOM,
        a=MASS | {"lookahead": 0.1, "outputs": {"position": "Mass.position"}},
        b=SPRUNG_MASS | {"inputs": {"anchor": "Mass.position"}},
    ),
    broken("warning step-delay", "delayed by 1 to 2 s", a=table("source"), b=table("sink", TAR(2))),
    broken(
        "warning lookahead-delay",
        "by 3 s, which is more than its period of 1",
        a=table("source", {"lookahead": 3}),
        b=table("sink"),
    ),
    broken(
        "warning never-arrives",
        "would fire at 11, after the stop time 10",
        a=table("source", {"lookahead": 11}),
        b=table("sink"),
    ),
    broken(
        "error change",
        "there is no actor 'a/absent'",
        {"changes": [{"time": 1, "set": {"a/absent.factor": 2}}]},
        a=table("source"),
        b=table("sink"),
    ),
    broken(
        "error space",
        "0.0..100.0 and 0.0..50.0",
        NO_FOM,
        a=table("cars"),
        b=table("cars", length=50),
    ),
    broken(
        "warning no-receiver",
        "can acquire a Car",
        NO_FOM,
        a=table("cars", hands_over=True),
        b=table("cars"),
    ),
    broken(
        "error change",
        "at 1 is before the begin_time, 2",
        {"changes": [{"time": 1, "set": {"a/ramp.step": 2}}]},
        a=table("source", {"begin_time": 2}),
        b=table("sink"),
    ),
    broken(
        "error live",
        "'a.hand' needs the wall clock",
        a=federate("sender", "tests.federate_sdk.live.models"),
    ),
    broken(
        "warning receive-order",
        "since federates.b.constrained is false",
        a=table("source"),
        b=table("sink", {"constrained": False}),
    ),
    broken("warning program", "absent.py", a={"command": ["python", "absent.py"]}, b=table("sink")),
    broken("warning program", "not on this host's PATH", a={"command": ["no-such-simulator"]}),
]


@pytest.mark.parametrize(("finding", "text", "head", "federates"), BROKEN)
def test_one_mistake_makes_one_finding(tmp_path, finding, text, head, federates):
    ((kind, words),) = found(write(tmp_path, head, **federates))
    assert kind == finding
    assert text in words


def test_the_manual_lists_the_kinds_that_there_are():
    listed = re.findall(
        r"^\| `(\w[\w-]+)` \| (\w+)", (ROOT / "docs/inspecting/check.md").read_text(), re.M
    )
    assert {f"{level} {kind}" for kind, level in listed} == {each.values[0] for each in BROKEN}


@pytest.mark.parametrize(
    "file",
    [each for each in sorted(ROOT.glob("examples/*/*.toml")) if "[federat" in each.read_text()],
    ids=lambda file: f"{file.parent.name}/{file.name}",
)
def test_no_example_has_a_finding(file):
    assert [each for each in found(file) if "is not on this host's PATH" not in each[1]] == []


def test_all_mistakes_are_reported_at_once_and_errors_first(tmp_path):
    file = write(
        tmp_path,
        {"sed": 1},
        late=table("sink", TAR(2) | {"lookahed": 1}),
        slow=table("sink", TAR(2)),
        a=table("source"),
        b=table("source", {"lookahead": 0}, instance="s2"),
        c=table("sink", attribute="Signl.val"),
        d=table("raises"),
    )
    result = command("federate", "check", file, status=2)
    for text in ("federation.sed", "late.lookahed", "needs a lookahead", "'Signl'", "ValueError"):
        assert text in result.stderr
    assert re.findall(r"^(Error|Warning): ", result.stderr, re.M) == ["Error"] * 5 + ["Warning"]
    assert result.stdout == f"{file}: 5 errors, 1 warning.\n"
    assert "\x1b" not in result.stderr


@pytest.mark.parametrize("head", [{"sed": 1}, {}], ids=["in the file", "in a model"])
def test_run_lists_the_errors_that_check_does_and_each_once(tmp_path, head):
    file = write(
        tmp_path,
        head,
        a=table("source", {"lookahead": 0}),
        b=table("sink", {"count": 2}, perod=1),
    )
    error = command("federate", "run", file, "--out", tmp_path / "out", status=2).stderr
    assert len(error.splitlines()) == len(found(file)) == 2 + len(head)
    for text in ("'b0', 'b1'", "perod", "needs a lookahead", *head):
        assert error.count(text) == 1
    assert not (tmp_path / "out").exists()


def test_a_misspelt_key_hides_no_other_mistake_and_makes_none(tmp_path):
    file = write(tmp_path, a=table("source"), b=table("sink", instance="s2"))
    file.write_text(file.read_text().replace("stop_time", "stoptime").replace("ahead", "ahed"))
    assert [kind for kind, _ in found(file)] == ["error file"] * 3 + ["error no-publisher"]


def test_all_instances_may_feed_a_recorder_or_a_model_that_reads_their_names(tmp_path):
    sources = {"a": table("source"), "b": table("source", instance="s2")}
    sinks = {"c": table("sink", instance="*"), "d": table("holder", tells_instances=True)}
    assert found(write(tmp_path, **sources, **sinks)) == []


@pytest.mark.parametrize("head", [{}, {"fedpro": 0, "encoders": "Standard"}])
def test_padding_is_no_finding_without_guests_or_once_the_encoders_are_chosen(tmp_path, head):
    reading = table("source", attribute="Reading.value", type="double[]")
    assert found(write(tmp_path, NO_FOM | head, a=reading)) == []


def test_replicas_share_a_finding(tmp_path):
    file = write(tmp_path, a=table("sink", {"count": 3}))
    (finding,) = json.loads(check(file, "--json").stdout)["findings"]
    assert finding["federates"] == ["a0", "a1", "a2"]


def test_a_publisher_may_be_outside_the_file_on_a_shared_rtig(tmp_path):
    file = write(tmp_path, a=table("sink"))
    assert found(file, "--shared-rtig")[0][0] == "warning no-publisher"
    assert check(file, "--shared-rtig", "--strict").exit_code == 2


def test_a_model_is_built_but_not_run_and_its_prints_stay_out_of_the_json(tmp_path):
    assert found(write(tmp_path, a=table("prints"), b=table("never_fires"))) == []


@pytest.mark.parametrize("content", [None, b"[federation", b"", b"\xff\xfe\0"])
def test_a_file_that_cannot_be_read_is_a_finding_too(tmp_path, content):
    file = tmp_path / "federation.toml"
    if content is not None:
        file.write_bytes(content)
    assert {kind for kind, _ in found(file)} == {"error file"}


def test_from_python_it_gives_the_notes_and_the_errors(tmp_path):
    (sound := FileCheck()).check(write(tmp_path, a=table("source"), b=table("sink")))
    assert "a: 3 actors, NER, lookahead 0.1" in sound.notes
    (lonely := FileCheck()).check(write(tmp_path, b=table("sink")))
    assert ["no federate publishes" in each.text for each in lonely.findings if each.is_error] == [
        True
    ]


@pytest.mark.parametrize("rtia", ["inline"])
@pytest.mark.parametrize(
    "receiver",
    [{}, TAR(2), TAR(0.7), {"advance": "TARA", "time_step": 0.7, "lookahead": 0}],
    ids=str,
)
@pytest.mark.parametrize("sender", [{}, NERA, TAR(0.4), TAR(2) | {"lookahead": 1.3}], ids=str)
async def test_the_delay_foretold_is_the_delay_of_a_run(run, sender, receiver):
    run.head["stop_time"] = 30
    await run(a=table("source", sender, period=1.5, offset=0.2), b=table("sink", receiver))
    delays = [
        Decimal(time) - Decimal("0.2") - Decimal("1.5") * Decimal(value)
        for time, _, value in rows(run.out / "b/seen.csv")
    ]
    timing = json.loads(check(run.out, "--json").stdout)["notes"][-1].rpartition(": ")[2]
    foretold = [Decimal(each) for each in re.findall(r"[\d.]+", timing)] or [0]
    assert (foretold[0], foretold[-1]) == (min(delays), max(delays))


def test_quiet_prints_only_what_fails_the_check(tmp_path):
    file = write(tmp_path, a=table("source"), b=table("sink", TAR(2)))
    quiet = command("federate", "check", "-q", file)
    assert quiet.stdout + quiet.stderr == ""
    assert "Warning" in command("federate", "check", "-q", "--strict", file, status=2).stderr


def test_a_model_that_is_slow_to_build_is_named(tmp_path, monkeypatch):
    said = threading.Event()
    monkeypatch.setattr(no_progress, "POLL_SECONDS", 0.001)
    monkeypatch.setattr(no_progress, "FIRST_NOTICE_SECONDS", 0.001)
    monkeypatch.setattr(
        wait_notices.log, "warning", lambda *words: "model of slow" in words[-1] and said.set()
    )
    monkeypatch.setattr(check_models, "prints", lambda model: said.wait(PATIENCE))
    assert found(write(tmp_path, slow=table("prints"))) == []
    assert said.is_set()


@pytest.mark.parametrize(
    "head",
    [
        {"name": 3},
        {"stop_time": "10 secs"},
        {"stop_time": 1e30},
        {"stop_time": -1, "resolution": "fine", "rtia": "inlin"},
        {"algorithm": "lits"},
        {"params": {"gain": 1}},
        {"fom": "absent.fed"},
        {"fom": [3], "seed": "x"},
    ],
    ids=str,
)
def test_a_mistake_in_the_federation_table_hides_no_other_and_makes_none(tmp_path, head):
    file = write(tmp_path, head, a=table("source", {"lookahead": 0}), b=table("sink"))
    *own, (last, _) = found(file)
    assert sorted(re.search(r"federation\.(\w+)", t.split(": ")[1])[1] for _, t in own) == sorted(
        head
    )
    assert last == "error zero-lookahead"


def test_a_missing_stop_time_hides_no_mistake_of_a_model(tmp_path):
    file = write(tmp_path, a=table("raises"))
    file.write_text(re.sub(r',\s*"?stop_time"? = 10', "", file.read_text()))
    assert [kind for kind, _ in found(file)] == ["error file", "error model"]


def test_nothing_is_said_of_types_that_an_unread_object_model_may_define(tmp_path):
    file = write(tmp_path, {"fom": "absent.xml"}, a=table("source", type="Metres"))
    assert [kind for kind, _ in found(file)] == ["error file"]
