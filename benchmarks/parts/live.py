"""Hardware in the loop: how soon a packet is answered, and whether a step of 1 ms holds."""

import json
import re
import socket
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random
from time import perf_counter, sleep
from typing import Final

from benchmarks.federations import Site
from benchmarks.measuring import Figure, Plan, Target
from federate_sdk import Actor, Input, Model
from federate_sdk.actors import DiscreteClock, HlaPublisher, HlaSubscriber, LiveInput

_PATIENCE_SECONDS: Final = 60
_FILE: Final = """
[federation]
name = "live"
stop_time = {stop}
rtia = "{rtia}"

[federates.first]
model = "benchmarks.parts.live:first"
params = {{ port = {port}, period = {period} }}
lookahead = 0.001
realtime = 1
overrun_threshold = "1ms"

[federates.second]
model = "benchmarks.parts.live:second"
params = {{ port = {port}, period = {period} }}
lookahead = 0.001
"""


class Answer(Actor):
    """Sends a packet for each value, and stops the run at a negative one."""

    input = Input[float]()

    def __init__(self, port: int) -> None:
        self.port = port

    def initialize(self) -> None:
        self.socket = socket.socket(type=socket.SOCK_DGRAM)

    def fire(self) -> None:
        self.socket.sendto(b"answer", ("127.0.0.1", self.port))
        if self.input.get() < 0:
            self.stop_run()

    def wrapup(self) -> None:
        self.socket.close()


def first(model: Model, port: int, period: float) -> None:
    """It publishes each packet's number, or with a `period` the ticks of a clock."""

    def packets() -> Iterator[float]:
        with socket.socket(type=socket.SOCK_DGRAM) as own:
            own.connect(("127.0.0.1", port))
            own.send(b"ready")
            while True:
                yield float(own.recv(64))

    source = model.add("hand", LiveInput(packets)).output
    output = model.add("clock", DiscreteClock(period)).output if period else source
    model.connect(output, model.add("out", HlaPublisher("Signal.val", "s")).input)


def second(model: Model, port: int, period: float) -> None:
    signal = model.add("in", HlaSubscriber("Signal.val", "s"))
    if not period:
        model.connect(signal.output, model.add("answer", Answer(port)).input)


def in_the_loop(site: Site, plan: Plan) -> Iterator[Figure]:
    packets, seconds = (3, 0.05) if plan.quick else (200, 60)
    for rtia in plan.modes:
        rounds = _latencies(site, rtia, plan.runs, packets)
        medians = list(map(statistics.median, rounds))
        yield Figure(f"{rtia}: packet to answer, median", "ms", medians, Target("under", 3))
        yield Figure(f"{rtia}: packet to answer, worst", "ms", list(map(max, rounds)))
        share = _overruns(site, rtia, seconds)
        yield Figure(f"{rtia}: 1 ms steps over 1 ms late", "%", [share], Target("under", 1))


def _command(folder: str, device: socket.socket, **keys: object) -> list[object]:
    device.bind(("127.0.0.1", 0))
    device.settimeout(_PATIENCE_SECONDS)
    (file := Path(folder, "f.toml")).write_text(_FILE.format(port=device.getsockname()[1], **keys))
    return ["-m", "federate_sdk", "run", "-q", file, f"--out={Path(folder, 'results')}"]


def _latencies(site: Site, rtia: str, runs: int, packets: int) -> list[list[float]]:
    random = Random(0)
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as device:
        run = site.start("the run", *_command(folder, device, stop=3600, rtia=rtia, period=0))
        _, federate = device.recvfrom(64)

        def milliseconds() -> float:
            sleep(random.uniform(0.002, 0.008))  # So that packets come at any place in a step.
            began = perf_counter()
            device.sendto(b"1", federate)
            device.recv(64)
            return (perf_counter() - began) * 1000

        rounds = [[milliseconds() for _ in range(packets)] for _ in range(runs)]
        device.sendto(b"-1", federate)
        run.finish()
    return rounds


def _overruns(site: Site, rtia: str, seconds: float) -> float:
    """In percent, of the federate with the live input."""
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as device:
        site.time("the run", *_command(folder, device, stop=seconds, rtia=rtia, period=0.001))
        notes = "\n".join(json.loads(Path(folder, "results/run.json").read_text())["notes"])
    found = re.search(r"first: (\d+) overruns in (\d+)", notes.replace(",", ""))
    assert found
    return 100 * int(found[1]) / int(found[2])
