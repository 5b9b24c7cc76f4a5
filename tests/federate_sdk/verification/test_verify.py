"""`federate verify`, on models that each break one rule, and on those that break none."""

import signal
import tomllib

import pytest

from federate_sdk.shipped_examples import list_examples
from tests.support.commands import (
    PATIENCE,
    ROOT,
    alive,
    descendants,
    finish,
    run,
    started,
    wait_for,
)
from tests.support.runs import toml

long = pytest.mark.long
MODELS = ROOT / "tests/federate_sdk/verification/models.py"
TOGETHER = {"a": {"actors": ["*"]}}
PARTED = {"a": {"actors": ["clock", "ramp", "upstream"]}, "b": {"actors": ["*"]}}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "scratch").mkdir()
    (tmp_path / "models.py").write_bytes(MODELS.read_bytes())
    return tmp_path


def write(folder, model, federates, **head):
    head |= {"name": "f", "stop_time": 4, "rtia": "inline"}
    head |= {"model": f"models:{model}"} if model else {}
    (folder / "federation.toml").write_text(
        f"federation = {toml(head)}\nfederates = {toml(federates)}\n"
    )


def verify(folder, *flags, status):
    """Also sees that it leaves no file."""
    before = sorted(folder.rglob("*"))
    scratch = str(folder / "scratch")
    done = run(
        "federate",
        "verify",
        ".",
        *flags,
        cwd=folder,
        status=status,
        TMPDIR=scratch,
        PYTHONHASHSEED="",
    )
    assert sorted(folder.rglob("*")) == before
    return done.stdout if status < 2 else done.stderr


def case(model, federates, *cause, marks=long):
    return pytest.param(model, federates, cause, marks=marks, id=f"{model} in {len(federates)}")


@pytest.mark.parametrize(
    ("model", "federates", "cause"),
    [
        case("shared_state", TOGETHER, "state shared between actors", "'upstream'", marks=()),
        case("shared_state", PARTED, "state shared between actors", "'upstream'"),
        case("global_random", PARTED, "the global random generator", "models.py, line"),
        case("numpy_random", TOGETHER, "the global random generator", "numpy.random"),
        case("unseeded", TOGETHER, "a random generator with no seed"),
        case("wall_clock", TOGETHER, "the wall clock", "time.time() at models.py", marks=()),
        case("set_order", TOGETHER, "the order of a set", marks=()),
        case("wired_from_a_set", TOGETHER, "the model function builds different models"),
    ],
)
def test_it_names_the_first_actor_the_time_and_the_cause(folder, model, federates, cause):
    write(folder, model, federates)
    first, *_, last = verify(folder, status=1).splitlines()
    assert "the actor 'suspect', at time 2," in first
    assert last.startswith(f"Likely cause: {cause[0]}")
    assert cause[-1] in last


@long
def test_a_sender_is_named_and_not_its_subscriber_of_the_same_instant(folder):
    federates = {
        "a": {"model": "models:receiver", "advance": "NERA"},
        "b": {"model": "models:sender", "advance": "NERA"},
    }
    write(folder, None, federates)
    assert "the actor 'suspect' of 'b', at time 2," in verify(folder, status=1)


@long
def test_objects_that_pass_by_reference_raise_no_alarm_and_their_wire_is_not_cut(folder):
    write(folder, "objects", TOGETHER, realtime=0.001)
    text = verify(folder, status=0)
    assert "Verified: f gives the same result in 6 runs." in text
    assert "25 events of 6 actors, and 1 result file" in text
    assert "No wire from 'suspect.output' was cut" in text
    assert "not in real time" in text
    assert "chatter" not in text


@long
@pytest.mark.parametrize(
    ("model", "federates", "words"),
    [
        ("fails", PARTED, ["fails alike in all 6 runs", "'suspect' failed at time 2", "KeyError"]),
        ("fails_when_parted", TOGETHER, ["'suspect'", "time 2", "state shared between actors"]),
        ("fails_when_parted", PARTED, ["'suspect'", "time 2", "state shared between actors"]),
        ("objects", {"a": {"actors": ["suspect"]}, "b": {"actors": ["*"]}}, ["cannot cross"]),
        ("random_structure", TOGETHER, ["builds different models"]),
        ("random_structure", PARTED, ["builds different models"]),
    ],
)
def test_a_model_that_fails_is_not_verified(folder, model, federates, words):
    write(folder, model, federates)
    text = verify(folder, status=1)
    assert [word for word in words if word not in text] == []


@long
@pytest.mark.parametrize(
    ("code", "status", "words"),
    [
        ("print(time.time())", 1, "what 'p' prints, at line 1"),
        ("out.write_text(f'a\\n{list(set(\"abcdef\"))}')", 1, "the file 'x' of 'p', at line 2"),
        ("print(time.time()); out.write_text('a')", 0, "1 result file"),
        ("pass", 0, "only that each run ends well"),
    ],
)
def test_a_programs_files_count_or_else_what_it_prints(folder, code, status, words):
    start = "import os, pathlib, time; out = pathlib.Path(os.environ['TICKGATE_OUT'], 'x')\n"
    write(folder, None, {"p": {"command": ["python", "-c", start + code]}})
    assert words in verify(folder, status=status)


@long
def test_another_cut_that_is_refused_does_not_count_against_the_model(folder):
    write(folder, "local_only_when_parted", TOGETHER)
    assert "Run 4 does not count." in verify(folder, status=0)


@pytest.mark.parametrize(
    ("model", "federates", "words"),
    [
        ("objects", {"a": {"actors": ["clok"]}}, "Did you mean 'clock'?"),
        (None, {"a": {"model": "models:receiver"}, "b": {"outside": True}}, "b is outside"),
    ],
)
def test_bad_input_is_refused(folder, model, federates, words):
    write(folder, model, federates)
    assert words in verify(folder, status=2)


def test_ctrl_c_leaves_no_process_and_no_file(folder):
    write(folder, "slow", PARTED, params={"mark": "mark"})
    with started("federate", "verify", ".", cwd=folder, TMPDIR=str(folder / "scratch")) as process:
        wait_for((folder / "mark").exists)
        children = descendants(process)
        process.send_signal(signal.SIGINT)
        assert "Interrupted. Nothing is verified." in finish(process, 1)
    wait_for(lambda: not any(map(alive, children)))
    assert not any((folder / "scratch").iterdir())


@pytest.mark.timeout(10 * PATIENCE)
@pytest.mark.parametrize(
    "name",
    [n if n == "producer-consumer" else pytest.param(n, marks=long) for n in list_examples()],
)
def test_every_example_that_can_run_alone_is_verified(example, name):
    for file in example(name).parent.glob("*.toml"):
        tables = tomllib.loads(file.read_text()).get("federates", {}).values()
        if tables and not any("outside" in table for table in tables):
            if "not on this host" in run("federate", "check", file).stderr:
                pytest.skip("its program is not installed")
            with started("federate", "verify", file) as process:
                output, _ = process.communicate(timeout=8 * PATIENCE)  # It makes up to 8 runs.
            assert (process.returncode, "Verified" in output) == (0, True), output


@long
def test_events_past_a_stop_do_not_count(folder):
    write(folder, "stopping", PARTED)
    assert "Verified" in verify(folder, status=0)
