"""Files for and from a worker that does not share this disk, as zip archives.

A worker's copy has each file under its whole original path, so relative paths between them hold.
"""

import contextlib
import functools
import io
import os
import shutil
import tempfile
import threading
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from federate_sdk.archives import Archive, outermost_file
from federate_sdk.failures import BadInput
from federate_sdk.results.locks import STATE

MOST_BYTES: Final = 2**30
_IDLE_SECONDS: Final = 60
"""A copy goes when it has been unused for so long, since its client may have been killed."""


@dataclass
class _Copy:
    """One set of files on this worker."""

    folder: Path
    as_made: dict[Path, int]
    """The time of each file's last change."""
    users: int = 0
    used: float = field(default_factory=time.monotonic)


_copies: dict[str, _Copy] = {}
"""Those of this process, by the name of their sweep or run."""
_written: dict[str, list[str]] = {}
"""The files that models wrote into copies which have expired."""
_lock = threading.Lock()


def texts_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from texts_in(each)


def files_named_by(folder: Path, text: str) -> Iterator[Path]:
    """The file, if the text is a path or FILE:NAME. An FMU may be a folder, or in an archive."""
    for name in filter(None, (text, text.rpartition(":")[0])):
        with contextlib.suppress(OSError, ValueError):
            path = outermost_file(Path(os.path.normpath(folder / name)))
            if path.is_file():
                yield path
            elif (path / "modelDescription.xml").is_file():
                yield from filter(Path.is_file, path.rglob("*"))


@contextlib.contextmanager
def reading() -> Iterator[None]:
    """Around the choosing and packing of files: one that cannot be read is `BadInput`."""
    try:
        yield
    except OSError as error:
        raise BadInput(
            f"Cannot send {error.filename} to the workers: {error.strerror}. Check its rights, or "
            "move it out of the model's folder."
        ) from None


def files_to_ship(folder: Path, named: Iterable[Path], checkpoint: Path | None) -> set[Path]:
    """The model's folder less results and secrets, the files that are named, and a checkpoint."""
    from federate_sdk.export.files import known_token, own_files, secret_in

    needed = set(named)
    if checkpoint:
        # Its rows are in the recorders' files of its run, or are held for it there.
        results = checkpoint.parent.parent
        needed.update(filter(Path.is_file, checkpoint.iterdir()))
        needed.update(results.glob("*/*.csv"), filter(Path.is_file, (results / STATE).rglob("*")))
    neighbours = (each for p in needed if p.suffix == ".py" for each in p.parent.glob("*.py"))
    sizes, room = dict[Path, int](), MOST_BYTES
    for files in (needed, neighbours, own_files(folder, (STATE,))):
        for path in (each for each in files if each not in sizes):
            sizes[path] = path.stat().st_size
            if (room := room - sizes[path]) < 0:
                raise BadInput(
                    f"{folder} has more than the {MOST_BYTES >> 20:,} MiB that can be sent to a "
                    "worker. Move out what the model does not need, "
                    f"such as {max(sizes, key=sizes.__getitem__)}."
                )
    token = known_token()
    return {p for p in sizes if p in needed or not secret_in(p, p.read_bytes(), token)}


def pack_files(paths: Iterable[Path]) -> bytes:
    return _pack({path: path.relative_to(path.anchor) for path in paths})


def pack_folder(folder: Path) -> bytes:
    return _pack({path: path.relative_to(folder) for path in folder.rglob("*") if path.is_file()})


def unpack(data: bytes, folder: Path) -> None:
    Archive(io.BytesIO(data), folder).extract(folder)


def place_in(copy: Path, original: Path) -> Path:
    return copy / original.relative_to(original.anchor)


def original_of(copy: Path, path: Path) -> Path:
    return Path(copy.anchor, path.relative_to(copy)) if path.is_relative_to(copy) else path


def install(name: str, files: bytes, home: Path | None = None) -> None:
    """Make this process's copy, unless it has that."""
    with _lock:
        if name in _copies:
            return
        _remove_copies_at_exit()
        unpack(files, folder := Path(tempfile.mkdtemp(prefix="tickgate-", dir=home)).resolve())
        _copies[name] = _Copy(folder, _times_of_change(folder))
    threading.Thread(target=_expire, args=(name,), name="tickgate copy", daemon=True).start()


def _expire(name: str) -> None:
    while copy := _copies.get(name):
        if time.monotonic() - copy.used > _IDLE_SECONDS and (written := remove(name)):
            _written[name] = written
        time.sleep(1)


@contextlib.contextmanager
def copy_for(name: str) -> Iterator[Path | None]:
    """The folder of this process's copy, if it has one. It is not removed within the block."""
    with _lock:
        if copy := _copies.get(name):
            copy.users += 1
    try:
        yield copy.folder if copy else None
    finally:
        if copy:
            with _lock:
                copy.users, copy.used = copy.users - 1, time.monotonic()


def remove(name: str) -> list[str]:
    """Remove a copy that is not in use. Return the files that were written into it."""
    with _lock:
        if name not in _copies or _copies[name].users:
            return _written.pop(name, [])
        copy = _copies.pop(name)
    written = _times_of_change(copy.folder).items() - copy.as_made.items()
    shutil.rmtree(copy.folder, ignore_errors=True)
    return [str(original_of(copy.folder, path)) for path, _ in written]


def _times_of_change(folder: Path) -> dict[Path, int]:
    files = (each for each in folder.rglob("*") if "__pycache__" not in each.parts)
    return {each: each.stat().st_mtime_ns for each in files if each.is_file()}


@functools.cache
def _remove_copies_at_exit() -> Callable[[], object]:
    """Not by `atexit`, which the workers of `multiprocessing` do not heed."""
    from multiprocessing.util import Finalize

    def remove_all() -> None:
        for copy in _copies.values():
            shutil.rmtree(copy.folder, ignore_errors=True)

    return Finalize(None, remove_all, exitpriority=0)


def _pack(names: Mapping[Path, Path]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(
        data, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        for path, name in names.items():
            archive.write(path, name)
    return data.getvalue()
