"""Files for and from a worker that does not share the study's disk, as zip archives.

A worker's copy has each file under its whole original path, so relative paths between them hold.
"""

import contextlib
import functools
import io
import shutil
import tempfile
import threading
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Final

from federate_sdk.archives import Archive
from federate_sdk.failures import BadInput
from federate_sdk.results.locks import STATE

MOST_BYTES: Final = 2**30

_copies: dict[str, Path] = {}
"""Those of this process, by sweep."""
_users = Counter[str]()
_lock = threading.Lock()


def files_to_ship(folder: Path, named: Iterable[Path], checkpoint: Path | None) -> set[Path]:
    """The model's folder less results and secrets, the files that are named, and a checkpoint."""
    from federate_sdk.export.files import known_token, own_files, secret_in

    needed = set(named)
    if checkpoint:
        # Its rows are in the recorders' files of its run, or are held for it there.
        results = checkpoint.parent.parent
        needed.update(results.glob("*/*.csv"), filter(Path.is_file, (results / STATE).rglob("*")))
    neighbours = (each for p in needed if p.suffix == ".py" for each in p.parent.glob("*.py"))
    sizes, room = dict[Path, int](), MOST_BYTES
    for files in (needed, neighbours, own_files(folder, (STATE,))):
        for path in (each for each in files if each not in sizes):
            sizes[path] = path.stat().st_size
            if (room := room - sizes[path]) < 0:
                raise BadInput(
                    f"A worker does not share this disk, and {folder} has more than the "
                    f"{MOST_BYTES >> 20:,} MiB that can be sent. Move out what the runs do not "
                    f"need, such as {max(sizes, key=sizes.__getitem__)}."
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


@contextlib.contextmanager
def copy_for(sweep: str, files: bytes | None) -> Iterator[Path | None]:
    """This process's copy for a sweep, made from `files` if there is none yet.

    A copy is removed when another is made while no run uses it, or when the process exits.
    """
    with _lock:
        if sweep not in _copies and files is not None:
            for unused in [name for name in _copies if not _users[name]]:
                shutil.rmtree(_copies.pop(unused), ignore_errors=True)
            _remove_copies_at_exit()
            unpack(files, folder := Path(tempfile.mkdtemp(prefix="tickgate-")).resolve())
            _copies[sweep] = folder
        copy = _copies.get(sweep)
        _users[sweep] += 1
    try:
        yield copy
    finally:
        with _lock:
            _users[sweep] -= 1


@functools.cache
def _remove_copies_at_exit() -> Callable[[], object]:
    """Not by `atexit`, which the workers of `multiprocessing` do not heed."""
    from multiprocessing.util import Finalize

    def remove() -> None:
        for folder in _copies.values():
            shutil.rmtree(folder, ignore_errors=True)

    return Finalize(None, remove, exitpriority=0)


def _pack(names: Mapping[Path, Path]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(
        data, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        for path, name in names.items():
            archive.write(path, name)
    return data.getvalue()
