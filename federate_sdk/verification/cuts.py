"""Chooses other cuts of a model, which part the actors that the file keeps together."""

from collections import Counter
from collections.abc import Iterable, Mapping
from random import Random
from typing import Final, NamedTuple

_MOST_FEDERATES: Final = 4
_MOST_CUTS: Final = 5


class OtherCuts(NamedTuple):
    """Each of the `cuts` has, for each of its federates, the names of the actors."""

    cuts: list[list[list[str]]]
    part_all: bool
    """Whether any two actors that can be parted are so in one of them, or in the file's."""


def choose_cuts(homes: Mapping[str, str], ties: Iterable[tuple[str, str]], seed: int) -> OtherCuts:
    """`homes` has each actor's federate in the file. The two actors of a tie must stay together.

    The groups of tied actors are numbered federate by federate, and each cut deals them by one
    digit of that number. So k federates and m cuts part any two of k ** m neighbours.
    """
    groups = _tied_groups(homes, ties)
    Random(seed).shuffle(groups)
    groups.sort(key=lambda group: homes[group[0]])
    largest = max(Counter(homes[group[0]] for group in groups).values(), default=0)
    base = min(_MOST_FEDERATES, len(groups))
    digits = next((m for m in range(1, _MOST_CUTS) if base**m >= largest), _MOST_CUTS)
    numbers = range(len(groups))
    # With the last digit added, every cut has federates of like size.
    deals = [[(n // base**m + n * bool(m)) % base for n in numbers] for m in range(digits)]
    # Some shared state shows only while its users are together, and a third actor is elsewhere.
    deals.append([n % 2 for n in numbers])
    own = _parts([[name] for name in homes], homes.values())
    cuts: list[list[list[str]]] = []
    for deal in deals:
        if len(cut := _parts(groups, deal)) > 1 and cut != own and cut not in cuts:
            cuts.append(cut)
    return OtherCuts(cuts[: max(digits, 2)], base**digits >= largest)


def _tied_groups(actors: Iterable[str], ties: Iterable[tuple[str, str]]) -> list[list[str]]:
    group_of = {name: [name] for name in sorted(actors)}
    for one, other in ties:
        small, large = sorted((group_of[one], group_of[other]), key=len)
        if small is not large:
            large += small
            group_of |= dict.fromkeys(small, large)
    return [sorted(group) for name, group in group_of.items() if group[0] == name]


def _parts(groups: list[list[str]], places: Iterable[object]) -> list[list[str]]:
    """In an order that makes equal cuts equal lists."""
    parts: dict[object, list[str]] = {}
    for group, place in zip(groups, places, strict=True):
        parts.setdefault(place, []).extend(group)
    return sorted(map(sorted, parts.values()))
