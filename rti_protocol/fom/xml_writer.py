"""Writing a module as IEEE 1516 XML."""

import re
from typing import Final
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from rti_protocol import data_types
from rti_protocol.errors import IllegalName
from rti_protocol.fom.module import (
    BEST_EFFORT,
    INTERACTION_ROOT,
    OBJECT_ROOT,
    PRIVILEGE,
    RELIABLE,
    XML_2010,
    XML_2025,
    ClassPath,
    Declaration,
    Module,
    Traits,
)
from rti_protocol.fom.switches import RESIGN_SWITCH, SWITCHES, SWITCHES_2010
from rti_protocol.names import quoted
from rti_protocol.standard_types import STANDARD_TYPES
from rti_protocol.wire.messages import TIMESTAMP

_TYPE_TABLES: Final = {
    data_types.BasicType: ("basicDataRepresentations", "basicData"),
    data_types.SimpleType: ("simpleDataTypes", "simpleData"),
    data_types.EnumeratedType: ("enumeratedDataTypes", "enumeratedData"),
    data_types.ArrayType: ("arrayDataTypes", "arrayData"),
    data_types.FixedRecordType: ("fixedRecordDataTypes", "fixedRecordData"),
    data_types.VariantRecordType: ("variantRecordDataTypes", "variantRecordData"),
}
_NUMBERS: Final = {
    "signed": "Signed integer in two's complement",
    "unsigned": "Unsigned integer",
    "float": "IEEE 754 floating point",
    None: "Opaque",
}
_DEFAULT_SWITCHES: Final[dict[str, bool | str]] = {
    **dict.fromkeys(SWITCHES_2010, False),
    RESIGN_SWITCH: "CancelThenDeleteThenDivest",
}
_NOT_XML: Final = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|\A\s|\s\Z")


def write_xml(module: Module, name: str, edition: str = XML_2010) -> bytes:
    """Return UTF-8, or raise `IllegalName` for a name that XML cannot hold.

    In 1516-2010 the file is for another RTI, so it spells out what the FDD schema requires.
    In 1516-2025 it is a module to unite with others, so what is unsaid stays unsaid.
    """
    top = Element("objectModel", xmlns=f"http://standards.ieee.org/IEEE{edition}")
    _add(top, "modelIdentification", name=name, type="FOM")
    writer = _Writer(module, top, edition == XML_2025)
    writer.classes("objects", "objectClass", "attribute", OBJECT_ROOT)
    writer.classes("interactions", "interactionClass", "parameter", INTERACTION_ROOT)
    writer.tables()
    writer.type_tables()
    ElementTree.indent(top)
    text = ElementTree.tostring(top, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode()


class _Writer:
    """Adds one module's tables to an XML tree. With `as_stated`, it fills in no defaults."""

    def __init__(self, module: Module, top: Element, as_stated: bool) -> None:
        self._module = module
        self._top = top
        self._as_stated = as_stated
        self._notes: dict[str, str] = {}

    def classes(self, table: str, tag: str, member_tag: str, root: str) -> None:
        declared: dict[ClassPath, Declaration] = {(): Declaration({})} | getattr(
            self._module, table
        )
        section = SubElement(self._top, table)
        elements: dict[ClassPath, Element] = {}
        for path, (members, traits, _) in declared.items():
            parent = elements[path[:-1]] if path else section
            element = elements[path] = _add(parent, tag, name=path[-1] if path else root)
            if not path and members.keys() <= {PRIVILEGE} and not self._as_stated:
                # A root must be scaffolding or as the MIM has it, whatever our files said.
                if table == "interactions":
                    _fill(element, sharing="Neither")
                    self._how(element, Traits())
                continue
            _fill(element, sharing="PublishSubscribe" if members else "Neither")
            if table == "interactions":
                self._how(element, traits)
            elif self._as_stated:
                for name in self._module.directed.get(path, ()):
                    full = name if name == INTERACTION_ROOT else f"{INTERACTION_ROOT}.{name}"
                    _add(element, "directedInteraction", name=full, sharing="PublishSubscribe")
            # Before 2025 only attributes have dimensions, so they take those of their class.
            lineage = (declared[path[:depth]].traits for depth in range(len(path) + 1))
            shared = {name for each in lineage for name in each.dimensions or ()}
            for name, each in members.items():
                member = _add(element, member_tag, name=name, dataType=each.data_type)
                if table == "objects":
                    _fill(member, sharing="PublishSubscribe")
                    resolved = self._module.attribute_traits(path, name)
                    dimensions = tuple(sorted(shared.union(resolved.dimensions or ())))
                    self._how(member, resolved._replace(dimensions=dimensions))

    def _how(self, element: Element, traits: Traits) -> None:
        if traits.dimensions:
            listed = SubElement(element, "dimensions")
            for name in traits.dimensions:
                _fill(listed, dimension=name)
        order = "TimeStamp" if traits.order in (TIMESTAMP, None) else "Receive"
        if self._as_stated:
            stated = None if traits.order is None else order
            _fill(element, transportation=traits.transport, order=stated)
        else:
            _fill(element, transportation=traits.transport or RELIABLE, order=order)

    def tables(self) -> None:
        module = self._module
        dimensions = SubElement(self._top, "dimensions")
        for name, (bound, data_type, default) in module.dimensions.items():
            _add(
                dimensions,
                "dimension",
                name=name,
                dataType=data_type,
                upperBound=bound,
                value=default,
            )
        transports = SubElement(self._top, "transportations")
        for name, reliable in ({RELIABLE: True, BEST_EFFORT: False} | module.transports).items():
            word = None if reliable is None else "Yes" if reliable else "No"
            _add(transports, "transportation", name=name, reliable=word)
        switches = SubElement(self._top, "switches")
        settings = module.switches if self._as_stated else _DEFAULT_SWITCHES | module.switches
        for name in filter(settings.__contains__, SWITCHES if self._as_stated else SWITCHES_2010):
            if name == RESIGN_SWITCH:
                SubElement(switches, name, resignAction=str(settings[name]))
            else:
                SubElement(switches, name, isEnabled=str(settings[name]).lower())
        rates = SubElement(self._top, "updateRates")
        for name, rate in module.update_rates.items():
            _add(rates, "updateRate", name=name, rate=rate)

    def type_tables(self) -> None:
        section = SubElement(self._top, "dataTypes")
        for kind, (table_tag, tag) in _TYPE_TABLES.items():
            table = SubElement(section, table_tag)
            for name, definition in self._module.data_types.items():
                if type(definition) is kind and definition != STANDARD_TYPES.get(name):
                    self._define(_add(table, tag, name=name), definition)
        notes = SubElement(self._top, "notes")
        for formula, label in self._notes.items():
            _add(notes, "note", label=label, semantics=data_types.LENGTH_NOTE + formula)

    def _define(self, element: Element, definition: data_types.DataType) -> None:
        match definition:
            case data_types.BasicType(bits, little_endian, number):
                endian = None if little_endian is None else "Little" if little_endian else "Big"
                prose = _NUMBERS[number]
                _fill(element, size=bits, interpretation=prose, endian=endian, encoding=prose)
            case data_types.SimpleType(representation, units):
                _fill(element, representation=representation, units=units)
            case data_types.EnumeratedType(representation, enumerators):
                _fill(element, representation=representation)
                previous = None
                for name, value in enumerators:
                    if name != previous:
                        enumerator, previous = _add(element, "enumerator", name=name), name
                    _fill(enumerator, value=value)
            case data_types.ArrayType(of, cardinality, encoding):
                _fill(element, dataType=of, cardinality=cardinality, encoding=encoding)
            case data_types.FixedRecordType(fields, encoding, lengths):
                _fill(element, encoding=encoding)
                formulas = dict(lengths or ())
                for name, of in fields:
                    field = _add(element, "field", name=name, dataType=of)
                    if name in formulas:
                        label = f"Length{len(self._notes) + 1}"
                        field.set("notes", self._notes.setdefault(formulas[name], label))
            case data_types.VariantRecordType(discriminant, of, alternatives, encoding):
                _fill(element, discriminant=discriminant, dataType=of)
                for chosen_by, label_of, holds in alternatives:
                    _add(
                        element, "alternative", enumerator=chosen_by, name=label_of, dataType=holds
                    )
                _fill(element, encoding=encoding)


def _add(parent: Element, tag: str, **children: object) -> Element:
    element = SubElement(parent, tag)
    _fill(element, **children)
    return element


def _fill(element: Element, **children: object) -> None:
    """Append a child for each value that is stated."""
    for tag, value in children.items():
        if value is None:
            continue
        if _NOT_XML.search(text := str(value)):
            raise IllegalName(
                f"XML cannot hold {quoted(text, 60)}, which has a control character or a space at "
                "its edge. Rename it."
            )
        SubElement(element, tag).text = text
