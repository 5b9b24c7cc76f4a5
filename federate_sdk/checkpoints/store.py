"""The checkpoints of one results folder: `DIR/checkpoints/<time>/<part>.tgc`.

Invariant: a checkpoint is whole or absent. Its parts gather in a folder of drafts, which whoever
adds the last one renames into place, and it leaves by a rename too. Under `federate start` the
other parts may be on other hosts, so there it is each part that is whole or absent.
"""

import contextlib
import os
import re
import shutil
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Final

from federate_sdk.checkpoints import programs
from federate_sdk.checkpoints.part import SUFFIX, Head, read_head
from federate_sdk.results.locks import CHECKPOINTS, STATE

_TIME: Final = re.compile(r"[0-9]+(\.[0-9]+)?")
_FAILED: Final = ".failed"


def parts_in(checkpoint: Path) -> list[Path]:
    """Names that begin with "._" are the attributes that macOS keeps beside a file."""
    found = sorted(checkpoint.glob(f"*{SUFFIX}"))
    return [path for path in found if not path.name.startswith("._") or read_head(path)]


class CheckpointStore:
    """The checkpoints of the results folder `home`, or with `only` one federate's parts of them."""

    def __init__(self, home: Path, only: str | None = None) -> None:
        self.home, self._only = home, only
        self._folder = folder = home / CHECKPOINTS
        # A rename cannot leave its disk.
        is_elsewhere = folder.is_symlink() or os.path.ismount(folder)
        self._drafts = folder / ".drafts" if is_elsewhere else home / STATE / "drafts"

    def checkpoints(self) -> list[Path]:
        """Their folders, the earliest first."""
        named = (each for each in self._folder.glob("*") if _TIME.fullmatch(each.name))
        return sorted(filter(self.parts, named), key=lambda each: Decimal(each.name))

    def path(self, time: str) -> Path:
        return self._folder / time

    def parts(self, checkpoint: Path) -> list[Path]:
        return [path for path in parts_in(checkpoint) if self._only in (None, path.stem)]

    def heads(self) -> Iterator[tuple[Path, Head]]:
        """Each head that can be read, with its checkpoint."""
        for checkpoint in self.checkpoints():
            for head in filter(None, map(read_head, self.parts(checkpoint))):
                yield checkpoint, head

    def add(self, time: str, name: str, data: bytes, parts: list[str]) -> bool:
        """Add the part `name`, one of `parts`. Return whether that has put something in place."""
        drafts = self._drafts_for(time)
        drafts.mkdir(parents=True, exist_ok=True)
        draft = drafts / f"{name}.draft"
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(drafts / f"{name}{SUFFIX}")
        finally:
            draft.unlink(missing_ok=True)
        is_whole = self._only or all((drafts / f"{each}{SUFFIX}").exists() for each in parts)
        if is_whole:
            return self._place(drafts, self.path(time))
        self._drop_if_failed(drafts, parts)
        return False

    def add_program(self, time: str, folder: Path) -> None:
        """Move a program's folder in. Call it before adding a part, so that it is never missing."""
        place = self._drafts_for(time) / f"{folder.name}{programs.SUFFIX}"
        shutil.rmtree(place, ignore_errors=True)
        place.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(folder, place)
        for path in place.rglob("*"):
            _sync(path)

    def give_up(self, time: str, name: str, parts: list[str]) -> None:
        """Note that the part `name` will not come, so that the others do not pile up."""
        with contextlib.suppress(OSError):
            (drafts := self._drafts_for(time)).mkdir(parents=True, exist_ok=True)
            (drafts / f"{name}{_FAILED}").touch()
            self._drop_if_failed(drafts, [name] if self._only else parts)

    def prune(self, keep: int, after: int) -> None:
        """Remove the periodic checkpoints past the tick `after`, but for the latest `keep`."""
        heads = {
            each: read_head(path) for each in self.checkpoints() for path in self.parts(each)[:1]
        }
        own = [e for e, head in heads.items() if head and head.is_periodic and head.time > after]
        for checkpoint in own[:-keep]:
            self.remove(checkpoint)

    def remove(self, checkpoint: Path) -> None:
        """Any other file in its folder is the user's, and stays."""
        with contextlib.suppress(FileNotFoundError):  # Another federate is removing it.
            parts = self.parts(checkpoint)
            if not self._only and {*checkpoint.iterdir()} == {*parts, *_programs_in(checkpoint)}:
                self._drafts.mkdir(parents=True, exist_ok=True)
                shutil.rmtree(checkpoint.rename(self._drafts / f"old-{os.urandom(6).hex()}"))
                return
            for path in parts:
                path.unlink()
            for folder in _programs_in(checkpoint):
                shutil.rmtree(folder)
        with contextlib.suppress(OSError):
            checkpoint.rmdir()

    def move(self, checkpoint: Path, place: Path) -> None:
        place.mkdir(parents=True)
        for path in self.parts(checkpoint):
            shutil.copyfile(path, place / path.name)
        for folder in _programs_in(checkpoint):
            shutil.copytree(folder, place / folder.name)
        self.remove(checkpoint)

    def clear_drafts(self) -> None:
        """Only while no federate of this store runs."""
        shutil.rmtree(self._drafts_for(""), ignore_errors=True)

    def remove_if_empty(self) -> None:
        with contextlib.suppress(OSError):
            self._folder.rmdir()

    def _drafts_for(self, time: str) -> Path:
        return self._drafts / (f"of-{self._only}" if self._only else "") / time

    def _place(self, drafts: Path, checkpoint: Path) -> bool:
        self._folder.mkdir(exist_ok=True)
        try:
            if not self._only and self.parts(checkpoint):
                # An earlier run of the same history has left it, or another federate just has.
                shutil.rmtree(drafts, ignore_errors=True)
            elif self._only or checkpoint.exists():
                checkpoint.mkdir(exist_ok=True)
                for path in (*_programs_in(drafts), *parts_in(drafts)):
                    path.replace(checkpoint / path.name)
                drafts.rmdir()
            else:
                _sync(drafts)
                drafts.rename(checkpoint)
        except FileNotFoundError:
            if not self.parts(checkpoint):
                raise
            return False  # Two federates have seen all the parts, and the other was first.
        _sync(checkpoint)
        _sync(self._folder)
        return True

    def _drop_if_failed(self, drafts: Path, parts: list[str]) -> None:
        present = {path.name for path in drafts.glob("*")}
        if any(name.endswith(_FAILED) for name in present) and all(
            present & {each + SUFFIX, each + _FAILED} for each in parts
        ):
            shutil.rmtree(drafts, ignore_errors=True)


def _programs_in(checkpoint: Path) -> list[Path]:
    return [each for each in checkpoint.glob(f"*{programs.SUFFIX}") if each.is_dir()]


def _sync(folder: Path) -> None:
    """Put a file, or a folder's list of names, on the disk, where the system can."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)
