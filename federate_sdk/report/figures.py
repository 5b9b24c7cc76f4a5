"""The frames that the page's script draws plots in."""

from collections.abc import Iterable

from federate_sdk.report.markup import Html, data, hint, tag
from federate_sdk.report.signals import Channel


def figure(title: str, size: str, channels: Iterable[Channel], remarks: list[str]) -> Html:
    """The numbers share one plot. Each text has its own."""
    every = list(channels)
    groups = [[each for each in every if not each.is_text]]
    groups += [[each] for each in every if each.is_text]
    plots = (
        tag("div", data([each.packed() for each in group]), class_="plot")
        for group in groups
        if group
    )
    caption = tag("figcaption", tag("b", title), " ", tag("span", size))
    return tag("figure", caption, *plots, *map(hint, remarks))


def gallery(figures: Iterable[Html]) -> Html:
    controls = tag(
        "div",
        hint(
            "Drag to zoom all plots, Shift-drag to pan, Ctrl-scroll to zoom about the pointer. "
            "Keys: + - ← → 0."
        ),
        tag("button", "Show all", id="reset", disabled=""),
        class_="controls",
    )
    absent = tag("noscript", "The plots need JavaScript.")
    return tag("div", controls, absent, tag("div", *figures, class_="gallery"))
