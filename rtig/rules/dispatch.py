"""Marks the methods that clients may call, and checks a call against the method's annotations."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, get_type_hints

from pydantic import TypeAdapter, ValidationError

from rti_protocol.errors import InvalidArgument

F = TypeVar("F", bound=Callable[..., object])
Service = Callable[..., object]

_MARKED: set[Service] = set()
_MOST_ARGUMENTS = 16


def service(method: F) -> F:
    """Offer a method under its own name. Its first argument after `self` is the caller."""
    _MARKED.add(method)
    return method


def services_of(*groups: object) -> dict[str, Service]:
    return {
        name: getattr(group, name)
        for group in groups
        for name, function in inspect.getmembers(type(group), inspect.isfunction)
        if function in _MARKED
    }


def invoke(method: Any, caller: object, arguments: list[object]) -> object:
    names, adapter = _signature(method.__func__, min(len(arguments), _MOST_ARGUMENTS))
    try:
        checked = adapter.validate_python(tuple(arguments), strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        place = first["loc"][0] if first["loc"] else None
        what = names[place] if isinstance(place, int) else "its arguments"
        raise InvalidArgument(f"{method.__name__}: {what}: {first['msg']}.") from None
    return method(caller, *checked)


@functools.cache
def _signature(function: Service, count: int) -> tuple[list[str], TypeAdapter[tuple[object, ...]]]:
    """For a call with `count` arguments: those that have defaults may be left off."""
    hints = get_type_hints(function)
    parameters = list(inspect.signature(function).parameters.values())[2:]
    names = [each.name for each in parameters][:count]
    names += [each.name for each in parameters[count:] if each.default is each.empty]
    shape: Any = tuple.__class_getitem__(tuple(hints[name] for name in names))
    return names, TypeAdapter(shape)
