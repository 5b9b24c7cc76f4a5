"""What all runs of a study share, as plain data that pickles, and how a run's process uses it."""

import dataclasses
import os
import pickle
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.studies.cases import SEED_KEY, Case
from federate_sdk.studies.pickling import digest, pack
from rti_protocol.durations import seconds_of
from rti_protocol.hash_seed import seed_variable


@dataclass(frozen=True)
class Setup:
    """The user's functions stay pickled until a run's own process needs them."""

    model: Path | bytes
    """The federation file, or the model function."""
    settings: bytes
    metric: str | bytes | None
    """A reference such as "merit.py:score", or the function."""
    code_digest: str
    """Of these three, as far as they are no files."""
    centralized: bool | None
    """With None, a run is in one kernel if that cannot change its results."""
    resume: Path | None
    timeout: float | None
    keeps_recorders: bool
    cwd: Path
    search_path: tuple[Path, ...]
    hash_seed: str

    @classmethod
    def of(
        cls,
        what: str | os.PathLike[str] | Callable[..., object],
        settings: list[Any],
        metric: str | Callable[..., Mapping[str, float]] | None,
        *,
        centralized: bool | None,
        resume: Path | None,
        timeout: float | str | None,
        keeps_recorders: bool,
    ) -> Self:
        """Each of the `settings` is KEY=VALUE as typed, or a key and a value."""
        if not (metric is None or callable(metric) or isinstance(metric, str)):
            raise BadInput('The metric must be a function, or a text such as "merit.py:score".')
        given = [each[1] for each in settings if isinstance(each, tuple) and callable(each[1])]
        model = pack(what, "The model function", [what]) if callable(what) else (Path(what), "")
        keys = pack(settings, "A setting", given)
        merit = pack(metric, "The metric", [metric]) if callable(metric) else (metric, metric)
        return cls(
            model[0],
            keys[0],
            merit[0],
            digest([model[1], keys[1], merit[1]]),
            centralized,
            resume,
            None if timeout is None else _seconds(timeout),
            keeps_recorders,
            Path.cwd(),
            tuple(Path(each).absolute() for each in sys.path),
            seed_variable()["PYTHONHASHSEED"],
        )

    def relocated(self, move: Callable[[Path], Path]) -> Self:
        """For a copy of the study's files. Its paths must be absolute."""
        metric = self.metric
        if isinstance(metric, str) and Path(metric).is_absolute():
            metric = str(move(Path(metric)))
        return dataclasses.replace(
            self,
            model=move(self.model) if isinstance(self.model, Path) else self.model,
            metric=metric,
            resume=self.resume and move(self.resume),
            cwd=move(self.cwd),
            search_path=tuple(map(move, self.search_path)),
        )

    def enter(self) -> None:
        """Make this process see files and modules as the one that sweeps does."""
        os.chdir(self.cwd)
        sys.path += [each for each in map(str, self.search_path) if each not in sys.path]

    def federation_of(self, case: Case) -> FederationSpec:
        """Raises `BadInput` for a key or a value that the file cannot take."""
        from federate_sdk.federation_file.reader import Source

        what = pickle.loads(self.model) if isinstance(self.model, bytes) else self.model
        seed = [] if case.seed is None else [(SEED_KEY, case.seed)]
        federation = Source(
            what, [*pickle.loads(self.settings), *case.settings.items(), *seed]
        ).spec()
        return self._resumed(federation, self.resume, case) if self.resume else federation

    def is_centralized(self, federation: FederationSpec) -> bool:
        if self.centralized is not None:
            return self.centralized
        return federation.cut_model is not None and not federation.programs

    def find_metric(self, folder: Path) -> Callable[..., object] | None:
        """A reference counts from the current folder, or else from the model's `folder`."""
        from federate_sdk.runtime.model_loader import find_function

        if not isinstance(self.metric, str):
            return pickle.loads(self.metric) if self.metric else None
        if not (source := self.metric.rpartition(":")[0]):
            raise BadInput(f"--metric {self.metric}: write FILE.py:NAME, such as merit.py:score.")
        is_beside_model = (folder / source).exists() and not (self.cwd / source).exists()
        return find_function(folder if is_beside_model else self.cwd, self.metric, "--metric")

    def _resumed(self, federation: FederationSpec, path: Path, case: Case) -> FederationSpec:
        from federate_sdk.checkpoints.actor_checks import refuse_obstacles
        from federate_sdk.checkpoints.resuming import resumed
        from federate_sdk.federation_file.changes import typed_change

        refuse_obstacles(federation)
        federation = resumed(federation, path, centralized=self.is_centralized(federation))
        resume = federation.resume
        assert resume
        changes = [
            typed_change(f"{target}=0", resume.time, federation)._replace(value=value)
            for target, value in case.changes.items()
        ]
        return dataclasses.replace(
            federation,
            changes=(*federation.changes, *changes),
            resume=dataclasses.replace(resume, new_changes=len(changes)),
        )


def _seconds(timeout: float | str) -> float:
    try:
        seconds = float(seconds_of(timeout))
    except ValueError as error:
        raise BadInput(f"--timeout: {error}") from None
    if not seconds > 0:
        raise BadInput("--timeout must be above 0, such as 10min.")
    return seconds
