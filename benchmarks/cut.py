"""Prints how much faster a compute-heavy model runs cut in two than centralized."""

import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter

import click

_FILE = """
[federation]
name = "heavy"
model = '{model}:halves'
stop_time = {steps}

[federates.left]
actors = ["left*"]

[federates.right]
actors = ["right*"]
"""


def _run(file: Path, out: Path, *options: str) -> tuple[float, list[bytes]]:
    command = [sys.executable, "-m", "federate_sdk", "run", str(file), "--out", str(out), *options]
    began = perf_counter()
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return perf_counter() - began, [path.read_bytes() for path in sorted(out.rglob("*.csv"))]


def _two_halves_apart(file: Path, steps: int) -> float:
    """The ceiling: two processes that each do half the work, and never wait for each other."""
    half = ("--centralized", "--set", f"federation.stop_time={steps // 2}")
    with ThreadPoolExecutor() as pool:
        runs = [pool.submit(_run, file, file.with_name(name), *half) for name in ("one", "two")]
        return max(each.result()[0] for each in runs)


@click.command()
@click.option("--steps", type=click.IntRange(1), default=800, show_default=True)
@click.option("--runs", type=click.IntRange(1), default=3, show_default=True)
def main(steps: int, runs: int) -> None:
    """Time `federate run` both ways in turn, start-up included, and compare the results."""
    ratios, ceilings = [], []
    with tempfile.TemporaryDirectory() as name:
        model = Path(__file__).with_name("heavy_model.py").resolve()
        (file := Path(name, "federation.toml")).write_text(_FILE.format(model=model, steps=steps))
        for _ in range(runs):
            whole, expected = _run(file, Path(name, "whole"), "--centralized")
            cut, found = _run(file, Path(name, "cut"))
            if found != expected:
                raise click.ClickException(
                    "The cut run wrote other bytes than the centralized one."
                )
            ratios.append(whole / cut)
            ceilings.append(whole / _two_halves_apart(file, steps))
            print(f"  centralized {whole:.1f} s, cut in two {cut:.1f} s", flush=True)
    for what, values in (("A heavy model cut in two", ratios), ("The ceiling", ceilings)):
        spread = f"{min(values):.2f} to {max(values):.2f}"
        print(f"{what}: {statistics.median(values):.2f} ({spread}) times as fast as centralized")


main()
