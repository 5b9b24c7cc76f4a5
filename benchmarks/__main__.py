"""`python -m benchmarks`: runs the parts, prints their figures, and writes JSON and the chart."""

import dataclasses
import importlib.metadata
import importlib.util
import json
import os
import platform
import re
import shutil
import signal
import sys
from pathlib import Path
from time import perf_counter
from typing import Any, Final

import click
import psutil

from benchmarks import chart
from benchmarks.commits import unpacked
from benchmarks.federations import OF_COMMIT, SYSTEMS, Site
from benchmarks.measuring import Plan, Skipped
from benchmarks.parts import PARTS, Part, lockstep
from benchmarks.probe import Probe
from benchmarks.processes import Failed
from rti_protocol import __version__, compiled
from rti_protocol.names import listing, suggest

_QUICK_STEPS: Final = 12
_NOT_QUICK: Final = ("lockstep8", "lockstep32")


def _machine() -> dict[str, object]:
    cpus = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpus.read_text()) if cpus.exists() else None
    return {
        "processor": model[1] if model else platform.machine(),
        "cores": len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9, 1),
        "system": f"{platform.system()} {platform.release().partition('-')[0]}",
        "load_at_start": round(psutil.getloadavg()[0], 2),
    }


def _versions() -> dict[str, str]:
    found = filter(importlib.util.find_spec, ("uvloop", "msgpack", "helics"))
    python = f"{platform.python_implementation()} {platform.python_version()}"
    return {"python": python, "tickgate": __version__, "step": compiled.description()} | {
        name: importlib.metadata.version(name) for name in found
    }


def _systems(text: str | None, commit: str | None) -> list[str]:
    names = list(dict.fromkeys(re.split(r"\s*,\s*", text.lower()))) if text else list(SYSTEMS)
    for name in names:
        if name not in SYSTEMS:
            raise click.UsageError(f"There is no system {name!r}. {suggest(name, SYSTEMS)}")
    if not commit:
        if text and {*OF_COMMIT.values()}.intersection(names):
            raise click.UsageError("Those systems run another commit. Name it with --commit.")
        names = [name for name in names if name not in OF_COMMIT.values()]
    if "helics" in names and importlib.util.find_spec("helics") is None:
        missing = "HELICS is not installed: pip install '.[helics]'."
        if text:
            raise click.UsageError(missing)
        click.echo(f"{missing} Going on without it, and without the targets that it sets.")
        names.remove("helics")
    return names


def _parts(names: tuple[str, ...], federates: int | None, quick: bool) -> dict[str, Part]:
    for name in names:
        if name not in PARTS:
            raise click.UsageError(f"There is no part {name!r}. {suggest(name, PARTS)}")
    parts = {name: PARTS[name] for name in names}
    if federates:
        name = f"lockstep{federates}"
        parts[name] = PARTS.get(name) or lockstep(federates)
    return parts or {n: part for n, part in PARTS.items() if not (quick and n in _NOT_QUICK)}


def _probe(name: str, command: str) -> Probe:
    try:
        probe = Probe(name, command)
    except ValueError as error:
        raise click.UsageError(f"Cannot read the command {command!r}: {error}.") from None
    if "{pid}" not in command:
        raise click.UsageError("Write {pid} in the command, where it takes the process's id.")
    if shutil.which(probe.words[0]) is None:
        raise click.UsageError(f"There is no program {probe.words[0]!r}. Install it.")
    return probe


def _summarize(results: dict[str, Any]) -> None:
    verdicts = {
        f"{name}: {figure}": each["met"]
        for name, result in results.items()
        for figure, each in result["figures"].items()
        if each["target"]
    }
    took = sum(result["seconds"] for result in results.values())
    click.echo(f"\nMet {sum(verdicts.values())} of {len(verdicts)} targets, in {took:.0f} s.")
    for name in (name for name, met in verdicts.items() if not met):
        click.echo(f"  Missed {name}")
    for name in (name for name, result in results.items() if "skipped" in result):
        click.echo(f"  Skipped {name}")


def _measure(name: str, part: Part, plan: Plan, site: Site) -> dict[str, Any]:
    click.echo(f"\n{name}: {part.title}")
    began = perf_counter()
    result: dict[str, Any] = {"title": part.title, "figures": {}}
    try:
        with site:
            for figure in part.measure(site, plan):
                click.echo(figure)
                result["figures"][figure.name] = figure.as_json()
    except Skipped as reason:
        click.echo(f"  Skipped: {reason}.")
        result["skipped"] = str(reason)
    except (Failed, psutil.NoSuchProcess) as failure:
        click.echo(f"  FAILED: {failure}", err=True)
        # Not its text, whose traceback has this machine's paths.
        result["failed"] = True
    return result | {"seconds": round(perf_counter() - began, 1)}


def _folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise click.UsageError(f"Cannot make {path}: {error.strerror}. Name another.") from None
    return path.resolve()


_FOLDER = click.Path(file_okay=False, writable=True, path_type=Path)


@click.command(epilog="\b\nParts:\n" + "\n".join(f"  {n:12}{p.title}" for n, p in PARTS.items()))
@click.argument("names", metavar="[PART]...", nargs=-1)
@click.option("--runs", type=click.IntRange(1), default=Plan.runs, show_default=True)
@click.option(
    "--seconds",
    type=click.FloatRange(0.001, 30),
    default=Plan.seconds,
    show_default=True,
    help="The length of each run.",
)
@click.option("--steps", type=click.IntRange(1), help="The steps of each run, whatever they take.")
@click.option("--quick", is_flag=True, help="One tiny run, to see that the parts work.")
@click.option("--systems", help=f"Some of {','.join(SYSTEMS)}.")
@click.option("--commit", help="A git commit of Tickgate, to measure as a further system.")
@click.option("--federates", type=click.IntRange(2), help="Run a lockstep ring of this size.")
@click.option("--out", type=_FOLDER, default="results", help="For bench.json and bench.png.")
@click.option("--profile", type=_FOLDER, help="For a cProfile file of each rtig and federate.")
@click.option(
    "--attach",
    nargs=2,
    metavar="PROCESS COMMAND",
    help="Run a tool on one process, such as 'inline rtig', 'inline f0' or 'sidecar f0 rtia', "
    "once all have joined. {pid} in the command is its id. SIGINT ends the tool.",
)
def main(
    names: tuple[str, ...],
    runs: int,
    seconds: float,
    steps: int | None,
    quick: bool,
    systems: str | None,
    commit: str | None,
    federates: int | None,
    out: Path,
    profile: Path | None,
    attach: tuple[str, str] | None,
) -> None:
    """Measure the parts named, or all, and print medians with their range beside the targets.

    The exit status is 1 if a part fails. A missed target is no failure.

    \b
    Examples:
      python -m benchmarks lockstep3 stream --runs 3 --systems inline,floor
      python -m benchmarks ping --systems inline --attach 'inline rtig' 'strace -c -p {pid}'
    """
    parts, probe = _parts(names, federates, quick), attach and _probe(*attach)
    if quick:
        runs, steps = 1, steps or _QUICK_STEPS
    plan = Plan(runs, seconds, steps, _systems(systems, commit), quick)
    file, profile = _folder(out) / "bench.json", profile and _folder(profile)
    comparable = not (quick or profile or probe)
    results: dict[str, Any] = {}
    try:
        tree = click.get_current_context().with_resource(unpacked(commit)) if commit else None
    except Failed as failure:
        raise click.UsageError(str(failure)) from None
    report = {
        "machine": _machine(),
        "versions": _versions() | {"commit": commit},
        "plan": dataclasses.asdict(plan) | {"comparable": comparable},
        "parts": results,
    }
    click.echo("Each figure is a median, with its range. Ratios are taken round by round.")
    click.echo(compiled.description())
    if not comparable:
        click.echo("With --quick, --profile or --attach, the figures and verdicts prove nothing.")
    # An earlier chart must not stand beside these figures.
    (picture := out / "bench.png").unlink(missing_ok=True)
    for name, part in parts.items():
        results[name] = _measure(name, part, plan, Site(name, profile, probe, tree))
        file.write_text(json.dumps(report, indent=1) + "\n")

    _summarize(results)
    click.echo(f"Wrote {out / 'bench.json'}")
    if chart.draw(report, picture):
        click.echo(f"Wrote {picture}")
    if failed := [name for name, result in results.items() if "failed" in result]:
        raise click.ClickException(f"These parts failed: {', '.join(failed)}.")
    if probe and probe.name not in probe.seen:
        there = listing(probe.seen, 40) if probe.seen else "none to attach to"
        raise click.UsageError(f"No process was called {probe.name!r}. There were {there}.")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    main(prog_name="python -m benchmarks")
