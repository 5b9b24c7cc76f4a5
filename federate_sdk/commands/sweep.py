"""The `federate sweep` command."""

import contextlib
import re
import signal
from collections.abc import Iterator
from pathlib import Path
from time import monotonic
from typing import Any, Final

import click

from federate_sdk.commands import options
from federate_sdk.failures import BadInput, Failure, reported
from rti_protocol.names import counted, printable

_VARIED: Final = re.compile(r'((?:"[^"]*"|[^"=])+)=(.*)', re.DOTALL)
_PIECE: Final = re.compile(r"""(?<!\w)(?:"(?:\\.|[^"\\])*"|'[^']*')|.""", re.DOTALL)
"""A whole quoted text, or else one character."""


@click.command()
@options.file
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=V1,V2,...",
    help="Run with each of these values. If it is repeated, with all combinations.",
)
@click.option(
    "--cases",
    type=click.Path(path_type=Path),
    metavar="FILE.csv",
    help="Run each row of this file, whose headings are keys.",
)
@click.option("--seeds", type=click.IntRange(1), metavar="N", help="Run with the seeds 0 to N-1.")
@click.option(
    "--metric",
    metavar="FILE.py:NAME",
    help="A function that takes a run's Results, and returns a dict of numbers.",
)
@click.option(
    "--jobs", type=click.IntRange(1), metavar="N", help="So many runs at once. Default: the cores."
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="study",
    show_default=True,
    metavar="DIR",
    help="The folder for the table, the report and the runs.",
)
@options.settings
@click.option("--timeout", metavar="TIME", help="Fail a run that takes more wall time than this.")
@click.option(
    "--centralized/--distributed",
    default=None,
    help="Run in one kernel, or a process for each federate. Default: the first for a cut.",
)
@click.option(
    "--resume",
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="Start every run from this checkpoint, or from the latest of this results folder.",
)
@click.option(
    "--change",
    multiple=True,
    metavar="ACTOR.NAME=V1,V2,...",
    help="With --resume: vary this at the checkpoint's time. May be repeated.",
)
@click.option("--discard-recorders", is_flag=True, help="Keep only the metrics of each run.")
@options.cluster
def sweep(
    file: Path,
    vary: tuple[str, ...],
    cases: Path | None,
    seeds: int | None,
    metric: str | None,
    jobs: int | None,
    out: Path,
    settings: tuple[str, ...],
    timeout: str | None,
    centralized: bool | None,
    resume: Path | None,
    change: tuple[str, ...],
    discard_recorders: bool,
    cluster: str | None = None,
) -> None:
    """Run a federation for many values and seeds, and write a table with a row for each run.

    The same command again makes only the runs that are missing or have failed.

    Exit status: 0 all done, 1 a run failed, 2 bad input.

    \b
    Examples:
      federate sweep loop.toml --vary federation.params.gain=1,2,4 --metric merit.py:score
      federate sweep loop.toml --cases cases.csv --seeds 5 --timeout 2min
      federate sweep loop.toml --seeds 1000 --cluster tcp://127.0.0.1:8786
      federate sweep loop.toml --resume results --change gain.factor=1,2,4
    """
    from federate_sdk.studies.processes.caller import fork_servers

    began = monotonic()
    with reported(), fork_servers(), contextlib.ExitStack() as stack:
        from federate_sdk.cluster.scheduler import connected
        from federate_sdk.monitor.logs import is_quiet
        from federate_sdk.monitor.output import survive_lost_output
        from federate_sdk.studies.cases import Cases
        from federate_sdk.studies.folder import REPORT_FILE, TABLE_FILE
        from federate_sdk.studies.shared_setup import Setup
        from federate_sdk.studies.study import Study
        from rti_protocol.net.event_loop import stop_signals

        survive_lost_output()
        for number in stop_signals():
            signal.signal(number, signal.default_int_handler)
        if discard_recorders and not metric:
            raise BadInput("--discard-recorders would leave nothing of a run. Add --metric.")
        varied, changed = varied_values("--vary", vary), varied_values("--change", change)
        setup = Setup.of(
            file,
            list(settings),
            metric,
            centralized=centralized,
            resume=resume,
            timeout=timeout,
            keeps_recorders=not discard_recorders,
        )
        try:
            study = Study(setup, Cases(cases, varied, changed, seeds, resumes=bool(resume)))
            dask = None if cluster is None else stack.enter_context(connected(cluster))
            table = study.sweep(out, jobs, dask, has_lines=True)
        except KeyboardInterrupt:
            raise Failure(
                "Interrupted. The same command makes the runs that are missing."
            ) from None
        runs = counted(len(study.cases), "run")
        if not is_quiet():
            earlier = f", {study.reused:,} of them from before" if study.reused else ""
            lines = [
                f"{study.facts.name}: {runs} in {monotonic() - began:.2f} s{earlier}.",
                f"Table: {out / TABLE_FILE}",
                f"Report: {out / REPORT_FILE}",
            ]
            click.echo(printable("\n".join(lines)))
        if table.failed:
            raise Failure(
                f"{table.failed:,} of {runs} failed. {out / TABLE_FILE} has each cause, and the "
                "same command tries those again."
            )


def varied_values(flag: str, texts: tuple[str, ...]) -> dict[str, list[Any]]:
    """The values of each KEY=V1,V2. Each is read as that of `--set` is."""
    found: dict[str, list[Any]] = {}
    for text in texts:
        from federate_sdk.federation_file.overrides import typed_value
        from federate_sdk.federation_file.toml_text import Oversized

        match = _VARIED.fullmatch(text)
        if not match or not all(parts := [each.strip() for each in _split(match[2])]):
            raise BadInput(f"{flag} {text:.200}: write KEY=V1,V2 with no empty value.")
        if (key := match[1].strip()) in found:
            raise BadInput(f"{key} is varied twice. Give all of its values in one place.")
        try:
            found[key] = list(map(typed_value, parts))
        except Oversized as error:
            raise BadInput(f"{flag} {text:.200}: {error}") from None
    return found


def _split(text: str) -> Iterator[str]:
    """At each comma that is within no quotes and no brackets."""
    depth = start = 0
    for piece in _PIECE.finditer(text):
        depth += (piece[0] in ("[", "{")) - (piece[0] in ("]", "}"))
        if piece[0] == "," and depth <= 0:
            yield text[start : piece.start()]
            start = piece.end()
    yield text[start:]
