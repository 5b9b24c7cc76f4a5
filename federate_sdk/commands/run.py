"""The `federate run` command."""

import contextlib
import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

import click

from federate_sdk.commands import options
from federate_sdk.commands.completion import federate_names
from federate_sdk.failures import BadInput, reported

if TYPE_CHECKING:
    from federate_sdk.launcher.live_page import LivePage
    from federate_sdk.launcher.run_results import RunResults


@click.command()
@options.file
@options.out
@click.option("--rtig", metavar="ADDRESS", help="Use this rtig instead of starting one.")
@options.settings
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
@options.trace
@options.trace_kernel
@click.option(
    "--live-from",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Repeat the run that wrote DIR: take its live values, with no device and at full speed.",
)
@options.cluster
@click.option(
    "--listen",
    metavar="HOST",
    help="With --cluster: this host's address for the workers. Default: that of its route to them.",
)
@options.checkpointing
def run(
    file: Path,
    out: Path,
    rtig: str | None,
    settings: tuple[str, ...],
    centralized: bool,
    http: int | None = None,
    record: tuple[str, ...] = (),
    trace: bool = False,
    discard_checkpoints: bool = False,
    trace_kernel: bool = False,
    live_from: Path | None = None,
    cluster: str | None = None,
    listen: str | None = None,
    **checkpointing: Any,
) -> None:
    """Check a federation, then run it, one process for each federate.

    \b
    Examples:
      federate run federation.toml --set 'federates.*.lookahead=0.01'
      federate run federation.toml --http 8080 --record autopilot
      federate run federation.toml --cluster tcp://127.0.0.1:8786
      federate run federation.toml --checkpoint-every 15min
      federate run federation.toml --resume results --change gain.factor=4
    """
    from federate_sdk.federation_file.reader import read_federation_file
    from federate_sdk.federation_file.spec import FederationSpec
    from federate_sdk.launcher.guardian import guard_this_process
    from federate_sdk.launcher.run_results import RunResults
    from federate_sdk.monitor.output import survive_lost_output
    from federate_sdk.monitor.progress import display_for
    from federate_sdk.results.outcome import Outcome
    from federate_sdk.runtime.signals import run_stoppable

    survive_lost_output()
    with reported():
        of_the_rti = {"--rtig": rtig, "--http": http is not None, "--record": record}
        for flag, given in (of_the_rti | {"--trace": trace, "--cluster": cluster}).items():
            if centralized and given:
                raise BadInput(
                    f"--centralized uses no rtig. Leave out one of --centralized and {flag}."
                )
        if rtig is not None and http is not None:
            raise BadInput(
                "The live page is served by the rtig. Leave out --http here, and start the rtig "
                f"at {rtig} with it."
            )
        if cluster is not None and rtig is not None:
            raise BadInput("--cluster serves an rtig of its own. Leave out --rtig.")
        if listen is not None and cluster is None:
            raise BadInput("--listen is for the workers of a cluster. Add --cluster.")
        if live_from:
            settings = (*settings, options.live_from_setting(live_from, out))
        try:
            federation = read_federation_file(file, settings)
        except BadInput as refusal:
            if centralized:
                raise
            from federate_sdk.launcher.preflight import all_mistakes

            guard_this_process()  # The models are built here.
            mistakes = all_mistakes(file, settings, has_own_rtig=rtig is None)
            raise BadInput("\n".join(mistakes) or str(refusal)) from None
        options.check_federate_names(federation, record)
        federation = dataclasses.replace(
            federation,
            record=frozenset(record),
            trace=trace or trace_kernel,
            traces_kernel=trace_kernel,
        )
        federation = options.with_checkpointing(federation, checkpointing, centralized=centralized)
        address = None if rtig is None else options.rtig_address(rtig)
        names = list(federation.federates)
        mode: Final = "centralized" if centralized else "distributed"
        results = RunResults(federation, out, mode, names, discards_checkpoints=discard_checkpoints)
        if centralized:
            from federate_sdk.launcher.in_process import run_in_one_kernel

            with results, display_for(federation, names) as display:
                main = run_in_one_kernel(federation, out, display, results)
                outcome = run_stoppable(main, backstop=guard_this_process())
                results.note(outcome)
        else:
            from federate_sdk.launcher.preforked_workers import forked_workers

            with contextlib.ExitStack() as stack:
                if cluster is None:
                    forked = stack.enter_context(forked_workers(federation))
                else:
                    from federate_sdk.cluster import placing, scheduler

                    placing.refuse_obstacles(federation)
                    dask = stack.enter_context(scheduler.connected(cluster))
                page = stack.enter_context(_live_page(http, results))
                stack.enter_context(results)
                display = stack.enter_context(display_for(federation, names))
                from federate_sdk.launcher.distributed import launch
                from federate_sdk.launcher.recovery import recovering

                async def attempt(spec: FederationSpec) -> Outcome:
                    shared = spec, address, out, display, results, page
                    is_first = spec is federation
                    if cluster is None:
                        return await launch(*shared, forked if is_first else None, pauses=True)
                    async with placing.placed(dask, listen, spec, is_patient=not is_first) as where:
                        return await launch(*shared, placement=where)

                main = recovering(attempt, federation, out, results)
                outcome = run_stoppable(main, computes=False)
                results.note(outcome)
        if summary := results.summary(federation.name, outcome):
            click.echo(summary)


def _live_page(
    port: int | None, results: "RunResults"
) -> "contextlib.AbstractContextManager[LivePage | None]":
    if port is None:
        return contextlib.nullcontext()
    from federate_sdk.launcher.live_page import LivePage

    return LivePage(port, results)
