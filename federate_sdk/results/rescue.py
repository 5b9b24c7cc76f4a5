"""Moving a file that may be the user's out of a run's way. Tickgate never deletes from `.kept`."""

import itertools
import os
import shutil
from pathlib import Path
from typing import Final

from federate_sdk.results.locks import log

KEPT: Final = ".kept"


def place_for(out: Path, path: Path) -> Path:
    """A free `out/.kept/N/...` for a file within `out`. Its folder is made."""
    places = (out / KEPT / str(number) / path.relative_to(out) for number in itertools.count(1))
    place = next(each for each in places if not os.path.lexists(each))
    place.parent.mkdir(parents=True, exist_ok=True)
    return place


def rescue(out: Path, path: Path, why: str) -> None:
    """Move the file at `path`, if there is one, and say so. A link is moved, not its target.

    A pipe or a device stays, since writing to it loses nothing.
    """
    if path.is_file() or (path.is_symlink() and not path.exists()):
        shutil.move(path, place := place_for(out, path))
        log.warning("Warning: %s %s. It is now %s.", path.relative_to(out), why, place)


def clear_the_way(out: Path, path: Path) -> None:
    rescue(out, path, "is not known to be a run's, and this run needs its name")
