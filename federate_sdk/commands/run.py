"""The `federate run` and `federate start` commands."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from federate_sdk.commands.completion import federate_names
from federate_sdk.failures import BadInput, reported
from federate_sdk.federation_file.spec import FederationSpec
from rti_protocol import errors
from rti_protocol.names import printable, suggest
from rti_protocol.net.address import resolve_address

if TYPE_CHECKING:
    from federate_sdk.launcher.run_results import Account
    from federate_sdk.results.placement import Outcome

_file = click.argument("file", type=click.Path(path_type=Path))
_out = click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="results",
    show_default=True,
    metavar="DIR",
    help="The folder for the results.",
)
_set = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Override a dotted key of the file; * stands for every federate.",
)
_trace = click.option(
    "--trace", is_flag=True, help="Keep a list of every service call, event and added delay."
)


@click.command()
@_file
@_out
@click.option("--rtig", metavar="ADDRESS", help="Use this rtig instead of starting one.")
@_set
@click.option("--centralized", is_flag=True, help="Run all models in one kernel, with no RTI.")
@click.option(
    "--http",
    type=click.IntRange(0, 65535),
    metavar="PORT",
    help="Serve the live page on this loopback port. 0 picks a free one.",
)
@click.option(
    "--record",
    multiple=True,
    metavar="NAME",
    shell_complete=federate_names,
    help="Record this federate, for `federate replay`. May be repeated.",
)
@_trace
def run(
    file: Path,
    out: Path,
    rtig: str | None,
    settings: tuple[str, ...],
    centralized: bool,
    http: int | None = None,
    record: tuple[str, ...] = (),
    trace: bool = False,
) -> None:
    """Check a federation, then run it, one process for each federate.

    \b
    Examples:
      federate run federation.toml --set 'federates.*.lookahead=0.01'
      federate run federation.toml --http 8080 --record autopilot
    """
    from federate_sdk.federation_file.reader import read_federation_file
    from federate_sdk.launcher.run_results import Account
    from federate_sdk.monitor.progress import display_for
    from federate_sdk.runtime.signals import run_stoppable

    with reported():
        of_the_rti = {"--rtig": rtig, "--http": http is not None, "--record": record}
        for flag, given in (of_the_rti | {"--trace": trace}).items():
            if centralized and given:
                raise BadInput(
                    f"--centralized uses no rtig. Leave out one of --centralized and {flag}."
                )
        if rtig is not None and http is not None:
            raise BadInput(
                "The live page is served by the rtig. Leave out --http here, and start the rtig "
                f"at {rtig} with it."
            )
        try:
            federation = read_federation_file(file, settings)
        except BadInput as refusal:
            if centralized:
                raise
            from federate_sdk.launcher.preflight import all_mistakes

            mistakes = all_mistakes(file, settings, alone=rtig is None)
            raise BadInput("\n".join(mistakes) or str(refusal)) from None
        _check_names(federation, record)
        federation = dataclasses.replace(federation, record=frozenset(record), trace=trace)
        address = None if rtig is None else _address(rtig)
        names = list(federation.federates)
        account = Account(federation, out, "centralized" if centralized else "distributed", names)
        if centralized:
            from federate_sdk.launcher.in_process import run_in_one_kernel

            with account, display_for(federation, names) as display:
                outcome = run_stoppable(run_in_one_kernel(federation, out, display, account))
                account.notes = outcome.notes
        else:
            from federate_sdk.launcher.preforked_workers import forked_workers

            with (
                forked_workers(federation) as forked,
                account,
                display_for(federation, names) as display,
            ):
                from federate_sdk.launcher.distributed import launch

                main = launch(federation, address, out, display, account, http, forked)
                outcome = run_stoppable(main, computes=False)
                account.notes = outcome.notes
        _summarize(federation.name, outcome, out, account)


@click.command()
@_file
@click.argument("name", shell_complete=federate_names)
@_out
@click.option("--rtig", metavar="ADDRESS", help="HOST[:PORT]. Default: TICKGATE_RTIG.")
@_set
@click.option("--record", is_flag=True, help="Record this federate, for `federate replay`.")
@_trace
def start(
    file: Path,
    name: str,
    out: Path,
    rtig: str | None,
    settings: tuple[str, ...],
    record: bool = False,
    trace: bool = False,
) -> None:
    """Run one federate of a federation. It waits for the rtig and for the others.

    \b
    Example:
      federate start federation.toml aircraft --rtig 127.0.0.1:60400
    """
    from federate_sdk.federation_file.reader import read_federation_file
    from federate_sdk.launcher.in_process import start_federate
    from federate_sdk.launcher.run_results import Account
    from federate_sdk.monitor.progress import display_for
    from federate_sdk.runtime.signals import run_stoppable

    with reported():
        federation = read_federation_file(file, settings)
        _check_names(federation, [name])
        recorded = frozenset([name] if record else [])
        federation = dataclasses.replace(federation, record=recorded, trace=trace)
        address = _address(rtig)
        account = Account(federation, out, "start", [name])
        with account, display_for(federation, [name]) as display:
            outcome = run_stoppable(
                start_federate(federation, name, address, out, display, account)
            )
            account.notes = outcome.notes
        _summarize(name, outcome, out, account)


def _check_names(federation: FederationSpec, named: Iterable[str]) -> None:
    for name in named:
        if name not in federation.federates:
            raise BadInput(
                f"{federation.path} has no federate {name!r}. {suggest(name, federation.federates)}"
            )
        if federation.federates[name].outside:
            raise BadInput(
                f"{federation.path}: federates.{name} is outside, so Tickgate neither starts nor "
                "records it. Start it yourself, with the address of the rtig's --fedpro port."
            )


def _address(text: str | None) -> str:
    try:
        return str(resolve_address(text))
    except errors.InvalidArgument as error:
        raise BadInput(str(error)) from None


def _summarize(name: str, outcome: "Outcome", out: Path, account: "Account") -> None:
    from federate_sdk.monitor.logs import is_quiet

    lines = [f"{name} finished in {account.seconds:.2f} s. Results are in {out}"]
    rows = outcome.rows | {path: n for path, n in account.rows.items() if path not in outcome.rows}
    width = max(map(len, rows), default=0)
    for path, count in rows.items():
        lines.append(f"  {path:{width}}  {count:>8,} {'row' if count == 1 else 'rows'}")
    lines += [*outcome.notes, *account.remarks]
    # The exit status does not tell of a loss that the run went on after.
    if shown := account.losses if is_quiet() else lines:
        click.echo(printable("\n".join(shown)))
