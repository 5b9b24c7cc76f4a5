"""The values that library actors make, and how they compute with arrays and lists."""

import inspect
import operator
from collections.abc import Callable, Sequence
from typing import Any, Final

from federate_sdk.errors import ModelError
from federate_sdk.kernel.values import SCALARS, copy_of, is_array

NUMBERS: Final = frozenset({float, int})
"""Actors test for these first, so that a number pays for no call."""


def plain(value: Any) -> Any:
    """A copy with Python's numbers for NumPy's, and lists for tuples. An array stays an array."""
    if type(value) in SCALARS:
        return value
    if is_array(value):
        return copy_of(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    return copy_of(value)


def operand(value: Any) -> Any:
    """A parameter to compute with: a copy, or Python's number for NumPy's."""
    return value.item() if getattr(value, "shape", None) == () else copy_of(value)


def elementwise(function: Callable[..., Any], *values: Any) -> Any:
    """Apply a function of numbers to the elements of lists, or to whole arrays.

    A number stands for every element. Lists give a list, and with an array among them an array.
    """
    if NUMBERS.issuperset(map(type, values)):
        return function(*values)
    if any(map(is_array, values)):
        import numpy

        arrays = [numpy.asarray(each) if _is_list(each) else each for each in values]
        shapes = [each.shape for each in arrays if is_array(each)]
        try:
            numpy.broadcast_shapes(*shapes)
        except ValueError:
            raise _mismatch(f"arrays of the shapes {' and '.join(map(str, shapes))}") from None
        return function(*arrays)
    lists = [each for each in values if _is_list(each)]
    if not lists:
        return function(*values)
    if len(lengths := dict.fromkeys(map(len, lists))) > 1:
        raise _mismatch(f"lists of {' and '.join(map(str, lengths))} elements")
    # NumPy would pair the flat list with each row, and a loop over the rows with each column.
    for items in zip(*lists, strict=True):
        if len({_is_list(item) or is_array(item) for item in items}) > 1:
            raise _mismatch("a list of lists and a list of numbers")
    columns = [each if _is_list(each) else [each] * len(lists[0]) for each in values]
    return [elementwise(function, *items) for items in zip(*columns, strict=True)]


def calculate(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    """One of `operator`'s functions, element by element unless a class defines it for itself."""
    if isinstance(left, float | int) and isinstance(right, float | int):
        return operation(left, right)
    for value, method in (left, f"__{operation.__name__}__"), (right, f"__r{operation.__name__}__"):
        if isinstance(value, list | tuple) and inspect.isfunction(getattr(type(value), method, 0)):
            return operation(left, right)
    return elementwise(lambda a, b: operation(_countable(a), _countable(b)), left, right)


def as_floats(value: Any) -> Any:
    """A float, or an array or a list of floats."""
    if isinstance(value, float | int):
        return float(value)
    try:
        return elementwise(_as_float, value)
    except (TypeError, ValueError):
        raise ModelError(
            f"It takes real numbers, or arrays or lists of them; not {value!r:.60}."
        ) from None


def clip(value: Any, low: Any, high: Any) -> Any:
    """For numbers and arrays."""
    if type(value) is type(low) is type(high) is float:
        # As min(max(value, low), high), in less time.
        value = low if low > value else value
        return high if high < value else value
    import numpy

    return numpy.clip(value, low, high)


def are_equal(left: Any, right: Any, same: Callable[[Any, Any], Any] = operator.eq) -> bool:
    """Whether two values are equal as wholes, which `==` cannot tell if they hold arrays."""
    if is_array(left) or is_array(right):
        left, right = (each.tolist() if is_array(each) else each for each in (left, right))
    kind = type(left)
    if kind is type(right) and kind in (list, tuple):
        pairs = zip(left, right, strict=True)
        return len(left) == len(right) and all(are_equal(a, b, same) for a, b in pairs)
    if kind is type(right) and kind is dict:
        return left.keys() == right.keys() and all(are_equal(left[k], right[k], same) for k in left)
    return bool(same(left, right))


def _is_list(value: object) -> bool:
    if type(value) in SCALARS:
        return False
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _countable(value: Any) -> Any:
    """True and True make 2, and two bytes of 200 make 400, as in Python and not as in NumPy."""
    dtype = getattr(value, "dtype", None)
    is_narrow = (
        getattr(dtype, "kind", None) in ("b", "i", "u") and getattr(dtype, "itemsize", 8) < 8
    )
    return value.astype("int64") if is_narrow else value


def _as_float(value: Any) -> Any:
    if getattr(getattr(value, "dtype", 0), "kind", "f") not in "biufOU":
        raise TypeError
    if is_array(value) and value.dtype.kind == "O" and any(each is None for each in value.flat):
        raise TypeError  # NumPy would make a NaN of it.
    return value.astype(float) if is_array(value) and value.ndim else float(value)


def _mismatch(what: str) -> ModelError:
    return ModelError(
        f"It works element by element, and cannot pair {what}. Give the values one shape, or "
        "combine them in a Function."
    )
