"""The objects that an actor has once it is initialized, each under a mark for the way to it.

Another process that builds and initializes the model finds its own objects under the same marks.
So a state can refer to a function without naming it, and can be put into the very list or object
that the model shares with the actor.
"""

import contextlib
import functools
import hashlib
import itertools
import logging
import math
import operator
import struct
import types
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Final

from federate_sdk.kernel.actor import Actor, Firing
from federate_sdk.kernel.director import Director
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Port
from federate_sdk.kernel.resolution import Resolution
from federate_sdk.kernel.values import SCALARS
from federate_sdk.state.classes import class_name, is_ours, is_standard
from federate_sdk.state.kinds import Pieces, take_apart

_OF_THE_MODEL: Final = (Actor, Port, Model, Director, Resolution, Firing)
_STATELESS: Final = (
    type,
    types.ModuleType,
    types.MethodDescriptorType,
    types.WrapperDescriptorType,
    types.MappingProxyType,
    types.GenericAlias,
    types.UnionType,
    types.EllipsisType,
    type(functools.cache(len)),
    logging.Logger,
    logging.LoggerAdapter,
    operator.attrgetter,
    operator.itemgetter,
    operator.methodcaller,
    struct.Struct,
)
_STATELESS_NAMES: Final = ("numpy.ufunc", "numpy._ArrayFunctionDispatcher", "zoneinfo.ZoneInfo")


def is_given(value: object) -> bool:
    """Whether the object has no state of its own to save, so that finding it again is enough."""
    if isinstance(value, types.BuiltinFunctionType | types.MethodType):
        return isinstance(value.__self__, type | types.ModuleType | None)
    kind = type(value)
    return issubclass(kind, _OF_THE_MODEL + _STATELESS) or class_name(kind) in _STATELESS_NAMES


def pieces_of(value: Any) -> Pieces | None:
    """Like `take_apart`, and for a function what a call of it could change."""
    if type(value) is not types.FunctionType:
        return take_apart(value)
    code, module = value.__code__, value.__globals__.get("__name__")
    if is_ours(module) or (is_standard(module) and not value.__closure__):
        return Pieces("function", code.co_qualname, [])
    parts: dict[str, Any] = dict(zip(code.co_freevars, value.__closure__ or (), strict=True))
    parts |= {".defaults": value.__defaults__, ".keywords": value.__kwdefaults__}
    parts[".attributes"] = vars(value)
    return Pieces("function", code.co_qualname, [*parts.values()], parts)


class TooLarge(Exception):
    """Finding all the initial objects would take long."""


class InitialObjects:
    """All that can be reached from some named roots. It keeps them alive, so their ids stay."""

    def __init__(self, roots: Mapping[str, object], most: float = math.inf) -> None:
        """Raises `TooLarge` if there are more than `most` objects, numbers included."""
        self.objects: dict[bytes, Any] = {}
        self.marks: dict[int, bytes] = {}
        """By the object's id."""
        self.classes: dict[str, type] = {}
        self.functions: list[types.FunctionType] = []
        waiting = deque(_marked(b"", sorted(roots.items(), key=operator.itemgetter(0))))
        while waiting:
            mark, value = waiting.popleft()
            if id(value) in self.marks:
                continue
            self.objects[mark], self.marks[id(value)] = value, mark
            kind = value if isinstance(value, type) else type(value)
            self.classes[class_name(kind)] = kind
            if kind is types.FunctionType:
                self.functions.append(value)
            # The order of a set may differ in another process.
            if is_given(value) or isinstance(value, set | frozenset):
                continue
            with contextlib.suppress(Exception):  # Saving it will tell.
                if pieces := pieces_of(value):
                    steps = itertools.chain(pieces.names, itertools.count())
                    if (most := most - len(pieces.parts)) >= 0:
                        waiting += _marked(mark, zip(steps, pieces.parts, strict=False))
            if most < 0:
                raise TooLarge


def _marked(mark: bytes, parts: Iterable[tuple[object, Any]]) -> Iterator[tuple[bytes, Any]]:
    for step, part in parts:
        if type(part) not in SCALARS:
            yield hashlib.blake2b(mark + ascii(step).encode(), digest_size=8).digest(), part
