"""Parsing TOML that was typed or pasted by hand."""

import re
import tomllib
import unicodedata
from typing import Any, Final

# tomllib gives the place and the kind of an error only in its message.
_PLACE: Final = re.compile(r"\(at line (\d+), column (\d+)\)$")
_INVISIBLE: Final = "\u200b\u2060\ufeff"
_CURLY_QUOTES: Final = tuple("\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb")


class NotToml(ValueError):
    """The parser's complaint, with a remedy if one is known."""


def parse_toml(text: str) -> dict[str, Any]:
    """Parse the text, forgiving the odd spaces that pasting from a web page leaves.

    Such a character counts as a space only where TOML refuses it, so in a value it is kept.
    """
    lines = text.split("\n")
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except (ValueError, RecursionError) as error:
            if not (place := _PLACE.search(str(error))):
                raise NotToml(f"{error}.") from None
            row, column = int(place[1]) - 1, int(place[2]) - 1
            before, rest = lines[row][:column], lines[row][column:]
            if not rest or not _is_odd_space(rest[0]) or _is_escape(error):
                raise NotToml(f"{error}. {_remedy(error, before, rest)}".strip()) from None
            lines[row] = before + ("" if rest[0] in _INVISIBLE else " ") + rest[1:]


def _is_odd_space(character: str) -> bool:
    return character in _INVISIBLE or (character != " " and unicodedata.category(character) == "Zs")


def _is_escape(error: Exception) -> bool:
    return str(error).startswith(("Unescaped", "Invalid hex"))


def _remedy(error: Exception, before: str, rest: str) -> str:
    if _is_escape(error):
        return "Write a path with / or in 'single quotes'."
    if rest.startswith(_CURLY_QUOTES):
        return 'Use straight quotes, as in "text".'
    if before[-1:].isdigit() and re.match(r",\d", rest):
        return "Write a number with a decimal point."
    if str(error).startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return "It is given twice. Remove one."
    if str(error).startswith(("Invalid value", "Expected newline")):
        return "Text values need quotes, and numbers have no unit."
    return "Each line is `key = value`, a [table] or a # comment."
