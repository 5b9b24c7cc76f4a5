"""The study of Cardoso and Siron (2018), section 4: what NER and TAR cost in error and in requests.

    python study.py study.png

It draws our versions of the paper's figures 9 and 10, with the exact cut beside them.
"""

import logging
import sys
from pathlib import Path
from typing import NamedTuple

from federate_sdk import Results, run

HERE = Path(__file__).parent
STEPS = (0.002, 0.005, 0.01, 0.02)
LOOKAHEADS = (0.005, 0.01)


class Case(NamedTuple):
    advance: str
    step: float | None
    lookahead: float | None
    boundary: str = "after"
    """Whether an event at the end of a step fires "after" that step's grant, or "before" its
    request, as in the paper's Algorithm 4."""


class Finding(NamedTuple):
    gaps: list[float]
    """By sample: the elevator command less the centralized one, in percent of that one's peak."""
    requests: int
    """The aircraft's time advance requests."""


def simulate(case: Case) -> Results:
    if case.advance == "exact":
        return run(HERE / "exact.toml", settings={"federation.rtia": "inline"})
    keys = {"advance": case.advance, "time_step": case.step, "lookahead": case.lookahead}
    keys["step_boundary"] = case.boundary
    settings = {f"federates.*.{key}": value for key, value in keys.items()}
    return run(HERE / "federation.toml", settings=settings | {"federation.rtia": "inline"})


def study() -> dict[Case, Finding]:
    exact = run(HERE / "federation.toml", centralized=True)["elevCom"].values
    peak = max(map(abs, exact))
    cases = [Case(advance, step, LOOKAHEADS[0]) for advance in ("NER", "TAR") for step in STEPS]
    cases += [Case(advance, 0.01, LOOKAHEADS[1]) for advance in ("NER", "TAR")]
    cases += [Case("TAR", step, LOOKAHEADS[0], "before") for step in STEPS]
    cases += [Case("TAR", 0.01, LOOKAHEADS[1], "before")]
    findings = {}
    print("advance  boundary  step   lookahead  error     requests of the aircraft")
    for case in [*cases, Case("exact", None, None)]:
        results = simulate(case)
        # A long step may leave the last sample unanswered at the stop time.
        pairs = zip(results["elevCom"].values, exact, strict=False)
        found = Finding([100 * (a - b) / peak for a, b in pairs], results.requests["aircraft"])
        error = max(map(abs, found.gaps))
        boundary = case.boundary if case.advance == "TAR" else "-"
        settings = f"{case.advance:9}{boundary:10}{case.step or '-':<7}{case.lookahead or '-':<9}"
        print(f"{settings}{error:7.2f} %   {found.requests}")
        findings[case] = found
    return findings


def plot(findings: dict[Case, Finding], picture: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.2), layout="constrained")
    errors, requests = figure.subplots(1, 2, width_ratios=[3, 2])
    colours = {
        "NER": "#1b4f9c",
        "TAR after": "#e8710a",
        "TAR before": "#8e24aa",
        "exact": "#188038",
    }
    for case, found in findings.items():
        if case.step in (0.01, None):
            kind = f"TAR {case.boundary}" if case.advance == "TAR" else case.advance
            label = f"{kind}, lookahead {case.lookahead}" if case.step else "exact cut"
            times = [0.01 * sample for sample in range(len(found.gaps))]
            style = "--" if case.lookahead == LOOKAHEADS[1] else "-"
            if case.advance == "TAR":
                style = ":" if style == "--" else "-."
            errors.plot(times, found.gaps, style, color=colours[kind], label=label)
    errors.set(xlim=(6, 8), xlabel="time (s)", ylabel="gap to the centralized run (% of peak)")
    errors.set_title("Error after the stick reverses (TAR steps of 10 ms)")
    for advance in ("NER", "TAR"):
        counts = [findings[Case(advance, step, LOOKAHEADS[0])].requests for step in STEPS]
        colour = colours["TAR after" if advance == "TAR" else advance]
        requests.plot([1000 * step for step in STEPS], counts, "o-", color=colour, label=advance)
    cut = findings[Case("exact", None, None)].requests
    requests.axhline(cut, color=colours["exact"], linestyle="--", label="exact cut")
    requests.set(xlabel="time step (ms)", ylim=(0, None), title="Requests of the aircraft")
    for axes in (errors, requests):
        axes.legend(frameon=False)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        import matplotlib  # noqa: F401
    except ModuleNotFoundError:
        sys.exit("The study needs matplotlib: pip install matplotlib")
    # The delay that the checks warn of under TAR is the very thing that the table measures.
    log = logging.getLogger("tickgate.run")
    log.addFilter(lambda record: getattr(record, "finding", None) != "step-delay")
    plot(study(), Path(sys.argv[1]))
    print(f"The plot is {sys.argv[1]}")
