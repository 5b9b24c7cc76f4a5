"""A federate's own regions, and the many shapes in which programs name them."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Final, NamedTuple

from rti_protocol import dimensions, errors
from rti_protocol.dimensions import Extent
from rti_protocol.fom.model import InteractionClass, ObjectClass, ObjectModel
from rti_protocol.names import quoted

Names = str | Iterable[str]
"""One name, or several."""
AttributesAndRegions = Mapping[Any, Names] | Iterable[Any]
"""Pairs of attributes and their regions: a dict, a list of pairs, or a single pair."""

# A range is four items of a frame, which has at most 500,000.
_MOST_RANGES: Final = 50_000


class RangeBounds(NamedTuple):
    """The whole numbers from `lower` up to, and without, `upper`."""

    lower: int
    upper: int


@dataclass(slots=True)
class OwnRegion:
    """A region that this federate has created. It can be used once it has been committed."""

    dimensions: frozenset[str]
    ranges: Extent = field(default_factory=dict)
    """The ranges as last set, whether committed or not."""
    committed: bool = False


class Regions:
    """A federate's own regions by name, with the checks of every service that takes one."""

    def __init__(self, federate: str, model: ObjectModel) -> None:
        self.own: dict[str, OwnRegion] = {}
        self._federate = federate
        self._model = model

    def get(self, region: str) -> OwnRegion:
        if isinstance(region, str) and (found := self.own.get(region)):
            return found
        raise dimensions.not_own(self._federate, region)

    def dimensions_named(self, names: Names) -> list[str]:
        """The dimensions of these names, sorted. A routing space stands for all of its own."""
        module, found = self._model.module, set[str]()
        for name in _several(names):
            if isinstance(name, str) and name not in module.dimensions and name in module.spaces:
                found.update(module.spaces[name])
            else:
                dimensions.upper_bound(self._model, name)
                found.add(name)
        return sorted(found)

    def set_range(self, region: str, dimension: str, lower: Any, upper: Any) -> None:
        own = self.get(region)
        dimensions.check_dimension(region, own.dimensions, dimension)
        if type(lower) is not int or type(upper) is not int:
            lower, upper = _bounds(lower, upper)
        dimensions.check_range(self._model, dimension, lower, upper)
        own.ranges[dimension] = (lower, upper)

    def get_range(self, region: str, dimension: str) -> RangeBounds:
        own = self.get(region)
        dimensions.check_dimension(region, own.dimensions, dimension)
        if dimension not in own.ranges:
            dimensions.check_complete(region, [dimension], ())
        return RangeBounds(*own.ranges[dimension])

    def to_commit(self, regions: Names) -> Iterator[dict[str, Extent]]:
        """The regions' ranges, in batches that each fit a frame. All are checked beforehand."""
        names, batches, room = self.named(regions), [dict[str, Extent]()], _MOST_RANGES
        for name in names:
            own = self.own[name]
            dimensions.check_complete(name, own.dimensions, own.ranges)
            if room < 0:
                batches.append({})
                room = _MOST_RANGES
            batches[-1][name] = dict(own.ranges)
            room -= len(own.ranges)
        return iter(batches)

    def committed(self, regions: Iterable[str], answer: object) -> None:
        """Note that the rtig has accepted a batch."""
        for name in regions:
            if own := self.own.get(name):
                own.committed = True

    def named(self, regions: Names) -> list[str]:
        """The regions' names, checked. They are sorted, since a set's order varies between runs."""
        names = _several(regions)
        for name in names:
            self.get(name)
        return sorted(set(names))

    def to_send_through(self, cls: InteractionClass, regions: Names) -> list[str]:
        """The regions' names, if each is committed and has only dimensions of the class."""
        names = self.named(regions)
        for name in names:
            if not self.own[name].committed:
                raise dimensions.not_committed(name)
            dimensions.check_context(name, self.own[name].dimensions, cls)
        return names

    def by_attribute(self, cls: ObjectClass, pairs: AttributesAndRegions) -> dict[str, list[str]]:
        """For each attribute that the pairs name, the names of its regions; both are sorted."""
        found: dict[str, set[str]] = {}
        for attributes, regions in _pairs(pairs):
            names = self.named(regions)
            for attribute in cls.select(_several(attributes)):
                found.setdefault(attribute, set()).update(names)
        return {attribute: sorted(found[attribute]) for attribute in sorted(found)}


def _several(names: Any) -> list[Any]:
    return (
        [names] if isinstance(names, str | bytes) or not isinstance(names, Iterable) else [*names]
    )


def _pairs(given: object) -> list[Any]:
    """Any form of `AttributesAndRegions` as a list of pairs."""
    if isinstance(given, Mapping):
        return list(given.items())
    pairs = [each if isinstance(each, str) else _several(each) for each in _several(given)]
    if len(pairs) == 2 and all(map(_is_region, _several(pairs[1]))):
        return [pairs]
    if any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
        raise errors.InvalidArgument(
            f'Give attributes with their regions, as in [(["position"], [region])] or '
            f'{{"position": [region]}}, not {quoted(given, 60)}.'
        )
    return pairs


def _is_region(name: object) -> bool:
    return isinstance(name, str) and name.startswith(dimensions.REGION_PREFIX)


def _bounds(lower: Any, upper: Any) -> list[int]:
    """The ends of a range that is given as two numbers, as a pair, or as a `range`."""
    if upper is not None:
        given = [lower, upper]
    elif isinstance(lower, range):
        given = [lower.start, lower.stop] if lower.step == 1 else []
    else:
        given = _several(lower)
    if len(given) != 2 or not all(map(_is_whole, given)):
        shown = lower if upper is None else (lower, upper)
        raise errors.InvalidRangeBound(
            f"{quoted(shown, 60)} is not a range. Give two whole numbers, lower and upper: round a "
            "coordinate down for the one and up for the other."
        )
    return [int(each) for each in given]


def _is_whole(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
