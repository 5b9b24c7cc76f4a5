"""An FMU's variables: which may be set when, their values in Python, and their HLA types."""

import itertools
import math
import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Final

from federate_sdk.adapters.fmi.package import Package
from federate_sdk.errors import ModelError
from rti_protocol.names import suggest

_HLA_TYPES: Final = {
    "Real": "double",
    "Integer": "int",
    "Float64": "double",
    "Float32": "float",
    "Int8": "short",
    "Int16": "short",
    "Int32": "int",
    "Int64": "long",
    "UInt8": "byte",
    "UInt16": "HLAunsignedInteger16BE",
    "UInt32": "HLAunsignedInteger32BE",
    "UInt64": "HLAunsignedInteger64BE",
    "Boolean": "boolean",
    "String": "string",
    "Binary": "HLAopaqueData",
}
_RANGES: Final = {
    "Integer": range(-(2**31), 2**31),
    **{f"Int{bits}": range(-(2 ** (bits - 1)), 2 ** (bits - 1)) for bits in (8, 16, 32, 64)},
    **{f"UInt{bits}": range(2**bits) for bits in (8, 16, 32, 64)},
}


@dataclass(frozen=True)
class Variable:
    """One variable of an FMU, which converts its values between Python's form and FMI's."""

    name: str
    reference: int
    type: str
    """As in the names of the functions that get and set it."""
    shape: tuple[int, ...]
    causality: str
    items: Mapping[str, int]
    """If it is an enumeration, the number of each item by name."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def hla_type(self) -> str:
        return _HLA_TYPES[self.type] + "".join(f"[{length}]" for length in self.shape)

    @property
    def is_double(self) -> bool:
        return not self.shape and self.type in ("Real", "Float64")

    def checked(self, value: object) -> Any:
        """The value in the variable's own type, as plain values. Raises `ModelError`."""
        return _nested(self.flattened(value), self.shape)

    def flattened(self, value: object) -> list[Any]:
        """The elements as the FMU takes them. C would cut a value that does not fit in silence."""
        return list(self._elements(value, self.shape))

    def shaped(self, elements: Sequence[Any]) -> Any:
        """A value, or nested lists, from the elements that the FMU gave."""
        values = list(elements)
        if self.type == "Boolean":
            values = list(map(bool, values))
        elif self.type in ("String", "Binary"):
            values = [each or b"" for each in values]
        if self.type == "String":
            values = [v if isinstance(v, str) else v.decode(errors="replace") for v in values]
        return _nested(values, self.shape)

    def _elements(self, value: Any, shape: tuple[int, ...]) -> Iterator[Any]:
        if hasattr(value, "tolist"):
            value = value.tolist()
        if not shape:
            yield self._element(value)
            return
        if self.type == "UInt8" and isinstance(value, bytes):
            value = list(value)
        if not isinstance(value, list | tuple) or len(value) != shape[0]:
            raise self._refusal(value, f"a list of {' lists of '.join(map(str, self.shape))}")
        for each in value:
            yield from self._elements(each, shape[1:])

    def _element(self, value: Any) -> Any:
        if self.type == "String":
            if isinstance(value, str) and "\0" not in value:
                return value
            raise self._refusal(value, "text with no NUL character")
        if self.type == "Binary":
            try:
                return bytes.fromhex(value) if isinstance(value, str) else bytes(memoryview(value))
            except (TypeError, ValueError):
                raise self._refusal(value, "bytes, or text of hexadecimal digits") from None
        if self.items and isinstance(value, str):
            if value in self.items:
                return self.items[value]
            raise ModelError(f"{self.name!r} has no item {value!r}. {suggest(value, self.items)}")
        is_number = isinstance(value, numbers.Real)
        if self.type == "Boolean":
            if is_number and value in (0, 1):
                return bool(value)
            raise self._refusal(value, "true or false")
        if span := _RANGES.get(self.type):
            if is_number and span.start <= value < span.stop and value == int(value):
                return int(value)
            raise self._refusal(value, f"a whole number from {span.start} to {span.stop - 1}")
        if is_number:
            return float(value)
        raise self._refusal(value, "a number")

    def _refusal(self, value: object, wanted: str) -> ModelError:
        return ModelError(f"The variable {self.name!r} takes {wanted}, not {value!r:.60}.")


class Variables:
    """An FMU's variables, without its clocks. Its arrays have the sizes that `start` gives."""

    def __init__(self, package: Package, start: Mapping[str, Any]) -> None:
        self._package = package
        self._declared: dict[str, Any] = {}
        self._aliases: dict[tuple[str, int], list[Any]] = {}
        """All the declarations of each variable."""
        for each in package.description.modelVariables:
            if each.type != "Clock":
                self._declared[each.name] = each
                self._aliases.setdefault(self._identity(each), []).append(each)
        given = dict(_dotted(start))
        self._sizes: dict[int, int] = {}
        for name, value in given.items():
            declared = self._declared.get(name)
            if declared and declared.causality == "structuralParameter" and not declared.shape:
                self._sizes[declared.valueReference] = self.output(name).flattened(value)[0]
        self.start = [
            (variable := self.startable(name), variable.flattened(value))
            for name, value in given.items()
        ]
        first: dict[tuple[str, int], tuple[str, list[Any]]] = {}
        for variable, elements in self.start:
            identity = variable.type, variable.reference
            name, others = first.setdefault(identity, (variable.name, elements))
            if name != variable.name and others != elements:
                raise ModelError(
                    f"{name!r} and {variable.name!r} are one variable of {package.name}, and have "
                    "different start values. Remove one."
                )

    def names(self, causality: str) -> list[str]:
        """The variables of this causality, under each of their names."""
        return [name for name, each in self._declared.items() if each.causality == causality]

    def output(self, name: str) -> Variable:
        """Any variable can be read."""
        return self._variable(name, lambda _: True, "variable", "")

    def input(self, name: str) -> Variable:
        return self._variable(name, _is_input, "input", "cannot be set during the run")

    def parameters(self) -> dict[str, bool]:
        """For each parameter, whether it is tunable."""
        return {
            name: (each.causality, each.variability) == ("parameter", "tunable")
            for name, each in self._declared.items()
            if each.causality in ("parameter", "structuralParameter", "calculatedParameter")
        }

    def startable(self, name: str) -> Variable:
        return self._variable(name, _takes_start, "variable", "takes no start value")

    def _identity(self, declared: Any) -> tuple[str, int]:
        """Equal for aliases. The type is as in the names of the functions that get and set it."""
        whole = "Int64" if self._package.is_fmi3 else "Integer"
        return whole if declared.type == "Enumeration" else declared.type, declared.valueReference

    def _fitting(self, declared: Any, fits: Callable[[Any], bool]) -> Any:
        """This declaration if it fits, or else an alias that does; or None.

        FMI 2.0 declares each alias apart, and only one of them as the input or with the start
        value. An output that repeats an input is no way to set that.
        """
        aliases = () if declared.causality == "output" else self._aliases[self._identity(declared)]
        return next(filter(fits, itertools.chain([declared], aliases)), None)

    def _variable(self, name: str, fits: Callable[[Any], bool], what: str, why: str) -> Variable:
        fmu, named = self._package.name, self._declared.get(name)
        if named is None or (declared := self._fitting(named, fits)) is None:
            hint = suggest(name, [n for n, each in self._declared.items() if fits(each)])
            if named is None:
                raise ModelError(f"{fmu} has no {what} {name!r}. {hint}")
            raise ModelError(
                f"The variable {name!r} of {fmu} {why}: its causality is {named.causality} "
                f"and its variability {named.variability}. {hint}"
            )
        kind, items = self._identity(declared)[0], {}
        if named.type == "Enumeration":
            items = {i.name: int(i.value) for i in getattr(named.declaredType, "items", ())}
        shape = tuple(
            self._sizes.get(dimension.valueReference, length)
            for dimension, length in zip(declared.dimensions, declared.shape, strict=True)
        )
        return Variable(name, declared.valueReference, kind, shape, declared.causality, items)


def _is_input(declared: Any) -> bool:
    kind = declared.causality, declared.variability
    return declared.causality == "input" or kind == ("parameter", "tunable")


def _takes_start(declared: Any) -> bool:
    is_free = declared.variability != "constant" and declared.initial in ("exact", "approx")
    return declared.causality == "input" or is_free


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `body.mass = 2` as a table within a table."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _nested(values: list[Any], shape: tuple[int, ...]) -> Any:
    if not shape:
        return values[0]
    size = math.prod(shape[1:])
    return [_nested(values[row * size : (row + 1) * size], shape[1:]) for row in range(shape[0])]
