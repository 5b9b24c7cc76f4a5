"""`--set KEY=VALUE`: changing a federation file from the command line."""

import copy
import re
import tomllib
from typing import Any, Final

from federate_sdk.launch.failures import BadInput
from rti_protocol.names import suggest

_KEY_PART: Final = r"""(?:"[^"]*"|[^."=]+)"""
_SETTING: Final = re.compile(rf"({_KEY_PART}(?:\.{_KEY_PART})*)=(.*)", re.DOTALL)


def apply_override(document: dict[str, Any], setting: str) -> None:
    """Set a dotted key; `*` stands for every table there. A value that is no TOML is text."""
    match = _SETTING.fullmatch(setting)
    if match is None:
        raise BadInput(f"--set {setting}: write KEY=VALUE, such as federation.stop_time=10.")
    *path, last = [part.strip().strip('"') for part in re.findall(_KEY_PART, match[1])]
    try:
        (value,) = tomllib.loads(f"value = {match[2]}").values()
    except ValueError:
        value = match[2]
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
        table[last] = copy.deepcopy(value)
