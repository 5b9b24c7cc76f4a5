"""The stored format of a recording: a first line with the version, then checked records.

A record is its length and its CRC-32, as two big-endian 32-bit numbers, and one msgpack array.

    [CALL, number, service, [argument...]]
    [ANSWER, number, result, error]            error is nil, or [name, text]
    [SEND, message]                            as it is encoded on the wire
    [REQUEST, code, time]
    [TICK, [message...], overlapped]           nil stands for a callback that the rtia made itself
    [CANCELLED, seconds]                       a tick that was cancelled after so long
    [EXTEND, module]
    [END, failure]                             nil if the federate left in good order
    [LIVE, tick, [[actor, value]...], polls]   the wall clock allowed only this time, or live values
    [LIVE_BEGINS, resolution, tick, [actor...]]

A tick is `overlapped` if another task used the connection while it waited. EXTEND gives the object
model after a joiner has added to it.

A federate's file of live values has this format too, and only the last two kinds. LIVE_BEGINS has
the time of the checkpoint if the run was resumed, and the live inputs. In a recording its fields
are nil, and it says that the federate was paced. A value is packed as for a cut, or else is nil.

Each record is written whole before the federate goes on. So the recording of a killed federate
stops between two records, and lacks only END.
"""

import contextlib
import re
import struct
import zlib
from collections.abc import Generator
from pathlib import Path
from typing import Any, Final

import msgpack

FILE_NAME: Final = "recording.tgr"
LIVE_FILE_NAME: Final = "live.tgr"
VERSION: Final = 1
FIRST_LINE: Final = b"Tickgate recording %d\n" % VERSION

CALL, ANSWER, SEND, REQUEST, TICK, CANCELLED, EXTEND, END, LIVE, LIVE_BEGINS = range(10)
_FIELDS: Final = (4, 4, 2, 3, 3, 2, 2, 2, 4, 4)
"""The length of each kind of record."""
_HEAD: Final = struct.Struct(">II")

UNRECORDED_SERVICES: Final = frozenset(
    {"status", "set_behind", "park", "abandon", "plan_pauses", "reach_hold", "answer_hold"}
)
"""Services that Tickgate calls for ends of its own, at moments that no replay repeats."""
ONLY_TRACED_SERVICES: Final = frozenset(
    {"note_attribute_transportation", "note_interaction_transportation"}
)
"""Services with no result. Stored recordings of programs that cause them have no such call."""
_ARGUMENTS_KEPT: Final = {
    "federate_save_complete": 1,
    "create_federation_execution": 1,
    "join_federation_execution": 2,
    "join_run": 1,
    "compare_model": 0,
    "meet": 2,
}
"""How many of their first arguments are kept. Other services have all of theirs kept."""

Record = list[Any]


class Unreadable(Exception):
    """The file is no recording, or not a whole one."""


def pack(*fields: object) -> bytes:
    """One record, with its length and checksum."""
    body: bytes = msgpack.packb(fields, unicode_errors="backslashreplace")
    return _HEAD.pack(len(body), zlib.crc32(body)) + body


def kept_arguments(service: str, arguments: tuple[object, ...]) -> list[Any]:
    """A call's arguments as a recording keeps them, and as they read back from it.

    Object models, a federation file's settings and the rtia's state in a save are left out.
    """
    try:
        kept: list[Any] = msgpack.unpackb(msgpack.packb(arguments[: _ARGUMENTS_KEPT.get(service)]))
    except (TypeError, ValueError, OverflowError):
        return []  # The call is refused for them.
    # A list of names is a set, and may come from one, whose order changes from run to run.
    return [
        sorted(each) if type(each) is list and all(type(n) is str for n in each) else each
        for each in kept
    ]


def numbered(path: Path, number: int) -> Path:
    """The file of a program's first, second, ... connection."""
    return path if number == 1 else path.with_stem(f"{path.stem}-{number}")


def check(path: Path) -> None:
    """Raise `Unreadable` unless the file begins as a recording that this release reads."""
    try:
        with path.open("rb") as file:
            line = file.readline(64)
    except OSError as error:
        raise Unreadable(f"Cannot read the recording {path}: {error.strerror}.") from None
    if line == FIRST_LINE:
        return
    if FIRST_LINE.startswith(line):
        raise Unreadable(f"{path} is cut short within its first line. Copy or record it again.")
    if version := re.fullmatch(rb"Tickgate recording (\d+)\n", line):
        raise Unreadable(
            f"{path} has the format version {int(version[1])}, and this Tickgate reads version "
            f"{VERSION}. Upgrade Tickgate, or record again."
        )
    raise Unreadable(
        f"{path} is not a Tickgate recording. Make one with `federate run --record NAME`, and "
        "copy it as a binary file."
    )


def recorded_name(path: Path) -> str | None:
    """The name of the recorded federate if it ran a model, and None if it was hand-written."""
    with contextlib.closing(read(path)) as records:
        if (first := next(records, None)) is None:
            raise Unreadable(f"{path} is cut short after its first line. Copy or record it again.")
    return first[3][0] if first[0] == CALL and first[2] == "join_run" else None


def read(path: Path) -> Generator[Record, None, None]:
    """The records in order. `Unreadable` comes only after all that lie before the fault."""
    check(path)
    with path.open("rb") as file:
        size, place = path.stat().st_size, file.seek(len(FIRST_LINE))
        while place < size:
            head = file.read(_HEAD.size)
            length, checksum = _HEAD.unpack(head.ljust(_HEAD.size, b"\0"))
            if place + _HEAD.size + length > size:
                raise Unreadable(
                    f"{path} is cut short in the record at byte {place:,}. Copy or record it again."
                )
            body = file.read(length)
            if zlib.crc32(body) != checksum or (record := _decoded(body)) is None:
                raise Unreadable(
                    f"{path} is damaged in the record at byte {place:,}. Copy or record it again."
                )
            yield record
            place += _HEAD.size + length


def _decoded(body: bytes) -> Record | None:
    try:
        record: Record = msgpack.unpackb(body, strict_map_key=False)
        return record if type(record) is list and len(record) == _FIELDS[record[0]] else None
    except (ValueError, TypeError, IndexError, msgpack.UnpackException):
        return None
