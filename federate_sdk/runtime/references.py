"""What the user's code behind an actor or a function refers to, found without running it."""

import dis
import functools
import sys
import sysconfig
from collections import deque
from collections.abc import Iterator
from inspect import getattr_static
from pathlib import Path
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, Final, NamedTuple

from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Port

_OURS: Final = str(Path(__file__).parents[1])
_LIBRARIES: Final = (_OURS, "<frozen", *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))
_MOST_VISITED: Final = 2000


class Reference(NamedTuple):
    """An object that a line of code names, as `gauss` or as `numpy.random.normal`."""

    target: Any
    file: str
    """Empty for a method that is held in an attribute."""
    line: int


def references(root: object) -> Iterator[Reference]:
    """Follows attributes, classes, and the functions that they name, nearest first.

    It enters no other actor, and no library beyond the code that `root` itself holds.
    """
    pending = deque([(root, False)])
    seen: dict[int, object] = {}
    while pending and len(seen) < _MOST_VISITED:
        each, is_named = pending.popleft()
        if id(each) in seen or (issubclass(type(each), Actor) and each is not root):
            continue
        seen[id(each)] = each
        if type(each) in (MethodType, BuiltinMethodType):
            yield Reference(each, "", 0)
        if type(each) is not FunctionType:
            pending += ((part, is_named) for part in _parts(each, root))
        elif not each.__code__.co_filename.startswith(_LIBRARIES if is_named else _OURS):
            for reference in _named_by(each):
                yield reference
                pending.append((reference.target, True))


def _parts(value: Any, root: object) -> list[object]:
    kind = type(value)
    if kind in (MethodType, staticmethod, classmethod):
        return [value.__func__]
    if kind is functools.partial:
        return [value.func, *value.args, *value.keywords.values()]
    if issubclass(kind, type):
        return [each for base in value.__mro__ if _is_users(base) for each in vars(base).values()]
    # Of our own objects, only actors and their ports hold functions of the user's.
    if value is root or issubclass(kind, Port) or _is_users(kind):
        attributes = getattr_static(value, "__dict__", None) and vars(value)
        return [kind, *(attributes or {}).values()]
    return []


def _is_users(kind: type) -> bool:
    package = str(kind.__module__).partition(".")[0]
    return package != "federate_sdk" and package not in sys.stdlib_module_names


def _named_by(function: FunctionType) -> Iterator[Reference]:
    scope = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            scope[name] = cell.cell_contents
        except ValueError:  # Not assigned yet.
            continue
    for names, file, line in _dotted_names(function.__code__):
        target = scope.get(names[0], sys.modules.get(names[0]))
        for name in names[1:]:
            if isinstance(target, ModuleType):
                target = vars(target).get(name)
        if target is not None:
            yield Reference(target, file, line)


@functools.lru_cache(1024)
def _dotted_names(code: CodeType) -> list[tuple[list[str], str, int]]:
    """Each name that the code loads, with the attributes that it then takes, and where."""
    found: list[tuple[list[str], str, int]] = []
    names: list[str] = []
    module: list[str] = []
    importing: list[str] = []
    imported: dict[str, list[str]] = {}
    """What the function's own imports have bound to its local names."""
    for step in dis.get_instructions(code):
        is_local = step.opname.startswith("LOAD_FAST") and step.argval in imported
        if is_local or step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
            names = list(imported.get(step.argval, [step.argval]))
            line = step.positions and step.positions.lineno
            found.append((names, code.co_filename, line or code.co_firstlineno))
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            names.append(step.argval)
        elif step.opname == "IMPORT_NAME":
            module = step.argval.split(".")
            importing = module[:1]
        elif step.opname == "IMPORT_FROM":
            importing = [*module, step.argval]
        elif step.opname in ("STORE_FAST", "STORE_DEREF") and importing:
            imported[step.argval], importing = importing, []
        elif step.opname != "EXTENDED_ARG":
            names = []
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    return found + [each for nested in inner for each in _dotted_names(nested)]
