"""Running a federation file or a model from Python, and reading the results of an earlier run."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from federate_sdk.results.recordings import Recording, Results

__all__ = ["Recording", "Results", "load", "run"]


def run(
    what: str | os.PathLike[str] | Callable[..., object],
    *,
    stop_time: float | str | None = None,
    params: Mapping[str, Any] | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    centralized: bool = False,
    rtig: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Results:
    """Run a federation file as `federate run` does, or a model function in this process.

    `stop_time`, `params` and `seed` set those keys of `[federation]`. `settings` sets any dotted
    key, as `--set` does. If `out` names a folder, the CSV files and the report are kept there.
    Raises `ModelError` for bad input, and `RunFailed` if the run fails.
    """
    import tempfile

    from federate_sdk.launcher.library_run import run_embedded, settings_of

    changes = settings_of(stop_time, params, seed, settings)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(out or scratch)
        _, results = run_embedded(what, changes, centralized, rtig, folder, keeps=bool(out))
    return results


def load(folder: str | os.PathLike[str]) -> Results:
    """The results that a run has left in a folder.

    Raises `ModelError` if the run did not complete, or if rows that it wrote are missing.
    """
    from federate_sdk.errors import ModelError
    from federate_sdk.failures import BadInput
    from federate_sdk.results.loading import load_results

    try:
        return load_results(Path(folder))
    except BadInput as refusal:
        raise ModelError(str(refusal)) from None
