"""The `federate compare` command."""

import functools
import math
import sys
from decimal import Decimal
from pathlib import Path
from typing import Final

import click

from federate_sdk.failures import BadInput, reported
from rti_protocol.names import counted, printable
from rti_protocol.options import duration

_PLOT: Final = Path("comparison.html")


def _amount(context: click.Context, option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise click.BadParameter(f"{value} must be a finite number, zero or more, such as 0.001.")
    return value


_amount_option = functools.partial(click.option, type=float, callback=_amount, metavar="NUMBER")


@click.command()
@click.argument("a", metavar="DIR_A", type=click.Path(path_type=Path))
@click.argument("b", metavar="DIR_B", type=click.Path(path_type=Path))
@_amount_option("--tolerance", "--atol", default=0, help="Allow this absolute error.")
@_amount_option("--rtol", default=0, help="Also allow this share of the larger value.")
@_amount_option(
    "--time-tolerance",
    type=duration,
    metavar="SECONDS",
    help="Pair rows that are so far apart in time, whatever their microsteps.",
)
@_amount_option(
    "--until",
    type=duration,
    metavar="TIME",
    help="Compare only through this model time. The runs need not have completed.",
)
@click.option(
    "--only",
    multiple=True,
    metavar="PATTERN",
    help="Compare only these recorders, such as 'aircraft/*'. May be repeated.",
)
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help=f"Write the page of plots here. Default: {_PLOT}, if the results differ or it exists.",
)
@click.option("--no-plot", is_flag=True, help="Write no page.")
def compare(
    a: Path,
    b: Path,
    tolerance: float,
    rtol: float,
    time_tolerance: float | None,
    only: tuple[str, ...],
    plot: Path | None,
    no_plot: bool,
    until: float | None = None,
) -> None:
    """Compare the recorders of two runs, or two recorders' files.

    Exit status: 0 the same within the tolerance, 1 different, 2 bad input, which includes results
    that are empty, or without --until not complete.

    \b
    Examples:
      federate compare results expected
      federate compare results expected --rtol 1e-9 --plot difference.html
    """
    from federate_sdk.report.comparison import MOST_LISTED, compare_results
    from federate_sdk.report.comparison_page import TITLE, comparison_page
    from federate_sdk.report.differences import Tolerance
    from federate_sdk.report.markup import is_page, one_line, save_page

    with reported():
        if plot and no_plot:
            raise BadInput("Leave out one of --plot and --no-plot.")
        if plot and plot.suffix.lower() not in (".html", ".htm"):
            raise BadInput(f"The plots are a web page. Give --plot a name such as {_PLOT}.")
        slack = None if time_tolerance is None else Decimal(repr(time_tolerance))
        end = None if until is None else Decimal(repr(until))
        found = compare_results(a, b, Tolerance(tolerance, rtol, slack), only, end)
        lines = list(found.summary())
        failing = {n: each for n in found.inexact if (each := found.shared[n]).beyond}
        width = max((len(one_line(name)) for name in failing), default=0)
        for name, each in list(failing.items())[:MOST_LISTED]:
            error = f", largest error {each.largest.size:.6g}" if each.largest else ""
            lines.append(f"  {one_line(name):{width}}  {counted(each.beyond, 'difference')}{error}")
        if len(failing) > MOST_LISTED:
            lines.append(f"  and {len(failing) - MOST_LISTED} more")
        if not found.is_identical and (settings := found.settings):
            lines.append("Settings that differ:")
            lines += [f"  {key}: {a} in A, {b} in B" for key, a, b in settings[:MOST_LISTED]]
            if len(settings) > MOST_LISTED:
                lines.append(f"  and {len(settings) - MOST_LISTED} more")
        click.echo(printable("\n".join(lines)))
        # The page of an earlier comparison would pass for this one's, so it is replaced.
        if plot or (not no_plot and (failing or is_page(_PLOT, TITLE))):
            try:
                save_page(plot or _PLOT, comparison_page(found), "--plot")
                click.echo(printable(f"Plots: {plot or _PLOT}"))
            except BadInput as fault:
                if plot:
                    raise
                # A page that nobody asked for must not change the verdict.
                click.echo(printable(str(fault)), err=True)
    sys.exit(0 if found.passes else 1)
