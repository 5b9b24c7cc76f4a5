"""One plot for the recorders of many replicas: their greatest, mean and least value."""

import bisect
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Final

from federate_sdk.report.curves import MOST_CURVES, Curve, PlotData

_MOST_TIMES: Final = 2000
_MOST_VALUES: Final = 4_000_000


def population_plot(plots: Sequence[PlotData]) -> tuple[list[Curve], list[str]]:
    """The curves and the remarks. At each time, a replica counts with its latest value, if any."""
    alike = defaultdict[str, list[Curve]](list)
    for plot in plots:
        for curve in plot.curves.values():
            alike[curve.name] += [] if curve.is_text else [curve]
    curves = [each for each in plots[0].curves.values() if each.is_text]
    remarks = dict.fromkeys(each.problem for each in plots if each.problem)
    if curves:
        remarks["Texts and truth values are those of the first replica."] = None
    if len(alike) > MOST_CURVES // 3:
        remarks[f"Only the first {MOST_CURVES // 3} numbers of each value are plotted."] = None
    for name, own in [each for each in alike.items() if each[1]][: MOST_CURVES // 3]:
        times = sorted({time for curve in own for time in curve.times})
        stride = math.ceil(len(times) / max(min(_MOST_TIMES, _MOST_VALUES // len(own)), 2))
        if stride > 1 or any(curve.thinned for curve in own):
            remarks["Sampled to fit the page, so the lines are approximate, and lack spikes."] = (
                None
            )
        curves += _statistics(name, own, sorted({*times[::stride], times[-1]}))
    return curves, list(remarks)[:4]


def _statistics(name: str, replicas: list[Curve], times: list[float]) -> list[Curve]:
    curves = [Curve(f"{name} {word}".strip()) for word in ("greatest", "mean", "least")]
    for time in times:
        values = [
            curve.values[place - 1]
            for curve in replicas
            if (place := bisect.bisect_right(curve.times, time))
            and curve.microsteps[place - 1] >= 0
        ]
        if not values:
            for curve in curves:
                curve.add_gap(time, 1)
            continue
        figures = max(values), sum(values) / len(values), min(values)
        has_nan = any(map(math.isnan, values))
        for curve, figure in zip(curves, figures, strict=True):
            curve.add(time, 1, math.nan if has_nan else figure)
    return curves
