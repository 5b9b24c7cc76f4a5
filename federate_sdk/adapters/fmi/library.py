"""What it takes to load an FMU, as plain values that another process can be sent."""

import hashlib
import re
from typing import Final, NamedTuple

_UNFIT: Final = re.compile(r"[^A-Za-z0-9_.-]")
_LONGEST_NAME: Final = 100


class Library(NamedTuple):
    """An FMU's shared library, and what its model description says of loading it."""

    fmu: str
    """The FMU's name in messages."""
    is_fmi3: bool
    token: str
    path: str
    """Within the unpacked FMU."""
    log_categories: tuple[str, ...]


def instance_name(name: str) -> str:
    """`name`, made fit to be part of a file's name. Different names stay different."""
    if (fit := _UNFIT.sub("_", name)[:_LONGEST_NAME]) == name:
        return name
    return f"{fit}-{hashlib.sha256(name.encode(errors='surrogatepass')).hexdigest()[:8]}"
