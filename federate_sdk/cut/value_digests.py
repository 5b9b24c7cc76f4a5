"""Digests of the values that actors hold, equal in every process that has built the same values."""

import gc
import hashlib
import itertools
import numbers
import sys
import sysconfig
import types
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Final

from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.ports import Port
from federate_sdk.kernel.values import is_array

_DEEPEST: Final = 8
_DIGEST_BYTES: Final = 6
_ITERATORS: Final[tuple[type, ...]] = (map, itertools.cycle, type(iter([])), type(iter(())))
_REPEATED: Final = frozenset({str, int, bool, type(None)})
"""Not floats, of which 0.0 equals -0.0."""
_STANDARD: Final = (sysconfig.get_path("stdlib"), "<frozen")


def digest_of(*parts: str | bytes) -> bytes:
    summed = hashlib.blake2b(digest_size=_DIGEST_BYTES)
    for part in parts:
        summed.update(part.encode(errors="backslashreplace") if isinstance(part, str) else part)
        summed.update(b"\0")
    return summed.digest()


class ValueDigests:
    """It remembers each object's digest, since many actors may share one large table.

    Paths do not count, since they differ between hosts. Nor do the insides of other actors, and of
    a library's objects. With `is_deep`, those of the user's own objects and functions do: their
    attributes, and the plain values that their code names.
    """

    def __init__(self, *, is_deep: bool) -> None:
        self._is_deep = is_deep
        self._known: dict[int, tuple[object, bytes]] = {}
        """By identity. Keeping the object keeps its identity from being used again."""
        self._scalars: dict[tuple[type, object], bytes] = {}
        """Replicas repeat a few names and numbers thousands of times."""

    def of(self, value: object, depth: int = _DEEPEST) -> bytes:
        if (kind := type(value)) not in _REPEATED:
            return self._digest(value, depth)
        if (digest := self._scalars.get((kind, value))) is None:
            digest = self._scalars[kind, value] = self._digest(value, depth)
        return digest

    def _digest(self, value: object, depth: int) -> bytes:
        if isinstance(value, str):
            return b"path" if _is_path(value) else digest_of(value)
        if isinstance(value, int):
            return digest_of(hex(value))  # A huge one has no repr.
        if value is None or isinstance(value, numbers.Number | bytes):
            return digest_of(str(value))
        if id(value) not in self._known and depth:
            self._known[id(value)] = (value, b"cycle")
            self._known[id(value)] = (value, digest_of(*self._parts(value, depth - 1)))
        return self._known.get(id(value), (value, b""))[1]

    def _parts(self, value: Any, depth: int) -> Iterable[str | bytes]:
        if is_array(value):
            return (
                str(value.dtype),
                str(value.shape),
                b"" if value.dtype.hasobject else value.tobytes(),
            )
        if isinstance(value, set | frozenset):
            return sorted(self.of(each, depth) for each in value)
        if isinstance(value, list | tuple | deque) and {float}.issuperset(map(type, value)):
            return [repr([*value])]
        name = [value.__qualname__] if isinstance(value, types.FunctionType) else []
        return [*name, *(self.of(each, depth) for each in self._items(value))]

    def _items(self, value: Any) -> Iterator[object]:
        if isinstance(value, dict):
            for pair in value.items():
                yield from pair
        elif isinstance(value, list | tuple | deque):
            yield from value
        elif type(value) in _ITERATORS:
            yield from _sequences_behind(value)
        elif isinstance(value, Port):
            # Its lists are its wires, and a sampler's period and function are its parameters.
            yield from (each for each in vars(value).values() if not isinstance(each, list))
        elif not self._is_deep or isinstance(value, Actor):
            return
        elif isinstance(value, types.FunctionType):
            yield from _named_by(value) if _is_users(value.__code__.co_filename) else ()
        elif isinstance(value, types.MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, type):
            for base in filter(_is_users_class, value.__mro__):
                yield from (each for name, each in vars(base).items() if name[:2] != "__")
        elif isinstance(value, types.SimpleNamespace) or _is_users_class(type(value)):
            yield type(value)
            yield getattr(value, "__dict__", None)
            yield from (getattr(value, name, None) for name in getattr(value, "__match_args__", ()))


def _sequences_behind(iterator: object) -> Iterator[object]:
    """What an iterator goes through, found without moving it on."""
    for each in gc.get_referents(iterator):
        if type(each) in _ITERATORS or (type(each) in (list, tuple) and each):
            yield each


def _named_by(function: types.FunctionType) -> Iterator[object]:
    """Its defaults, the variables that it closes over, and the globals that it names."""
    yield function.__defaults__
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:
            continue  # The variable has no value yet.
    yield from map(function.__globals__.get, function.__code__.co_names)


def _is_users_class(kind: type) -> bool:
    package = kind.__module__.partition(".")[0]
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return package != "federate_sdk" and file is not None and _is_users(file)


def _is_users(file: str) -> bool:
    return not file.startswith(_STANDARD) and "-packages" not in file


def _is_path(text: str) -> bool:
    if text.startswith(("/", "\\\\")) or text[1:3] in (":\\", ":/"):
        return True
    try:
        return "/" in text and Path(text).parent.is_dir()
    except (OSError, ValueError):
        return False
