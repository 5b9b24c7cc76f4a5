"""The page of `federate compare`: both runs on one plot, and their error beside it."""

from federate_sdk.report.comparison import MOST_LISTED, Comparison
from federate_sdk.report.curves import PAGE_POINTS, read_plot
from federate_sdk.report.figures import figure, gallery
from federate_sdk.report.markup import Html, document, element, hint, section, table
from rti_protocol.names import counted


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
        f"Comparison: {state[0].lower()}",
        header,
        element(
            "div",
            element("b", verdict),
            *(element("p", each) for each in details),
            class_="verdict",
        ),
        section("Plots", gallery(figures), hint(more) if names != plotted else None, id="plots"),
        section("Recorders", table(headings, rows), id="recorders"),
    )


def _figures(found: Comparison, name: str, allowance: int) -> list[Html]:
    differences, title = found.shared[name], name.removesuffix(".csv")
    curves, remarks = [], []
    for side, folder, rows in zip("AB", (found.a, found.b), differences.rows, strict=True):
        plot = read_plot(folder.recorders[name], rows, allowance)
        for curve in plot.curves.values():
            curve.name = f"{side} {curve.name}".strip()
            curves.append(curve)
        remarks += [each for each in plot.remarks if each not in remarks]
    figures = [figure(title, "A and B", curves, remarks)]
    if differences.largest:
        size = f"error, {counted(differences.beyond, 'difference')}"
        figures.append(figure(title, size, [differences.errors], []))
    return figures
