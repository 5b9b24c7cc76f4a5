"""The files that a study's runs depend on, so that no table has rows from two versions of one."""

import hashlib
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from federate_sdk.failures import Failure


class _Version(NamedTuple):
    """A file's content, and the size and time by which a change shows without reading it."""

    digest: str
    status: tuple[int, int]


class Inputs:
    """Each file as this sweep first saw it. A file that a run writes is no input."""

    def __init__(self, folder: Path, named: Iterable[Path]) -> None:
        """Every run depends on the `named` files. Names count from the model's `folder`."""
        self._folder, self._named = folder, set(named)
        self._versions = {path: _version_of(path) for path in self._named}
        self._products: set[Path] = set()

    def note(self, paths: Iterable[Path]) -> None:
        """These are about to be copied for a worker, whose runs will see them as they are now."""
        for path in paths:
            self._first_version(path)

    def changed(self, noted: Mapping[str, str]) -> list[str]:
        """The files of an earlier run that are no longer as it had them."""
        paths = {name: Path(os.path.normpath(self._folder / name)) for name in noted}
        now = {name: self._first_version(path) for name, path in paths.items()}
        return [name for name, each in now.items() if not each or each.digest != noted[name]]

    def of_run(self, read: set[Path], written: set[Path], began: int) -> dict[str, str]:
        """The digest of each input of a run that `began` at that `time.time_ns`.

        Raises `Failure` if one has changed during this sweep.
        """
        self._products |= written & (read | self._versions.keys())
        found = {}
        for path in sorted((self._named | read) - self._products):
            is_new = self._versions.get(path) is None
            if is_new and (version := _version_of(path)):
                if not began <= version.status[1] <= time.time_ns():
                    self._versions[path] = version
                elif path.suffix == ".py":
                    raise self._change(path)
                # Otherwise a program that the model started has made it.
            if version := self._versions.get(path):
                self._confirm(path, version)
                found[self._name(path)] = version.digest
        return found

    def _first_version(self, path: Path) -> _Version | None:
        if path not in self._versions:
            self._versions[path] = _version_of(path)
        return self._versions[path]

    def _confirm(self, path: Path, version: _Version) -> None:
        if _status_of(path) != version.status:
            now = _version_of(path)
            if not now or now.digest != version.digest:
                raise self._change(path)
            self._versions[path] = now

    def _name(self, path: Path) -> str:
        is_on_one_drive = path.anchor == self._folder.anchor
        return Path(os.path.relpath(path, self._folder) if is_on_one_drive else path).as_posix()

    def _change(self, path: Path) -> Failure:
        return Failure(
            f"{path} has changed during the study, which has stopped so as to mix no results. Give "
            "the same command again."
        )


def _status_of(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _version_of(path: Path) -> _Version | None:
    """None for what is no plain file, such as a device, or cannot be read."""
    try:
        if not (path.is_file() and (status := _status_of(path))):
            return None
        with path.open("rb") as file:
            return _Version(hashlib.file_digest(file, "sha256").hexdigest()[:32], status)
    except OSError:
        return None
