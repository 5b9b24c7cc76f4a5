"""Keeping the launcher's results folder like a federate's own, while the federate writes.

Files mostly grow, so only their new bytes travel. A program may also rewrite a file, which a
checksum shows at the end. The parts of checkpoints follow the rows that they refer to.
"""

import contextlib
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from federate_sdk.checkpoints.part import SUFFIX, read_head
from federate_sdk.checkpoints.store import CheckpointStore
from federate_sdk.cluster.channel import BLOCK_BYTES, Kind
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.results.incomplete import MARKER
from federate_sdk.results.locks import CHECKPOINTS, STATE
from federate_sdk.results.manifest import Manifest


@dataclass
class _Sent:
    """The beginning of a file, as the launcher has it."""

    length: int = 0
    checksum: int = 0


class Source:
    """The side of the federate, which has the folder `out` to itself."""

    def __init__(self, out: Path, name: str) -> None:
        self._out, self._store = out, CheckpointStore(out, name)
        self._sent: dict[str, _Sent] = {}

    def changes(self, *, is_last: bool = False) -> Iterator[tuple[Any, ...]]:
        """The messages that bring the other side up to date."""
        parts = [part for each in self._store.checkpoints() for part in self._store.parts(each)]
        sizes = self._sizes()
        for name in self._sent.keys() - sizes.keys():
            del self._sent[name]
            yield Kind.DELETE, name
        for name, size in sizes.items():
            if is_last or name not in self._sent or self._sent[name].length != size:
                with contextlib.suppress(FileNotFoundError), (self._out / name).open("rb") as file:
                    yield from self._new_bytes(name, file, size, is_last)
        for part in parts:
            yield Kind.PART, part.parent.name, part.read_bytes(), _history_of(part)
            part.unlink()

    def _sizes(self) -> dict[str, int]:
        sizes = {}
        for top, folders, names in os.walk(self._out):
            if top == str(self._out):
                folders[:] = [each for each in folders if each != STATE]
            for path in (Path(top, each) for each in names):
                name = path.relative_to(self._out).as_posix()
                is_part = name.startswith(f"{CHECKPOINTS}/") and path.suffix == SUFFIX
                with contextlib.suppress(FileNotFoundError):
                    if not is_part and path.is_file():
                        sizes[name] = path.stat().st_size
        return sizes

    def _new_bytes(
        self, name: str, file: BinaryIO, size: int, verifies: bool
    ) -> Iterator[tuple[Any, ...]]:
        sent = self._sent.get(name)
        if not sent or size < sent.length or (verifies and not _begins_with(file, sent)):
            sent = self._sent[name] = _Sent()
            yield Kind.WRITE, name, 0, b""
        file.seek(sent.length)
        while block := file.read(min(size - sent.length, BLOCK_BYTES)):
            yield Kind.WRITE, name, sent.length, block
            sent.length, sent.checksum = sent.length + len(block), zlib.crc32(block, sent.checksum)


def _history_of(part: Path) -> list[Any] | None:
    """What may set two parts of one federate and time apart: the changes, and being periodic."""
    head = read_head(part)
    return [[each.text for each in head.changes], head.is_periodic] if head else None


def _begins_with(file: BinaryIO, sent: _Sent) -> bool:
    checksum = 0
    while block := file.read(min(sent.length - file.tell(), BLOCK_BYTES)):
        checksum = zlib.crc32(block, checksum)
    return checksum == sent.checksum


class Target:
    """The launcher's side. It writes as the federate would have, had it run on this host."""

    def __init__(self, federation: FederationSpec, name: str, out: Path) -> None:
        self._federation, self._name, self._out = federation, name, out
        self._unsynced: set[Path] = set()
        self._claimed: set[str] = set()
        self._saved: set[str] = set()

    def write(self, name: str, offset: int, data: bytes) -> None:
        path = self._path(name)
        if name not in self._claimed:
            self._claim(path, *name.partition("/")[::2])
            self._claimed.add(name)
        with path.open("r+b" if offset else "wb") as file:
            file.seek(offset)
            file.write(data)
        self._unsynced.add(path)

    def delete(self, name: str) -> None:
        self._path(name).unlink(missing_ok=True)

    def add_part(self, time: str, data: bytes, history: list[Any]) -> None:
        """The rows reach the disk first, since the checkpoint refers to them."""
        while self._unsynced:
            with contextlib.suppress(FileNotFoundError), self._unsynced.pop().open("r+b") as file:
                os.fsync(file.fileno())
        store, federation = CheckpointStore(self._out), self._federation
        plan, resume = federation.checkpoints, federation.resume
        if before := _history_of(store.path(time) / f"{self._name}{SUFFIX}"):
            # At a hold, the user may save, make a change and save again.
            if time in self._saved and (before[0] != history[0] or before[1] > history[1]):
                store.remove(store.path(time))
            elif before[0] != history[0]:
                raise FileExistsError("the one there is of an earlier run, with other changes")
        self._saved.add(time)
        if store.add(time, self._name, data, list(federation.federates)) and plan and plan.keep:
            store.prune(plan.keep, resume.time if resume else -1)

    def _path(self, name: str) -> Path:
        path = Path(os.path.normpath(self._out / name))
        if not path.is_relative_to(os.path.normpath(self._out)):
            raise OSError(f"{name!r} is outside the results folder")
        return self._out / name

    def _claim(self, path: Path, folder: str, rest: str) -> None:
        """Federates may share a marker, and a run that went back finds its own earlier files."""
        path.parent.mkdir(parents=True, exist_ok=True)
        manifest = Manifest(self._out, folder)
        if rest != MARKER and not (path.exists() and rest in manifest.written()):
            manifest.claim([rest])
