"""What a wire carries: a value, never a reference to something that another actor can change.

Invariant: a receiver cannot tell `copy_of(value)` from what a cut makes of it (see `cut.values`).
So a copy shares no part even with itself, and each NaN in it is a new object: `in`, and `==` on
lists and dicts, take an object for equal to itself, and only with a NaN does that show.

Objects of other types, which no cut takes, pass by reference. NumPy is never imported here: a
value can be NumPy's only if the model has loaded it.
"""

import math
import operator
import sys
from typing import Any, Final, TypeVar, cast

from federate_sdk.errors import ModelError

T = TypeVar("T")

SCALARS: Final = frozenset({float, int, bool, str, bytes, complex, type(None)})
"""A value of these types needs no copy if it equals itself. Hot paths test that before a call."""

_CONTAINERS: Final = (list, dict, tuple)
_LONG: Final = 16
"""From this length on, a look at all the items at once is faster than a call for each."""


class CannotCross(ModelError):
    """A value would not arrive beyond a cut as it was sent."""


def copy_of(value: T) -> T:
    """The value as a wire delivers it. A `bytearray` becomes `bytes`."""
    try:
        copy: T = _copy(value, ())
    except RecursionError:
        copy = _copy_graph(value)
    return copy


def is_array(value: object) -> bool:
    numpy = sys.modules.get("numpy")
    return numpy is not None and isinstance(value, numpy.ndarray)


def python_number(value: T) -> T:
    """Python's number for NumPy's, for a parameter. Any other value stays as it is.

    A short float becomes the decimal that it prints as, so that `float32(0.1)` seconds are 0.1.
    """
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind not in ("b", "i", "u", "f") or getattr(value, "shape", None) != ():
        return value
    scalar: Any = value
    number: Any = float(str(value)) if kind == "f" and scalar.itemsize != 8 else scalar.item()
    return cast(T, number)


def _copy(value: Any, within: tuple[int, ...]) -> Any:
    """`within` has the identities of the containers around the value."""
    kind = type(value)
    if kind in SCALARS:
        return value if value == value else operator.neg(-value)
    if kind not in _CONTAINERS:
        return _copy_other(value, within)
    if id(value) in within:
        raise RecursionError
    within += (id(value),)
    if kind is dict:
        return {
            key if type(key) is str else _copy(key, within): (
                item if type(item) in SCALARS and item == item else _copy(item, within)
            )
            for key, item in value.items()
        }
    if len(value) >= _LONG and _are_numbers(value):
        return value[:]
    items = [x if type(x) in SCALARS and x == x else _copy(x, within) for x in value]
    if kind is list:
        return items
    return value if all(map(operator.is_, items, value)) else tuple(items)


def _are_numbers(items: Any) -> bool:
    kinds = set(map(type, items))
    return kinds == {int} or (kinds == {float} and not math.isnan(sum(items)))


def _copy_other(value: Any, within: tuple[int, ...] | None) -> Any:
    """With no `within`, the objects in an array are not looked at."""
    kind = type(value)
    if kind is bytearray:
        return bytes(value)
    # A user's subclass may have attributes that a copy would lose.
    if str(kind.__module__).partition(".")[0] != "numpy":
        return value
    numpy = sys.modules["numpy"]
    if isinstance(value, numpy.generic):
        # A row of a structured array is a view of it.
        return value.copy() if isinstance(value, numpy.void) or value != value else value
    if not isinstance(value, numpy.ndarray) or value is getattr(
        sys.modules.get("numpy.ma"), "masked", None
    ):
        return value
    dtype = value.dtype
    if dtype.names and kind is numpy.ndarray and dtype.itemsize and not dtype.hasobject:
        # As bytes, or the gaps between the fields would hold whatever the memory held before.
        return value.view(f"V{dtype.itemsize}").copy("K").view(dtype)
    # Compact, or a column that waits in a delay would take the memory of its whole matrix.
    copy = value.copy("K")
    if dtype.kind == "O" and within is not None:
        if id(value) in within:
            raise RecursionError
        for index in numpy.ndindex(value.shape):
            copy[index] = _copy(value[index], (*within, id(value)))
    return copy


def _copy_graph(root: Any) -> Any:
    """For a value that holds itself, or is too deep for recursion. Its parts stay shared."""
    originals: dict[int, Any] = {}
    pending = [root]
    while pending:
        if type(value := pending.pop()) in _CONTAINERS and id(value) not in originals:
            originals[id(value)] = value
            pending += value.values() if type(value) is dict else value
    copies = {key: type(value)() for key, value in originals.items() if type(value) is not tuple}

    def copied(item: Any) -> Any:
        if type(item) in _CONTAINERS:
            return copies[id(item)]
        return _copy(item, ()) if type(item) in SCALARS else _copy_other(item, None)

    # A tuple is made after the tuples in it. Tuples alone form no cycle.
    pending = [value for value in originals.values() if type(value) is tuple]
    while pending:
        if id(value := pending.pop()) not in copies:
            if inner := [x for x in value if type(x) is tuple and id(x) not in copies]:
                pending += [value, *inner]
            else:
                copies[id(value)] = tuple(map(copied, value))
    for key, value in originals.items():
        if type(value) is list:
            copies[key] += map(copied, value)
        elif type(value) is dict:
            copies[key] |= {name: copied(item) for name, item in value.items()}
    return copied(root)
