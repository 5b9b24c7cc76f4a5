"""Where a run's results go: `DIR/<federate>/<recorder>.csv`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final, Self

from federate_sdk.actors.recorder import Recorder, record_to, rows_recorded
from federate_sdk.kernel.graph import actors_of, model_of
from federate_sdk.errors import ModelError
from federate_sdk.kernel.model import Model
from federate_sdk.failures import BadInput
from federate_sdk.realtime import WallClock

_FILE_NAME: Final = re.compile(r"(?!\.+$)[^/\\\x00-\x1f]+")
_FILE_NAME_BYTES: Final = 200


@dataclass
class Outcome:
    """What a finished run has to tell."""

    rows: dict[str, int] = field(default_factory=dict)
    """The number of rows in each result file, by its path below the results folder."""
    notes: list[str] = field(default_factory=list)
    requests: dict[str, int] = field(default_factory=dict)
    """How many time advances each federate requested."""

    @classmethod
    def of(
        cls,
        name: str,
        recorders: list[Recorder],
        wall_clock: WallClock | None,
        requests: int | None = None,
    ) -> Self:
        rows = {f"{model_of(each).name}/{each.name}.csv": rows_recorded(each) for each in recorders}
        notes = [f"{name}: {wall_clock}"] if wall_clock else []
        return cls(rows, notes, {} if requests is None else {name: requests})


def file_name_problems(names: Iterable[str]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for name in names:
        if not _FILE_NAME.fullmatch(name) or len(name.encode()) > _FILE_NAME_BYTES:
            yield (
                f"{name!r:.60} cannot name a result file. Use up to {_FILE_NAME_BYTES} bytes, with "
                "no slash and no control character."
            )
        elif (twin := seen.setdefault(name.casefold(), name)) != name:
            yield f"{twin!r} and {name!r} would share a result file on some systems. Rename one."


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(
            f"Cannot make the results folder {folder}: {error.strerror}. Choose another --out."
        ) from None
    return folder


def place_recorders(model: Model, out: Path) -> list[Recorder]:
    recorders = [actor for actor in actors_of(model).values() if isinstance(actor, Recorder)]
    for problem in file_name_problems(recorder.name for recorder in recorders):
        raise ModelError(f"A recorder's name: {problem}")
    for recorder in recorders:
        # Absolute, in case a model changes the current folder.
        record_to(recorder, make_folder(out / model.name).resolve() / f"{recorder.name}.csv")
    return recorders
