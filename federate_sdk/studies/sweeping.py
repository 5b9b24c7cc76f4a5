"""`sweep`: a study from Python."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING, Any

from federate_sdk.studies.processes.caller import fork_servers

if TYPE_CHECKING:
    from federate_sdk.results.recordings import Results
    from federate_sdk.studies.table import Table


def sweep(
    what: str | os.PathLike[str] | Callable[..., object],
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    cases: str | os.PathLike[str] | Iterable[Mapping[str, Any]] | None = None,
    seeds: int | Iterable[int] | None = None,
    metric: "str | Callable[[Results], Mapping[str, float]] | None" = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    cluster: Any = None,
    out: str | os.PathLike[str] | None = None,
    stop_time: float | str | None = None,
    params: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    centralized: bool | None = None,
    timeout: float | str | None = None,
    resume: str | os.PathLike[str] | None = None,
    change: Mapping[str, Iterable[Any]] | None = None,
    keep_recorders: bool = True,
) -> "Table":
    """Run a federation file or a model function for each case and seed, as `federate sweep` does.

    `vary` has the values of each dotted key, and all their combinations are run. `metric` takes a
    run's `Results`, and returns a dict of numbers. Each run has a process of its own, which
    `executor` starts if there is one, or the Dask `cluster`: an address, or a `Client`. A run that
    fails is a row with its cause. Without `out` no file is kept. Raises `ModelError` for bad input,
    and `RunFailed` if the study cannot go on.
    """
    with fork_servers(), contextlib.ExitStack() as stack:
        from federate_sdk.cluster.scheduler import connected
        from federate_sdk.failures import BadInput
        from federate_sdk.launcher.library_run import as_raised, settings_of
        from federate_sdk.studies.cases import Cases
        from federate_sdk.studies.shared_setup import Setup
        from federate_sdk.studies.study import Study
        from federate_sdk.studies.table import Table

        try:
            if executor and cluster is not None:
                raise BadInput("Give either `executor` or `cluster`.")
            setup = Setup.of(
                what,
                list(settings_of(stop_time, params, None, settings).items()),
                metric,
                centralized=centralized,
                resume=Path(resume) if resume else None,
                timeout=timeout,
                keeps_recorders=keep_recorders and bool(out),
            )
            study = Study(
                setup, Cases(cases, vary or {}, change or {}, seeds, resumes=bool(resume))
            )
            folder = out or stack.enter_context(
                tempfile.TemporaryDirectory(prefix="tickgate-", ignore_cleanup_errors=True)
            )
            pool = executor if cluster is None else stack.enter_context(connected(cluster))
            return Table(list(study.sweep(Path(folder), jobs, pool, has_report=bool(out))))
        except Exception as error:
            raise as_raised(error) from error.__cause__
