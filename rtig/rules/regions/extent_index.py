"""An index that finds the extents which overlap a given one."""

import itertools
from collections.abc import Callable, Iterable
from typing import Final, Generic, TypeVar

from rti_protocol.dimensions import Extent
from rtig.rules.state.extents import meet

T = TypeVar("T")

_Scale = tuple[tuple[str, int], ...]
"""For each dimension, the logarithm of a width."""
_Grid = dict[tuple[int, ...], dict[T, Extent]]

_MOST_GRIDS: Final = 32


class ExtentIndex(Generic[T]):
    """Items by their extents, in uniform grids whose cells fit what is stored and asked.

    Extents fall into size classes by their dimensions and their widths, rounded up to powers of
    two. A search of a size class uses a grid whose cells hold an extent of that class, and half of
    the one sought. So it looks into at most four cells along each dimension, however many extents
    there are and whatever the dimension's bound. A grid is built when first needed, and is then
    kept up to date.
    """

    def __init__(self, related: Callable[[frozenset[str]], bool], few: int) -> None:
        """`related` tells whether default ranges can join two extents that share no dimension,
        given all the dimensions of both. Up to `few` extents of one size are searched with no grid.
        """
        self._few = few
        self._related = related
        self._size_classes: dict[_Scale, _SizeClass[T]] = {}
        self._places: dict[T, _Scale] = {}

    def __len__(self) -> int:
        return len(self._places)

    def put(self, item: T, extent: Extent) -> None:
        scale = _scale_of(extent)
        if self._places.get(item) != scale:
            self.discard(item)
            self._places[item] = scale
        if scale not in self._size_classes:
            self._size_classes[scale] = _SizeClass(scale, self._few)
        self._size_classes[scale].put(item, extent)

    def discard(self, item: T) -> None:
        if (scale := self._places.pop(item, None)) is not None:
            size_class = self._size_classes[scale]
            size_class.remove(item)
            if not size_class.extents:
                del self._size_classes[scale]

    def search(self, extent: Extent) -> list[T]:
        """The items that overlap `extent`, or that default ranges might make overlap it."""
        widths, found = dict(_scale_of(extent)), []
        for scale, size_class in self._size_classes.items():
            cells = tuple([(d, max(width, widths[d] - 1)) for d, width in scale if d in widths])
            if cells or self._related(frozenset(extent).union(dict(scale))):
                found += [
                    item for item, other in size_class.around(extent, cells) if meet(extent, other)
                ]
        return found


class _SizeClass(Generic[T]):
    """The extents of one scale. In each grid, an extent lies only in its lower corner's cell."""

    def __init__(self, scale: _Scale, few: int) -> None:
        self._few = few
        self.extents: dict[T, Extent] = {}
        self._widest = {name: 1 << width for name, width in scale}
        self._grids: dict[_Scale, _Grid[T]] = {}

    def put(self, item: T, extent: Extent) -> None:
        if item in self.extents:
            self.remove(item)
        self.extents[item] = extent
        for cells, grid in self._grids.items():
            grid.setdefault(_corner(extent, cells), {})[item] = extent

    def remove(self, item: T) -> None:
        extent = self.extents.pop(item)
        for cells, grid in self._grids.items():
            cell = _corner(extent, cells)
            del grid[cell][item]
            if not grid[cell]:
                del grid[cell]

    def around(self, extent: Extent, cells: _Scale) -> Iterable[tuple[T, Extent]]:
        """All that may overlap `extent`, and some more, from a grid with cells of this size."""
        if len(self.extents) <= max(self._few, 3 ** len(cells)):
            return self.extents.items()
        if (grid := self._grids.get(cells)) is None:
            if len(self._grids) >= _MOST_GRIDS:
                self._grids.clear()
            grid = self._grids[cells] = {}
            for item, each in self.extents.items():
                grid.setdefault(_corner(each, cells), {})[item] = each
        # What reaches into the extent begins less than its own width before it.
        spans = [
            range((extent[d][0] + 1 - self._widest[d]) >> width, ((extent[d][1] - 1) >> width) + 1)
            for d, width in cells
        ]
        return [
            pair
            for cell in itertools.product(*spans)
            if cell in grid
            for pair in grid[cell].items()
        ]


def _scale_of(extent: Extent) -> _Scale:
    return tuple([(d, (upper - lower - 1).bit_length()) for d, (lower, upper) in extent.items()])


def _corner(extent: Extent, cells: _Scale) -> tuple[int, ...]:
    return tuple([extent[name][0] >> width for name, width in cells])
