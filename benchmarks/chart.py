"""`python -m benchmarks.chart JSON PNG`: the rates of the workloads that all systems run."""

import json
import re
from pathlib import Path
from typing import Any, Final

import click

from benchmarks.measuring import number
from rti_protocol.names import counted

# System: its label and its colour.
_BARS: Final = {
    "inline": ("Tickgate, inline", "#0b5394"),
    "sidecar": ("Tickgate, sidecar", "#5b9bd5"),
    "commit-sidecar": ("Other commit, sidecar", "#9fb7a3"),
    "helics": ("HELICS", "#e08214"),
    "floor": ("Floor, inline", "#b4b4b4"),
    "floor-sidecar": ("Floor, sidecar", "#d6d6d6"),
}
_COLUMNS: Final = 3


def _panel(axes: Any, name: str, figures: dict[str, Any]) -> None:
    systems = [system for system in _BARS if system in figures]
    widest = max(max(figures[system]["values"]) for system in systems)
    for row, system in enumerate(systems):
        median, values = figures[system]["median"], figures[system]["values"]
        axes.barh(row, median, 0.72, color=_BARS[system][1])
        axes.plot([min(values), max(values)], [row, row], color="#222222", linewidth=0.9)
        text = number(median)
        ours = system in ("inline", "sidecar")
        if ours and (ratio := figures.get(f"{system} / helics")):
            text += f"  ({ratio['median']:.1f}\N{MULTIPLICATION SIGN})"
        weight = "bold" if ours else "normal"
        axes.text(max(values) + widest / 40, row, text, va="center", size=9, weight=weight)
    axes.set_title(re.sub(r"(\d+)$", r", \1 federates", name), loc="left", size=11)
    axes.set_yticks(range(len(systems)), [_BARS[system][0] for system in systems], size=9)
    axes.set(xticks=[], xlim=(0, 1.4 * widest), ylim=(len(systems) - 0.5, -0.5))
    axes.tick_params(length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def draw(report: dict[str, Any], file: Path) -> bool:
    """Return whether the report has anything to draw."""
    parts = {
        name: part["figures"]
        for name, part in report["parts"].items()
        if any(part["figures"].get(system, {}).get("unit") == "steps/s" for system in _BARS)
    }
    if not parts:
        return False
    from matplotlib.figure import Figure

    rows = -(-len(parts) // _COLUMNS)
    figure = Figure(figsize=(11, 0.8 + 1.9 * rows), layout="constrained")
    for place, (name, figures) in enumerate(parts.items()):
        axes = figure.add_subplot(rows, min(_COLUMNS, len(parts)), place + 1)
        _panel(axes, name, figures)
        axes.tick_params(labelleft=place % _COLUMNS == 0)
    title, machine = "Steps a second", report["machine"]
    if any("helics" in figures for figures in parts.values()):
        title += f", and as a multiple of HELICS {report['versions']['helics']}"
    if not report["plan"]["comparable"]:
        title += " (a trial run, which proves nothing)"
    runs = counted(report["plan"]["runs"], "run")
    figure.suptitle(title, weight="bold")
    figure.supxlabel(
        f"Median and range of {runs} on {counted(machine['cores'], 'core')} "
        f"({machine['processor']}). Each panel has its own scale. "
        "The floor is a bare message star with no HLA rules.",
        size=8.5,
        color="#555555",
    )
    figure.savefig(file, dpi=110)
    return True


@click.command()
@click.argument("report", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.argument("picture", type=click.Path(dir_okay=False, path_type=Path))
def main(report: Path, picture: Path) -> None:
    """Draw PICTURE from REPORT, the bench.json of `python -m benchmarks`."""
    try:
        drawn = draw(json.loads(report.read_bytes()), picture)
    except OSError as error:
        raise click.UsageError(f"{error.filename}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise click.UsageError(
            f"Cannot draw {picture} from {report} ({error!r}). Give a bench.json and a PNG file."
        ) from None
    if not drawn:
        raise click.UsageError(f"{report} has no lockstep, sparse, stream or ping. Run one.")


if __name__ == "__main__":
    main()
