"""`report.html`: the outcome, the federation, the plots, and each federate's figures."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

from federate_sdk.folding import families
from federate_sdk.report.curves import PAGE_POINTS, read_plots
from federate_sdk.report.diagram import diagram
from federate_sdk.report.figures import epoch_data, extent_after, figure, gallery, packed_plots
from federate_sdk.report.markup import Html, document, element, hint, section, table
from federate_sdk.report.population import population_plot
from federate_sdk.results.run_file import Run, epoch_of, extent_of, statistics_of
from rti_protocol.diagnostics.bottleneck import duration
from rti_protocol.diagnostics.status import FederateStatistics, few
from rti_protocol.epoch import shown_date
from rti_protocol.names import counted, quoted

_MOST_BLAMED: Final = 2
_LEAST_BLAME: Final = 0.005
_CELL_LENGTH: Final = 200
_MODES: Final = {"centralized": "in one kernel", "start": "by federate start"}


def report_page(run: Run, recorders: Mapping[str, Path], unfinished: str | None = None) -> str:
    """The page of a run. `unfinished` is any other sign than `run` that it did not complete."""
    name = run["federation"]["name"]
    statistics = statistics_of(run)
    facts = [
        f"{counted(len(run['federates']), 'federate')} {_MODES.get(run['mode'], '')}".strip(),
        run["federation"]["file"],
        f"started {run['started'].replace('T', ' ')}",
        *([] if run["seconds"] is None else [f"took {duration(run['seconds'])}"]),
    ]
    problem = run["error"]
    if not run["completed"] and problem is None:
        problem = "The run has not reached its end: it still runs, or it was killed."
    extent = [] if run["completed"] else [extent_of(run)]
    epoch = epoch_of(run)
    facts += [f"time 0 is {shown_date(epoch, 0)}"] if epoch else []
    absent = [f"{each} is missing." for each in run["recorders"] if each not in recorders]
    return document(
        f"{name}: report",
        _header(name, " · ".join(facts), problem or unfinished, known=True),
        element("p", _verdict(run), id="bottleneck", class_="verdict"),
        *(element("p", note, class_="note") for note in [*extent, *run["notes"], *absent]),
        element("div", _federation(run), _wall_time(run), class_="pair") if statistics else None,
        epoch_data(epoch) if epoch else None,
        _recorders(recorders, run),
        _services(statistics) if statistics else None,
        _parameters(run),
        _footer(run),
    )


def plots_page(name: str, recorders: Mapping[str, Path], unfinished: str | None) -> str:
    """The page of results that have no `run.json`, and so only plots."""
    facts = "These results have no run.json, so there are no statistics."
    header = _header(name, facts, unfinished, known=False)
    return document(f"{name}: report", header, _recorders(recorders, None))


def _header(name: str, facts: str, problem: str | None, *, known: bool) -> Html:
    state = element("span", "Completed", class_="badge good", id="state") if known else None
    if problem:
        state = element("span", "Not completed", class_="badge bad", id="state")
    cause = element("pre", problem, id="error") if problem else None
    return element("header", element("h1", name), state, hint(facts), cause)


def _marks(run: Run) -> dict[str, str]:
    """The federates that stand out: the bottleneck of a run that completed, or else the culprits.

    The error is all that any release has stored of whose fault it was. A federate that failed
    because it had lost another is named first, and is no culprit.
    """
    if run["completed"]:
        return {run["bottleneck"]["federate"]: "bottleneck"} if run["bottleneck"] else {}
    error = run["error"] or ""

    def is_culprit(name: str) -> bool:
        who = f"he federate {re.escape(quoted(name))}"
        own = rf"{who} (is lost|was lost|has ended|failed)(?!\.\s+The federate .* is lost)"
        return re.search(own, error) is not None

    return dict.fromkeys(filter(is_culprit, run["federation"]["federates"]), "culprit")


def _verdict(run: Run) -> str:
    if not run["completed"] and (culprits := list(_marks(run))):
        return f"The run is incomplete because of {few(culprits)}."
    if run["bottleneck"] and not run["completed"]:
        return f"As far as the run went: {run['bottleneck']['sentence']}"
    if run["bottleneck"]:
        return run["bottleneck"]["sentence"]
    if run["mode"] == "centralized":
        return "All models ran in one kernel, with no RTI: nobody waited, and nothing was counted."
    if not statistics_of(run):
        return "The rtig gave no statistics for this run."
    if len(run["federates"]) < len(run["federation"]["federates"]):
        return "No other federate held this one up for long."
    return "No federate held another up."


def _federation(run: Run) -> Html:
    statistics = statistics_of(run)
    messages = {
        (sender, name): count
        for name, each in statistics.items()
        for sender, count in each["received_from"].items()
    }
    legend = "Arrows count the messages delivered."
    if len(statistics) < len(run["federation"]["federates"]):
        legend = f"Arrows count only the messages delivered to {', '.join(statistics)}."
    picture = diagram(run["federation"]["federates"], messages, _marks(run))
    return section("Federation", picture, hint(legend), id="federation")


def _wall_time(run: Run) -> Html:
    statistics = statistics_of(run)
    marks = _marks(run)
    longest = max(s["computing_seconds"] + s["blocked_seconds"] for s in statistics.values()) or 1
    rows = [
        [
            element("span", name, class_=marks.get(name)),
            _bar(each["computing_seconds"] / longest, each["blocked_seconds"] / longest),
            duration(each["computing_seconds"]),
            duration(each["blocked_seconds"]),
            _blame(each),
        ]
        for name, each in sorted(statistics.items(), key=lambda s: -s[1]["computing_seconds"])
    ]
    keys = [
        element("span", word, class_=f"key {word.lower()}") for word in ("Computing", "Blocked")
    ]
    unknown = [name for name in run["federates"] if name not in statistics]
    return section(
        "Wall time",
        table(["Federate", "", *keys, "Blocked by"], rows),
        hint("Computing is from each grant to the next request; blocked, from there to the grant."),
        hint(f"Nothing was counted for {', '.join(unknown)}.") if unknown else None,
        id="wall-time",
    )


def _bar(computing: float, blocked: float) -> Html:
    return element(
        "svg",
        element("rect", width=f"{computing:.2%}", height="100%", class_="computing"),
        element(
            "rect", x=f"{computing:.2%}", width=f"{blocked:.2%}", height="100%", class_="blocked"
        ),
        class_="bar",
        aria_hidden="true",
    )


def _blame(statistics: FederateStatistics) -> Html:
    """The federates that held this one up longest, with their shares of its blocked time."""
    total = sum(statistics["blocked_by"].values()) or 1
    ranked = sorted(statistics["blocked_by"].items(), key=lambda each: -each[1])
    shares = [(name or "the rtig", seconds / total) for name, seconds in ranked]
    shown = [f"{name} {share:.0%}" for name, share in shares if share > _LEAST_BLAME]
    more = f" and {len(shown) - _MOST_BLAMED} more" if len(shown) > _MOST_BLAMED else ""
    whole = ", ".join(f"{name or 'the rtig'}: {duration(seconds)}" for name, seconds in ranked[:20])
    return element("span", ", ".join(shown[:_MOST_BLAMED]), more, title=whole)


def _services(statistics: Mapping[str, FederateStatistics]) -> Html:
    used = [kind for each in statistics.values() for kind, n in each["requests"].items() if n]
    kinds = list(dict.fromkeys(["TAR", "NER", *used]))
    headings = ["Federate", "Last grant", *kinds, "TAG", "Updates", "Reflections"]
    headings += ["Interactions sent", "Interactions received", "Deletes", "Bytes sent", "Per step"]
    rows = [
        [
            name,
            str(each.get("time", "")),
            *(each["requests"].get(kind, 0) for kind in kinds),
            *(each["grants"], each["updates"], each["reflections"], each["interactions"]),
            *(each["interactions_received"], each["deletes"], each["bytes_sent"]),
            duration(each["computing_seconds"] / each["grants"]) if each["grants"] else "",
        ]
        for name, each in statistics.items()
    ]
    legend = (
        "TAR: time advance requests. NER: next event requests. TAG: time advance grants. "
        "Per step: the mean time computing for each grant. The last grant need not be the stop "
        "time: a federate that runs ahead needs none there, and one that must close that instant "
        "asks for a tick beyond it."
    )
    return section("Service calls", table(headings, rows), hint(legend), id="services")


def _parameters(run: Run) -> Html:
    given = {name: each["parameters"] for name, each in run["federates"].items()}
    keys = list(dict.fromkeys(k for each in given.values() for k, v in each.items() if v != {}))
    rows = [[name, *(_shown(each.get(key, "")) for key in keys)] for name, each in given.items()]
    return section("Parameters", table(["Federate", *keys], rows), id="parameters")


def _shown(value: Any) -> str:
    """A parameter for a table cell. A long one is cut short: the resolved file has it in full."""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _CELL_LENGTH else f"{text[:_CELL_LENGTH]}…"


def _recorders(recorders: Mapping[str, Path], run: Run | None) -> Html:
    if not recorders:
        return section("Recorders", hint("No recorder wrote a file."), id="recorders")
    figures, plots = [], read_plots(recorders, PAGE_POINTS)
    extent = extent_after(run, max(plot.last_time for plot in plots.values()))
    for label, names in families(plots).items():
        own, title = [plots[name] for name in names], label.removesuffix(".csv")
        size = counted(sum(plot.rows for plot in own), "row")
        if len(own) == 1:
            curves, remarks = list(own[0].curves.values()), own[0].remarks
        else:
            size, (curves, remarks) = f"{size} in {len(own):,} files", population_plot(own)
        figures.append(figure(title, size, packed_plots(curves, extent), remarks))
    return section("Recorders", gallery(figures), id="recorders")


def _footer(run: Run) -> Html:
    federation = run["federation"]
    resolved = json.dumps(federation["resolved"], indent=2, ensure_ascii=False)
    modules = [hint(f"{name}: SHA-256 {digest}") for name, digest in federation["foms"].items()]
    return element(
        "footer",
        element(
            "details", element("summary", "The resolved file"), element("pre", resolved), *modules
        ),
        hint(" · ".join(f"{name} {version}" for name, version in run["versions"].items())),
    )
