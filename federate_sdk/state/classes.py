"""What a class is made of, and how its name leads back to it. Nothing here runs a class's code."""

import dis
import functools
import inspect
import re
import sys
import types
from collections.abc import Iterator
from typing import Any, Final

from federate_sdk.errors import ModelError
from federate_sdk.kernel.traits import traits_of

_HEAP_TYPE, _IMMUTABLE_TYPE = 1 << 9, 1 << 8
_LOADERS_PREFIX: Final = re.compile(r"^_model_\d+_")
_HARMLESS: Final = frozenset(
    {
        *("argparse.Namespace", "random.Random", "uuid.UUID", "uuid.SafeUUID"),
        *(f"collections.{each}" for each in ("ChainMap", "Counter", "UserDict", "UserList")),
    }
)
"""The classes of the standard library, written in Python, whose objects are only data."""


def class_name(kind: type) -> str:
    return f"{module_name(kind.__module__)}.{kind.__qualname__}"


def module_name(module: str) -> str:
    """Without the prefix that a model's file gets where its own name is taken."""
    return _LOADERS_PREFIX.sub("", module) if str(module).startswith("_model_") else module


def is_ours(module: str | None) -> bool:
    return str(module).partition(".")[0] == "federate_sdk"


def is_standard(module: str | None) -> bool:
    """A user's own file may have the name of a module of the standard library."""
    if str(module).partition(".")[0] not in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(str(module)), "__file__", None)
    return file is None or file.startswith((sys.base_prefix, sys.base_exec_prefix))


def is_users(module: str | None) -> bool:
    """Whether the module is part of the model, and not of a library."""
    return _is_users(module, getattr(sys.modules.get(str(module)), "__file__", None) or "")


@functools.lru_cache(4096)
def _is_users(module: str | None, file: str) -> bool:
    is_installed = "site-packages" in file or "dist-packages" in file
    return not (is_installed or is_ours(module) or is_standard(module))


@functools.lru_cache(1024)
def native_base(kind: type) -> type:
    """The nearest class that is not written in Python. It may hold what no attribute shows."""
    return next(
        each
        for each in kind.__mro__
        if each.__flags__ & (_HEAP_TYPE | _IMMUTABLE_TYPE) != _HEAP_TYPE
        or isinstance(vars(each).get("__new__"), types.BuiltinFunctionType)
    )


@functools.lru_cache(1024)
def is_plain(kind: type) -> bool:
    """Whether data may ask for an object of it. A finalizer would run on what the data says."""
    if any("__del__" in vars(each) for each in kind.__mro__):
        return False
    return not is_standard(kind.__module__) or class_name(kind) in _HARMLESS


def find_class(name: str, known: dict[str, type]) -> type:
    """Among those `known` to the actor, and else all that are loaded. Nothing is imported."""
    if name not in known:
        known[name] = _loaded_class(name)
    return known[name]


def _loaded_class(name: str) -> type:
    modules = {module_name(each): module for each, module in [*sys.modules.items()]}
    module = name
    path: list[str] = []
    while module:
        module, _, last = module.rpartition(".")
        path.insert(0, last)
        found: Any = modules.get(module)
        for step in path:
            found = vars(found).get(step) if isinstance(found, type | types.ModuleType) else None
        if isinstance(found, type) and class_name(found) == name:
            return found
    # A function that defines a class makes a new one at each call. The last is this model's.
    for kind in reversed([*_subclasses(object, set())]):
        if class_name(kind) == name:
            return kind
    raise ModelError(
        f"it holds an object of the class {name}, which the model has not loaded. Keep the "
        "class's name, and import its module at the top of the model's file"
    )


def _subclasses(kind: type, seen: set[int]) -> Iterator[type]:
    each: type
    for each in type.__subclasses__(kind):
        if id(each) not in seen:
            seen.add(id(each))
            yield each
            yield from _subclasses(each, seen)


@functools.lru_cache(1024)
def _slots(kind: type) -> dict[str, Any]:
    return {
        name: slot
        for each in reversed(kind.__mro__)
        if "__slots__" in vars(each)
        for name, slot in vars(each).items()
        if isinstance(slot, types.MemberDescriptorType)
        # In a compiled class.
        or (isinstance(slot, types.GetSetDescriptorType) and name in _own_slots(each))
    }


def _own_slots(kind: type) -> set[str]:
    return set(vars(kind)["__slots__"]) - {"__dict__", "__weakref__"}


@functools.lru_cache(1024)
def _rebuilt(kind: type) -> frozenset[str]:
    # The first is what `typing` leaves on an object of a generic class.
    return frozenset({"__orig_class__"}.union(*(each.rebuilt for each in traits_of(kind))))


def attributes_of(owner: object) -> dict[str, Any]:
    """Its slots and the items of its `__dict__`, but for those that its traits call rebuilt."""
    kind: type = type(owner)
    found = dict(_dict_of(owner))
    for name, slot in _slots(kind).items():
        try:
            found[name] = slot.__get__(owner)
        except AttributeError:
            continue
    for name in _rebuilt(kind):
        found.pop(name, None)
    return found


def set_attribute(owner: object, name: str, value: object) -> None:
    """Past any property and `__setattr__`."""
    kind: type = type(owner)
    if name in _rebuilt(kind):
        raise ValueError(f"{name} is no part of a state")
    if slot := _slots(kind).get(name):
        slot.__set__(owner, value)
    else:
        _dict_of(owner)[name] = value


def delete_attribute(owner: object, name: str) -> None:
    kind: type = type(owner)
    if slot := _slots(kind).get(name):
        slot.__delete__(owner)
    else:
        del _dict_of(owner)[name]


def _dict_of(owner: object) -> dict[str, Any]:
    return object.__getattribute__(owner, "__dict__") if type(owner).__dictoffset__ else {}


def methods_of(kind: type) -> Iterator[types.FunctionType]:
    """The functions in the body of the class, also those behind properties and decorators."""
    for member in vars(kind).values():
        inner = ("__func__", "fget", "fset", "func")
        is_wrapper = isinstance(
            member, staticmethod | classmethod | property | functools.cached_property
        )
        for each in [getattr(member, name, None) for name in inner] if is_wrapper else [member]:
            if isinstance(each, types.FunctionType):
                yield each
                if (bare := inspect.unwrap(each)) is not each and inspect.isfunction(bare):
                    yield bare


def codes_in(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, types.CodeType):
            yield from codes_in(each)


@functools.lru_cache(1024)
def assigned_names(kind: type) -> frozenset[str]:
    """The attributes that the methods in the body of the class assign to."""
    return frozenset(
        instruction.argval
        for method in methods_of(kind)
        for code in codes_in(method.__code__)
        for instruction in dis.get_instructions(code)
        if instruction.opname == "STORE_ATTR"
    )
