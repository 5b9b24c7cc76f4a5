"""The limits of a federation file, which docs/deploying/limits.md states.

They are checked before anything walks a value by recursion, or quotes it in a message.
"""

from collections.abc import Iterable
from typing import Any, Final

from federate_sdk.federation_file.problems import Key, Problem
from federate_sdk.federation_file.schema import MOST_REPLICAS
from rti_protocol.names import NAME_LIMIT

MOST_BYTES: Final = 16 * 2**20
MOST_LEVELS: Final = 100
MOST_DIGITS: Final = 1000
MOST_FEDERATES: Final = 4096
"""As many as an rtig takes into one federation."""
MOST_SIMULATORS: Final = 200_000

TOO_DEEP: Final = f"it is nested more than {MOST_LEVELS} levels deep. Flatten it."
TOO_LARGE: Final = (
    f"a number is too large. A whole number may have {MOST_DIGITS:,} digits, and any other may "
    "reach 1.79e308."
)

_LEAST_REFUSED: Final = 10**MOST_DIGITS
_SHOWN_LEVELS: Final = 4


def oversize(value: object, key: Key = ()) -> Problem | None:
    """The first part of the value at `key` that passes a limit. It may even contain itself."""
    pending = [(value, key, len(key))]
    while pending:
        value, key, level = pending.pop()
        if level > MOST_LEVELS:
            return Problem(key[:_SHOWN_LEVELS], TOO_DEEP)
        if isinstance(value, int) and abs(value) >= _LEAST_REFUSED:
            return Problem(key, TOO_LARGE)
        if isinstance(value, dict):
            for name, each in value.items():
                if not isinstance(name, str):
                    pending += [(name, key, level + 1), (each, key, level + 1)]
                elif len(name) > NAME_LIMIT:
                    message = f"the name has more than {NAME_LIMIT:,} characters. Shorten it."
                    return Problem((*key, f"{name[:40]}..."), message)
                else:
                    pending.append((each, (*key, name), level + 1))
        elif isinstance(value, list | tuple | set | frozenset):
            pending += [(each, key, level + 1) for each in value if type(each) is not float]
    return None


def too_many_federates(document: dict[str, Any]) -> Problem | None:
    """The document need not fit the schema, which reports a `count` that is itself wrong."""
    federates = document.get("federates")
    tables: Iterable[Any] = federates.values() if isinstance(federates, dict) else ()
    counts = (table.get("count") if isinstance(table, dict) else None for table in tables)
    total = sum(
        count if type(count) is int and 0 < count <= MOST_REPLICAS else 1 for count in counts
    )
    # Wired replicas may share processes.
    most = MOST_SIMULATORS if "connections" in document else MOST_FEDERATES
    if total <= most:
        return None
    return Problem(
        ("federates",),
        f"there are {total:,}, and a federation may have {most:,}. Let one federate's "
        "model hold several parts.",
    )
