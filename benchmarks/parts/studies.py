"""What a sweep adds to its runs, how it scales, and how fast results become tables."""

import contextlib
import importlib.util
import random
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Final

import psutil

from benchmarks.federations import Site
from benchmarks.measuring import Figure, Plan, Skipped, Target, ratios
from benchmarks.processes import ROOT
from federate_sdk import load
from federate_sdk.csv_format import HEADER

_F14: Final = ROOT / "examples" / "f14" / "exact.toml"
_METRIC: Final = "lambda results: {'peak': max(results['elevCom'].values)}"
_LOOP: Final = f"""
import sys
from federate_sdk import run
for seed in range(int(sys.argv[2])):
    ({_METRIC})(run(sys.argv[1], seed=seed, centralized=True))
"""
_SWEEP: Final = f"""
import sys
from federate_sdk import sweep
table = sweep(sys.argv[1], seeds=int(sys.argv[2]), metric={_METRIC}, jobs=1, out=sys.argv[3])
assert all(row["status"] == "done" for row in table.rows)
"""
_MODEL: Final = """
import time
from federate_sdk.actors import DiscreteClock, Recorder

def build(model, work):
    end = time.process_time() + work
    while time.process_time() < end:
        sum(range(1000))
    model.connect(model.add("clock", DiscreteClock(1)).output, model.add("seen", Recorder()).input)

def score(results):
    return {"rows": len(results["seen"].times)}
"""
_FILE: Final = """
[federation]
name = "tiny"
model = "tiny.py:build"
stop_time = 2

[federates.all]
actors = ["*"]
"""


def overhead(site: Site, plan: Plan) -> Iterator[Figure]:
    """Both are whole programs, with their imports. The sweep also keeps every run's results."""
    runs = 3 if plan.quick else 45

    def timed(program: str) -> float:
        with tempfile.TemporaryDirectory() as out:
            return site.time("the study", "-c", program, _F14, runs, out)

    found = _in_turn(plan, {"loop": lambda: timed(_LOOP), "sweep": lambda: timed(_SWEEP)})
    yield from (Figure(name, "s", each) for name, each in found.items())
    yield Figure("sweep / loop", "x", ratios(found["sweep"], found["loop"]), Target("at most", 1.2))


def jobs(site: Site, plan: Plan) -> Iterator[Figure]:
    runs, work = (2, 0.01) if plan.quick else (20, 1)

    def timed(count: int) -> float:
        with _tiny_sweep(runs, work) as command:
            return site.time("the sweep", *command, f"--jobs={count}")

    found = _in_turn(plan, {"one job": lambda: timed(1), "two jobs": lambda: timed(2)})
    yield from (Figure(name, "s", each) for name, each in found.items())
    yield Figure("gain", "x", ratios(*found.values()), Target("at least", 1.8))


def many(site: Site, plan: Plan) -> Iterator[Figure]:
    """One round, since memory hardly varies. It is that of the command and its fork servers."""
    peaks = []
    for runs in (4, 8) if plan.quick else (1000, 10_000):
        with _tiny_sweep(runs, 0) as command:
            began, sizes = time.perf_counter(), [0]
            child = site.start("the sweep", *command, "--jobs=2")
            with contextlib.suppress(psutil.NoSuchProcess):
                process = psutil.Process(child.process.pid)
                while process.status() != psutil.STATUS_ZOMBIE:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        sizes.append(
                            sum(p.memory_info().rss for p in (process, *process.children()))
                        )
                    time.sleep(0.1)
            child.finish()
            yield Figure(f"{runs:,} runs", "runs/s", [runs / (time.perf_counter() - began)])
        peaks.append(max(sizes) / 1e6)
        yield Figure(f"memory, {runs:,} runs", "MB", peaks[-1:])
    yield Figure("memory, many over few", "x", [peaks[1] / peaks[0]], Target("under", 1.1))


def tables(site: Site, plan: Plan) -> Iterator[Figure]:
    if importlib.util.find_spec("pandas") is None:
        raise Skipped("it needs the extra pandas")
    import pandas

    stream = random.Random(0)
    rows = (f"{n / 100:.2f},1,{stream.gauss()!r}\n" for n in range(1000 if plan.quick else 10**6))
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "plant", "y.csv")).parent.mkdir()
        file.write_bytes(HEADER + "".join(rows).encode())
        ways: dict[str, Callable[[], object]] = {
            "read_csv": lambda: pandas.read_csv(file),
            "to_pandas": lambda: load(folder).to_pandas(),
            "lists": lambda: load(folder)["y"],
        }
        found = _in_turn(plan, {name: _stopwatch(way) for name, way in ways.items()})
    yield from (Figure(name, "s", each) for name, each in found.items())
    for name in ("to_pandas", "lists"):
        times = ratios(found[name], found["read_csv"])
        yield Figure(f"{name} / read_csv", "x", times, Target("at most", 3))


def _stopwatch(work: Callable[[], object]) -> Callable[[], float]:
    work()  # Its imports do not count.
    return lambda: timeit.timeit(work, "gc.enable()", number=1)


def _in_turn(plan: Plan, ways: Mapping[str, Callable[[], float]]) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {name: [] for name in ways}
    for round_ in range(plan.runs):
        for name in reversed(list(ways)) if round_ % 2 else ways:
            found[name].append(ways[name]())
    return found


@contextlib.contextmanager
def _tiny_sweep(runs: int, work: float) -> Iterator[list[object]]:
    """The command for so many runs, each of which computes for `work` seconds."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tiny.py").write_text(_MODEL)
        (file := Path(folder, "tiny.toml")).write_text(_FILE)
        options = [f"--seeds={runs}", f"--set=federation.params.work={work}", "--quiet"]
        yield [
            "-m",
            "federate_sdk",
            "sweep",
            file,
            "--metric=tiny.py:score",
            f"--out={folder}/study",
            *options,
        ]
