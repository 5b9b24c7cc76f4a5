"""`--set KEY=VALUE`: changing a federation file from the command line."""

import copy
import re
import sys
from typing import Any, Final

from federate_sdk.federation_file.limits import oversize
from federate_sdk.federation_file.problems import Problem
from federate_sdk.federation_file.toml_text import Oversized, load_toml
from federate_sdk.kernel.values import python_number
from rti_protocol.names import suggest

_KEY_PART: Final = r"""(?:"[^"]*"|[^."=]+)"""
_KEY: Final = rf"{_KEY_PART}(?:\.{_KEY_PART})*"
_STEPPED_KEYS: Final = {"step", "start"}
_SIMULATOR_KEYS: Final = {*_STEPPED_KEYS, "inputs", "outputs", "record"}
_FMU_KEYS: Final = {"feed_through", "events", "vary_step", "start_time", "tolerance", "isolate"}
_MEANINGLESS_KEYS: Final = {
    "model": _SIMULATOR_KEYS | _FMU_KEYS,
    "simpy": _STEPPED_KEYS | _FMU_KEYS,
    "stepper": _FMU_KEYS,
    "fmu": {"params"},
}
"""For each key that says what a federate is, those that mean nothing beside it."""

Setting = str | tuple[str, Any]
"""KEY=VALUE as typed, or a key and a value."""


def apply_override(document: dict[str, Any], change: Setting) -> Problem | None:
    """Set a dotted key, or return the problem that prevents it.

    `*` stands for every table at its place. A typed value that is not TOML is taken as text.
    """
    setting = change if isinstance(change, str) else f"{change[0]}=..."
    match = re.fullmatch(rf"({_KEY})=(.*)", setting, re.DOTALL)
    if match is None:
        return Problem((), "write KEY=VALUE, such as federation.stop_time=10.", setting=setting)
    *path, last = parts = [part.strip().strip('"') for part in re.findall(_KEY_PART, match[1])]
    try:
        value = typed_value(match[2]) if isinstance(change, str) else change[1]
    except Oversized as error:
        return Problem((), str(error), setting=setting)
    if problem := oversize(dict.fromkeys(parts)) or oversize(value, tuple(parts)):
        return problem._replace(setting=setting)
    value = _without_numpy_scalars(value)
    tables = [document]
    for depth, key in enumerate(path):
        so_far = tuple(path[: depth + 1])
        if path[:depth] == ["federates"] and key != "*" and key not in tables[0]:
            message = f"the file has no federate {key!r}. {suggest(key, tables[0])}"
            return Problem(so_far, message, setting=setting)
        if key == "*":
            tables = [inner for table in tables for inner in table.values()]
        else:
            tables = [table.setdefault(key, {}) for table in tables]
        if not tables or not all(isinstance(table, dict) for table in tables):
            return Problem(so_far, f"{'.'.join(so_far)} is not a table.", setting=setting)
        if so_far == ("federates", "*"):
            # If none takes the key, all get it, and validation says why that is wrong.
            tables = [each for each in tables if _takes(each, [*path, last][2])] or tables
    for table in tables:
        table[last] = copy.copy(value) if isinstance(value, dict) else value
    return None


def _takes(federate: dict[str, Any], key: str) -> bool:
    """Whether the key means anything for this kind of federate."""
    if federate.get("command") or federate.get("outside"):
        return key in federate or key == "outside"
    return not any(key in keys for kind, keys in _MEANINGLESS_KEYS.items() if kind in federate)


def typed_value(text: str) -> Any:
    """A value from the command line: TOML, or else the text itself. Raises `Oversized`."""
    try:
        (value,) = load_toml(f"value = {text}").values()
    except ValueError:
        return text
    return value


def _without_numpy_scalars(value: Any) -> Any:
    """Each becomes Python's own number, truth value or text. What holds none is not copied."""
    numpy = sys.modules.get("numpy")
    if numpy and isinstance(value, numpy.generic) and value.dtype.kind in "biufcU":
        return value.item() if value.dtype.kind in "cU" else python_number(value)
    if numpy is None or type(value) not in (dict, list, tuple):
        return value
    given = list(value.values() if isinstance(value, dict) else value)
    parts = list(map(_without_numpy_scalars, given))
    if all(new is old for new, old in zip(parts, given, strict=True)):
        return value
    return dict(zip(value, parts, strict=True)) if isinstance(value, dict) else type(value)(parts)
