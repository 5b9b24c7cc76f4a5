"""Finds the publishers or subscribers that may concern an instance, with no look at the others."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")


class ByInstance(Generic[T]):
    """Items, each of one instance or with None of any."""

    def __init__(self, items: Iterable[tuple[str | None, T]]) -> None:
        self._items = defaultdict[str | None, list[tuple[int, T]]](list)
        for place, (instance, item) in enumerate(items):
            self._items[instance].append((place, item))

    def near(self, instance: str | None) -> Iterator[T]:
        """Those of this instance and those of any, in the order given."""
        lists = (self._items.get(each, ()) for each in {None, instance})
        return (item for _, item in heapq.merge(*lists))
