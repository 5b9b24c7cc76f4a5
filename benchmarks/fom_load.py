"""Prints how long the RPR FOM modules take to load, and a model ten times their size."""

import gc
import re
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import click

from rti_protocol import fom
from rti_protocol.fom.module import INTERACTION_ROOT, OBJECT_ROOT
from rti_protocol.standard_types import STANDARD_TYPES

_RPR = Path(__file__).resolve().parents[2] / "shared" / "foms" / "rpr2"
_SECONDS_TARGET = 0.5
_COPIES = 10
_RATIO_TARGET = 12
_KEPT = {name.encode() for name in (*STANDARD_TYPES, OBJECT_ROOT, INTERACTION_ROOT, "NA")}


def _renamed(content: bytes, copy: int) -> bytes:
    """Give the copy its own classes and types, so that merging cannot fold it into the others."""

    def rename(match: re.Match[bytes]) -> bytes:
        return match[0] if match[1] in _KEPT else b"%s%d" % (match[0], copy)

    return re.sub(rb"<(?:name|dataType|representation)>([^<]+)", rename, content)


def _seconds(sources: list[fom.Source], clock: Callable[[], float]) -> float:
    gc.collect()
    began = clock()
    fom.load(sources)
    return clock() - began


@click.command()
@click.option("--runs", type=click.IntRange(1), default=7, show_default=True)
@click.option("--cpu", is_flag=True, help="Count processor time, which other work disturbs less.")
@click.argument("folder", type=click.Path(path_type=Path), default=_RPR)
def main(runs: int, cpu: bool, folder: Path) -> None:
    """Load the RPR-*.xml modules in FOLDER. Exit with 1 if a target is missed."""
    small = [(path.name, path.read_bytes()) for path in sorted(folder.glob("RPR-*.xml"))]
    if not small:
        print(f"Skipped: {folder} has no RPR FOM modules. Name a folder that has them.")
        return
    large = [(name, _renamed(content, n)) for n in range(_COPIES) for name, content in small]
    clock = time.process_time if cpu else time.perf_counter
    times = [(_seconds(small, clock), _seconds(large, clock)) for _ in range(runs)]
    print(f"{'Processor' if cpu else 'Wall'} time to load, median (range) of {runs} runs")
    for sources, seconds in zip((small, large), zip(*times, strict=True), strict=True):
        module = fom.read(sources)
        print(
            f"{len(sources):3} modules, {sum(len(each) for _, each in sources) / 1e6:.1f} MB, "
            f"{len(module.objects) + len(module.interactions):3} classes, "
            f"{len(module.data_types):4} data types: {statistics.median(seconds):.3f} s "
            f"({min(seconds):.3f} to {max(seconds):.3f})"
        )
    base = statistics.median(one for one, _ in times)
    ratio = statistics.median(many / one for one, many in times)
    print(f"Target: under {_SECONDS_TARGET} s. Measured: {base:.3f} s.")
    print(
        f"Target: {_COPIES} times the size in {_RATIO_TARGET} times as long. Measured: {ratio:.1f}."
    )
    sys.exit(base >= _SECONDS_TARGET or ratio > _RATIO_TARGET)


if __name__ == "__main__":
    main()
