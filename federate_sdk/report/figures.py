"""The frames that the page's script draws plots in."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any, Final

from federate_sdk.report.curves import Curve, Extent
from federate_sdk.report.markup import Html, data, element, hint
from federate_sdk.results.run_file import Run
from rti_protocol.epoch import zone_name

_LONGEST_HOLD: Final = 10
"""A stop time beyond so many times the last event's would squeeze all events to the left edge."""


def extent_after(run: Run | None, last_event: float) -> Extent:
    """Values hold to the end of the run. Of one that broke off, nothing is known past its rows."""
    if run is None:
        return Extent()
    if "whole_below" in run or "stopped" in run:
        end = float(run["whole_below"] if "whole_below" in run else run["stopped"]["time"])
    elif run["completed"]:
        stops = (each["parameters"].get("stop_time") for each in run["federates"].values())
        end = max((each for each in stops if isinstance(each, int | float)), default=0)
    else:
        return Extent(known_until=0)
    return Extent(axis_end(end, last_event), None if run["completed"] else end)


def axis_end(end: float, last_event: float) -> float:
    return end if end <= _LONGEST_HOLD * last_event or not last_event else 1.1 * last_event


def share_lanes(curves: list[Curve]) -> list[Curve]:
    """Give curves of text the same lanes, in an order that does not depend on what came first."""
    labels = {label for curve in curves for label in curve.labels}
    if labels & {"false", "true"}:
        labels |= {"false", "true"}
    for curve in curves:
        curve.use_labels(sorted(labels))
    return curves


def figure(
    title: str, size: str, plots: Iterable[list[dict[str, Any]]], remarks: list[str]
) -> Html:
    """A captioned group of plots, each of packed curves."""
    frames = (element("div", data(curves), class_="plot") for curves in plots)
    caption = element("figcaption", element("b", title), " ", element("span", size))
    return element("figure", caption, *frames, *map(hint, remarks))


def packed_plots(curves: Iterable[Curve], extent: Extent) -> list[list[dict[str, Any]]]:
    """The curves by plot. Those of numbers share one, and each of text has its own."""
    every = list(curves)
    plots = [[each for each in every if not each.is_text]]
    plots += [share_lanes([each]) for each in every if each.is_text]
    return [[curve.packed(extent) for curve in plot] for plot in plots if plot]


def gallery(figures: Iterable[Html]) -> Html:
    """The figures, under the controls that zoom them all together."""
    controls = element(
        "div",
        element(
            "p",
            element(
                "span",
                "Drag to zoom all plots, Shift-drag to pan, Ctrl-scroll to zoom about the pointer. "
                "Keys: + - ← → 0.",
                class_="by-mouse",
            ),
            element("span", "Touch to read. Two fingers zoom and pan.", class_="by-touch"),
            class_="hint",
        ),
        element("button", "Show all", id="reset", disabled=""),
        class_="controls",
    )
    absent = element("noscript", "The plots need JavaScript.")
    return element("div", controls, absent, element("div", *figures, class_="gallery"))


def epoch_facts(epoch: datetime) -> dict[str, object]:
    """For `setEpoch` of `rti_protocol.plots`, which then shows times as dates."""
    instant = epoch if epoch.tzinfo else epoch.replace(tzinfo=UTC)
    offset = (instant.utcoffset() or timedelta()).total_seconds()
    return {"start": instant.timestamp() * 1000, "offset": offset, "zone": zone_name(epoch)}


def epoch_data(epoch: datetime) -> Html:
    return element("div", data(epoch_facts(epoch)), id="epoch", hidden="")
