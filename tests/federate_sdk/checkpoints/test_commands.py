"""Checkpoints, changes and `stop_run` as a user meets them, with real processes."""

import contextlib
import json
import random
import shutil
import sys

import pytest

import federate_sdk
from federate_sdk.checkpoints.resuming import resumed
from federate_sdk.checkpoints.store import CheckpointStore
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.reader import read_federation_file
from tests.federate_sdk.checkpoints import models
from tests.support import commands
from tests.support.commands import contents, descendants, finish, started, wait_for

FILE = """
[federation]
name = "chain"
model = "chain.py:chain"
stop_time = 10
rtia = "inline"

[federates.head]
actors = ["clock", "ramp", "first", "counted"]

[federates.tail]
actors = ["*"]
"""
RECUT = ("--set", 'federates.head.actors=["gain", "seen"]')
CHANGE = '[[changes]]\ntime = "4000ms"\nset = { "gain.factor" = 5 }\n'
ALONE = "--centralized"


class Site:
    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results"
        shutil.copy(models.__file__, folder / "chain.py")
        (folder / "f.toml").write_text(FILE)

    def run(self, *arguments, status=0, command=("federate",), **env):
        done = commands.run(
            *command, "run", "f.toml", *arguments, cwd=self.folder, status=status, **env
        )
        return done.stdout + done.stderr

    def rows(self, out="results"):
        return {path.name: path.read_bytes() for path in (self.folder / out).glob("[!.]*/*.csv")}

    def unbroken(self, **keys):
        federate_sdk.run(
            self.folder / "f.toml", centralized=True, out=self.folder / "whole", **keys
        )
        return self.rows("whole")

    def times(self, out="results"):
        return sorted(path.name for path in (self.folder / out).glob("checkpoints/*"))

    def run_file(self, out="results"):
        return json.loads((self.folder / out / "run.json").read_text())

    def resumed(self, path, *settings):
        federation = read_federation_file(self.folder / "f.toml", settings)
        return resumed(federation, self.folder / path, centralized=False)


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("made"))
    site.run("--checkpoint-every", "2s", "--checkpoint-at", "1/4", "--set=federation.stop_time=9")
    return site.results


@pytest.fixture
def saved(site, made):
    shutil.copytree(made, site.results)
    return site


def test_the_latest_periodic_checkpoints_are_kept_and_all_stated_ones(saved):
    assert saved.times() == ["0.25", "4", "6", "8"]


def test_a_run_goes_on_in_its_own_folder_under_another_cut_and_stop_time(saved):
    saved.run("--resume", "results/checkpoints/4", *RECUT, "--set=federation.rtia=sidecar")
    assert saved.rows() == saved.unbroken()
    assert sorted(contents(saved.results)) == ["head/seen.csv", "tail/counted.csv"]
    assert saved.run_file()["resumed_from"] == "4"
    assert saved.resumed("results").resume.checkpoint.name == "8"
    assert not list(saved.results.rglob("*.rows"))


def test_a_shorter_run_leaves_later_checkpoints_their_rows(saved):
    saved.run("--resume", "results/checkpoints/4", "--set=federation.stop_time=5", ALONE)
    assert saved.rows() == saved.unbroken(stop_time=5)
    saved.run("--resume", "results", "--out", "other", ALONE)
    assert saved.run_file("other")["resumed_from"] == "8"
    assert saved.rows("other") == saved.unbroken()


@pytest.mark.parametrize(
    ("options", "left"),
    [((), ["0.25", "4"]), (("--checkpoint-every=1", "--checkpoint-keep=1"), ["0.25", "4", "7"])],
)
def test_later_checkpoints_of_other_data_are_set_aside(saved, options, left):
    arguments = ("--resume", "results/checkpoints/4", "--set=federation.stop_time=7", ALONE)
    assert "at 6, 8 are of an earlier run" in saved.run(
        *arguments, *options, last_reads_other_data="5"
    )
    assert saved.times() == left
    saved.run("--resume", "results/.kept/1", "--out", "other", ALONE)
    assert saved.rows("other") == saved.unbroken()


def test_an_actor_that_is_built_from_the_stop_time_follows_the_new_one(example, tmp_path):
    file = example("f14").with_name("exact.toml")

    def run(stop, *options, status=0):
        options = (ALONE, f"--set=federation.stop_time={stop}", *options)
        return commands.run("federate", "run", file, *options, cwd=tmp_path, status=status).stderr

    run(0.2, "--checkpoint-every=0.1")
    assert "may have ended" in run(0.4, "--resume=results", status=2)
    assert "'until'" in run(0.4, "--resume=results/checkpoints/0.1")
    federate_sdk.run(file, stop_time=0.4, centralized=True, out=tmp_path / "whole")
    assert contents(tmp_path / "results") == contents(tmp_path / "whole")


def test_a_change_is_listed_carried_on_and_repeated_by_the_file(saved):
    plain = saved.unbroken()
    change = ("--change", "gain.factor=5", "--checkpoint-at", 7)
    assert ".kept" in saved.run("--resume", "results/checkpoints/4", *change)
    assert saved.times() == ["0.25", "4", "7"]
    saved.run("--resume", "results", "--out", "again", ALONE)
    assert saved.run_file("again")["changes"] == [{"time": 4, "set": {"gain.factor": 5}}]
    assert saved.resumed("results/.kept/1").resume.checkpoint.name == "8"
    (saved.folder / "f.toml").write_text(FILE + CHANGE)
    assert saved.rows() == saved.rows("again") == saved.unbroken() != plain
    saved.resumed("results/checkpoints/7")
    with pytest.raises(BadInput, match=r"the change of gain\.factor to 5 at 4 is new"):
        saved.resumed("results/checkpoints/4")


def test_a_fresh_run_deletes_checkpoints_only_if_asked_and_never_a_users_file(saved):
    (notes := saved.results / "checkpoints/6/notes.txt").write_text("mine")
    before = contents(saved.results)
    assert "--discard-checkpoints" in saved.run(ALONE, status=2)
    assert contents(saved.results) == before
    saved.run(ALONE, "--discard-checkpoints")
    assert list(saved.results.glob("checkpoints/*/*")) == [notes]


@pytest.mark.parametrize(
    ("file", "spoil", "words"),
    [
        ("checkpoints/8/tail.tgc", lambda data: data[:-1], r"8/tail\.tgc is damaged"),
        ("checkpoints/8/tail.tgc", lambda data: b"", r"8/tail\.tgc is damaged"),
        ("checkpoints/8/tail.tgc", lambda data: data.replace(b"t 1 ", b"t 2 ", 1), "Upgrade"),
        ("checkpoints/8/head.tgc", None, r"lacks '?head\.tgc"),
        ("tail/seen.csv", lambda data: data.replace(b"\n7.", b"\n6."), r"seen\.csv, and that file"),
    ],
)
def test_a_damaged_checkpoint_is_refused_by_name(saved, caplog, file, spoil, words):
    path = saved.results / file
    path.write_bytes(spoil(path.read_bytes())) if spoil else path.unlink()
    with pytest.raises(BadInput, match=words):
        saved.resumed("results/checkpoints/8")
    assert saved.resumed("results").resume.checkpoint.name == "6"
    assert "checkpoints/8" in caplog.text


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("federation.seed=1", "federation.seed was 0, and is 1"),
        ("federation.params.factor=3", "federation.params.factor was not set, and is 3"),
        ("federation.stop_time=7", "past the stop time 7"),
    ],
)
def test_another_change_of_the_file_is_refused_with_the_difference(saved, setting, words):
    with pytest.raises(BadInput, match=words):
        saved.resumed("results", setting)


def test_changed_code_is_warned_of_and_a_new_actor_refused(saved):
    with (saved.folder / "chain.py").open("a") as file:
        file.write("# edited\n")
    before = contents(saved.results)
    output = saved.run("--resume", "results", "--change", "gain.factr=1", status=2, extra_actor="")
    assert "code has changed" in output and "chain.py" in output
    assert "The model has 'extra', and the checkpoint" in output and "'factor'" in output
    assert contents(saved.results) == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--checkpoint-at", "soon"], "'soon' is not a duration"),
        (["--checkpoint-at", "11"], "past the stop time, 10"),
        (["--checkpoint-every", "0"], "at least one tick"),
        (["--change", "gain.factor=1"], "needs --resume"),
        (["--resume", "."], "has no checkpoint"),
        (["--resume", ".", "--record", "head"], "Leave out --record"),
    ],
)
def test_bad_options_are_refused(site, arguments, words):
    with pytest.raises(BadInput, match=words):
        in_process(site, arguments)


def in_process(site, arguments):
    from federate_sdk.commands import run

    def reported():
        return contextlib.chdir(site.folder)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "reported", reported)
        patch.setattr("federate_sdk.monitor.output.survive_lost_output", lambda: None)
        run.run.main(["f.toml", *arguments], standalone_mode=False)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('[federates.node]\ncommand = ["node"]', "every federate is a program"),
        ('[federates.Checkpoints]\nmodel = "chain.py:chain"', "needs the name 'Checkpoints'"),
    ],
)
def test_a_federate_that_prevents_checkpoints_is_named(site, table, words):
    (site.folder / "f.toml").write_text(f'[federation]\nname = "f"\nstop_time = 1\n{table}')
    with pytest.raises(BadInput, match=words):
        in_process(site, ["--checkpoint-at", "1"])


def test_a_checkpoint_that_fails_does_not_end_the_run(site):
    output = site.run("--checkpoint-every", 2, last_locks="5")
    assert output.count("no checkpoint at") == 1 and "lock" in output and "last" in output
    assert site.times() == ["2", "4"] and site.rows() == site.unbroken()


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a limit on the size of files")
def test_a_full_disk_leaves_the_last_checkpoint(site):
    limited = "ulimit -f 300; exec federate run f.toml --checkpoint-every 2 --checkpoint-keep 1"
    done = commands.run("sh", "-c", limited, cwd=site.folder, last_swells="5")
    assert "File too large" in done.stderr and site.times() == ["4"]
    assert not list(site.results.rglob("*draft*"))
    site.run("--resume", "results", ALONE)
    assert site.rows() == site.unbroken()


def test_a_failed_run_keeps_no_checkpoint_past_its_end_and_can_be_resumed(site):
    site.run("--checkpoint-every", 2, status=1, last_fails="5")
    assert site.times() == ["2", "4"]
    site.run("--resume", "results")
    assert site.rows() == site.unbroken() and site.run_file()["completed"]


@pytest.mark.parametrize("kills", [3, pytest.param(40, marks=pytest.mark.long)])
def test_a_run_that_is_killed_again_and_again_gives_the_same_bytes(site, kills):
    rng, stop = random.Random(kills), 40 * kills
    options = ["--checkpoint-every=1", "--checkpoint-keep=2", f"--set=federation.stop_time={stop}"]

    def latest():
        return max(map(int, site.times()), default=0)

    for number in range(kills):
        extra = [*["--resume=results"] * bool(number), *rng.choice([(), RECUT, [ALONE]])]
        goal = min(latest() + rng.randint(1, 10), stop)
        with started("federate", "run", "f.toml", *options, *extra, cwd=site.folder) as process:
            # Either as the folder is taken over, or among the checkpoints.
            if number and rng.random() < 0.4:
                wait_for(lambda: process.poll() is not None or any(site.results.rglob("*.rows")))
            else:
                wait_for(lambda goal=goal: process.poll() is not None or latest() >= goal)
            family = descendants(process)
            with contextlib.suppress(commands.psutil.NoSuchProcess):
                rng.choice([process, *family]).kill()
            process.communicate(timeout=commands.PATIENCE)
            assert process.returncode != 2
            wait_for(lambda family=family: not any(map(commands.alive, family)))
        for time in site.times():
            site.resumed(f"results/checkpoints/{time}", f"federation.stop_time={stop}")
    site.run(*options, "--resume=results")
    assert site.rows() == site.unbroken(stop_time=stop)


@pytest.mark.parametrize(("deaths", "status"), [(2, 0), pytest.param(4, 1, marks=pytest.mark.long)])
def test_on_lost_resume_goes_back_a_bounded_number_of_times(site, deaths, status):
    for number in range(deaths):
        (site.folder / f"life{number}").touch()
    options = ("--checkpoint-every=2", "--set=federation.on_lost=resume")
    output = site.run(*options, status=status, last_dies="7")
    assert output.count("Going back to time") == min(deaths, 3)
    assert "Gave up" in output if status else site.rows() == site.unbroken()
    assert not (site.results / ".kept").exists()


@pytest.mark.long
def test_hosts_resume_from_folders_of_their_own_if_they_agree(site, rtig):
    def start(stack, name, *options):
        command = ("federate", "start", "f.toml", name, "--out", name, "--rtig", rtig, *options)
        return stack.enter_context(started(*command, cwd=site.folder))

    with contextlib.ExitStack() as stack:
        options = ("--checkpoint-every=2", "--set=federation.stop_time=7")
        for process in [start(stack, name, *options) for name in ("head", "tail")]:
            finish(process)
        assert [each.name for each in CheckpointStore(site.folder / "head").checkpoints()] == [
            "2",
            "4",
            "6",
        ]
        shutil.rmtree(site.folder / "tail/checkpoints/6")
        both = {name: start(stack, name, "--resume", name) for name in ("head", "tail")}
        refused = wait_for(lambda: [name for name in both if both[name].poll() is not None])[0]
        assert "the time of the checkpoint" in finish(both.pop(refused), 2)
        for process in both.values():
            process.terminate()
            finish(process, 1)
        names = ("head", "tail")
        for process in [start(stack, n, "--resume", f"{n}/checkpoints/4") for n in names]:
            finish(process)
    assert site.rows("head") | site.rows("tail") == site.unbroken()


def test_stop_run_completes_the_run_and_discards_a_later_failure(site):
    output = site.run(
        "--checkpoint-every=2", command=commands.UNPACED_FEDERATE, last_stops="3", first_fails="8"
    )
    stopped = site.run_file()["stopped"]
    assert f"Stopped at time {stopped['time']} by 'last': enough" in output
    assert site.rows() == site.unbroken(stop_time=float(stopped["time"]))
    assert f" {site.rows()['counted.csv'].count(10) - 1} rows" in output
    assert site.times() == ["2"] and site.run_file()["completed"]
    assert not list(site.results.rglob("INCOMPLETE"))


def test_stop_run_under_start_removes_the_later_rows_of_a_federate_that_hears(site, rtig):
    with contextlib.ExitStack() as stack:
        command = ("federate", "start", "f.toml", "--rtig", rtig, "--checkpoint-every=1")
        both = [
            stack.enter_context(started(*command, name, cwd=site.folder, first_stops="3"))
            for name in ("head", "tail")
        ]
        assert all("by 'first': enough" in finish(each) for each in both)
    stop = float(site.run_file("results/tail")["stopped"]["time"])
    assert site.rows() == site.unbroken(stop_time=stop) and site.times() == ["1", "2", "3"]


def test_a_federate_that_was_ahead_of_a_stop_replays(site):
    site.run("--record=head", last_stops="3")
    replay = commands.run("federate", "replay", "f.toml", "head", cwd=site.folder)
    assert "No difference" in replay.stdout


def test_hosts_that_share_a_folder_take_the_latest_checkpoint_that_all_have(saved):
    (saved.results / "checkpoints/8/tail.tgc").unlink()
    federation = read_federation_file(saved.folder / "f.toml")
    for name in federation.federates:
        chosen = resumed(federation, saved.results, centralized=False, only=name)
        assert chosen.resume.checkpoint.name == "6"


def test_stop_run_under_run_with_no_folder(site, monkeypatch):
    monkeypatch.setenv("last_stops", "3")
    cut, whole = (federate_sdk.run(site.folder / "f.toml", centralized=c) for c in (False, True))
    assert dict(cut) == dict(whole) and 2 < cut["counted"].times[-1] < 4
