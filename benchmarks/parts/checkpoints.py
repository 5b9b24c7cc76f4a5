"""Whether a checkpoint's time and size follow the state, and not the length of the run."""

import itertools
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from benchmarks.federations import Site
from benchmarks.measuring import Figure, Plan, Target, ratios
from federate_sdk import Actor, Input, Model
from federate_sdk.actors import DiscreteClock, Ramp, Recorder

_CHECKPOINTS: Final = 10
_FILE: Final = """
[federation]
name = "checkpoints"
model = "benchmarks.parts.checkpoints:build"
params = {{ numbers = {numbers} }}
stop_time = {stop}

[federates.all]
actors = ["*"]
"""


class Memory(Actor):
    """Has so many of its latest inputs as its state."""

    input = Input[float]()

    def __init__(self, numbers: int) -> None:
        self.latest, self.place = [0.0] * numbers, 0

    def fire(self) -> None:
        self.place = (self.place + 1) % len(self.latest)
        self.latest[self.place] = float(self.input.get())


def build(model: Model, numbers: int) -> None:
    clock, ramp = model.add("clock", DiscreteClock(1)), model.add("ramp", Ramp())
    model.connect(clock.output, ramp.trigger)
    model.connect(ramp.output, model.add("memory", Memory(numbers)).input)
    model.connect(ramp.output, model.add("seen", Recorder()).input)


def cost(site: Site, plan: Plan) -> Iterator[Figure]:
    short, long, small, large = (20, 40, 10, 20) if plan.quick else (1000, 300_000, 1000, 100_000)
    cases = {"early": (short, small), "late": (long, small), "large state": (short, large)}
    rounds = [{name: _last(site, *case) for name, case in cases.items()} for _ in range(plan.runs)]
    times, sizes = ({n: [each[n][part] for each in rounds] for n in cases} for part in (0, 1))
    for name, (rows, numbers) in cases.items():
        what = f"{numbers:,} numbers after {rows:,} rows"
        yield Figure(f"time, {what}", "ms", times[name])
        yield Figure(f"size, {what}", "kB", sizes[name])
    for what, found, most in (("time", times, 1.5), ("size", sizes, 1.1)):
        growth = ratios(found["late"], found["early"])
        yield Figure(f"{what}, late over early", "x", growth, Target("under", most))


def _last(site: Site, stop: int, numbers: int) -> tuple[float, float]:
    """The milliseconds and kilobytes of a checkpoint, from those at a run's last few events."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "f.toml")).write_text(_FILE.format(numbers=numbers, stop=stop))
        options = [f"--checkpoint-at={stop - each}" for each in range(_CHECKPOINTS)]
        out = Path(folder, "results")
        site.time(
            "the run", "-m", "federate_sdk", "run", file, "--centralized", f"--out={out}", *options
        )
        parts = [path.stat() for path in out.glob("checkpoints/*/*")]
    gaps = [b - a for a, b in itertools.pairwise(sorted(each.st_mtime_ns for each in parts))]
    return max(statistics.fmean(gaps), 1) / 1e6, max(each.st_size for each in parts) / 1000
