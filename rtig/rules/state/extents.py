"""The geometry of regions. An extent is a range, [lower, upper), in each of some dimensions."""

from rti_protocol.dimensions import Extent


def overlap(one: Extent, other: Extent, defaults: Extent) -> bool:
    """Whether they share a dimension, and overlap in all that they share.

    `defaults` has the ranges for the dimensions that either leaves out.
    """
    if defaults:
        one, other = defaults | one, defaults | other
    return meet(one, other) and not one.keys().isdisjoint(other)


def hull(extents: list[Extent]) -> Extent:
    """The least extent around these, which have the same dimensions."""
    result = extents[0]
    for each in extents[1:]:
        if each is not result:
            result = {
                name: (min(lower, each[name][0]), max(upper, each[name][1]))
                for name, (lower, upper) in result.items()
            }
    return result


def meet(one: Extent, other: Extent) -> bool:
    """Whether no dimension that they share keeps them apart."""
    for name, (lower, upper) in one.items():
        if (theirs := other.get(name)) and (lower >= theirs[1] or theirs[0] >= upper):
            return False
    return True
