"""The kinds of object that can be saved: how each is taken apart, and made again.

An object is a kind, some plain `facts`, and its `parts`, which are objects in turn. A mutable one
is made empty and filled later, so that it can be a part of itself. All tables here are closed:
data chooses among their rows, and never names something to call.
"""

import array
import collections
import datetime
import decimal
import enum
import fractions
import functools
import gc
import itertools
import operator
import pathlib
import random
import re
import struct
import types
import warnings
from collections.abc import Callable, Iterable
from typing import Any, Final, NamedTuple

from federate_sdk.state import numpy_kinds
from federate_sdk.state.classes import (
    attributes_of,
    class_name,
    delete_attribute,
    find_class,
    is_plain,
    native_base,
    set_attribute,
)


class Pieces(NamedTuple):
    """An object, taken apart."""

    kind: str
    facts: Any
    parts: list[Any]
    names: Iterable[object] = ()
    """What the first parts are called, where that tells more than their places."""


class Base(NamedTuple):
    """A built-in class that a plain object may rest on."""

    items: Callable[[Any], Iterable[Any]]
    fill: Callable[[Any, list[Any]], object] | None = None
    """Replaces the contents. Without it the class is immutable, and is made from its items."""


def _pairs(mapping: Any) -> list[Any]:
    kind: Any = collections.OrderedDict if isinstance(mapping, collections.OrderedDict) else dict
    return [*kind.values(mapping), *kind.keys(mapping)]


def _fill_dict(mapping: Any, items: list[Any]) -> None:
    kind: Any = collections.OrderedDict if isinstance(mapping, collections.OrderedDict) else dict
    kind.clear(mapping)
    for key, value in zip(items[len(items) // 2 :], items, strict=False):
        kind.__setitem__(mapping, key, value)


def _fill_defaultdict(mapping: Any, items: list[Any]) -> None:
    object.__setattr__(mapping, "default_factory", items[-1])
    _fill_dict(mapping, items[:-1])


def _fill_set(target: Any, items: list[Any]) -> None:
    if [*set.__iter__(target)] != items:
        set.__init__(target, items)


def _fill_bytes(target: Any, items: list[Any]) -> None:
    # Not by `__init__`, which empties it first: with a view on it, its size is fixed.
    bytearray.__setitem__(target, slice(None), items[0])


def _stream_state(stream: Any) -> list[bytes]:
    return [struct.pack("<625I", *_STREAM.getstate(stream))]


_STREAM: Final[Any] = native_base(random.Random)
_DEQUE: Final[Any] = collections.deque
_BASES: Final[dict[type, Base]] = {
    object: Base(lambda _: (), lambda *_: None),
    types.SimpleNamespace: Base(lambda _: (), lambda *_: None),
    list: Base(list.__iter__, list.__init__),
    set: Base(set.__iter__, _fill_set),
    dict: Base(_pairs, _fill_dict),
    collections.OrderedDict: Base(_pairs, _fill_dict),
    collections.defaultdict: Base(lambda d: [*_pairs(d), d.default_factory], _fill_defaultdict),
    _DEQUE: Base(
        lambda d: [*_DEQUE.__iter__(d), d.maxlen], lambda d, x: _DEQUE.__init__(d, x[:-1], x[-1])
    ),
    bytearray: Base(lambda b: [bytes(b)], _fill_bytes),
    _STREAM: Base(_stream_state, lambda s, x: _STREAM.setstate(s, struct.unpack("<625I", x[0]))),
    tuple: Base(tuple.__iter__),
    frozenset: Base(frozenset.__iter__),
    int: Base(lambda number: [int.__int__(number)]),
    float: Base(lambda number: [float.__float__(number)]),
    str: Base(lambda text: [str.__str__(text)]),
}
_BUILT_IN: Final = {class_name(each): each for each in _BASES}


def _fields(*names: str) -> Callable[[Any], list[Any]]:
    return lambda value: [getattr(value, name) for name in names]


def _partial(function: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
    made: Any = functools.partial(function)
    made.__setstate__((function, args, keywords, None))  # No copy: the dict is filled later.
    return made


_DAY: Final = ("year", "month", "day")
_CLOCK: Final = ("hour", "minute", "second", "microsecond", "tzinfo")
_VALUES: Final[dict[type, tuple[Callable[[Any], Iterable[Any]], Callable[..., Any]]]] = {
    range: (_fields("start", "stop", "step"), range),
    slice: (_fields("start", "stop", "step"), slice),
    decimal.Decimal: (lambda number: [str(number)], decimal.Decimal),
    fractions.Fraction: (_fields("numerator", "denominator"), fractions.Fraction),
    datetime.date: (_fields(*_DAY), datetime.date),
    datetime.time: (_fields("fold", *_CLOCK), lambda fold, *x: datetime.time(*x, fold=fold)),
    datetime.datetime: (
        _fields("fold", *_DAY, *_CLOCK),
        lambda fold, *x: datetime.datetime(*x, fold=fold),
    ),
    datetime.timedelta: (_fields("days", "seconds", "microseconds"), datetime.timedelta),
    datetime.timezone: (lambda zone: zone.__getinitargs__(), datetime.timezone),
    type(pathlib.Path()): (lambda path: [str(path)], pathlib.Path),
    pathlib.PurePosixPath: (lambda path: [str(path)], pathlib.PurePosixPath),
    re.Pattern: (_fields("pattern", "flags"), re.compile),
    array.array: (lambda numbers: [numbers.typecode, numbers.tobytes()], array.array),
    functools.partial: (_fields("func", "args", "keywords"), _partial),
}
_VALUE_MAKERS: Final = {kind.__name__: make for kind, (_, make) in _VALUES.items()}

_ITERATORS: Final[dict[str, Any]] = {
    each.__name__: each
    for each in (iter, reversed, enumerate, zip, map, filter, itertools.count, itertools.cycle)
}
_DICT_ITERATORS: Final[dict[str, Callable[[Any], Any]]] = {
    "dict_valueiterator": lambda mapping: iter(dict.values(mapping)),
    "dict_itemiterator": lambda mapping: iter(dict.items(mapping)),
    "dict_reversevalueiterator": lambda mapping: reversed(dict.values(mapping)),
    "dict_reverseitemiterator": lambda mapping: reversed(dict.items(mapping)),
}
"""Their `__reduce__` gives a copy of the values, which would miss later changes to the dict."""
_SEQUENCES: Final = (list, tuple, str, bytes, bytearray, range)
_WITH_METHODS: Final = (list, dict, set, collections.deque, random.Random)


def take_apart(value: Any) -> Pieces | None:
    """None for an object that is not data: code, or what holds a state that it does not show."""
    kind: type = type(value)
    if kind in _VALUES:
        return Pieces("value", kind.__name__, [*_VALUES[kind][0](value)])
    if isinstance(value, enum.Enum):
        return Pieces("enum", class_name(kind), [value.value])
    if kind in (types.MethodType, types.BuiltinMethodType):
        return _method(value)
    if kind is types.CellType:
        return Pieces("cell", None, [] if value == types.CellType() else [value.cell_contents])
    if numpy_pieces := numpy_kinds.take_apart(value):
        return Pieces(*numpy_pieces)
    base = native_base(kind)
    if base in _BASES and (kind is base or is_plain(kind)):
        attributes = attributes_of(value)
        parts = [*attributes.values(), *_BASES[base].items(value)]
        return Pieces("object", [class_name(kind), [*attributes]], parts, attributes)
    return _iterator(value) if kind.__module__ in ("builtins", "itertools") else None


def _method(method: Any) -> Pieces | None:
    owner = method.__self__
    if isinstance(method, types.BuiltinMethodType):
        is_open = isinstance(owner, _WITH_METHODS) and not method.__name__.startswith("_")
        return Pieces("method", method.__name__, [owner]) if is_open else None
    if isinstance(owner, type):
        return None
    for kind in type(owner).__mro__:
        for name, member in vars(kind).items():
            if member is method.__func__ and _member(owner, name) is member:
                return Pieces("method", name, [owner])
    return Pieces("bound", None, [method.__func__, owner])


def _member(owner: object, name: str) -> Any:
    return next(vars(kind)[name] for kind in type(owner).__mro__ if name in vars(kind))


def _iterator(value: Any) -> Pieces | None:
    if not hasattr(value, "__next__"):
        return None
    kind = type(value).__name__
    if kind in _DICT_ITERATORS and (left := operator.length_hint(value)):
        mapping = next(each for each in gc.get_referents(value) if isinstance(each, dict))
        return Pieces("dict iterator", [kind, dict.__len__(mapping), left], [mapping])
    try:
        with warnings.catch_warnings(action="ignore"):
            make, arguments, *place = value.__reduce__()
    except TypeError:
        return None
    if kind == "odict_iterator" and not _gives_keys(value, arguments[0]):
        return None
    name = make.__name__
    if _ITERATORS.get(name) is not make or not _can_iterate(make, arguments):
        return None
    return Pieces("iterator", [name, len(arguments)], [*arguments, *place])


def _gives_keys(iterator: object, rest: list[Any]) -> bool:
    """That of an `OrderedDict` does not tell what it gives, or in which direction."""
    mappings = (each for each in gc.get_referents(iterator) if isinstance(each, dict))
    return {*map(id, rest)} <= {id(key) for mapping in mappings for key in mapping}


def _can_iterate(make: object, arguments: Any) -> bool:
    """Whether making the iterator calls no code of the model."""
    if make in (iter, reversed):
        return len(arguments) == 1 and (
            type(arguments[0]) in _SEQUENCES or numpy_kinds.is_bare_array(arguments[0])
        )
    others = arguments[1:] if make in (map, filter) else arguments
    return all(type(each).__module__ in ("builtins", "itertools") for each in others)


def make_empty(kind: str, facts: Any, fresh: Any, classes: dict[str, type]) -> Any:
    """The object to `fill`: `fresh`, if that is of the right class. None for an immutable one."""
    if kind == "cell":
        return fresh if type(fresh) is types.CellType else types.CellType()
    if kind != "object":
        return numpy_kinds.make_empty(kind, facts, fresh)
    is_same = fresh is not None and class_name(type(fresh)) == facts[0]
    cls = type(fresh) if is_same else _plain_class(facts[0], classes)
    base: Any = native_base(cls)
    if _BASES[base].fill is None:
        return None
    return fresh if is_same else base.__new__(cls)


def fill(kind: str, facts: Any, target: Any, parts: list[Any]) -> None:
    if kind == "cell":
        if parts:
            target.cell_contents = parts[0]
    elif kind == "object":
        names = facts[1]
        for name in attributes_of(target).keys() - names:
            delete_attribute(target, name)
        for name, value in zip(names, parts, strict=False):
            set_attribute(target, name, value)
        cls: type = type(target)
        if put := _BASES[native_base(cls)].fill:
            put(target, parts[len(names) :])
    else:
        numpy_kinds.fill(kind, facts, target, parts)


def make(kind: str, facts: Any, parts: list[Any], classes: dict[str, type]) -> Any:
    """An immutable object."""
    match kind:
        case "value":
            return _VALUE_MAKERS[facts](*parts)
        case "enum":
            return _enum_member(find_class(facts, classes), parts[0])
        case "method":
            member = _member(parts[0], facts)
            is_open = isinstance(parts[0], _WITH_METHODS) and not facts.startswith("_")
            if not isinstance(member, types.FunctionType) and not (is_open and callable(member)):
                raise ValueError(f"{facts} is no method")
            return member.__get__(parts[0])
        case "bound":
            return types.MethodType(*parts)
        case "iterator":
            maker, arguments = _ITERATORS[facts[0]], parts[: facts[1]]
            if not _can_iterate(maker, arguments):
                raise ValueError("it has no such iterator")
            iterator = maker(*arguments)
            for place in parts[facts[1] :]:
                if place is not None:
                    iterator.__setstate__(place)
            return iterator
        case "dict iterator":
            name, size, left = facts
            if dict.__len__(parts[0]) != size:
                raise ValueError("an iterator does not fit its dict")
            iterator = _DICT_ITERATORS[name](parts[0])
            collections.deque(itertools.islice(iterator, size - left), maxlen=0)
            return iterator
        case "object":
            cls, items = _plain_class(facts[0], classes), parts[len(facts[1]) :]
            base: Any = native_base(cls)
            made = base.__new__(cls, items if base in (tuple, frozenset) else items[0])
            fill(kind, facts, made, parts)
            return made
    return numpy_kinds.make(kind, facts, parts)


def _enum_member(cls: type, value: object) -> object:
    if not issubclass(cls, enum.Enum):
        raise ValueError(f"{class_name(cls)} is no enum")
    for member in cls.__members__.values():
        if member.value == value:
            return member
    if not issubclass(cls, enum.Flag):
        raise ValueError(f"{class_name(cls)} has no member {value!r:.40}")
    return cls(value)


def _plain_class(name: str, classes: dict[str, type]) -> type:
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    cls = find_class(name, classes)
    if native_base(cls) not in _BASES or not is_plain(cls):
        raise ValueError(f"{name} is not a class of plain objects")
    return cls
