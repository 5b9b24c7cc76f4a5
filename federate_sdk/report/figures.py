"""The frames that the page's script draws plots in."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from federate_sdk.report.curves import Curve
from federate_sdk.report.markup import Html, data, element, hint
from rti_protocol.epoch import zone_name


def figure(title: str, size: str, curves: Iterable[Curve], remarks: list[str]) -> Html:
    """A captioned group of plots. The curves of numbers share one, and each of text has its own."""
    every = list(curves)
    groups = [[each for each in every if not each.is_text]]
    groups += [[each] for each in every if each.is_text]
    plots = (
        element("div", data([each.packed() for each in group]), class_="plot")
        for group in groups
        if group
    )
    caption = element("figcaption", element("b", title), " ", element("span", size))
    return element("figure", caption, *plots, *map(hint, remarks))


def gallery(figures: Iterable[Html]) -> Html:
    """The figures, under the controls that zoom them all together."""
    controls = element(
        "div",
        hint(
            "Drag to zoom all plots, Shift-drag to pan, Ctrl-scroll to zoom about the pointer. "
            "Keys: + - ← → 0."
        ),
        element("button", "Show all", id="reset", disabled=""),
        class_="controls",
    )
    absent = element("noscript", "The plots need JavaScript.")
    return element("div", controls, absent, element("div", *figures, class_="gallery"))


def epoch_data(epoch: datetime) -> Html:
    """For `static/dates.js`, which then shows the page's times as dates."""
    instant = epoch if epoch.tzinfo else epoch.replace(tzinfo=UTC)
    offset = (instant.utcoffset() or timedelta()).total_seconds()
    facts = {"start": instant.timestamp() * 1000, "offset": offset, "zone": zone_name(epoch)}
    return element("div", data(facts), id="epoch", hidden="")
