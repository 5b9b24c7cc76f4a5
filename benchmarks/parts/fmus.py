"""FMUs that `[connections]` wires: what the exchange costs, and what a second core gains.

Both take the FMU `sprung_mass` of the example `two-masses`, in a ring: each one's anchor is the
position of the one before. A rate is from the difference of a long run and a run of one step, so it
leaves out compiling, loading and starting processes.
"""

import contextlib
import importlib.util
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import perf_counter
from timeit import timeit
from typing import Any, Final

from benchmarks.federations import Site
from benchmarks.measuring import Figure, Plan, Skipped, Target, ratios
from benchmarks.processes import Failed
from federate_sdk import run
from federate_sdk.shipped_examples import copy_example

_STEP: Final = 0.001
_ANCHOR, _POSITION = 0, 2
_HEAVY_SUBSTEPS: Final = 300_000
"""Some milliseconds for each step."""


def beside_fmpy(site: Site, plan: Plan) -> Iterator[Figure]:
    steps = 20 if plan.quick else 40_000
    with _compiled() as folder:
        file = _ring(folder, 10, "isolate = false\nrecord = []")
        recorded = _ring(folder, 10, "isolate = false", "recorded")
        ours = run(recorded, stop_time=20 * _STEP, centralized=True)["m0/position"].values[-1]
        if ours != (theirs := _plain_loop(folder, 10, 20)):
            raise Failed(f"Tickgate comes to {ours}, and the plain loop to {theirs}.")
        rates = _rates(
            plan,
            steps,
            {
                "Tickgate": lambda n: run(file, stop_time=n * _STEP, centralized=True),
                "FMPy": lambda n: _plain_loop(folder, 10, n),
            },
        )
    yield from (Figure(name, "steps/s", each) for name, each in rates.items())
    share = ratios(rates["Tickgate"], rates["FMPy"])
    yield Figure("Tickgate / FMPy", "times", share, Target("at least", 1))


def on_two_cores(site: Site, plan: Plan) -> Iterator[Figure]:
    steps, substeps = (5, 1000) if plan.quick else (600, _HEAVY_SUBSTEPS)
    with _compiled() as folder:
        file = _ring(folder, 2, f"isolate = false\nstart.substeps = {substeps}")

        def command(*options: str) -> Callable[[int], object]:
            words = "-m", "federate_sdk", "run", file, f"--out={folder / 'results'}", *options
            return lambda n: site.time("the run", *words, f"--set=federation.stop_time={n * _STEP}")

        ways = {"one kernel": command("--centralized"), "two federates": command()}
        rates = _rates(plan, steps, ways)
    yield from (Figure(name, "steps/s", each) for name, each in rates.items())
    gain = ratios(rates["two federates"], rates["one kernel"])
    yield Figure("two federates / one kernel", "times", gain, Target("at least", 1.6))


def isolation(site: Site, plan: Plan) -> Iterator[Figure]:
    steps = 5 if plan.quick else 5000
    with _compiled() as folder:

        def way(isolate: str) -> Callable[[int], object]:
            file = _ring(folder, 10, f"isolate = {isolate}\nrecord = []", isolate)
            return lambda n: run(file, stop_time=n * _STEP, centralized=True)

        ways = {"isolated": way("true"), "shared": way("false")}
        rates = _rates(plan, steps, ways)
        # A run of one step is nearly all start-up, which `_rates` leaves out.
        starts = {
            n: [1000 * timeit(partial(w, 1), number=1) for _ in rates[n]] for n, w in ways.items()
        }
    for name in ways:
        yield Figure(name, "steps/s", rates[name])
        yield Figure(f"{name}, a run of one step", "ms", starts[name])
    yield Figure("shared / isolated", "times", ratios(rates["shared"], rates["isolated"]))


def _rates(
    plan: Plan, steps: int, ways: dict[str, Callable[[int], object]]
) -> dict[str, list[float]]:
    def seconds(name: str, count: int) -> float:
        began = perf_counter()
        ways[name](count)
        return perf_counter() - began

    rates: dict[str, list[float]] = {name: [] for name in ways}
    for number in range(plan.runs):
        for name in reversed(ways) if number % 2 else ways:
            start_up = 0 if plan.quick else seconds(name, 1)
            rates[name].append(steps / (seconds(name, steps + 1) - start_up))
    return rates


@contextlib.contextmanager
def _compiled() -> Iterator[Path]:
    """A folder in which `fmu` is the FMU, with a binary."""
    if not importlib.util.find_spec("fmpy") or not shutil.which("cc"):
        raise Skipped("it needs the extra `fmi`, and a C compiler")
    from federate_sdk.adapters.fmi.package import Package

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        source = copy_example("two-masses", folder).with_name("sprung_mass")
        (folder / "fmu").mkdir()
        Package(source).unpack(folder / "fmu")
        yield folder


def _ring(folder: Path, count: int, keys: str, name: str = "ring") -> Path:
    tables = [
        f'[federates.m{n}]\nfmu = "fmu"\nstart.position = {n}\n{keys}\n' for n in range(count)
    ]
    wires = [f'"m{n}.anchor" = "m{(n - 1) % count}.position"\n' for n in range(count)]
    head = f'[federation]\nname = "ring"\nstop_time = 1\nstep = {_STEP}\n'
    (file := folder / f"{name}.toml").write_text(
        "".join([head, *tables, "[connections]\n", *wires])
    )
    return file


def _plain_loop(folder: Path, count: int, steps: int) -> float:
    """Gives the first one's last position."""
    from federate_sdk.adapters.fmi.binary import load
    from federate_sdk.adapters.fmi.package import Package

    # FMPy's own objects and calls. Only its loader refuses an FMU that lacks unused functions.
    library = Package(folder / "fmu").loadable()
    fmus: list[Any] = [load(library, folder / "fmu", f"m{n}") for n in range(count)]
    for number, fmu in enumerate(fmus):
        fmu.instantiate()
        fmu.setupExperiment()
        fmu.setReal([_POSITION], [number])
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
    pairs = [(fmus[n - 1], fmu) for n, fmu in enumerate(fmus)]
    for step in range(steps):
        for source, target in pairs:
            target.setReal([_ANCHOR], source.getReal([_POSITION]))
        time = step / 1000
        length = (step + 1) / 1000 - time
        for fmu in fmus:
            fmu.doStep(time, length)
    (position,) = fmus[0].getReal([_POSITION])
    for fmu in fmus:
        fmu.terminate()
        fmu.freeInstance()
    return float(position)
