"""DEVS: the flattened simulator against xdevs, and the distributed algorithms against each other.

Results are compared before any figure is printed, so nothing can be faster by doing less.
"""

import functools
import gc
import importlib.util
import re
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import process_time
from typing import Final

import click

from benchmarks import devs_pairs, devstone
from federate_sdk.launcher.library_run import run_embedded
from federate_sdk.regulators.devs import ALGORITHMS

STONES: Final = (("LI", 40, 30), ("HI", 30, 20), ("HO", 30, 20), ("HOmod", 8, 8))
SIMULATORS: Final[dict[str, Callable[[str, int, int], devstone.Run]]] = {
    "Tickgate": devstone.tickgate,
    "xdevs": devstone.xdevs,
    "xdevs, flattened": functools.partial(devstone.xdevs, flatten=True),
}

WORK: Final = 50_000
PAIRS: Final = (
    ("staggered", WORK),
    ("short phase", WORK),
    ("in step", WORK),
    ("ping-pong", WORK),
    ("staggered", 0),
)
FILE: Final = f"""
[federation]
name = "pair"
model = '{devs_pairs.__file__}:pair'
rtia = "inline"

[federates]
a.actors = ["a"]
b.actors = ["b", "seen"]
"""


def compare_simulators(runs: int) -> None:
    print(f"DEVStone: CPU milliseconds, median of {runs} runs")
    print(f"{'model':13}{'transitions':>12}  {'simulator':18}{'build':>7}{'run':>7}")
    for stone in STONES:
        seconds: dict[str, list[tuple[float, float]]] = {name: [] for name in SIMULATORS}
        counts = set()
        for _ in range(runs):
            for name, build in SIMULATORS.items():
                began = process_time()
                run = build(*stone)
                building = process_time() - began
                gc.collect()
                began = process_time()
                counts.add(run())
                seconds[name].append((building, process_time() - began))
        if len(counts) > 1:
            raise click.ClickException(f"The simulators disagree on {stone}: {counts}.")
        ((internal, external, _),) = counts
        for name, times in seconds.items():
            build_ms, run_ms = (1000 * statistics.median(t) for t in zip(*times, strict=True))
            label = "{} {}x{}".format(*stone)
            print(f"{label:13}{internal + external:12,}  {name:18}{build_ms:7.0f}{run_ms:7.0f}")


def compare_algorithms(periods: int) -> None:
    print(f"Two federates, inline, {periods} periods. Calls are totals; seconds, the larger of two")
    heads = "".join(f"{h:>10}" for h in ("advances", "queries", "lookahead", "in calls", "wall"))
    print(f"{'pattern':13}{'work':>8}  {'algorithm':9}{heads}")
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch, "federation.toml")).write_text(FILE, "utf-8")
        for pattern, work in PAIRS:
            recorded = set()
            for algorithm in ALGORITHMS:
                settings = {
                    "federation.algorithm": algorithm,
                    "federation.stop_time": periods * devs_pairs.PERIOD,
                    "federation.params.pattern": pattern,
                    "federation.params.work": work,
                }
                notes = run_embedded(file, settings, False, None, Path(scratch))[0].notes
                recorded.add(Path(scratch, "b", "seen.csv").read_bytes())
                if len(recorded) > 1:
                    raise click.ClickException(f"The algorithms disagree on {pattern!r}.")
                figures = (map(float, re.findall(r"[\d.]+", note)) for note in notes)
                *calls, in_calls, wall = zip(*figures, strict=True)
                counts = "".join(f"{sum(each):10.0f}" for each in calls)
                times = f"{max(in_calls):10.3f}{max(wall):10.3f}"
                print(f"{pattern:13}{work:8,}  {algorithm:9}{counts}{times}")


@click.command()
@click.option("--runs", type=click.IntRange(1), default=3, show_default=True)
@click.option("--periods", type=click.IntRange(2), default=30, show_default=True)
def main(runs: int, periods: int) -> None:
    """Print both comparisons. `work` is the length of a loop in each internal transition."""
    if importlib.util.find_spec("xdevs") is None:
        raise click.ClickException("This benchmark needs xdevs: pip install xdevs")
    compare_simulators(runs)
    compare_algorithms(periods)


if __name__ == "__main__":
    main()
