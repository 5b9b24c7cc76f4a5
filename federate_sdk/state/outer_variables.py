"""What an actor's code can reach without going through the actor.

That is globals, the attributes of classes, and the variables around a class that a function has
defined. They are no part of a state. But an attribute may come to hold one of them, so they are
initial objects. And a model that changes them would resume wrongly, so they are watched.
"""

import contextlib
import gc
import io
import sys
import types
import zlib
from collections.abc import Iterator
from typing import Any

from federate_sdk.cut import values
from federate_sdk.kernel.actor import Actor
from federate_sdk.state.classes import (
    class_name,
    codes_in,
    is_standard,
    is_users,
    methods_of,
    module_name,
)
from federate_sdk.state.initial_objects import InitialObjects
from federate_sdk.state.object_graph import Writer

Code = type | types.FunctionType


class OuterVariables:
    """Those of one class or function, and of the model's code that it names in turn."""

    def __init__(self, code: Code, most: float) -> None:
        self._code = code
        roots = _roots(code)
        self.initial_objects = InitialObjects(
            {name: value for name, (value, _) in roots.items()}, most
        )
        self._digests = self._digest(roots)

    def changed(self) -> list[str]:
        """The names of what has changed since the start, or since the last call."""
        before, self._digests = self._digests, self._digest(_roots(self._code))
        names = (name for name, digest in self._digests.items() if digest != before.get(name))
        return [name.partition(":")[2] for name in names]

    def _digest(self, roots: dict[str, tuple[Any, bool]]) -> dict[str, int]:
        digests = {}
        for name, (value, is_watched) in roots.items():
            if is_watched:
                with contextlib.suppress(TypeError, ValueError):
                    digests[name] = self._digest_of(value)
        return digests

    def _digest_of(self, value: object) -> int:
        """It also tells how far the iterators have come that cannot be saved."""
        writer = Writer(_NOBODY, [self.initial_objects])
        references = [writer.write("", value)]
        for number, each in enumerate(writer.objects):
            if not writer.rows[number] and isinstance(each, Iterator):
                references += [writer.write("", part) for part in _progress(each)]
        return zlib.crc32(values.pack([references, writer.rows]))


_NOBODY = Actor()


def _progress(iterator: Any) -> list[object]:
    """What changes as it is advanced. A file that is written to is a result, and not a state."""
    if isinstance(iterator, io.IOBase):
        with contextlib.suppress(OSError, ValueError):
            return [] if iterator.writable() else [getattr(iterator, "buffer", iterator).tell()]
        return []
    frame = getattr(iterator, "gi_frame", None)
    return [frame and frame.f_lasti, *gc.get_referents(iterator)]


def _roots(start: Code) -> dict[str, tuple[Any, bool]]:
    """By "module:name": the value, and whether it belongs to the model and not to a library."""
    roots: dict[str, tuple[Any, bool]] = {}
    waiting, seen = [start], {id(start)}
    for code in waiting:
        for module, name, value in _named_by(code, is_start=code is start):
            roots[f"{module_name(module)}:{name}"] = value, is_users(module)
            kind = value if isinstance(value, type | types.FunctionType) else type(value)
            if id(kind) not in seen and is_users(kind.__module__):
                seen.add(id(kind))
                waiting.append(kind)
    return roots


def _named_by(code: Code, *, is_start: bool) -> Iterator[tuple[str, str, Any]]:
    if not isinstance(code, type):
        yield from _globals(code)
        return
    for kind in code.__mro__:
        if is_standard(kind.__module__) or not (is_start or is_users(kind.__module__)):
            continue
        for name, member in vars(kind).items():
            is_data = not hasattr(type(member), "__get__") or isinstance(member, staticmethod)
            if is_data and not (name.startswith("_") and name.endswith("_")):
                value = member.__func__ if isinstance(member, staticmethod) else member
                yield kind.__module__, f"{kind.__qualname__}.{name}", value
        yield kind.__module__, class_name(kind), kind
        for method in methods_of(kind):
            yield from _globals(method)
            if method.__defaults__:
                yield kind.__module__, f"the defaults of {method.__qualname__}", method.__defaults__
            cells = zip(method.__code__.co_freevars, method.__closure__ or (), strict=True)
            for name, cell in cells:
                # `dataclass(slots=True)` leaves the class that it has replaced in these.
                if name == "__class__" or method.__code__.co_filename == "<string>":
                    continue
                with contextlib.suppress(ValueError):  # It is not bound yet.
                    yield kind.__module__, f"{name} of {method.__qualname__}", cell.cell_contents


def _globals(function: types.FunctionType) -> Iterator[tuple[str, str, Any]]:
    names = sorted({name for code in codes_in(function.__code__) for name in code.co_names})
    spaces = [function.__globals__, vars(sys.modules["builtins"])]
    for space in spaces:
        for name in filter(space.__contains__, names):
            yield space.get("__name__", ""), name, (value := space[name])
            if isinstance(value, types.ModuleType) and all(vars(value) is not s for s in spaces):
                spaces.append(vars(value))
