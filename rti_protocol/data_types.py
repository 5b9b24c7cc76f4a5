"""Data types as an object model states them. `None` stands for what it leaves unsaid.

A faulty definition does not stop a model from loading, since an RTI carries only bytes. So the
texts here are unchecked: they are interpreted when somebody asks for a codec.
"""

import re
from typing import Final, NamedTuple

TYPE_NESTING_LIMIT: Final = 64
"""The greatest depth of data types that refer to each other."""

_ARRAY: Final = re.compile(r"([^\[\]]+)\[([0-9]{0,9})\]((?:\[[0-9]{0,9}\]){0,15})")


class BasicType(NamedTuple):
    """A representation of fixed size, from which all other types are built."""

    bits: int | None
    little_endian: bool | None
    number: str | None
    """One of "signed", "unsigned" and "float", where the description tells."""


class SimpleType(NamedTuple):
    """Another name for a basic type, perhaps with units."""

    representation: str | None
    units: str | None = None


class EnumeratedType(NamedTuple):
    """Named values of a basic type."""

    representation: str | None
    enumerators: tuple[tuple[str, str], ...]
    """Name and value. An enumerator with several values appears once for each."""


def enumerator_value(text: str) -> int:
    return int(text, 16 if "x" in text.lower() else 10)


def enumerators_in(part: str, names: list[str]) -> list[str]:
    """Those that a name or a range `[First .. Last]` stands for, in the order of `names`.

    Raises `KeyError` with a name that is not among them.
    """
    ends = [part] if part in names else [end.strip() for end in part.strip("[]").split("..")]
    for end in ends:
        if end not in names:
            raise KeyError(end)
    return names[names.index(ends[0]) : names.index(ends[-1]) + 1]


class ArrayType(NamedTuple):
    """Elements of one type. The cardinality is "3", "[1..8]" or "Dynamic", for each dimension."""

    element: str | None
    cardinality: str | None
    encoding: str | None


def array_in(name: str) -> ArrayType | None:
    """What a `type=` such as "double[3]" or "int[]" stands for. "int[2][3]" has 2 of "int[3]"."""
    match = _ARRAY.fullmatch(name)
    if match is None:
        return None
    base, length, rest = match.groups()
    if length:
        return ArrayType(base + rest, str(int(length)), "HLAfixedArray")
    return ArrayType(base + rest, "Dynamic", "HLAvariableArray")


class FixedRecordType(NamedTuple):
    """Named fields in a fixed order."""

    fields: tuple[tuple[str, str | None], ...]
    """Name and data type."""
    encoding: str | None
    lengths: tuple[tuple[str, str], ...] | None = None
    """A lengthless array's field, and the formula over earlier fields that gives its length."""


class VariantRecordType(NamedTuple):
    """A discriminant, whose value chooses which one of the alternatives follows it."""

    discriminant: str | None
    discriminant_type: str | None
    alternatives: tuple[tuple[str, str | None, str | None], ...]
    """Enumerators, name and data type."""
    encoding: str | None


class AmbiguousType(NamedTuple):
    """A name that one file defines twice, differently."""


DataType = (
    BasicType
    | SimpleType
    | EnumeratedType
    | ArrayType
    | FixedRecordType
    | VariantRecordType
    | AmbiguousType
)

SHORT_NAMES: Final = {
    "boolean": "HLAboolean",
    "byte": "HLAoctet",
    "short": "HLAinteger16BE",
    "int": "HLAinteger32BE",
    "long": "HLAinteger64BE",
    "float": "HLAfloat32BE",
    "double": "HLAfloat64BE",
    "string": "HLAunicodeString",
}
"""What a `type=` argument may say in place of a standard name."""

OTHER: Final = "HLAother"
"""In a variant record, all the enumerators that choose no other alternative."""

LENGTH_NOTE: Final = "RPRlengthlessArrayLength="
"""How the RPR FOM begins the note that holds one of a record's `lengths`."""
