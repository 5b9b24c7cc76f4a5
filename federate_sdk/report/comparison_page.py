"""The page of `federate compare`: both runs on one plot, and their error beside it."""

from typing import Any, Final

from federate_sdk.report.comparison import MOST_LISTED, Comparison
from federate_sdk.report.curves import PAGE_POINTS, Curve, Extent, read_plot
from federate_sdk.report.figures import extent_after, figure, gallery, packed_plots, share_lanes
from federate_sdk.report.markup import Html, document, element, hint, section, table
from rti_protocol.names import counted

TITLE: Final = "Comparison: "
_MARKS: Final = (
    "At a red mark the values differ in a way that has no size: a number meets None, NaN or a "
    "text, texts differ, or lengths do."
)


def comparison_page(found: Comparison) -> str:
    verdict, *details = found.summary()
    state = ("Same", "good") if found.passes else ("Different", "bad")
    header = element(
        "header",
        element("h1", "Comparison"),
        element("span", state[0], class_=f"badge {state[1]}", id="state"),
        hint(f"A is {found.a.path} · B is {found.b.path}"),
    )
    names = found.inexact or list(found.shared)
    plotted = names[:MOST_LISTED]
    figures = [f for n in plotted for f in _figures(found, n, PAGE_POINTS // 2 // len(plotted))]
    more = f"The first {MOST_LISTED} of {len(names)} are plotted. Choose others with --only."
    rows = [
        [
            name,
            *each.rows,
            each.beyond,
            f"{each.largest.size:.6g}" if each.largest else "",
            each.first.text if each.first else "",
        ]
        for name, each in found.shared.items()
    ]
    headings = ["Recorder", "Rows in A", "Rows in B", "Differences", "Largest error", "First"]
    return document(
        f"{TITLE}{state[0].lower()}",
        header,
        element(
            "div",
            element("b", verdict),
            *(element("p", each) for each in details),
            class_="verdict",
        ),
        _settings(found),
        section("Plots", gallery(figures), hint(more) if names != plotted else None, id="plots"),
        section("Recorders", table(headings, rows), id="recorders"),
    )


def _settings(found: Comparison) -> Html:
    if settings := found.settings:
        shown = table(["Setting", "A", "B"], settings)
    elif settings is None:
        shown = hint("They are not known, since a side has no run.json.")
    else:
        shown = hint("None. The models' code and their input files are not compared.")
    return section("Settings that differ", shown, id="settings")


def _figures(found: Comparison, name: str, allowance: int) -> list[Html]:
    differences, title = found.shared[name], name.removesuffix(".csv")
    # By plot: that of all numbers, and one for each text, in which both runs have the same lanes.
    plots: dict[str | None, dict[Curve, Extent]] = {None: {}}
    remarks: list[str] = []
    for side, folder, rows in zip("AB", (found.a, found.b), differences.rows, strict=True):
        plot = read_plot(folder.recorders[name], rows, allowance, differences.series_field)
        extent = extent_after(folder.run, plot.last_time)
        for curve in plot.curves.values():
            plots.setdefault(curve.name if curve.is_text else None, {})[curve] = extent
            curve.name = f"{side} {curve.name}".strip()
        remarks += [each for each in plot.remarks if each not in remarks]
    packed: list[list[dict[str, Any]]] = []
    for text, curves in plots.items():
        if text is not None:
            share_lanes(list(curves))
        if curves:
            packed.append([curve.packed(extent) for curve, extent in curves.items()])
    figures = [figure(title, "A and B", packed, remarks)]
    if plots[None] and differences.errors and not differences.is_exact:
        size = f"error, {counted(differences.beyond, 'difference')}"
        # An error is known only as far as both runs are.
        is_whole = not (found.until or found.a.unfinished or found.b.unfinished)
        errors = packed_plots(differences.errors.values(), Extent(0, None if is_whole else 0))
        has_marks = any(curve["odd"] for curve in errors[0])
        figures.append(figure(title, size, errors, [_MARKS] if has_marks else []))
    return figures
