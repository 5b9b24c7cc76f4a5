"""A Dask scheduler, two workers and their client, each with a network stack and a folder."""

import contextlib
import json
import shutil
import signal
import sys
from pathlib import Path

import psutil
import pytest

import federate_sdk
from tests.support.commands import (
    ROOT,
    alive,
    contents,
    descendants,
    finish,
    read_until,
    run,
    started,
    wait_for,
)
from tests.support.network import Network, why_unavailable

pytest.importorskip("distributed", reason="the extra `dask` is not installed")

long = pytest.mark.long
CLUSTER = "--cluster=tcp://198.18.0.1:8786"
MODEL = """
import os, pathlib, signal, subprocess, sys, time
from federate_sdk import Actor, Input, Output
from federate_sdk.actors import DiscreteClock, Recorder

SIGNS = pathlib.Path(os.environ.get("SIGNS", "."))

class Noise(Actor):
    trigger = Input()
    output = Output()

    def __init__(self, gain, hangs_at):
        self.gain, self.hangs_at = gain, hangs_at

    def fire(self):
        if self.time == self.hangs_at and not (SIGNS / "mended").exists():
            child = subprocess.Popen([sys.executable, "-c", "import signal; signal.pause()"])
            print("hanging", flush=True)
            (SIGNS / f"{os.environ['HOST']} {os.getpid()} {child.pid}.hangs").touch()
            signal.pause()
        self.output.send(self.gain * self.random.random())

def build(model, gain=1, hangs_at=None):
    gain *= float((model.folder / "data" / "scale.txt").read_text())
    clock, noise = model.add("clock", DiscreteClock(1)), model.add("noise", Noise(gain, hangs_at))
    model.connect(clock.output, noise.trigger)
    model.connect(noise.output, model.add("y", Recorder()).input)
    model.connect(noise.output, model.add("z", Recorder()).input)

def score(results):
    return {"last": results["y"].values[-1]}
"""
FILE = """
[federation]
name = "noise"
model = "noise.py:build"
stop_time = 9

[federates.a]
actors = ["noise", "clock", "z"]

[federates.b]
actors = ["*"]
"""
HANGS = "--set=federation.params.hangs_at=5"


class Site(Network):
    """The workers have an empty folder where the client has its files."""

    def open(self, folder):
        self.folder, self.home, self.signs = folder, folder / "client", folder / "signs"
        self.build(["scheduler", "client", "one", "two"], folder)
        self.home.mkdir()
        self.signs.mkdir()
        self.workers = {}
        scheduler = self.start(
            "scheduler", "dask", "scheduler", "--host=198.18.0.1", "--no-dashboard",
            "--dashboard-address=127.0.0.1:0", cwd=folder,
        )  # fmt: skip
        for name in ("one", "two"):
            (folder / name).mkdir()
            run(*self.hosts[name].inside("mount", "--no-mtab", "-t", "tmpfs", "none", self.home))
        self.add_workers("one", "two")
        assert scheduler.poll() is None

    def start(self, host, *command, cwd, **variables):
        inside = self.hosts[host].inside("env", f"--chdir={cwd}", *command)
        return self.enter_context(started(*inside, **variables))

    def add_workers(self, *names, **variables):
        for name in names:
            self.workers[name] = self.start(
                name, "dask", "worker", CLUSTER.partition("=")[2], "--nthreads=2", "--no-dashboard",
                "--no-nanny" if name == "one" else "--nanny", "--local-directory=.",
                cwd=self.folder / name, HOST=name, SIGNS=str(self.signs), **variables,
            )  # fmt: skip
        for name in names:
            read_until(self.workers[name], "Registered to")

    def federate(self, *arguments):
        return self.start("client", "federate", *arguments, CLUSTER, cwd=Path.cwd())

    def hanging(self, count=1):
        """The host and the processes of each model that hangs."""
        wait_for(lambda: len(list(self.signs.glob("*.hangs"))) >= count)
        signs = [each.stem.split() for each in self.signs.glob("*.hangs")]
        return [(host, [psutil.Process(int(pid)) for pid in pids]) for host, *pids in signs]

    def processes(self):
        """All on the workers' hosts that are Tickgate's, whoever their parent has become."""
        hosts = {Path(f"/proc/{self.hosts[n].pid}/ns/net").readlink() for n in self.workers}
        found = []
        for each in psutil.process_iter():
            with contextlib.suppress(OSError, psutil.Error):
                words = " ".join(each.cmdline())
                is_ours = any(w in words for w in ("federate_sdk", "rtia.", "signal.pause"))
                if is_ours and Path(f"/proc/{each.pid}/ns/net").readlink() in hosts:
                    found.append(each)
        return found

    def copies(self, host="*"):
        return set(self.folder.glob(f"{host}/dask-scratch-space/*/tickgate-*"))

    def kill(self, name):
        worker = self.workers[name]
        dask = [each for each in descendants(worker) if "multiprocessing" in str(each.cmdline())]
        for each in (worker, *dask):
            each.kill()
        worker.wait()


@pytest.fixture(scope="module")
def shared_site(tmp_path_factory):
    if reason := why_unavailable():
        pytest.skip(reason)
    with Site() as site:
        site.open(tmp_path_factory.mktemp("site"))
        yield site


@pytest.fixture
def site(shared_site, request, monkeypatch):
    """With both workers, and with a new current folder that has noise.toml."""
    site = shared_site
    site.add_workers(*(name for name, each in site.workers.items() if each.poll() is not None))
    for sign in site.signs.iterdir():
        sign.unlink()
    (data := site.home / request.node.name / "data").mkdir(parents=True)
    monkeypatch.chdir(data.parent)
    for name, text in {"noise.py": MODEL, "noise.toml": FILE, "data/scale.txt": "3"}.items():
        Path(name).write_text(text)
    return site


def on_one_machine(file="noise.toml", **arguments):
    federate_sdk.run(file, out="whole", centralized=True, **arguments)
    assert contents("whole")
    return contents("whole")


def test_the_f14_has_the_bytes_of_one_machine(site):
    shutil.copytree(ROOT / "examples" / "f14", "f14")
    printed = finish(site.federate("run", "f14/exact.toml", "-v", "--record=autopilot"))
    assert contents("results") == on_one_machine("f14/exact.toml")
    assert "rtig at 198.18.0.2:" in printed
    assert "of tcp://198.18.0.3:" in printed and "of tcp://198.18.0.4:" in printed
    assert json.loads(Path("results/run.json").read_text())["completed"]
    assert Path("results/autopilot/recording.tgr").stat().st_size
    assert (site.processes(), site.copies()) == ([], set())


@long
@pytest.mark.parametrize(("example", "stop"), [("f14", "2"), ("microgrid", "2h")])
def test_separate_models_and_shares_of_a_table_do_too(site, example, stop):
    shutil.copytree(ROOT / "examples" / example, "model")
    arguments = "run", "model/federation.toml", f"--set=federation.stop_time={stop}"
    run("federate", *arguments, "--out=whole")
    for _ in range(2):
        assert "Warning" not in finish(site.federate(*arguments))
        assert contents("results") == contents("whole") != {}
    assert not list(Path("results").rglob("INCOMPLETE"))


@long
def test_a_program_is_heard_and_its_files_come_back(site):
    Path("p.py").write_text(
        "import os, pathlib\nprint('on', os.environ['HOST'])\n"
        "pathlib.Path(os.environ['TICKGATE_OUT'], 'a.txt').write_text('kept')\n"
        "pathlib.Path('stray.txt').touch()\n"
    )
    Path("p.toml").write_text(
        '[federation]\nname = "p"\nstop_time = 1\n[federates.p]\ncommand = ["python", "p.py"]\n'
    )
    printed = finish(site.federate("run", "p.toml"))
    assert "on one" in printed and "only results come back" in printed and "stray.txt" in printed
    assert Path("results/p/a.txt").read_text() == "kept"


@long
def test_a_mistake_names_the_users_own_file_and_touches_no_results(site):
    Path("data/scale.txt").write_text("three")
    assert f" {Path.cwd()}/noise.py, line" in finish(site.federate("run", "noise.toml"), 1)
    assert not Path("results").exists()


@long
def test_too_few_slots_start_nothing(site):
    printed = finish(site.federate("run", "noise.toml", "--set=federates.a.processes=4"), 2)
    assert "needs 5 slots" in printed and "4 free, on 2 workers" in printed
    assert not Path("results").exists()


@long
def test_a_host_that_the_workers_cannot_reach_is_named(site):
    printed = finish(site.federate("run", "noise.toml", "--listen=127.0.0.1"), 1)
    assert "cannot reach this host at 127.0.0.1:" in printed


@long
def test_another_release_on_a_worker_is_refused(site):
    site.kill("one")
    (patch := site.folder / "patch").mkdir()
    (patch / "sitecustomize.py").write_text("import rti_protocol\nrti_protocol.__version__ = '0.0'")
    site.add_workers("one", PYTHONPATH=str(patch))
    for command in ("run", "sweep"):
        assert "has Tickgate 0.0" in finish(site.federate(command, "noise.toml"), 2)
    site.kill("one")


@long
@pytest.mark.parametrize("command", ["run", "sweep"])
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_client_that_ends_leaves_no_process_on_any_host(site, command, number):
    earlier = {host: site.copies(host) for host in site.workers}
    client = site.federate(command, "noise.toml", HANGS)
    ((host, _),) = site.hanging()
    assert site.processes() and site.copies(host) - earlier[host]
    if command == "run":
        read_until(client, "hanging")
    client.send_signal(number)
    printed = finish(client, 1 if number == signal.SIGINT else -number)
    wait_for(lambda: not site.processes())
    if number == signal.SIGINT:
        assert "Interrupted" in printed
    if (command, number) == ("run", signal.SIGINT):
        assert on_one_machine()["a/z.csv"].startswith(rows := contents("results")["a/z.csv"])
        assert rows.count(b"\n") == 1 + 5
    wait_for(lambda: site.copies(host) <= earlier[host])


@long
def test_a_killed_worker_fails_the_run_and_is_named(site):
    client = site.federate("run", "noise.toml", HANGS)
    ((host, _),) = site.hanging()
    site.kill(host)
    assert "'a' failed. Its Dask worker tcp://198.18.0." in finish(client, 1)
    assert not json.loads(Path("results/run.json").read_text())["completed"]
    wait_for(lambda: not site.processes())


@long
def test_a_host_that_falls_silent_is_lost_and_ends_its_own_processes(site):
    client = site.federate("run", "noise.toml", HANGS)
    ((host, _),) = site.hanging()
    site.unplug(host)
    try:
        assert "'a'" in finish(client, 1).splitlines()[-1]
        wait_for(lambda: not site.processes())
    finally:
        site.plug(host)
        site.kill(host)


@long
def test_or_the_run_goes_back_to_a_checkpoint_on_the_other_worker(site):
    options = "--set=federation.on_lost=resume", "--checkpoint-every=2", "--checkpoint-keep=2"
    client = site.federate("run", "noise.toml", HANGS, *options)
    ((host, _),) = site.hanging()
    wait_for(Path("results/checkpoints/2").exists)
    (site.signs / "mended").touch()
    site.kill(host)
    printed = finish(client)
    assert "Went back to time" in printed and "back to time 0" not in printed
    assert contents("results") == on_one_machine()
    assert not Path("results/.kept").exists()


@long
def test_a_checkpoint_on_request_has_the_latest_change(site):
    client = site.federate("run", "noise.toml", "--pause-at=4")
    read_until(client, "aused")
    control = site.hosts["client"].inside("federate", "control", Path("results").absolute())
    for order in (["checkpoint"], ["change", "noise.gain=0"], ["checkpoint"], ["continue"]):
        run(*control, *order)
        assert Path("results/checkpoints/4/a.tgc").exists()
    finish(client)
    finish(site.federate("run", "noise.toml", "--resume=results", "--out=later"))
    assert contents("later") == contents("results")
    assert federate_sdk.load("later")["y"].values[-1] == 0


@long
def test_a_sweep_has_the_bytes_of_one_machine_though_a_worker_is_killed(site):
    arguments = "sweep", "noise.toml", HANGS, "--seeds=6", "--metric=noise.py:score"
    earlier, client = site.copies("two"), site.federate(*arguments)
    hanging = site.hanging(4)
    assert len(site.copies("two") - earlier) == 1
    (site.signs / "mended").touch()
    for host in ("one", "two"):
        site.kill(host)
    wait_for(lambda: not any(alive(each) for _, own in hanging for each in own))
    site.add_workers("one")
    finish(client)
    run("federate", *arguments, "--out=here", SIGNS=str(site.signs))
    assert contents("study") == contents("here") and len(contents("here")) == 13


@long
def test_a_sweep_from_python_takes_a_client(site):
    program = (
        "import distributed, federate_sdk, sys\n"
        "client = distributed.Client(sys.argv[1])\n"
        "metric = lambda results: {'y': results['y'].values[-1]}\n"
        "ways = {'cluster': client}, {'executor': client.get_executor()}, {}\n"
        "a, b, c = (federate_sdk.sweep('noise.toml', seeds=3, metric=metric, **w) for w in ways)\n"
        "assert a.rows == b.rows == c.rows and a.rows[2]['y'], a.rows\n"
    )
    address = CLUSTER.partition("=")[2]
    finish(site.start("client", sys.executable, "-c", program, address, cwd=Path.cwd()))
