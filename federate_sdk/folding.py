"""Showing `house0` to `house999` as one name: `house{0..999}`."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Final

LEAST_FOLDED: Final = 9
_INDEX: Final = re.compile(r"(?:(?<=[^\W\d])|(?<=[^\W\d][-\[]))(?<![0-9]e-)([0-9]{1,18})")
"""Digits that are part of a name, and so no amount."""


def families(texts: Iterable[str]) -> dict[str, list[str]]:
    """The texts in order, by label. Many that differ only in their names' numbers share one."""
    alike = defaultdict[tuple[str, ...], list[str]](list)
    for text in (distinct := dict.fromkeys(texts)):
        alike[tuple(_INDEX.split(text)[::2])].append(text)
    labels = {
        member: label
        for members in alike.values()
        if len(members) >= LEAST_FOLDED
        for label in [_label(members)]
        for member in members
    }
    found = defaultdict[str, list[str]](list)
    for text in distinct:
        found[labels.get(text, text)].append(text)
    return dict(found)


def folded(lines: Iterable[str]) -> list[str]:
    return list(families(lines))


def _label(members: list[str]) -> str:
    """A range that has gaps says how many numbers it has."""
    parts = []
    for column in zip(*map(_INDEX.split, members), strict=True):
        if len(numbers := set(column)) == 1:
            parts.append(column[0])
            continue
        first, last = min(numbers, key=int), max(numbers, key=int)
        has_gaps = len(numbers) <= int(last) - int(first)
        parts.append(f"{{{f'{len(numbers)} of ' * has_gaps}{first}..{last}}}")
    return "".join(parts)
