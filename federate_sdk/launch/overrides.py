"""`--set KEY=VALUE`: changing a federation file from the command line."""

import copy
import re
import tomllib
from typing import Any, Final

from federate_sdk.launch.failures import BadInput
from rti_protocol.names import suggest

_KEY_PART: Final = r"""(?:"[^"]*"|[^."=]+)"""
_KEY: Final = rf"{_KEY_PART}(?:\.{_KEY_PART})*"

Setting = str | tuple[str, Any]
"""KEY=VALUE as typed, or a key and a value."""


def apply_override(document: dict[str, Any], change: Setting) -> None:
    """Set a dotted key; `*` stands for every table there. A typed value that is no TOML is text."""
    setting = change if isinstance(change, str) else f"{change[0]}={change[1]!r:.40}"
    match = re.fullmatch(rf"({_KEY})=(.*)", setting, re.DOTALL)
    if match is None:
        raise BadInput(f"--set {setting}: write KEY=VALUE, such as federation.stop_time=10.")
    *path, last = [part.strip().strip('"') for part in re.findall(_KEY_PART, match[1])]
    value = _value(match[2]) if isinstance(change, str) else change[1]
    tables = [document]
    for depth, key in enumerate(path):
        if path[:depth] == ["federates"] and key != "*" and key not in tables[0]:
            raise BadInput(
                f"--set {setting}: the file has no federate {key!r}. {suggest(key, tables[0])}"
            )
        if key == "*":
            tables = [inner for table in tables for inner in table.values()]
        else:
            tables = [table.setdefault(key, {}) for table in tables]
        if not tables or not all(isinstance(table, dict) for table in tables):
            raise BadInput(f"--set {setting}: {'.'.join(path[: depth + 1])} is not a table.")
    for table in tables:
        table[last] = copy.copy(value) if isinstance(value, dict) else value


def _value(text: str) -> Any:
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except ValueError:
        return text
    return value
