"""Where saves are kept. The rules do no I/O, so the server gives them any store but this one."""

from typing import Protocol

from rtig.rules.limits import Limits


class StoreError(Exception):
    """A save cannot be kept, found or used. The text gives the cause and the remedy."""


class Store(Protocol):
    """Keeps one save for each pair of a federation's name and a label. It raises `StoreError`."""

    def write(self, federation: str, label: str, data: bytes) -> None:
        """Replace the save, or leave the earlier one as it is."""

    def read(self, federation: str, label: str) -> bytes: ...


class MemoryStore:
    """The store of an rtig with no folder for saves. Past its limits, it forgets the oldest."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._saves: dict[tuple[str, str], bytes] = {}

    def write(self, federation: str, label: str, data: bytes) -> None:
        saves, limits = self._saves, self._limits
        saves.pop((federation, label), None)
        saves[federation, label] = data
        while len(saves) > limits.kept_saves or sum(map(len, saves.values())) > limits.save_bytes:
            del saves[next(iter(saves))]

    def read(self, federation: str, label: str) -> bytes:
        if (federation, label) not in self._saves:
            raise StoreError(
                f"This rtig has no such save of {federation!r}. It has the latest "
                f"{self._limits.kept_saves} since it started, within "
                f"{self._limits.save_bytes / 2**20:,.0f} MiB. To keep all, give it --save-dir."
            )
        return self._saves[federation, label]
