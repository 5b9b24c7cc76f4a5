"""Where a run's results go: `DIR/<federate>/<recorder>.csv`."""

from collections.abc import Iterable
from pathlib import Path

from federate_sdk.actors.recorder import Recorder, SettledRecorder, place_of, record_to
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederateSpec
from federate_sdk.file_names import file_name_problems
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.graph import actors_of, results_folder_of
from federate_sdk.kernel.model import Model
from federate_sdk.results.manifest import Manifest


def make_folder(folder: Path) -> Path:
    """Make a folder for results, unless it is there. Raises `BadInput` if that fails."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(
            f"Cannot make the results folder {folder}: {error.strerror}. Choose another --out."
        ) from None
    return folder


def files_elsewhere(federate: FederateSpec, actors: Iterable[Actor]) -> list[str]:
    """The files of a piece's recorders that lie in the folder of its table or of a simulator."""
    files = []
    for recorder in (each for each in actors if isinstance(each, Recorder)):
        folder, name = place_of(recorder)
        if not isinstance(recorder, SettledRecorder):
            folder = federate.table or federate.name
        if folder != federate.name:
            files.append(f"{folder}/{name}.csv")
    return files


def place_recorders(model: Model, out: Path) -> list[Recorder]:
    """Give each recorder of the model its file below `out`, and return the recorders."""
    recorders = [actor for actor in actors_of(model).values() if isinstance(actor, Recorder)]
    folders: dict[str, dict[str, Recorder]] = {results_folder_of(model): {}}
    for recorder in recorders:
        folder, name = place_of(recorder)
        folders.setdefault(folder, {})[name] = recorder
    for folder, own in folders.items():
        for problem in file_name_problems(own):
            raise ModelError(f"A recorder's name: {problem}")
        for name, recorder in own.items():
            # Absolute, in case a model changes the current folder.
            record_to(recorder, make_folder(out / folder).resolve() / f"{name}.csv")
        try:
            Manifest(out, folder).claim(f"{name}.csv" for name in own)
        except OSError as error:
            raise BadInput(f"Cannot prepare {out}: {error}. Choose another --out.") from None
    return recorders
