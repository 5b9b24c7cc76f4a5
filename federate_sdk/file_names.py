"""Which names of federates and recorders can name a result file, on every system."""

import re
from collections.abc import Iterable, Iterator
from typing import Final

_FILE_NAME: Final = re.compile(r"(?!\.+$)[^/\\\x00-\x1f]+")
_FILE_NAME_BYTES: Final = 200


def file_name_problems(names: Iterable[str]) -> Iterator[str]:
    """A sentence for each name that is unfit, or differs from an earlier one only in case."""
    seen: dict[str, str] = {}
    for name in names:
        if not _FILE_NAME.fullmatch(name) or len(name.encode()) > _FILE_NAME_BYTES:
            yield (
                f"{name!r:.60} cannot name a result file. Use up to {_FILE_NAME_BYTES} bytes, with "
                "no slash and no control character."
            )
        elif (twin := seen.setdefault(name.casefold(), name)) != name:
            yield f"{twin!r} and {name!r} would share a result file on some systems. Rename one."
