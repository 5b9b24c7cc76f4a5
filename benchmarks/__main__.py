"""Prints lockstep steps per second beside the floor, and the wall time of the F14."""

import contextlib
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import click

_ROOT = Path(__file__).resolve().parent.parent
_SECONDS_LIMIT = 300


@contextlib.contextmanager
def _process(*arguments: object) -> Iterator[subprocess.Popen[str]]:
    command = [sys.executable, "-m", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=_ROOT) as process:
        try:
            yield process
        finally:
            process.kill()


def _ring(server: list[object], federates: list[list[object]]) -> float:
    """Start a server and its federates, and return the slowest federate's rate."""
    with contextlib.ExitStack() as stack:
        hub = stack.enter_context(_process(*server))
        assert hub.stdout
        address = hub.stdout.readline().split()[-1]
        processes = [
            stack.enter_context(_process(*(address if a == "ADDRESS" else a for a in arguments)))
            for arguments in federates
        ]
        return min(float(each.communicate(timeout=_SECONDS_LIMIT)[0]) for each in processes)


def _ours(folder: Path, rtia: str, size: int, steps: int) -> float:
    names = ["Ready", *(f"Link{index}" for index in range(size))]
    classes = "".join(f"(class {name} (attribute val reliable timestamp))" for name in names)
    (fom := folder / "ring.fed").write_text(f"(FED (objects {classes}))")
    return _ring(
        ["rtig", "--port", 0],
        [["benchmarks.lockstep", "ADDRESS", rtia, fom, i, size, steps] for i in range(size)],
    )


def _floor(rtia: str, size: int, steps: int) -> float:
    return _ring(
        ["benchmarks.floor", "hub", size],
        [["benchmarks.floor", "federate", "ADDRESS", rtia, i, steps] for i in range(size)],
    )


def _f14_seconds(folder: Path) -> float:
    command = [sys.executable, "-m", "federate_sdk", "run", "examples/f14", "--out", str(folder)]
    began = perf_counter()
    subprocess.run(command, cwd=_ROOT, check=True, capture_output=True, timeout=_SECONDS_LIMIT)
    return perf_counter() - began


def _spread(values: list[float], form: str) -> str:
    return f"{statistics.median(values):{form}} ({min(values):{form}} to {max(values):{form}})"


@click.command()
@click.option("--federates", type=click.IntRange(2), default=3, show_default=True)
@click.option("--steps", type=click.IntRange(1), default=5000, show_default=True)
@click.option("--runs", type=click.IntRange(1), default=5, show_default=True)
def main(federates: int, steps: int, runs: int) -> None:
    """Measure Tickgate and the floor in turn, and print medians with their range."""
    print(f"Lockstep, {federates} federates: steps per second, median (range) of {runs} runs")
    print(f"{'rtia':9}{'Tickgate':28}{'floor':28}share of the floor", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for rtia in ("inline", "sidecar"):
            ours, floor = [], []
            for _ in range(runs):
                ours.append(_ours(folder, rtia, federates, steps))
                floor.append(_floor(rtia, federates, steps))
            shares = [a / b for a, b in zip(ours, floor, strict=True)]
            rates = f"{_spread(ours, ',.0f'):28}{_spread(floor, ',.0f'):28}"
            print(f"{rtia:9}{rates}{_spread(shares, '.0%')}", flush=True)
        seconds = [_f14_seconds(folder) for _ in range(runs)]
        print(f"`federate run` of the F14, start-up included: {_spread(seconds, '.2f')} s")


main()
