"""Parsing TOML that was typed or pasted by hand."""

import math
import re
import tomllib
import unicodedata
from typing import Any, Final

from federate_sdk.federation_file.limits import MOST_LEVELS, TOO_DEEP, TOO_LARGE

# tomllib gives the place and the kind of an error only in its message.
_PLACE: Final = re.compile(r"\(at line (\d+), column (\d+)\)$")
_INVISIBLE: Final = "\u200b\u2060\ufeff"
_CURLY_QUOTES: Final = tuple("\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb")
_KEY_PART: Final = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
# tomllib needs memory by the square of a key's length, so it must never see such a key.
_DEEP_KEY: Final = re.compile(rf"(?:^|[{{\[,])(?:{_KEY_PART}\.){{{MOST_LEVELS + 1}}}", re.MULTILINE)
_MOST_REPARSED: Final = 20_000_000
"""Each odd space costs a parse of the whole text. This bounds the characters of them all."""


class Oversized(Exception):
    """The text is past one of the `limits`."""


class NotToml(ValueError):
    """The parser's complaint, with a remedy if one is known."""


def load_toml(text: str) -> dict[str, Any]:
    """Parse strictly. Raises `Oversized`, or `tomllib.TOMLDecodeError`."""
    if _DEEP_KEY.search(text):
        raise Oversized(TOO_DEEP)
    try:
        return tomllib.loads(text, parse_float=_float)
    except RecursionError:
        raise Oversized(TOO_DEEP) from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:  # Python's own limit on the digits of a whole number.
        raise Oversized(TOO_LARGE) from None


def _float(text: str) -> float:
    if math.isinf(number := float(text)) and "inf" not in text:
        raise Oversized(f"{text:.40}: {TOO_LARGE}")
    return number


def parse_toml(text: str) -> dict[str, Any]:
    """Parse the text, forgiving the odd spaces that pasting from a web page leaves.

    Such a character counts as a space only where TOML refuses it, so in a value it is kept.
    """
    lines = text.split("\n")
    repairs_left = _MOST_REPARSED // (len(text) + 1)
    while True:
        try:
            return load_toml("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            if not (place := _PLACE.search(str(error))):
                raise NotToml(f"{error!s:.300}.") from None
            row, column = int(place[1]) - 1, int(place[2]) - 1
            before, rest = lines[row][:column], lines[row][column:]
            if not rest or not _is_odd_space(rest[0]) or _is_escape(error):
                raise NotToml(f"{error!s:.300}. {_remedy(error, before, rest)}".strip()) from None
            if (repairs_left := repairs_left - 1) < 0:
                raise NotToml(f"{error}. Replace each {rest[0]!r} by a plain space.") from None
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
