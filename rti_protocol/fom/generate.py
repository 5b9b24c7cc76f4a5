"""A module made from what the models send and receive, for a federation with no FOM file."""

from collections.abc import Iterable, Mapping

from rti_protocol.data_types import SHORT_NAMES, TYPE_NESTING_LIMIT, FixedRecordType, array_in
from rti_protocol.errors import InvalidArgument
from rti_protocol.fom.merge import enter
from rti_protocol.fom.module import (
    INTERACTION_ROOT,
    OBJECT_ROOT,
    XML_2025,
    Declaration,
    Module,
    Traits,
    attribute_spelling,
    standard_spelling,
)
from rti_protocol.names import check_name, quoted

Fact = tuple[str, str | None, str | Mapping[str, object] | None]
"""A dotted class name, a member or `None` for the class alone, and a `type=` argument or `None`."""


def generate(
    attributes: Iterable[Fact] = (), parameters: Iterable[Fact] = (), source: str = "the models"
) -> Module:
    """The module unites with others as 1516-2025 ones do, and says nothing of order or transport.

    `source` names it in messages. Facts that give one member two types raise `InconsistentFDD`.
    """
    module = Module(format=XML_2025)
    for table, root, facts in (
        ("objects", OBJECT_ROOT, attributes),
        ("interactions", INTERACTION_ROOT, parameters),
    ):
        for name, member, kind in facts:
            first, *rest = check_name(name, "class name").split(".")
            names = rest if standard_spelling(first) == root else [first, *rest]
            path = tuple(check_name(each, f"name between the dots of {name!r}") for each in names)
            for depth in range(len(path) + 1):
                enter(module, table, path[:depth], Declaration({}), source)
            if member is not None:
                check_name(member, "member name")
                spelt = attribute_spelling(member) if table == "objects" else member
                place = ("Attribute" if table == "objects" else "Parameter", *path, spelt)
                data_type = _data_type(module, kind, place, source)
                enter(module, table, path, Declaration({spelt: Traits(data_type)}), source)
    return module


def _data_type(module: Module, kind: object, place: tuple[str, ...], source: str) -> str | None:
    if isinstance(kind, str) and (array := array_in(kind)):
        element = _data_type(module, array.element, place, source)
        name = f"Array_{array.cardinality}_{element}"
        enter(module, "data_types", name, array._replace(element=element), source)
        return name
    if kind is None or isinstance(kind, str):
        return kind and SHORT_NAMES.get(kind, kind)
    if not isinstance(kind, Mapping) or len(place) > TYPE_NESTING_LIMIT:
        raise InvalidArgument(
            f"A type is a name or a dict of field names to types, nested at most "
            f"{TYPE_NESTING_LIMIT} deep. It cannot be {quoted(kind, 60)}."
        )
    # Named after its place, so that federates which state the same record agree on the name.
    name = "_".join(place)
    fields = tuple(
        (check_name(field, "field name"), _data_type(module, each, (*place, field), source))
        for field, each in kind.items()
    )
    enter(module, "data_types", name, FixedRecordType(fields, "HLAfixedRecord"), source)
    return name
