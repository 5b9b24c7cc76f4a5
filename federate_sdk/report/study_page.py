"""A study's `report.html`: each metric against each varied key, with the spread over the seeds."""

import itertools
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Final, NamedTuple

from federate_sdk.report.markup import Html, data, document, element, hint, one_line, section, table
from rti_protocol.names import counted

MOST_CASES: Final = 2000
MOST_PLOTS: Final = 100
_MOST_LINES: Final = 12
_MOST_LISTED: Final = 200
_LABEL_LENGTH: Final = 80


class _Spread(NamedTuple):
    """One metric over the seeds of one case, as far as it is finite."""

    mean: float
    least: float
    greatest: float
    seeds: int

    def __str__(self) -> str:
        span = f" ({self.least:.12g} to {self.greatest:.12g})" if self.least < self.greatest else ""
        return f"{self.mean:.12g}{span}"


class _Case(NamedTuple):
    """One point of each plot. Its `values` are finite numbers, or else texts."""

    runs: str
    values: dict[str, float | str]
    spreads: dict[str, _Spread]


def study_page(
    name: str,
    keys: Sequence[str],
    metrics: Sequence[str],
    rows: Iterable[dict[str, Any]],
    runs: int,
    seeds: int,
    text_of: Callable[[object], str],
) -> str:
    """The rows are the table's, `seeds` for each case. Only a bounded number of them is kept."""
    facts = f"{counted(runs // seeds, 'case')} · {counted(seeds, 'seed')} · {counted(runs, 'run')}"
    if not keys:
        keys, seeds = ["seed"], 1
    stride = math.ceil(runs // seeds / MOST_CASES)
    cases, failures, failed, odd = [], list[list[object]](), 0, dict.fromkeys(metrics, 0)
    for number, group in itertools.groupby(rows, lambda row: row["run"] // seeds):
        found: dict[str, list[float]] = {metric: [] for metric in metrics}
        for row in group:
            failed += row["error"] is not None
            if row["error"] is not None and len(failures) < _MOST_LISTED:
                shown = ", ".join(text_of(row[key])[:_LABEL_LENGTH] for key in keys)
                failures.append([row["run"], shown, str(row["seed"]), row["error"]])
            for metric in (each for each in metrics if row[each] is not None):
                if _is_finite(row[metric]):
                    found[metric].append(row[metric])
                else:
                    odd[metric] += 1
        if _is_sampled(number, stride):
            first = number * seeds
            cases.append(
                _Case(
                    f"{first} to {first + seeds - 1}" if seeds > 1 else str(first),
                    {key: _position(row[key], text_of) for key in keys},
                    {metric: _spread(each) for metric, each in found.items() if each},
                )
            )
    state = (f"{failed:,} failed", "bad") if failed else ("Completed", "good")
    badge = element("span", state[0], class_=f"badge {state[1]}", id="state")
    return document(
        f"{name}: study",
        element("header", element("h1", name), badge, hint(facts)),
        _plots(cases, keys, odd, stride, seeds),
        _listing("Failed runs", ["Run", "Values", "Seed", "Cause"], failures, failed, "failures"),
        _listing(
            "Cases",
            ["Runs", *keys, *metrics],
            [
                [each.runs, *map(str, each.values.values())]
                + [str(each.spreads.get(metric, "")) for metric in metrics]
                for each in cases[:_MOST_LISTED]
            ],
            runs // seeds,
            "cases",
        ),
    )


def _is_sampled(number: int, stride: int) -> bool:
    """One case of each `stride`, at a place that moves: a fixed one could miss a key's values."""
    stretch, place = divmod(number, stride)
    return place == int(stretch * 0.6180339887 % 1 * stride)


def _is_finite(number: float) -> bool:
    return abs(number) <= sys.float_info.max


def _position(value: Any, text_of: Callable[[object], str]) -> float | str:
    if type(value) in (int, float) and _is_finite(value):
        number: float = value
        return number
    return "as in the file" if value is None else one_line(text_of(value))


def _spread(numbers: list[float]) -> _Spread:
    least, greatest = float(min(numbers)), float(max(numbers))
    mean = sum(each / len(numbers) for each in numbers)
    return _Spread(min(max(mean, least), greatest), least, greatest, len(numbers))


def _plots(
    cases: list[_Case], keys: Sequence[str], odd: dict[str, int], stride: int, seeds: int
) -> Html:
    pairs = [(metric, key) for metric in odd for key in keys]
    figures = [_figure(cases, metric, key, odd[metric]) for metric, key in pairs[:MOST_PLOTS]]
    remarks = {
        "There is no metric to plot. Give --metric, and see that a run is done.": not pairs,
        "A point is the mean over the seeds, and its bar spans the least and the greatest.": (
            pairs and seeds > 1
        ),
        f"One case in {stride:,} is plotted. table.csv has all.": pairs and stride > 1,
        f"The first {MOST_PLOTS} of {len(pairs):,} plots are shown.": len(pairs) > MOST_PLOTS,
    }
    return section(
        "Metrics",
        element("noscript", "The plots need JavaScript."),
        element("div", *figures, class_="gallery"),
        *(hint(text) for text, holds in remarks.items() if holds),
        id="plots",
    )


def _figure(cases: list[_Case], metric: str, key: str, odd: int) -> Html:
    """A line for each combination of the other keys, if they are few. Otherwise points alone."""
    values = list(dict.fromkeys(case.values[key] for case in cases))
    is_text = any(isinstance(each, str) for each in values)
    places = {value: place if is_text else value for place, value in enumerate(values)}
    lines: dict[str, list[_Case]] = {}
    for case in (each for each in cases if metric in each.spreads):
        others = (f"{n.rpartition('.')[2]} = {v}" for n, v in case.values.items() if n != key)
        lines.setdefault(", ".join(others), []).append(case)
    is_joined = not is_text and key != "seed" and len(lines) <= _MOST_LINES
    if len(lines) > _MOST_LINES:
        lines = {"": list(itertools.chain.from_iterable(lines.values()))}
    curves = [
        {
            "name": one_line(name[:_LABEL_LENGTH]),
            "categories": [str(each)[:_LABEL_LENGTH] for each in values] if is_text else None,
            "isJoined": is_joined,
            "points": sorted([places[c.values[key]], *c.spreads[metric], c.runs] for c in own),
        }
        for name, own in lines.items()
    ]
    return element(
        "figure",
        element("figcaption", element("b", metric), " ", element("span", f"against {key}")),
        element("div", data(curves), class_="plot spread") if curves else None,
        hint(f"Left out, as not finite: {counted(odd, 'run')}.") if odd else None,
    )


def _listing(
    title: str, headings: list[str], rows: Sequence[Sequence[object]], count: int, id: str
) -> Html | None:
    more = hint(f"These are {len(rows):,} of {count:,}. table.csv has all.")
    shown = table(headings, rows), more if count > len(rows) else None
    return section(title, *shown, id=id) if rows else None
