"""Hiding secrets in a run's settings and messages, before they are written to a result file."""

import datetime
import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any, Final

HIDDEN: Final = "[hidden]"
_WORDS: Final = (
    "token|secret|password|passwd|passphrase|credentials?|(?:api|access|private)[_-]?key"
)
_SECRET_NAME: Final = re.compile(rf"(?:{_WORDS})$", re.IGNORECASE)
_SECRET_IN_TEXT: Final = re.compile(
    rf"(?:{_WORDS})=([^\s&;'\"]+)|://[^\s/:@]*:([^\s/@]+)@", re.IGNORECASE
)
_SHORTEST_SOUGHT: Final = 4
"""A shorter secret would be found in ordinary words, and hiding it there would give it away."""


class Redactor:
    """Hides the rtig's token, and whatever `configuration` names as a secret, wherever they occur.

    An error message often quotes a command or a parameter, so hiding by key is not enough.
    """

    def __init__(self, configuration: object) -> None:
        found = {os.environ.get("TICKGATE_TOKEN", "").strip(), *_secrets(configuration)}
        sought = (each for each in found if len(each) >= _SHORTEST_SOUGHT)
        self._secrets = sorted(sought, key=lambda each: (-len(each), each))

    def text(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, HIDDEN)
        return _SECRET_IN_TEXT.sub(_hide_group, text)

    def plain(self, value: object) -> Any:
        """`value` in JSON's types, with no secrets. Dates, NaN and infinities become text."""
        if isinstance(value, str):
            return self.text(value)
        if isinstance(value, float):
            return value if math.isfinite(value) else repr(float(value))
        if value is None or isinstance(value, int):
            return value
        if isinstance(value, Mapping):
            return {
                str(key): HIDDEN if _is_secret(key, each) else self.plain(each)
                for key, each in value.items()
            }
        if isinstance(value, list | tuple):
            return [
                HIDDEN if _is_secret_option(before, each) else self.plain(each)
                for before, each in itertools.pairwise([None, *value])
            ]
        if isinstance(value, datetime.date | datetime.time):
            return value.isoformat()
        return self.text(repr(value))


def _secrets(value: object) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, each in value.items():
            yield from [each] if _is_secret(key, each) else _secrets(each)
    elif isinstance(value, list | tuple):
        for before, each in itertools.pairwise([None, *value]):
            yield from [str(each)] if _is_secret_option(before, each) else _secrets(each)
    elif isinstance(value, str):
        yield from (found[1] or found[2] for found in _SECRET_IN_TEXT.finditer(value))


def _is_secret(name: object, value: object) -> bool:
    return isinstance(value, str) and _SECRET_NAME.search(str(name)) is not None


def _is_secret_option(before: object, value: object) -> bool:
    """Whether `value` follows an option such as `--token` in a command."""
    return isinstance(before, str) and before.startswith("-") and _is_secret(before, value)


def _hide_group(found: re.Match[str]) -> str:
    """The matched text, with the group that holds the secret hidden."""
    start, end = found.span(found.lastindex or 0)
    return found.string[found.start() : start] + HIDDEN + found.string[end : found.end()]
