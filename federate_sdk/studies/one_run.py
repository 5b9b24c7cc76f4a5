"""One run of a study, in a process that is its own: the run itself, and then its metric."""

import contextlib
import numbers
import os
import pickle
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from federate_sdk import this_process
from federate_sdk.failures import Failure, as_failure, describe, introduced
from federate_sdk.federation_file.given_function import GivenFunction
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.launcher import file_log
from federate_sdk.launcher.library_run import QuietDisplay, main_of
from federate_sdk.launcher.run_results import RunResults
from federate_sdk.redaction import Redactor
from federate_sdk.results.loading import results_after
from federate_sdk.results.recordings import Results
from federate_sdk.runtime.signals import run_stoppable
from federate_sdk.studies.cases import OWN_COLUMNS, Case, plain
from federate_sdk.studies.shared_setup import Setup
from rti_protocol.names import quoted

_MOST_WARNINGS: Final = 5


@dataclass
class Score:
    """What a run has come to: its metrics, or why it has none."""

    metrics: dict[str, float] = field(default_factory=dict)
    error: str | None = None
    warnings: list[str] = field(default_factory=list)


class _NotingDisplay(QuietDisplay):
    """It keeps the first warnings for the study, since few people read each run's output."""

    def __init__(self, federation: FederationSpec, warnings: list[str]) -> None:
        super().__init__(federation, list(federation.federates))
        self._warnings = warnings

    def notice(self, text: str) -> None:
        if len(self._warnings) < _MOST_WARNINGS:
            self._warnings.append(text)
        super().notice(text)


def make_run(setup: Setup, pickled: bytes, out: Path, log: Path) -> Score:
    """Run the pickled case into the folder `out`. The files that it opens are noted in `log`."""
    os.environ[file_log.VARIABLE] = str(log)
    file_log.log_opened_files()
    setup.enter()
    score, redactor = Score(), Redactor(())
    try:
        case: Case = pickle.loads(pickled)
        federation = setup.federation_of(case)
        redactor = Redactor(federation.resolved)
        results = _run(setup, federation, out, score.warnings)
        os.chdir(setup.cwd)  # The model may have left it.
        score.metrics = _measure(setup, federation, results, case)
    except Exception as error:
        score.error = redactor.text(str(as_failure(error)))
    return score


def _run(setup: Setup, federation: FederationSpec, out: Path, warnings: list[str]) -> Results:
    centralized = setup.is_centralized(federation)
    this_process.has_foreign_code |= any(
        isinstance(model.function, GivenFunction) for model in federation.models
    )
    with contextlib.ExitStack() as stack:
        forked = None
        if not centralized:
            from federate_sdk.launcher.preforked_workers import forked_workers

            forked = stack.enter_context(forked_workers(federation, is_ours=True))
        mode: Final = "centralized" if centralized else "distributed"
        results = RunResults(federation, out, mode, list(federation.federates), has_report=False)
        with results, _NotingDisplay(federation, warnings) as display:
            main = main_of(federation, centralized, None, out, results, display, forked)
            results.note(outcome := run_stoppable(main, computes=centralized))
    if results.losses:
        raise Failure("\n".join(results.losses))
    return results_after(federation, out, outcome, results.rows)


def _measure(
    setup: Setup, federation: FederationSpec, results: Results, case: Case
) -> dict[str, float]:
    try:
        metric = setup.find_metric(federation.folder)
        found = metric(results) if metric else {}
    except (Exception, SystemExit) as error:
        raise Failure(introduced("The metric failed.", describe(error))) from None
    if not isinstance(found, Mapping):
        raise Failure(
            f"The metric returned {quoted(found, 60)}. Return a dict of numbers, such as "
            '{"peak": 1.5}.'
        )
    for name in found:
        if not isinstance(name, str) or name in (*OWN_COLUMNS, *case.settings, *case.changes, ""):
            raise Failure(f"The table cannot have a metric called {quoted(name, 60)}. Rename it.")
    return {str(name): _number(name, plain(value)) for name, value in found.items()}


def _number(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real):
        raise Failure(f"The metric {name!r} is {quoted(value, 60)}. Make it one real number.")
    return int(value) if isinstance(value, numbers.Integral) else float(value)
