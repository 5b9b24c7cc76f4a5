"""Large models: a village beside mosaik, the cut that chooses itself, and how costs grow.

Each figure is of whole commands, start-up included.
"""

import importlib.util
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from typing import Any, Final, NamedTuple

from benchmarks.federations import Site
from benchmarks.measuring import Figure, Plan, Skipped, Target, ratios
from benchmarks.processes import ROOT, Failed
from federate_sdk.federation_file.toml_writer import toml_of

_MOST_RUNS: Final = 3
_BY_HAND: Final = {
    "star": [["hub", "clock", "line", "sum", "out", "worker[0347]"], ["worker[0-4]"]],
    "pipeline": [["clock", "stage[012]"], ["clock", "stage[01]"]],
    "ring": [["clock0", "stage[01]", "line1"], ["clock*", "stage[02]"]],
}
"""For each shape, the actors of the first federate in the cuts that a person would try."""
_LIKE_FOR_LIKE: Final = {
    "replicas against entities": ("mosaik, entities", "Tickgate, replicas"),
    "both in one simulator": ("mosaik, entities", "Tickgate, a stepper each"),
}
"""Each figure says how many times as fast as mosaik Tickgate is."""
_MEASURED: Final = """
import json, resource, subprocess, sys
out = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, text=True, check=True).stdout
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([used.ru_utime + used.ru_stime, used.ru_maxrss, out]))
"""
"""A parent of its own, since the system keeps only the greatest size among all children."""


class _Cost(NamedTuple):
    seconds: float
    cpu: float
    memory: int
    output: str


def village(site: Site, plan: Plan) -> Iterator[Figure]:
    if importlib.util.find_spec("mosaik") is None:
        raise Skipped("mosaik is not installed")
    houses, rounds = 10 if plan.quick else 1000, range(min(plan.runs, _MOST_RUNS))
    for processes, where in (1, "one process"), (2, "two processes"):
        ways = {
            "mosaik, entities": ("mosaik", processes),
            "Tickgate, replicas": ("tickgate", houses),
            "Tickgate, a stepper each": ("tickgate", processes),
        }
        costs = [[_village(s, houses, processes, n) for s, n in ways.values()] for _ in rounds]
        if len({each.output.splitlines()[-1] for each in costs[0]}) > 1:
            raise Failed("mosaik and Tickgate come to different prices.")
        seconds = {way: [each[n].seconds for each in costs] for n, way in enumerate(ways)}
        for way, values in seconds.items():
            yield Figure(f"{where}: {way}", "s", values)
        for name, (theirs, ours) in _LIKE_FOR_LIKE.items():
            gains = ratios(seconds[theirs], seconds[ours])
            yield Figure(f"{where}: {name}", "x", gains, Target("at least", 2))
    small, large = (_village("tickgate", count, 1, count) for count in (houses, 10 * houses))
    most = Target("at most", 12)
    yield Figure("10 times the houses: time", "x", [large.seconds / small.seconds], most)
    yield Figure("10 times the houses: memory", "x", [large.memory / small.memory], most)


def chosen_cuts(site: Site, plan: Plan) -> Iterator[Figure]:
    stop, work = (8, 1000) if plan.quick else (150, 400_000)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for shape, cuts in _BY_HAND.items():
            files = [
                _write(folder / f"{n}.toml", _cut(shape, stop, {"work": work}, first))
                for n, first in enumerate(cuts)
            ]
            (chosen := folder / "chosen.toml").write_text(
                _federate("cut", files[0], "--into=2").output
            )
            runs: list[list[Any]] = [
                [files[0], "--centralized"],
                *[[each] for each in (chosen, *files)],
            ]
            rounds = [
                [_federate("run", *each, "-q", "--out", folder / "out").seconds for each in runs]
                for _ in range(min(plan.runs, _MOST_RUNS))
            ]
            alone, ours, *by_hand = zip(*rounds, strict=True)
            over = ratios(ours, min(by_hand, key=sum))
            yield Figure(f"{shape}: over the best by hand", "x", over, Target("at most", 1.1))
            gain = Target("at least", 1.6) if shape == "ring" else None
            yield Figure(f"{shape}: gain over one kernel", "x", ratios(alone, ours), gain)


def growth(site: Site, plan: Plan) -> Iterator[Figure]:
    """The CPU time for 10 times the size, less that for a size of 2."""
    with tempfile.TemporaryDirectory() as scratch:
        file, out = Path(scratch, "f.toml"), f"--out={Path(scratch, 'out')}"
        for name, (size, document) in _GROWING.items():
            command = ("check", file) if name == "named actors" else ("run", file, out)
            costs = []
            for n in (2, 3, 30) if plan.quick else (2, size, 10 * size):
                _write(file, document(n))
                tries = range(1 if n > size or plan.quick else _MOST_RUNS)
                costs.append(min(_federate(*command, "-q").cpu for _ in tries))
            ratio = (costs[2] - costs[0]) / max(costs[1] - costs[0], 0.01)
            yield Figure(f"{10 * size:,} {name} over {size:,}", "x", [ratio], Target("under", 16))


def _cut(shape: str, stop: int, params: dict[str, int], first: list[str]) -> dict[str, Any]:
    head = {"name": shape, "model": f"benchmarks.shapes:{shape}", "stop_time": stop}
    federates = {"a": {"actors": first}, "b": {"actors": ["*"]}}
    return {"federation": head | {"params": params}, "federates": federates}


def _ring_of(n: int) -> dict[str, Any]:
    federates = {f"f{each}": {"actors": [f"n{each}_*"]} for each in range(n)}
    return _cut("federates", 20, {"n": n}, []) | {"federates": federates}


def _instances(n: int) -> dict[str, Any]:
    federates = {
        name: {"model": f"benchmarks.shapes:{name}", "lookahead": 0.1, "params": {"n": n}}
        for name in ("publishers", "subscribers")
    }
    return {"federation": {"name": "instances", "stop_time": 3}, "federates": federates}


_GROWING: Final[dict[str, tuple[int, Callable[[int], dict[str, Any]]]]] = {
    "cut wires": (1500, lambda n: _cut("cut_wires", 3, {"n": n}, ["a*"])),
    "delays": (300, lambda n: _cut("delays", 3, {"n": n}, ["a*"])),
    "named actors": (5000, lambda n: _cut("clocks", 3, {"n": n}, [f"a{k}" for k in range(n // 2)])),
    "publishers": (500, _instances),
    "federates": (10, _ring_of),
}


def _write(file: Path, document: dict[str, Any]) -> Path:
    file.write_text(toml_of(document))
    return file


def _village(system: str, houses: int, processes: int, simulators: int) -> _Cost:
    return _python("benchmarks.village", system, houses, processes, simulators)


def _federate(*words: object) -> _Cost:
    return _python("federate_sdk", *words)


def _python(module: str, *words: object) -> _Cost:
    command, began = [sys.executable, "-m", module, *map(str, words)], perf_counter()
    done = subprocess.run(
        [sys.executable, "-Sc", _MEASURED, *command], capture_output=True, text=True, cwd=ROOT
    )
    if done.returncode:
        raise Failed(f"{module} has failed: {done.stderr[-2000:]}")
    return _Cost(perf_counter() - began, *json.loads(done.stdout))
