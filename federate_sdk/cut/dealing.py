"""Deals the actors of one table over several federates, for `processes`."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Final

from federate_sdk.kernel.graph import actor_of, actors_of, inputs_of, sources_of
from federate_sdk.kernel.model import Model

_MOST_EXCESS: Final = 1.25
"""Of a federate's actors over its equal share, before wires are cut to even them out."""


class DisjointSets:
    """Names that have been joined into groups."""

    def __init__(self, names: Iterable[str]) -> None:
        self._parents = {name: name for name in names}

    def root(self, name: str) -> str:
        parents = self._parents
        while parents[name] != name:
            parents[name] = parents[parents[name]]
            name = parents[name]
        return name

    def join(self, one: str, other: str) -> None:
        """The root of `one` becomes that of both."""
        self._parents[self.root(other)] = self.root(one)

    def groups(self) -> list[list[str]]:
        """In the order of their first names."""
        groups = defaultdict(list)
        for name in self._parents:
            groups[self.root(name)].append(name)
        return list(groups.values())


def deal(model: Model, names: Collection[str], count: int) -> list[list[str]]:
    """Shares of about one size, in the order of adding. It cuts as few wires as that allows.

    Actors that are wired to each other stay together; or if those groups are too uneven, each
    outermost composite does; or else nothing does.
    """
    wired, composites = DisjointSets(names), defaultdict(list)
    for name in names:
        composites[name.partition(".")[0]].append(name)
        for port in inputs_of(actors_of(model)[name]):
            for source in sources_of(port):
                if actor_of(source).name in names:
                    wired.join(name, actor_of(source).name)
    for groups in wired.groups(), list(composites.values()):
        shares = in_blocks(groups, [*map(len, groups)], count)
        if all(shares) and max(map(len, shares)) <= _MOST_EXCESS * len(names) / count + 1:
            return shares
    return in_blocks([[name] for name in names], [1] * len(names), count)


def in_blocks(groups: Sequence[list[str]], weights: Sequence[float], count: int) -> list[list[str]]:
    """So many runs of whole groups, of about equal weight. Some may be empty."""
    shares: list[list[str]] = [[] for _ in range(count)]
    before, total = 0.0, sum(weights) or 1
    for group, weight in zip(groups, weights, strict=True):
        shares[min(int((before + weight / 2) / total * count), count - 1)] += group
        before += weight
    return shares
