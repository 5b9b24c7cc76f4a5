"""Reading the data type tables of an XML object model."""

import re
from collections.abc import Iterator

from rti_protocol.data_types import (
    LENGTH_NOTE,
    AmbiguousType,
    ArrayType,
    BasicType,
    DataType,
    EnumeratedType,
    FixedRecordType,
    SimpleType,
    VariantRecordType,
)
from rti_protocol.errors import InconsistentFDD
from rti_protocol.fom.builder import Builder
from rti_protocol.fom.extensions import mark_as_additions
from rti_protocol.fom.module import XML_2025
from rti_protocol.fom.xml_tree import Element
from rti_protocol.standard_types import STANDARD_TYPES


def stated(element: Element, name: str) -> str | None:
    """The element's value of that name, or None if it is empty or the templates' NA."""
    value = element.value(name)
    return None if value in ("", "NA", "N/A") else value


def whole_number(text: str) -> int | None:
    """Up to 64 bits, which is what a message can carry."""
    return int(text) if re.fullmatch(r"\+?[0-9]{1,20}", text) and int(text) < 2**64 else None


def read_data_types(builder: Builder, top: Element) -> None:
    formulas = {
        note.value("label") or note.value("name"): text.removeprefix(LENGTH_NOTE)
        for note in top.all("notes", "note")
        if (text := note.value("semantics")).startswith(LENGTH_NOTE)
    }
    for section in top.all("datatypes"):
        for element in (each for table in section.children for each in table.children):
            name = element.value("name")
            if not name or (definition := _definition(builder, element, name, formulas)) is None:
                continue
            try:
                builder.add("data_types", element.line, name, definition)
            except InconsistentFDD:
                builder.module.data_types[name] = AmbiguousType()
    if builder.module.format == XML_2025:
        mark_as_additions(builder.module)


def _definition(
    builder: Builder, element: Element, name: str, formulas: dict[str, str]
) -> DataType | None:
    representation, encoding = stated(element, "representation"), stated(element, "encoding")
    match element.tag:
        case "basicdata":
            standard = STANDARD_TYPES.get(name)
            return standard if isinstance(standard, BasicType) else _basic(element, name)
        case "simpledata" | "referencedatatype":
            units = None if name in STANDARD_TYPES else stated(element, "units")
            return SimpleType(representation, units)
        case "enumerateddata":
            return EnumeratedType(representation, tuple(_enumerators(builder, element)))
        case "arraydata":
            return ArrayType(stated(element, "datatype"), stated(element, "cardinality"), encoding)
        case "fixedrecorddata":
            fields = [(f.value("name"), stated(f, "datatype")) for f in element.all("field")]
            lengths = tuple(_lengths(builder, element, formulas)) if formulas else ()
            return FixedRecordType(tuple(fields), encoding, lengths or None)
        case "variantrecorddata":
            alternatives = tuple(
                (", ".join(_texts(a, "enumerator")), stated(a, "name"), stated(a, "datatype"))
                for a in element.all("alternative")
            )
            return VariantRecordType(
                stated(element, "discriminant"), stated(element, "datatype"), alternatives, encoding
            )
    return None


def _basic(element: Element, name: str) -> BasicType:
    """The templates describe a basic type in prose, so only its words tell what it is."""
    prose = f"{name} {element.value('interpretation')} {element.value('encoding')}".lower()
    number = None
    if re.search(r"float|ieee[ a-z]{0,5}754|(single|double)[ -]precision", prose):
        number = "float"
    elif re.search(r"unsigned|\buint|\[0 ?,", prose):
        number = "unsigned"
    elif re.search(r"signed|complement|integer", prose):
        number = "signed"
    endian = stated(element, "endian")
    little = endian.lower().startswith("little") if endian else None
    return BasicType(whole_number(element.value("size")), little, number)


def _enumerators(builder: Builder, element: Element) -> Iterator[tuple[str, str]]:
    for each in element.all("enumerator"):
        name = each.value("name")
        values = ",".join([*_texts(each, "value"), *_texts(each, "values")])
        listed = values.replace(",", " ").split() or [""]
        builder.repeat(each.line, len(name) * (len(listed) - 1))
        yield from ((name, value) for value in listed)


def _texts(element: Element, name: str) -> list[str]:
    found = [element.attributes.get(name), *(child.text for child in element.all(name))]
    return [text for text in found if text]


def _lengths(
    builder: Builder, record: Element, formulas: dict[str, str]
) -> Iterator[tuple[str, str]]:
    for field in record.all("field"):
        name = field.value("name")
        # Each edition has its own attribute for note references, on the field or on a part of it.
        for part in (field, *field.children):
            labels = " ".join(text for key, text in part.attributes.items() if "note" in key)
            for formula in (formulas[each] for each in labels.split() if each in formulas):
                builder.repeat(field.line, len(name) + len(formula))
                yield name, formula
