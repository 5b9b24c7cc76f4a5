"""One kernel's part of a checkpoint, a stored format: docs/operating/checkpoints.md defines it.

It is a line with the format and a checksum, a line of JSON, and then msgpack. Reading runs no code.
"""

import hashlib
import json
import re
from pathlib import Path
from typing import Any, Final, NamedTuple

import msgpack

from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import Change
from federate_sdk.file_names import file_name_problems

FORMAT: Final = 1
SUFFIX: Final = ".tgc"

_OPENING: Final = b"tickgate checkpoint "
_FIRST_LINE: Final = re.compile(_OPENING + rb"([0-9]{1,9}) ([0-9a-f]{64})")


class Rows(NamedTuple):
    """The beginning of a recorder's file: its bytes, their CRC-32, and how many rows they are."""

    length: int
    checksum: int
    rows: int


class Head(NamedTuple):
    """All of a part but the actors' states. Actors are named by `key_of`."""

    time: int
    """In ticks."""
    parts: list[str]
    """The names of all the parts that make the checkpoint."""
    is_periodic: bool
    is_centralized: bool
    settings: dict[str, str]
    """The keys of the federation file that decide the result."""
    changes: list[Change]
    """All of the run's, also those that are still to come."""
    code: dict[str, str]
    """The SHA-256 of each of the model's files, by its path from the federation file's folder."""
    stops: dict[str, int]
    """Each federate's stop time. A cut has one, under the empty name."""
    built: dict[str, dict[str, float]]
    """Every actor of the part, with what `as_built` gives for it."""
    recorders: dict[str, Rows]


class Part(NamedTuple):
    """A head, each actor's state, and the messages of a federate that are on their way."""

    head: Head
    states: dict[str, bytes]
    sent: list[Any]


def pack(part: Part) -> bytes:
    body = msgpack.packb([part.states, part.sent], unicode_errors="surrogatepass")
    rest = json.dumps(part.head._asdict()).encode() + b"\n" + body
    return b"%s%d %s\n%s" % (_OPENING, FORMAT, hashlib.sha256(rest).hexdigest().encode(), rest)


def read_part(path: Path) -> Part:
    """Raises `BadInput`, which names the file, if it is not as it was written."""
    try:
        first, _, rest = path.read_bytes().partition(b"\n")
    except OSError as error:
        raise BadInput(f"Cannot read the checkpoint's file {path}: {error.strerror}.") from None
    match = _FIRST_LINE.fullmatch(first)
    if match and int(match[1]) > FORMAT:
        raise BadInput(
            f"{path} has format {int(match[1])}, and this release reads format {FORMAT}. Upgrade "
            "Tickgate."
        )
    damaged = BadInput(f"{path} is damaged. Restore it, or resume from another checkpoint.")
    if not match or int(match[1]) < 1 or match[2].decode() != hashlib.sha256(rest).hexdigest():
        raise damaged
    line, _, body = rest.partition(b"\n")
    try:
        states, sent = msgpack.unpackb(body, unicode_errors="surrogatepass")
        return Part(_head(json.loads(line)), dict(states), list(sent))
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise damaged from None


def read_head(path: Path) -> Head | None:
    """The head alone, unchecked, or None if there is none to read."""
    try:
        with path.open("rb") as file:
            is_ours = file.readline(100).startswith(_OPENING)
            return _head(json.loads(file.readline())) if is_ours else None
    except (OSError, ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return None


def _head(fields: dict[str, Any]) -> Head:
    """Within one format keys are only added, so it passes over those that it does not know."""
    head = Head(*(fields[name] for name in Head._fields))
    recorders = {key: Rows(*map(int, each)) for key, each in fields["recorders"].items()}
    for name in (*head.parts, *(each for key in recorders for each in key.split("/"))):
        if any(file_name_problems([name])):
            raise ValueError(name)
    return head._replace(changes=[Change(*each) for each in head.changes], recorders=recorders)
