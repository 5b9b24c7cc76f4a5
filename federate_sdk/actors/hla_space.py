"""A model's coordinates, which are real numbers, as HLA's dimensions, which are whole ones."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Final

from federate_sdk.actors.parameters import check_number, check_numbers
from federate_sdk.errors import ModelError
from rti_protocol.dimensions import Extent
from rti_protocol.names import listing

CELLS: Final = 2**31 - 1
"""The upper bound of a dimension that no file declares."""

Ranges = Mapping[str, tuple[float, float]]
Cell = dict[str, int]
"""A position, as a whole number in each dimension."""


class Space:
    """The range of each coordinate, which is spread evenly over the dimension of its name.

    A greater coordinate never has a lesser cell. So a position within a box is in one of its cells.
    """

    def __init__(self, ranges: Ranges) -> None:
        form = 'Give `space` as a dict of each coordinate\'s range, such as {"x": (0, 100)}'
        if not isinstance(ranges, Mapping) or not ranges:
            raise ModelError(f"{form}, not {ranges!r:.60}.")
        self.ranges: dict[str, tuple[float, float]] = {}
        for name, given in ranges.items():
            ends = check_numbers(given, f"The range of {name!r}")
            is_range = len(ends) == 2 and 0 < ends[1] - ends[0] < math.inf
            if not (isinstance(name, str) and name and is_range):
                raise ModelError(f"{form}, the lower end first; not {name!r}: {given!r:.40}.")
            self.ranges["".join(name)] = (ends[0] + 0.0, ends[1] + 0.0)  # No -0.0.
        self.cells = dict.fromkeys(self.ranges, CELLS)
        """For each dimension. The run fills them in from the object model."""

    def point(self, given: Any, what: str) -> list[float]:
        """One number for each coordinate, from a list in their order or a dict by their names."""
        if isinstance(given, Mapping):
            numbers = [given[name] for name in self.ranges if name in given]
        else:
            is_ordered = isinstance(given, Iterable) and not isinstance(given, set | frozenset)
            numbers = list(given) if is_ordered else [given]
        if len(numbers) != len(self.ranges):
            raise ModelError(
                f"{what} needs one number for each of {listing(self.ranges)}, and is {given!r:.60}."
            )
        return [check_number(each, f"{what}: each coordinate") for each in numbers]

    def cell_of(self, point: Iterable[float]) -> Cell:
        """What lies beyond a range counts as at its end."""
        cell = {}
        for (name, (low, high)), value in zip(self.ranges.items(), point, strict=True):
            share = (min(max(value, low), high) - low) / (high - low)
            cell[name] = min(int(share * self.cells[name]), self.cells[name] - 1)
        return cell

    def around(self, centre: list[float], reach: list[float]) -> Extent:
        pairs = list(zip(centre, reach, strict=True))
        first, last = self.cell_of(c - r for c, r in pairs), self.cell_of(c + r for c, r in pairs)
        return {name: (first[name], last[name] + 1) for name in self.ranges}


def contains(extent: Extent, cell: Cell) -> bool:
    """HLA's rule: the two share a dimension, and overlap in all that they share."""
    shared = [low <= cell[name] < high for name, (low, high) in extent.items() if name in cell]
    return bool(shared) and all(shared)
