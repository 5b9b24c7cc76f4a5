"""One thing that is wrong with a federation, or that may surprise its author."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Final

from federate_sdk.folding import families
from rti_protocol.names import listing

_MOST_NAMED: Final = 4


@dataclass(frozen=True)
class Finding:
    """An error or a warning of the checks. Its `str` is the line that the user reads."""

    kind: str
    """One of those that docs/inspecting/check.md lists."""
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
    """Errors first, and one finding for a mistake that many share, as replicas do."""
    found = list(found)
    labels = {t: label for label, texts in families(f.text for f in found).items() for t in texts}
    places: dict[Finding, dict[str, None]] = {}
    for each in found:
        shared = replace(each, text=labels[each.text], federates=())
        places.setdefault(shared, {}).update(dict.fromkeys(each.federates))
    joined = (replace(each, federates=tuple(names)) for each, names in places.items())
    return sorted(joined, key=lambda each: not each.is_error)
