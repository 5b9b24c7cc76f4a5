import pytest

MODEL = """
import os, pathlib, signal, subprocess, sys, time
from federate_sdk import Actor, Input, Output
from federate_sdk.actors import DiscreteClock, Recorder
import helper

BUILT = []


class Noise(Actor):
    trigger = Input()
    output = Output()

    def __init__(self, gain):
        self.gain = gain

    def fire(self):
        self.output.send(self.gain * helper.SCALE + self.random.random())


def build(model, gain=1, fault=None):
    BUILT.append(gain)
    with open(os.environ["CALLS"], "a") as calls:
        print(gain, file=calls)
    if not os.path.exists("mended"):
        if fault == "raise":
            raise ValueError(f"=1+1, {object()}")
        if fault == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if fault == "exit":
            sys.exit(0)
        if fault == "hang":
            child = subprocess.Popen([sys.executable, "-c", "import signal; signal.pause()"])
            print(os.getpid(), child.pid)
            signal.pause()
        if fault == "edit":
            subprocess.run(["sh", "-c", "echo >> helper.py"])
    if fault == "read":
        gain = float((model.folder / "data.txt").read_text())
    clock, noise = model.add("clock", DiscreteClock(1)), model.add("noise", Noise(gain))
    model.connect(clock.output, noise.trigger)
    model.connect(noise.output, model.add("y", Recorder()).input)


def score(results):
    return {"last": results["y"].values[-1], "built": len(BUILT), "hash": hash("a")}
"""
FILE = """
[federation]
name = "noise"
model = "noise.py:build"
stop_time = 3
seed = 7

[federates.a]
actors = ["noise", "clock"]

[federates.b]
actors = ["*"]
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with noise.toml. Each build of its model adds its gain to `calls`."""
    (folder := tmp_path / "model").mkdir()
    for name, text in {"noise.py": MODEL, "noise.toml": FILE, "helper.py": "SCALE = 1\n"}.items():
        (folder / name).write_text(text)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    return folder


@pytest.fixture
def calls(tmp_path):
    """Give the gains of the runs since the last call."""

    def take():
        (path := tmp_path / "calls").touch()
        gains = sorted(map(int, path.read_text().split()))
        path.unlink()
        return gains

    return take
