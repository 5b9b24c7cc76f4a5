"""Getting and setting the same variables of an instance again and again.

Each function here is made once for a list of variables. Where all are single doubles, which is
usual, it keeps its C arrays and calls the library itself: FMPy's calls take several times as long.
"""

import ctypes
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Final

from fmpy.fmi1 import FMICallException

from federate_sdk.adapters.fmi.variables import Variable

WARNING: Final = 1
"""The worst status with which a call has still done its work."""

Getter = Callable[[], list[Any]]
Setter = Callable[[Mapping[str, Any]], None]


def getter(native: Any, variables: Sequence[Variable], is_fmi3: bool) -> Getter:
    """It makes one FMI call for each type."""
    if not variables:
        return list
    if all(each.is_double for each in variables):
        name, function, arguments, values = _for_doubles(native, "Get", variables, is_fmi3)

        def get_doubles() -> list[Any]:
            if (status := function(*arguments)) > WARNING:
                raise FMICallException(name, status)
            doubles: list[float] = values[:]
            return doubles

        return get_doubles
    groups = defaultdict(list)
    for each in variables:
        groups[each.type].append(each)

    def get() -> list[Any]:
        found = {}
        for kind, group in groups.items():
            count = [sum(each.size for each in group)] * is_fmi3
            elements = getattr(native, f"get{kind}")([each.reference for each in group], *count)
            end = 0
            for each in group:
                start, end = end, end + each.size
                found[each.name] = each.shaped(elements[start:end])
        return [found[each.name] for each in variables]

    return get


def setter(native: Any, variables: Sequence[Variable], is_fmi3: bool) -> Setter:
    """It takes values that `Variable.checked` has given. Of two for aliases, the later counts."""
    distinct = {each.reference for each in variables if each.is_double}
    if len(distinct) == len(variables):
        name, function, arguments, values = _for_doubles(native, "Set", variables, is_fmi3)
        places = [(place, each.name) for place, each in enumerate(variables)]

        def set_doubles(given: Mapping[str, Any]) -> None:
            for place, key in places:
                values[place] = given[key]
            if (status := function(*arguments)) > WARNING:
                raise FMICallException(name, status)

        return set_doubles

    def set_each(given: Mapping[str, Any]) -> None:
        for each in variables:
            getattr(native, f"set{each.type}")([each.reference], each.flattened(given[each.name]))

    return set_each


def bare_function(native: Any, name: str) -> Any:
    """The library's function with no conversion of its arguments, which must be of `ctypes`."""
    return native.dll[name]


def _for_doubles(
    native: Any, verb: str, variables: Sequence[Variable], is_fmi3: bool
) -> tuple[str, Any, tuple[Any, ...], Any]:
    """A function's name, the function, its arguments, and the array of values among those."""
    name = f"fmi3{verb}Float64" if is_fmi3 else f"fmi2{verb}Real"
    count, values = ctypes.c_size_t(len(variables)), (ctypes.c_double * len(variables))()
    references = (ctypes.c_uint32 * len(variables))(*(each.reference for each in variables))
    arguments = (ctypes.c_void_p(native.component), references, count, values, *[count] * is_fmi3)
    return name, bare_function(native, name), arguments, values
