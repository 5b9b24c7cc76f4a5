"""The `federate report` command."""

from pathlib import Path

import click

from federate_sdk.failures import BadInput, reported
from rti_protocol.names import printable


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Default: DIR/report.html, or DIR.report.html if DIR has no run.json of its own.",
)
def report(folder: Path, out: Path | None) -> None:
    """Write the report of the results in DIR again.

    The federates that `federate start` wrote to one DIR get one report together.

    \b
    Example:
      federate report results --out f14.html
    """
    from federate_sdk.report.markup import save_page
    from federate_sdk.report.page import plots_page, report_page
    from federate_sdk.results.contents import open_folder
    from federate_sdk.results.run_file import RUN_FILE

    with reported():
        results, whole = open_folder(folder), folder.resolve()
        if results.run:
            page = report_page(results.run, results.recorders, results.unfinished)
        elif results.recorders:
            page = plots_page(whole.name, results.recorders, results.unfinished)
        else:
            raise BadInput(
                f"{folder} has no {RUN_FILE} and no recorder's file. Give the folder that a run's "
                "--out named."
            )
        # With no run.json beside it, the next run into DIR would not know the page for its own.
        is_own = (folder / RUN_FILE).exists()
        out = out or (folder / "report.html" if is_own else Path(f"{whole}.report.html"))
        save_page(out, page, "--out")
        if results.run and results.run["bottleneck"]:
            click.echo(printable(results.run["bottleneck"]["sentence"]))
        click.echo(printable(f"Report: {out}"))
