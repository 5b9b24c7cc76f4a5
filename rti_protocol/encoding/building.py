"""The codec that one data type definition calls for. A faulty one raises `ValueError`."""

import copy
import re
from collections.abc import Callable
from typing import Final

from rti_protocol import data_types
from rti_protocol.encoding.arrays import Bounds, FixedArray, VariableArray
from rti_protocol.encoding.codec import Codec
from rti_protocol.encoding.faults import show
from rti_protocol.encoding.forms import Form
from rti_protocol.encoding.portico import CountedFixedArray, MarkedText
from rti_protocol.encoding.records import Field, FixedRecord
from rti_protocol.encoding.rpr import LengthFormula, LengthlessArray, NullTerminatedArray, Padding
from rti_protocol.encoding.scalars import (
    LATIN_1,
    NUMBER_CODES,
    Boolean,
    Character,
    Enumeration,
    Number,
    NumPyNumber,
    Octet,
)
from rti_protocol.encoding.variants import Alternative, ExtendedVariantRecord, VariantRecord

CodecOf = Callable[[str | None], Codec]

_PADDINGS: Final = {"rprpaddingto32array": 4, "rprpaddingto64array": 8}
_RPR_ARRAYS: Final[dict[str, Callable[[str, Codec, Bounds], Codec]]] = {
    "rprlengthlessarray": LengthlessArray,
    "rprnullterminatedarray": NullTerminatedArray,
}
_VARIANTS: Final = {
    "hlavariantrecord": VariantRecord,
    "hlaextendablevariantrecord": ExtendedVariantRecord,
    "rprextendedvariantrecord": ExtendedVariantRecord,
}
_BOOLEANS: Final = ({"false": 0, "true": 1}, {"hlafalse": 0, "hlatrue": 1})
_RANGE: Final = re.compile(r"[\[(]?(\d{1,10})\.\.(\d{1,10})[\])]?|(\d{1,10})")


def build(
    name: str, definition: data_types.DataType, codec_of: CodecOf, numpy: bool, form: Form
) -> Codec:
    if name == "HLAASCIIchar":
        return Character(name, LATIN_1 if form.writes_latin_1 else "ASCII", 1)
    if name == "HLAunicodeChar":
        return _aligned(Character(name, "UTF-16-BE", 2), form)
    match definition:
        case data_types.BasicType():
            return _aligned(_basic(name, definition, numpy), form)
        case data_types.SimpleType():
            # A copy under its own name, which is the one that messages should give.
            codec = copy.copy(codec_of(definition.representation))
            codec.name = name
            return codec
        case data_types.EnumeratedType():
            return _enumeration(name, definition, codec_of)
        case data_types.ArrayType():
            return _array(name, definition, codec_of, form)
        case data_types.FixedRecordType():
            return _fixed_record(name, definition, codec_of)
        case data_types.VariantRecordType():
            return _variant_record(name, definition, codec_of, form)
        case data_types.AmbiguousType():
            raise ValueError("one file defines it twice, differently")


def _aligned(scalar: Codec, form: Form) -> Codec:
    """Containers take their alignment from their parts, so this decides all padding."""
    if not form.aligns:
        scalar.alignment = 1
    return scalar


def _basic(name: str, definition: data_types.BasicType, numpy: bool) -> Codec:
    bits, little_endian, number = definition
    if name == "HLAoctet":
        return Octet(name)
    if not bits or bits % 8:
        raise ValueError("its size is not a whole number of bytes")
    if code := NUMBER_CODES.get((number or "", bits)):
        return (NumPyNumber if numpy else Number)(name, "<" if little_endian else ">", code)
    opaque = FixedArray(name, Octet("HLAoctet"), bits // 8)
    # The standard aligns a basic type to the least power of two that holds it.
    opaque.alignment = 1 << (bits // 8 - 1).bit_length()
    if opaque.alignment > 128:
        raise ValueError("its size is above 1024 bits")
    return opaque


def _enumeration(name: str, definition: data_types.EnumeratedType, codec_of: CodecOf) -> Codec:
    number = codec_of(definition.representation)
    if not isinstance(number, Number):
        raise ValueError(f"its representation {number.name!r} is not a number")
    enumerators = []
    for enumerator, text in definition.enumerators:
        try:
            enumerators.append((enumerator, data_types.enumerator_value(text)))
        except ValueError:
            raise ValueError(f"{enumerator!r} has the value {text!r}, not an integer") from None
    is_boolean = {enumerator.lower(): value for enumerator, value in enumerators} in _BOOLEANS
    return (Boolean if is_boolean else Enumeration)(name, number, enumerators)


def _array(name: str, definition: data_types.ArrayType, codec_of: CodecOf, form: Form) -> Codec:
    encoding = (definition.encoding or "").lower()
    if encoding in _PADDINGS:
        return Padding(name, _PADDINGS[encoding])
    if encoding not in ("", "hlafixedarray", "hlavariablearray", *_RPR_ARRAYS):
        raise _unknown_encoding(definition.encoding)
    outer, *inner = _cardinality(definition.cardinality)
    element = codec_of(definition.element)
    for bounds in reversed(inner):
        row = _fixed_array if bounds.least == bounds.most else _variable_array
        element = row(f"row of {name}", element, bounds, form)
    if encoding in _RPR_ARRAYS:
        return _RPR_ARRAYS[encoding](name, element, outer)
    if outer.least == outer.most and encoding != "hlavariablearray":
        return _fixed_array(name, element, outer, form)
    if encoding == "hlafixedarray":
        raise ValueError(f"a fixed array cannot have the cardinality {definition.cardinality!r}")
    return _variable_array(name, element, outer, form)


def _fixed_array(name: str, element: Codec, bounds: Bounds, form: Form) -> Codec:
    kind = CountedFixedArray if form.counts_fixed_arrays else FixedArray
    return kind(name, element, bounds.most)


def _variable_array(name: str, element: Codec, bounds: Bounds, form: Form) -> Codec:
    is_unicode = isinstance(element, Character) and element.min_size > 1
    kind = MarkedText if is_unicode and form.marks_byte_order else VariableArray
    return kind(name, element, bounds, form)


def _cardinality(text: str | None) -> list[Bounds]:
    dimensions = []
    for part in "".join((text or "").split()).split(","):
        if part.lower() == "dynamic":
            dimensions.append(Bounds())
        elif found := _RANGE.fullmatch(part):
            dimensions.append(Bounds(int(found[1] or found[3]), int(found[2] or found[3])))
        else:
            raise ValueError(f"its cardinality {text!r:.60} is not N, [N..M] or Dynamic")
    if len(dimensions) > data_types.TYPE_NESTING_LIMIT:
        raise ValueError(f"it has more than {data_types.TYPE_NESTING_LIMIT} dimensions")
    return dimensions


def _fixed_record(name: str, definition: data_types.FixedRecordType, codec_of: CodecOf) -> Codec:
    if (definition.encoding or "HLAfixedRecord").lower() != "hlafixedrecord":
        raise _unknown_encoding(definition.encoding)
    formulas = dict(definition.lengths or ())
    fields: list[Field] = []
    for field, data_type in definition.fields:
        codec, length = codec_of(data_type), None
        if field in formulas and isinstance(codec, LengthlessArray):
            numbers = (each.name for each in fields if isinstance(each.codec, Number))
            length = LengthFormula(formulas[field], numbers)
        fields.append(Field(field, codec, length))
    return FixedRecord(name, fields)


def _variant_record(
    name: str, definition: data_types.VariantRecordType, codec_of: CodecOf, form: Form
) -> Codec:
    kind = _VARIANTS.get((definition.encoding or "HLAvariantRecord").lower())
    if kind is None:
        raise _unknown_encoding(definition.encoding)
    alternatives = [
        Alternative(enumerators, label or enumerators, codec_of(data_type) if data_type else None)
        for enumerators, label, data_type in definition.alternatives
    ]
    return kind(name, codec_of(definition.discriminant_type), alternatives, form)


def _unknown_encoding(encoding: str | None) -> ValueError:
    return ValueError(f"its encoding {show(encoding)} is unknown")
