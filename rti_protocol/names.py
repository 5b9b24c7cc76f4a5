"""Names in messages to users: checking those that they choose, suggesting and listing others."""

from collections.abc import Iterable
from typing import Final

from rti_protocol.errors import IllegalName

NAME_LIMIT: Final = 1024


def check_name(name: object, what: str) -> str:
    if not isinstance(name, str) or not 0 < len(name) <= NAME_LIMIT:
        raise IllegalName(
            f"The {what} must be text of 1 to {NAME_LIMIT} characters, not {name!r:.60}."
        )
    return name


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the `known` names, or else lists them."""
    import difflib

    names = list(known)
    wanted = str(name)[:NAME_LIMIT].lower()
    folded = {each.lower(): each for each in names}
    near = [each for each in folded if each == wanted or each.endswith("." + wanted)]
    if near := near or difflib.get_close_matches(wanted, folded, n=1):
        return f"Did you mean {folded[near[0]]!r}?"
    return f"Choose from {listing(names)}." if names else "There are none."


def listing(names: Iterable[str], most: int = 12) -> str:
    """The first `most` names in quotes, and how many more there are."""
    quoted = [repr(name) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def counted(number: int, noun: str) -> str:
    """Such as "1 federate" or "1,200 federates"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot drive a terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in text)


def request_name(name: str) -> str:
    """An advance request's name for users: the papers' NER in place of the standard's NMR."""
    return name.replace("NMR", "NER", 1)
