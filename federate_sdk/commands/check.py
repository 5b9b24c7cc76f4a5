"""The `federate check` command."""

import contextlib
import json
import sys
from pathlib import Path

import click

from federate_sdk.checks.finding import Finding
from federate_sdk.commands import options
from federate_sdk.failures import BadInput
from rti_protocol.names import counted, printable


@click.command()
@options.file
@options.settings
@click.option(
    "--shared-rtig",
    is_flag=True,
    help="Federates outside the file may publish too, as with `run --rtig` and `start`.",
)
@click.option("--strict", is_flag=True, help="Exit with status 2 on warnings too.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def check(
    file: Path,
    settings: tuple[str, ...],
    shared_rtig: bool = False,
    strict: bool = False,
    as_json: bool = False,
) -> None:
    """Build the models and report every mistake, without running.

    It also prints by how much each value is delayed, or for a cut model the wires that cost the
    most. The exit status is 2 if there is an error.

    \b
    Example:
      federate check federation.toml --set 'federates.*.lookahead=0.01'
    """
    from federate_sdk.checks.file_check import FileCheck
    from federate_sdk.launcher.guardian import guard_this_process
    from federate_sdk.monitor.logs import is_quiet
    from federate_sdk.monitor.wait_notices import explaining_waits

    guard_this_process()
    checked = FileCheck()
    # What a model prints while it is built must not spoil the JSON.
    with (
        explaining_waits(lambda: checked.activity),
        contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout),
    ):
        checked.check(file, settings, has_own_rtig=not shared_rtig)
    errors = sum(each.is_error for each in checked.findings)
    warnings = len(checked.findings) - errors
    if as_json:
        found = [_as_json(each) for each in checked.findings]
        click.echo(json.dumps({"findings": found, "notes": checked.notes}, indent=2))
    else:
        for note in () if is_quiet() else checked.notes:
            click.echo(printable(note))
        for each in checked.findings:
            if each.is_error or strict or not is_quiet():
                click.echo(printable(f"{_level(each).title()}: {each}"), err=True)
        if not is_quiet():
            click.echo(printable(f"{file}: {_totals(errors, warnings)}."))
    if errors or (strict and warnings):
        sys.exit(BadInput.status)


def _level(finding: Finding) -> str:
    return "error" if finding.is_error else "warning"


def _as_json(finding: Finding) -> dict[str, object]:
    return {
        "level": _level(finding),
        "kind": finding.kind,
        "federates": finding.federates,
        "text": finding.text,
    }


def _totals(errors: int, warnings: int) -> str:
    counts = [counted(n, noun) for n, noun in ((errors, "error"), (warnings, "warning")) if n]
    return ", ".join(counts if errors else [*counts, "no mistake found"])
