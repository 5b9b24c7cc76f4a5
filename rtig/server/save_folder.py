"""The store of `rtig --save-dir`: one file for each save."""

import contextlib
import hashlib
import os
import re
import sys
from pathlib import Path
from typing import Final

from rti_protocol.errors import InvalidArgument
from rtig.rules.saves.store import StoreError

SUFFIX: Final = ".tgs"


class SaveFolder:
    """Invariant: a file is whole or absent, since it gets its name only once it is on the disk."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        """Raises `InvalidArgument` now, and not at the first save, if the folder cannot be made."""
        self._folder, self._most_bytes = folder.absolute(), most_bytes
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InvalidArgument(
                f"--save-dir: cannot make the folder {folder}: {cause}. Choose another."
            ) from None

    def path(self, federation: str, label: str) -> Path:
        """The digest tells saves apart. The words before it are only for people to read."""
        digest = hashlib.sha256(f"{len(federation)} {federation} {label}".encode()).hexdigest()
        words = (re.sub(r"[^A-Za-z0-9]+", "_", each)[:40] for each in (federation, label))
        return self._folder / f"{'-'.join(words)}-{digest[:24]}{SUFFIX}"

    def write(self, federation: str, label: str, data: bytes) -> None:
        draft = self._folder / f".{os.urandom(6).hex()}.draft"
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path(federation, label))
        except OSError as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise StoreError(
                f"The rtig cannot write in {self._folder}: {error.strerror}. Make room, or give "
                "it another --save-dir."
            ) from None
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                handle = os.open(self._folder, os.O_RDONLY)
                try:
                    os.fsync(handle)
                finally:
                    os.close(handle)

    def read(self, federation: str, label: str) -> bytes:
        path = self.path(federation, label)
        try:
            if path.stat().st_size > self._most_bytes:
                raise StoreError(f"{path} is larger than a save can be. Restore another.")
            return path.read_bytes()
        except FileNotFoundError:
            raise StoreError(
                f"{self._folder} has no such save of {federation!r}. Check the label, and the "
                "rtig's --save-dir."
            ) from None
        except OSError as error:
            raise StoreError(f"The rtig cannot read {path}: {error.strerror}.") from None
