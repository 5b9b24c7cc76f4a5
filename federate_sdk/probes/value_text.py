"""A value as one short line that is the same in every process if the value is.

So it never holds an address, nor the order of a set. It runs no `__repr__` and no property of the
user's, since those could show either, or have effects.
"""

import dataclasses
import datetime
import enum
import hashlib
import numbers
import pathlib
import sys
import uuid
from collections import deque
from decimal import Decimal
from fractions import Fraction
from types import FunctionType, MappingProxyType, ModuleType
from typing import Any, Final

from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Port

_LONGEST: Final = 72
_DEEPEST: Final = 50
_SHOWN_ITEMS: Final = 6
_SPELLED_BY_REPR: Final = (
    *(bool, float, complex, str, bytes, bytearray, type(None), range, Decimal, Fraction),
    *(datetime.timedelta, pathlib.PurePath, uuid.UUID),
)
_NO_DATA: Final = (Actor, Port, Model, type, FunctionType, ModuleType)


def text_of(value: object) -> str:
    """A long text is cut short, and ends in a digest of the whole."""
    text = repr(value) if type(value) is float else _spell(value, 0, {})
    return text if len(text) <= _LONGEST else f"{text[:50]}... #{_digest(text.encode())}"


def _digest(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=8).hexdigest()


def _spell(value: Any, depth: int, entered: dict[int, object]) -> str:
    """`entered` has the containers around the value, which it may refer back to."""
    kind = type(value)
    if isinstance(value, enum.Enum):
        return f"{kind.__name__}.{value.name}"
    if (numpy := sys.modules.get("numpy")) and isinstance(value, numpy.ndarray | numpy.generic):
        return _spell_array(numpy.asarray(value), depth, entered)
    for base in _SPELLED_BY_REPR:
        if isinstance(value, base):
            return base.__repr__(value)  # type: ignore[call-arg]
    if isinstance(value, numbers.Integral):
        # Python refuses to write a very long number in decimal.
        return str(number) if (number := int(value)).bit_length() < 1000 else hex(number)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if depth > _DEEPEST or id(value) in entered or isinstance(value, _NO_DATA):
        return f"<{kind.__name__}>"
    entered[id(value)] = value
    try:
        return _spell_parts(value, depth + 1, entered)
    finally:
        del entered[id(value)]


def _spell_parts(value: Any, depth: int, entered: dict[int, object]) -> str:
    def each(part: object) -> str:
        return _spell(part, depth, entered)

    if isinstance(value, list | deque):
        return f"[{', '.join(map(each, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(each, value))})"
    if isinstance(value, set | frozenset):
        return f"{{{', '.join(sorted(map(each, value)))}}}"
    if isinstance(value, dict | MappingProxyType):
        return f"{{{', '.join(f'{each(key)}: {each(part)}' for key, part in value.items())}}}"
    # An object may refer to half the model, so the objects within it show only their types.
    if sum(not _is_container(outer) for outer in entered.values()) > _open_levels(value):
        return f"<{type(value).__name__}>"
    fields = ", ".join(f"{name}={each(part)}" for name, part in _public_attributes(value))
    return f"{type(value).__name__}({fields})"


def _is_container(value: object) -> bool:
    return isinstance(value, list | deque | tuple | set | frozenset | dict | MappingProxyType)


def _open_levels(value: object) -> int:
    return 2 if dataclasses.is_dataclass(value) else 1


def _public_attributes(value: object) -> list[tuple[str, object]]:
    """In the order of their names. A dataclass leaves out those that its `==` does."""
    try:
        state: Any = object.__getstate__(value)
    except TypeError:
        return []
    own, slots = state if isinstance(state, tuple) else (state, None)
    found = {**(own or {}), **(slots or {})}
    for field in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
        if not field.compare:
            found.pop(field.name, None)
    return [(name, found[name]) for name in sorted(found) if not name.startswith("_")]


def _spell_array(array: Any, depth: int, entered: dict[int, object]) -> str:
    # The bytes of these are addresses, or have padding.
    has_stray_bytes = array.dtype.kind in "OVT" or array.dtype.char in "gG"
    if array.dtype.char in "gG":
        items = repr(array.astype(str).tolist())
    elif has_stray_bytes or array.size <= _SHOWN_ITEMS:
        items = _spell(array.tolist(), depth + 1, entered)
    else:
        first = array.flat[:_SHOWN_ITEMS].tolist()
        items = f"{first!r:.200}, {array.shape}, #{_digest(array.tobytes())}"
    return f"{'array' if array.ndim else array.dtype.name}({items})"
