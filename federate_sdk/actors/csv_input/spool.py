"""A list of any length that takes little memory, for the rows that a playback has checked.

So a file is parsed once, and may change or go away during the run.
"""

import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import Iterator
from typing import Any, Final

from federate_sdk.errors import ModelError

_BATCH_ITEMS: Final = 2048


class _Store:
    """The temporary file of all spools of a process, so that a thousand need no thousand files."""

    def __init__(self) -> None:
        self._file, self._lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def put(self, data: bytes) -> int:
        with self._lock:
            place = self._file.seek(0, os.SEEK_END)
            self._file.write(data)
            self._file.flush()
        return place

    def get(self, place: int) -> list[Any]:
        with self._lock:
            self._file.seek(place)
            batch: list[Any] = pickle.load(self._file)
        return batch


_stores = weakref.WeakValueDictionary[int, _Store]()
"""By process, since a forked child must not move its parent's place in the file."""


class Spool:
    """Append all items first. Then any number of iterators may go through them."""

    def __init__(self) -> None:
        self._batches: list[int | list[Any]] = []
        """The place of each in the store, or the batch itself if it cannot be pickled."""
        self._last: list[Any] = []
        self._store: _Store | None = None

    def __len__(self) -> int:
        return len(self._batches) * _BATCH_ITEMS + len(self._last)

    def append(self, item: object) -> None:
        if len(self._last) == _BATCH_ITEMS:
            self._batches.append(self._stored(self._last))
            self._last = []
        self._last.append(item)

    def items(self, start: int = 0) -> Iterator[Any]:
        skipped, start = divmod(start, _BATCH_ITEMS)
        for batch in [*self._batches, self._last][skipped:]:
            if isinstance(batch, int):
                assert self._store
                batch = self._store.get(batch)
            yield from batch[start:]
            start = 0

    def _stored(self, batch: list[Any]) -> int | list[Any]:
        try:
            data = pickle.dumps(batch, pickle.HIGHEST_PROTOCOL)
        except Exception:  # A user's `parse` may return anything.
            return batch
        try:
            self._store = self._store or _stores.get(os.getpid()) or _Store()
            _stores[os.getpid()] = self._store
            return self._store.put(data)
        except OSError as error:
            raise ModelError(
                f"Cannot keep the rows: {error.strerror}. Make room in TMPDIR."
            ) from None
