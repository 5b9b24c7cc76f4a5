"""One thing that is wrong with a federation, or that may surprise its author."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Final

from rti_protocol.names import listing

_MOST_NAMED: Final = 4


@dataclass(frozen=True)
class Finding:
    """An error or a warning of the checks. Its `str` is the line that the user reads."""

    kind: str
    """One of those that docs/check.md lists."""
    text: str
    """The cause and the remedy."""
    federates: tuple[str, ...] = ()
    """The federates in which it was found. Empty where the text itself says where."""
    is_error: bool = True
    """An error is certain to spoil the run. All else is a warning."""

    def __str__(self) -> str:
        return (
            f"In {listing(self.federates, _MOST_NAMED)}: {self.text}"
            if self.federates
            else self.text
        )


def collated(found: Iterable[Finding]) -> list[Finding]:
    """Errors first, and one finding for a mistake that many federates share, as replicas do."""
    places: dict[Finding, dict[str, None]] = {}
    for each in found:
        places.setdefault(replace(each, federates=()), {}).update(dict.fromkeys(each.federates))
    joined = (replace(each, federates=tuple(names)) for each, names in places.items())
    return sorted(joined, key=lambda each: not each.is_error)
