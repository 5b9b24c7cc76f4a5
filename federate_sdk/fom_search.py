"""Finding object model files.

The federate that creates or joins a federation sends their content: the rtig opens no path.
"""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

import fed_files
from rti_protocol import errors
from rti_protocol.fom.limits import SIZE_LIMIT

FomName = str | os.PathLike[str]


def script_folders() -> list[Path]:
    """Where a name in a program is looked for first: beside the script, then where it runs."""
    script = getattr(sys.modules["__main__"], "__file__", None)
    return [Path(script).parent, Path.cwd()] if script else [Path.cwd()]


def find_fom(name: FomName, folders: Iterable[Path]) -> Path:
    """Look in `folders`, `TICKGATE_FOM_PATH`, `CERTI_FOM_PATH`, then among those that ship."""
    if not isinstance(name, str | os.PathLike):
        raise errors.InvalidArgument(f"An object model is a file name, not {name!r:.40}.")
    places = list(folders)
    for variable in ("TICKGATE_FOM_PATH", "CERTI_FOM_PATH"):
        places += [Path(each) for each in os.environ.get(variable, "").split(os.pathsep) if each]
    places.append(Path(fed_files.__file__).parent)
    for place in places:
        # os.path, since Path.is_file raises on a name that is too long.
        if os.path.isfile(place / name):  # noqa: PTH113
            return place / name
    searched = (
        "" if Path(name).is_absolute() else " in " + ", ".join(map(str, dict.fromkeys(places)))
    )
    raise errors.CouldNotOpenFDD(
        f"There is no object model file {os.fspath(name)!r}{searched}. Check the name, or add its "
        "folder to TICKGATE_FOM_PATH."
    )


def read_foms(names: FomName | Iterable[FomName], folders: list[Path]) -> dict[str, bytes]:
    """The content of each module, under the name that the user gave it."""
    modules = {}
    for name in [names] if isinstance(names, str) or not isinstance(names, Iterable) else names:
        path = find_fom(name, folders)
        try:
            with path.open("rb") as file:
                # One byte past the limit is enough for the reader to refuse the file.
                modules[str(name)] = file.read(SIZE_LIMIT + 1)
        except OSError as error:
            raise errors.CouldNotOpenFDD(f"Cannot read {path}: {error.strerror}.") from None
    return modules
