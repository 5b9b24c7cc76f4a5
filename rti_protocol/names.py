"""Names in messages to users: checking those that they choose, suggesting and listing others."""

import reprlib
from collections.abc import Iterable
from typing import Any, Final

from rti_protocol.errors import IllegalName

NAME_LIMIT: Final = 1024
# With room for what Tickgate puts around a name, as in that of a region.
_QUOTE_LIMIT: Final = NAME_LIMIT + 64


class _BoundedRepr(reprlib.Repr):
    """Looks at only the beginning of a value, whatever its size."""

    def __init__(self) -> None:
        super().__init__()
        self.maxlevel = 3
        self.maxstring = self.maxother = self.maxlong = _QUOTE_LIMIT

    def repr1(self, x: Any, level: int) -> str:
        if isinstance(x, str | bytes | bytearray):
            return repr(x) if len(x) <= _QUOTE_LIMIT else f"{x[:40]!r}... ({len(x):,} long)"
        if isinstance(x, tuple) and type(x).__name__ == "ExtType":  # msgpack's, which holds bytes
            return super().repr1(tuple(x), level)
        return super().repr1(x, level)


_BOUNDED: Final = _BoundedRepr()


def quoted(value: object, most: int | None = None) -> str:
    """`repr` for what a client gave, which may be of any size. A legal name is shown whole.

    `most` cuts the result to so many characters.
    """
    return _BOUNDED.repr(value)[:most]


def check_name(name: object, what: str) -> str:
    if not isinstance(name, str) or not 0 < len(name) <= NAME_LIMIT:
        raise IllegalName(
            f"The {what} must be text of 1 to {NAME_LIMIT} characters, not {quoted(name, 60)}."
        )
    return name


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the `known` names, or else lists them."""
    import difflib

    names = list(known)
    wanted = (name if isinstance(name, str) else quoted(name))[:NAME_LIMIT].lower()
    folded = {each.lower(): each for each in names}
    near = [each for each in folded if each == wanted or each.endswith("." + wanted)]
    if near := near or difflib.get_close_matches(wanted, folded, n=1):
        return f"Did you mean {folded[near[0]]!r}?"
    return f"Choose from {listing(names)}." if names else "There are none."


def listing(names: Iterable[str], most: int = 12) -> str:
    """The first `most` names in quotes, and how many more there are."""
    every = list(names)
    more = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(map(quoted, every[:most])) + more


def counted(number: int, noun: str) -> str:
    """Such as "1 federate" or "1,200 federates"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot drive a terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in text)


def request_name(name: str) -> str:
    """An advance request's name for users: the papers' NER in place of the standard's NMR."""
    return name.replace("NMR", "NER", 1)
