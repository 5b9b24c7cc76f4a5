"""A digest of a model, by which the federates of a cut tell whether all have built the same.

Its *structure* is each actor's name, class and wires, and the parameters of library actors. Those
decide the result, so they must agree. The attributes of users' actors and the variables that
functions close over usually do too, but may hold a process's number or the time of day. A
difference there is only warned of. Paths, and objects of unknown types, are left out.
"""

import hashlib
import numbers
import types
from collections import deque
from collections.abc import Iterator
from typing import Any, Final, NamedTuple, Self

import msgpack

from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.function import Function
from federate_sdk.kernel.graph import actors_of, inputs_of, is_delayed, outputs_of, sources_of
from federate_sdk.kernel.model import Model
from federate_sdk.kernel.ports import Port

_DEEPEST: Final = 6
_MOST_ITEMS: Final = 1000
"""Of one container, and beyond that only its length counts: a model may hold a large table."""


class Difference(NamedTuple):
    """How two fingerprints differ, in words."""

    what: str
    is_structural: bool


class Fingerprint(NamedTuple):
    """Each actor's digests of its structure and of its other values, in the order of adding."""

    actors: list[tuple[str, bytes, bytes]]

    @classmethod
    def of(cls, model: Model) -> Self:
        """Take it before any actor is initialized."""
        return cls([(name, *_digests(actor)) for name, actor in actors_of(model).items()])

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        return cls([*msgpack.unpackb(data, use_list=False, unicode_errors="surrogatepass")])

    def pack(self) -> bytes:
        return msgpack.packb(self.actors, unicode_errors="surrogatepass")

    def difference(self, other: Self) -> Difference | None:
        """The first that is structural, or else the first of any kind."""
        ours, theirs = ({name: rest for name, *rest in each.actors} for each in (self, other))
        for name in (*ours, *theirs):
            if name not in ours or name not in theirs:
                return Difference(f"only one of them has the actor {name!r}", True)
        for name, (structure, _) in ours.items():
            if structure != theirs[name][0]:
                return Difference(f"the actor {name!r} has other wires or parameters", True)
        for name, (_, values) in ours.items():
            if values != theirs[name][1]:
                return Difference(f"the actor {name!r} holds other values", False)
        # The order of adding decides nothing by itself, but the wires' classes are numbered by it.
        if [*ours] != [*theirs]:
            return Difference("they have added the actors in another order", True)
        return None


def _digests(actor: Actor) -> tuple[bytes, bytes]:
    kind = type(actor)
    structure = [
        kind.__qualname__,
        *(f"{port!r} {is_delayed(port)} {sources_of(port)}" for port in inputs_of(actor)),
        *(f"{port!r} {port.delay}" for port in outputs_of(actor)),
    ]
    values: list[str] = []
    is_ours = kind is Function or kind.__module__.startswith("federate_sdk.actors.")
    for text, is_plain in _parts(vars(actor), _DEEPEST, set()):
        (structure if is_ours and is_plain else values).append(text)
    return _digest(structure), _digest(values)


def _digest(texts: list[str]) -> bytes:
    return hashlib.blake2b(repr(texts).encode(errors="backslashreplace"), digest_size=8).digest()


def _parts(value: object, depth: int, seen: set[int]) -> Iterator[tuple[str, bool]]:
    """Texts that describe a value, each with whether it was reached through no function."""
    if isinstance(value, str):
        if "/" not in value and "\\" not in value:
            yield value, True
    elif isinstance(value, int):
        yield hex(value), True  # A huge one has no repr.
    elif value is None or isinstance(value, numbers.Complex | bytes):
        yield str(value), True
    elif type(value).__name__ == "ndarray":
        yield _array_text(value), True
    elif depth and id(value) not in seen:
        seen.add(id(value))
        if isinstance(value, types.FunctionType):
            yield value.__qualname__, True
            for each in _closed_over(value):
                yield from ((text, False) for text, _ in _parts(each, depth - 1, seen))
        elif isinstance(value, set | frozenset):
            yield from sorted(part for each in value for part in _parts(each, 0, seen))
        elif isinstance(value, Port):
            # Its lists are its wires, and a sampler's period and function are its parameters.
            for each in vars(value).values():
                if not isinstance(each, list):
                    yield from _parts(each, depth - 1, seen)
        elif isinstance(value, dict | list | tuple | deque):
            yield str(len(value)), True
            items = (
                (x for pair in value.items() for x in pair) if isinstance(value, dict) else value
            )
            for _, each in zip(range(_MOST_ITEMS), items, strict=False):
                yield from _parts(each, depth - 1, seen)
        seen.discard(id(value))


def _closed_over(function: types.FunctionType) -> Iterator[object]:
    yield function.__defaults__
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:
            continue  # The variable has no value yet.


def _array_text(array: Any) -> str:
    data = b"" if array.dtype.hasobject else array.flat[:_MOST_ITEMS].tobytes()
    return f"{array.dtype} {array.shape} {data.hex()}"
