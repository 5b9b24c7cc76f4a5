"""State that Python does not let us put back: what a cache holds, and where `set.pop` goes on.

Both are common and mostly harmless, so the model's code is read to tell where they matter.
"""

import dis
import functools
import inspect
import itertools
import types
from collections.abc import Iterable, Iterator
from typing import Any, Final

from federate_sdk.state.classes import attributes_of, codes_in, is_users, methods_of
from federate_sdk.state.initial_objects import InitialObjects

_CACHE: Final = type(functools.cache(len))
_OF_CONSTANTS: Final = frozenset(dir(str) + dir(tuple) + dir(int) + dir(float))
_CHANGING: Final = frozenset({"random", "_random", "time", "uuid", "secrets"})


def caches_in(initial_objects: Iterable[InitialObjects]) -> dict[Any, int]:
    """The model's caches whose functions may answer otherwise later, with their misses so far."""
    found: list[Any] = []
    for each in initial_objects:
        found += each.objects.values()
        for kind in _users_classes(each.classes.values()):
            found += [m.fget if type(m) is property else m for m in vars(kind).values()]
    caches = [each for each in found if type(each) is _CACHE and is_users(each.__module__)]
    return {each: each.cache_info().misses for each in caches if not _is_pure(each, set())}


def popped_sets(holders: list[object], initial_objects: InitialObjects) -> set[str]:
    """The names of their attributes that are sets, and on which the model's code calls `pop`."""
    kinds = {kind for kind in set(map(type, holders)) if is_users(kind.__module__)}
    functions = [method for kind in _users_classes(kinds) for method in methods_of(kind)]
    functions += [each for each in initial_objects.functions if is_users(each.__module__)]
    popped = {name for each in functions for name in _popped(each.__code__)}
    return {
        name
        for holder in (holders if popped else ())
        if type(holder) in kinds
        for name, value in attributes_of(holder).items()
        if name in popped and isinstance(value, set)
    }


def _users_classes(kinds: Iterable[type]) -> set[type]:
    return {base for kind in kinds for base in kind.__mro__ if is_users(base.__module__)}


@functools.lru_cache(1024)
def _popped(outer: types.CodeType) -> frozenset[str]:
    """Each `name` in `x.name.pop`, also by way of a local variable."""
    names = set()
    for code in codes_in(outer):
        attributes: dict[str, str] = {}
        for one, other in itertools.pairwise(dis.get_instructions(code)):
            if one.opname == "LOAD_ATTR" and other.opname == "STORE_FAST":
                attributes[other.argval] = one.argval
            elif other.opname in ("LOAD_ATTR", "LOAD_METHOD") and other.argval == "pop":
                is_attribute = one.opname == "LOAD_ATTR"
                names.add(one.argval if is_attribute else attributes.get(one.argval, ""))
    return frozenset(names)


def _is_pure(value: Any, seen: set[int]) -> bool:
    """Whether it reads no attribute of an object, no clock, no random stream and no iterator."""
    if id(value) in seen:
        return True
    seen.add(id(value))
    if type(value) is _CACHE:
        value = inspect.unwrap(value)
    if isinstance(value, types.MethodType):
        value = value.__func__
    if not isinstance(value, types.FunctionType) or not is_users(value.__module__):
        owner = getattr(value, "__self__", value)
        module = owner.__name__ if inspect.ismodule(owner) else getattr(owner, "__module__", "")
        return _CHANGING.isdisjoint(str(module).split(".")) and not isinstance(value, Iterator)
    cells = [cell for cell in value.__closure__ or () if cell != types.CellType()]
    named = [cell.cell_contents for cell in cells]
    attributes = set()
    for code in codes_in(value.__code__):
        for instruction in dis.get_instructions(code):
            if instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                attributes.add(instruction.argval)
            elif instruction.opname == "LOAD_GLOBAL":
                named.append(value.__globals__.get(instruction.argval))
    unknown = attributes - _OF_CONSTANTS
    for each in named:
        if inspect.ismodule(each):
            members = unknown & vars(each).keys()
            unknown -= members
            named += [vars(each)[name] for name in members]
    return not unknown and all(_is_pure(each, seen) for each in named)
