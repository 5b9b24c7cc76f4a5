"""The `federate start` command."""

import dataclasses
from pathlib import Path
from typing import Any

import click

from federate_sdk.commands import options
from federate_sdk.commands.completion import federate_names
from federate_sdk.failures import reported


@click.command()
@options.file
@click.argument("name", shell_complete=federate_names)
@options.out
@click.option("--rtig", metavar="ADDRESS", help="HOST[:PORT]. Default: TICKGATE_RTIG.")
@options.settings
@click.option("--record", is_flag=True, help="Record this federate, for `federate replay`.")
@options.trace
@options.trace_kernel
@options.checkpointing
def start(
    file: Path,
    name: str,
    out: Path,
    rtig: str | None,
    settings: tuple[str, ...],
    record: bool = False,
    trace: bool = False,
    discard_checkpoints: bool = False,
    trace_kernel: bool = False,
    **checkpointing: Any,
) -> None:
    """Run one federate of a federation. It waits for the rtig and for the others.

    \b
    Example:
      federate start federation.toml aircraft --rtig 127.0.0.1:60400
    """
    from federate_sdk.federation_file.reader import read_federation_file
    from federate_sdk.launcher.guardian import guard_this_process
    from federate_sdk.launcher.in_process import start_federate
    from federate_sdk.launcher.run_results import RunResults
    from federate_sdk.monitor.output import survive_lost_output
    from federate_sdk.monitor.progress import display_for
    from federate_sdk.runtime.signals import run_stoppable

    survive_lost_output()
    with reported():
        federation = read_federation_file(file, settings)
        options.check_federate_names(federation, [name])
        recorded = frozenset([name] if record else [])
        federation = dataclasses.replace(
            federation, record=recorded, trace=trace or trace_kernel, traces_kernel=trace_kernel
        )
        federation = options.with_checkpointing(federation, checkpointing, only=name)
        address = options.rtig_address(rtig)
        results = RunResults(
            federation, out, "start", [name], discards_checkpoints=discard_checkpoints
        )
        with results, display_for(federation, [name]) as display:
            main = start_federate(federation, name, address, out, display, results)
            outcome = run_stoppable(main, backstop=guard_this_process())
            results.note(outcome)
        if summary := results.summary(name, outcome):
            click.echo(summary)
