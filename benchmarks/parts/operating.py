"""What it costs to drive a run from Python, and to keep it ready for `federate control`."""

import dataclasses
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from time import perf_counter
from typing import Final

from benchmarks.federations import Site
from benchmarks.measuring import Figure, Plan, Target, ratios
from federate_sdk import Simulation
from federate_sdk.federation_file.reader import read_federation_file
from federate_sdk.federation_file.spec import ControlSpec
from federate_sdk.runtime.centralized import run_centralized
from rti_protocol.net import event_loop

_F14: Final = Path(__file__).resolve().parents[2] / "examples/f14/exact.toml"
_SAMPLES_A_SECOND: Final = 100


def cost(site: Site, plan: Plan) -> Iterator[Figure]:
    stop = 1 if plan.quick else 120
    work: dict[str, Callable[[], object]] = {
        "unbroken": lambda: _unbroken(stop, None),
        "ready": lambda: _unbroken(stop, ControlSpec()),
        "stepped": lambda: _stepped(stop),
    }
    rounds = [{name: _seconds(each) for name, each in work.items()} for _ in range(plan.runs + 1)]
    times = {name: [each[name] for each in rounds[1:]] for name in work}
    for name, what, most in (
        ("ready", "ready for orders", 1.02),
        ("stepped", "sample by sample", 1.3),
    ):
        over = ratios(times[name], times["unbroken"])
        yield Figure(f"one kernel, {what}, over unbroken", "x", over, Target("at most", most))
    starts, resets, steps = zip(*(_distributed() for _ in range(plan.runs)), strict=True)
    yield Figure("distributed, a fresh start", "ms", [1000 * each for each in starts])
    yield Figure("distributed, one sample", "ms", [1000 * each for each in steps])
    yield Figure(
        "distributed, a reset over a start", "x", ratios(resets, starts), Target("under", 0.2)
    )


def _seconds(work: Callable[[], object]) -> float:
    began = perf_counter()
    work()
    return perf_counter() - began


def _unbroken(stop: int, control: ControlSpec | None) -> None:
    """With no report, and without reading the rows back as `run` does."""
    federation = read_federation_file(_F14, [("federation.stop_time", stop)])
    with tempfile.TemporaryDirectory() as out:
        spec = dataclasses.replace(federation, control=control)
        event_loop.run(run_centralized(spec, Path(out), lambda time: None))


def _stepped(stop: int) -> None:
    with Simulation(_F14, outputs=["plane.alpha"], stop_time=stop, centralized=True) as sim:
        for sample in range(1, stop * _SAMPLES_A_SECOND + 1):
            sim.advance(sample / _SAMPLES_A_SECOND)


def _distributed() -> tuple[float, float, float]:
    began = perf_counter()
    with Simulation(_F14, inputs=["law.stick"], outputs=["plane.alpha"]) as sim:
        start = perf_counter() - began
        step = _seconds(lambda: [sim.advance(n / _SAMPLES_A_SECOND) for n in range(1, 51)]) / 50
        return start, _seconds(lambda: sim.reset(seed=1)), step
