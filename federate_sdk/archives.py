"""Zip archives from elsewhere, and paths that lead into them, as "rig.ssp/resources/motor.fmu".

docs/deploying/limits.md states the limits. They are checked on an archive's directory before
anything is unpacked, and `zipfile` gives no more of an entry than the directory has announced.
"""

import contextlib
import errno
import os
import posixpath
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Final

from federate_sdk.errors import ModelError

MOST_BYTES: Final = 8 * 2**30
MOST_ENTRIES: Final = 200_000
MOST_LEVELS: Final = 8
MOST_GROWTH: Final = 200
"""Times its own size, for an archive that holds more than `_SMALL_BYTES`."""
_SMALL_BYTES: Final = 256 * 2**20
_IN_MEMORY_BYTES: Final = 32 * 2**20


class Archive:
    """An open archive, whose entries go by names with forward slashes."""

    def __init__(self, file: IO[bytes], path: Path) -> None:
        """Raises `zipfile.BadZipFile` for any other kind of file. `path` is for messages."""
        self._path = path
        try:
            self._zip = zipfile.ZipFile(file)
        except (ValueError, NotImplementedError) as error:
            raise zipfile.BadZipFile(str(error)) from None
        entries = self._zip.infolist()
        size, own = sum(each.file_size for each in entries), file.seek(0, os.SEEK_END)
        if len(entries) > MOST_ENTRIES:
            raise self._oversize(f"has {len(entries):,} entries", f"{MOST_ENTRIES:,}")
        if size > MOST_BYTES:
            raise self._oversize(f"unpacks to {size >> 20:,} MiB", f"{MOST_BYTES >> 20:,} MiB")
        if size > max(_SMALL_BYTES, MOST_GROWTH * own):
            limit = f"{MOST_GROWTH} times its own size"
            raise self._oversize(f"unpacks to {size >> 20:,} MiB", limit)
        for entry in entries:
            # Some tools on Windows write backslashes.
            entry.filename = entry.filename.replace("\\", "/")
        self.files = {posixpath.normpath(e.filename): e for e in entries if not e.is_dir()}

    def read(self, name: str, most: int = -1) -> bytes:
        with self._unpacking(name), self._zip.open(self.files[name]) as entry:
            return entry.read(most)

    def copy(self, name: str, target: IO[bytes]) -> None:
        with self._unpacking(name), self._zip.open(self.files[name]) as entry:
            shutil.copyfileobj(entry, target)

    def extract(self, folder: Path) -> None:
        """Nothing lands outside `folder`: `zipfile` drops "..", and makes no links."""
        for entry in self._zip.infolist():
            with self._unpacking(entry.filename):
                file = Path(self._zip.extract(entry, folder))
                # An FMU may start a program that it brings.
                if entry.external_attr >> 16 & 0o100:
                    file.chmod(0o700)

    @contextlib.contextmanager
    def _unpacking(self, name: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Each kind of compression has its own for damaged data.
            raise ModelError(
                f"Cannot unpack {name!r:.200} of {self._path}: {error}. Check the file, and that "
                "there is room in TMPDIR."
            ) from None

    def _oversize(self, what: str, limit: str) -> ModelError:
        return ModelError(
            f"{self._path} {what}, and the limit is {limit}. If you trust it, unzip it yourself "
            "and name the folder."
        )


def outermost_file(path: Path) -> Path:
    """The archive on disk into which `path` leads, or else `path` itself."""
    return next((each for each in path.parents if os.path.isfile(each)), path)  # noqa: PTH113


@contextlib.contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    """A file, for reading, which may lie in archives. Raises `OSError` or `ModelError`."""
    place = outermost_file(path)
    rest = path.parts[len(place.parts) :]
    with contextlib.ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(place.open("rb"))
        for _ in range(MOST_LEVELS):
            if not rest:
                break
            try:
                archive = Archive(file, place)
            except zipfile.BadZipFile:
                raise ModelError(
                    f"{place} is not a zip archive. Copy or export it again."
                ) from None
            names = ("/".join(rest[:length]) for length in range(len(rest), 0, -1))
            if (name := next((each for each in names if each in archive.files), None)) is None:
                raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
            # A copy, since a seek in a compressed entry unpacks it again from its start.
            file = stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES))
            archive.copy(name, file)
            file.seek(0)
            place, rest = place / name, rest[name.count("/") + 1 :]
        if rest:
            raise ModelError(f"{place} is over {MOST_LEVELS} archives deep. Unzip the outer ones.")
        yield file
