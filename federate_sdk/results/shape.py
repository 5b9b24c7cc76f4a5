"""Checking JSON against a TypedDict. On Python 3.11, pydantic refuses those of `typing`."""

from collections.abc import Iterator
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints, is_typeddict


def misfits(value: Any, kind: Any, where: str = "") -> Iterator[str]:
    """The keys at which `value` is not a `kind`. Keys that `kind` lacks are passed over."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Any:
        return
    if origin is UnionType:
        found = [list(misfits(value, each, where)) for each in arguments]
        yield from found[0] if all(found) else []
    elif is_typeddict(kind) and isinstance(value, dict):
        for key, each in get_type_hints(kind).items():
            inner = f"{where}.{key}".lstrip(".")
            yield from misfits(value[key], each, inner) if key in value else [inner]
    elif origin is dict and isinstance(value, dict):
        for key, each in value.items():
            yield from misfits(each, arguments[1], f"{where}.{key}")
    elif origin is list and isinstance(value, list):
        for each in value:
            yield from misfits(each, arguments[0], where)
    elif type(value) is not kind and (kind, type(value)) != (float, int):
        yield where
