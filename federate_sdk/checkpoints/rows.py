"""A checkpoint refers to the beginning of each recorder's file, by its length and checksum.

Any file that begins with those bytes will do, so the rows are looked for and not addressed. Before
a run replaces the files of a folder that has checkpoints, it *holds* them: each gets a second name
under `DIR/.tickgate/rows`, which it keeps until no checkpoint needs it. So there is no moment at
which a kill leaves a checkpoint without its rows.
"""

import contextlib
import os
import shutil
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, Final

from federate_sdk.checkpoints.part import Head, Rows
from federate_sdk.failures import BadInput
from federate_sdk.results.locks import HELD_ROWS

NO_ROWS: Final = Rows(0, 0, 0)

_BLOCK_BYTES: Final = 2**20


def extended(path: Path, earlier: Rows, rows: int) -> Rows:
    """The file as it is now, once that is on the disk. Only what is new since `earlier` is read."""
    length, checksum, _ = earlier
    with path.open("r+b") as file:
        file.seek(length)
        while block := file.read(_BLOCK_BYTES):
            length, checksum = length + len(block), zlib.crc32(block, checksum)
        os.fsync(file.fileno())
    return Rows(length, checksum, rows)


def find(checkpoint: Path, key: str, rows: Rows, copy: BinaryIO | None = None) -> Path:
    """A file of the checkpoint's folder that has the rows, which are also written to `copy`."""
    home = checkpoint.parent.parent
    for path in _candidates(home, key):
        if _begins_with(path, rows, copy):
            return path
    name = key if "/" in key else f"*/{key}"
    raise BadInput(
        f"The checkpoint {checkpoint} needs the first {rows.length:,} bytes of {home / name}.csv, "
        "and that file is missing or has changed. Restore it: a checkpoint has no rows of its own, "
        "and goes with its results folder."
    )


def is_contradicted(checkpoint: Path, key: str, rows: Rows, recordings: list[Path]) -> bool:
    """Whether one of a run's `recordings` has other rows than the checkpoint, as far as both go."""
    try:
        theirs = find(checkpoint, key, rows)
    except BadInput:
        return False  # It is refused when it is used.
    candidates = set(_candidates(checkpoint.parent.parent, key))
    for path in candidates.intersection(recordings):
        left = min(rows.length, path.stat().st_size)
        with path.open("rb") as one, theirs.open("rb") as other:
            while block := one.read(min(left, _BLOCK_BYTES)):
                if block != other.read(len(block)):
                    return True
                left -= len(block)
    return False


def hold(files: Iterable[Path], home: Path) -> None:
    """Keep these recorders' files for the checkpoints of the results folder `home`."""
    batch = os.urandom(6).hex()
    for path in files:
        link(path, home / HELD_ROWS / path.parent.name / batch / f"{path.stem}.rows")


def link(path: Path, name: Path) -> None:
    """Give the file another name, or where that cannot be done make a copy."""
    name.parent.mkdir(parents=True, exist_ok=True)
    try:
        name.hardlink_to(path.resolve())
    except OSError:
        shutil.copyfile(path, name)


def held_files(home: Path, federate: str | None = None) -> list[Path]:
    top = home / HELD_ROWS
    return sorted((top / federate).glob("*/*.rows") if federate else top.glob("*/*/*.rows"))


def release(home: Path, federate: str | None, heads: Iterable[tuple[Path, Head]]) -> None:
    """Delete the held files that these parts, given with their checkpoints, can do without."""
    if not (spare := set(held_files(home, federate))):
        return
    for checkpoint, head in heads:
        for key, rows in head.recorders.items():
            with contextlib.suppress(BadInput):
                spare.discard(find(checkpoint, key, rows))
    for path in spare:
        path.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            for folder in path.parents[:3]:
                folder.rmdir()


def _candidates(home: Path, key: str) -> Iterator[Path]:
    """The held ones are listed last, since another `federate start` may be moving its files."""
    federate, _, name = key.rpartition("/")
    for folder in [home / federate] if federate else sorted(home.glob("*")):
        yield folder / f"{name}.csv"
    for batch in sorted((home / HELD_ROWS).glob("*/*")):
        if federate in ("", batch.parent.name):
            yield batch / f"{name}.rows"


def _begins_with(path: Path, rows: Rows, copy: BinaryIO | None) -> bool:
    try:
        if not path.is_file() or path.stat().st_size < rows.length:
            return False
        file = path.open("rb")
    except OSError:
        return False
    left, checksum = rows.length, 0
    with file:
        while block := file.read(min(left, _BLOCK_BYTES)):
            left, checksum = left - len(block), zlib.crc32(block, checksum)
            if copy:
                copy.write(block)
    is_match = (left, checksum) == (0, rows.checksum)
    if copy and not is_match:
        copy.seek(0)
        copy.truncate()
    return is_match
