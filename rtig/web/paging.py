"""Which part of a long list the page asks for. An answer's size does not grow with a federation."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Self, TypeVar

T = TypeVar("T")


class Paging(NamedTuple):
    """One page of a list: of the items that contain `search`, `size` from `offset` on."""

    search: str
    offset: int
    size: int

    @classmethod
    def parse(cls, query: Mapping[str, str], key: str, size: int) -> Self:
        """Read the query's `KEY` and `KEY_offset`. Raises `ValueError` for a faulty offset."""
        offset = query.get(f"{key}_offset", "0")
        if not (offset.isascii() and offset.isdigit() and len(offset) < 10):
            raise ValueError(f"{key}_offset is {offset!r:.40}. Give a whole number, from 0.")
        return cls(query.get(key, "").strip().casefold(), int(offset), size)

    def select(self, items: list[T], text: Callable[[T], str]) -> tuple[list[T], dict[str, int]]:
        """The chosen items, and their place. An offset past the end gives the last page."""
        found = [i for i in items if self.search in text(i).casefold()] if self.search else items
        offset = min(self.offset, max(len(found) - 1, 0) // self.size * self.size)
        place = {"offset": offset, "size": self.size, "matching": len(found), "total": len(items)}
        return found[offset : offset + self.size], place
