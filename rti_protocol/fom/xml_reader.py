"""The XML formats of IEEE 1516-2000, 1516-2010 and 1516-2025.

One reader takes all three, since real files mix their styles. It does not validate: it takes
what an RTI needs from the direct children of each element, and passes over the rest.
"""

import math
import re
from collections.abc import Iterator
from typing import Final

from rti_protocol.fom.builder import Builder, reading_error
from rti_protocol.fom.merge import add_directed
from rti_protocol.fom.module import (
    INTERACTION_ROOT,
    TRANSPORTS,
    XML_2000,
    XML_2010,
    XML_2025,
    ClassPath,
    Dimension,
    Module,
    Traits,
    without_root,
)
from rti_protocol.fom.switches import RESIGN_ACTIONS, RESIGN_SWITCH, SWITCHES
from rti_protocol.fom.xml_datatypes import read_data_types, stated, whole_number
from rti_protocol.fom.xml_tree import Element, parse_xml
from rti_protocol.names import NAME_LIMIT, quoted, suggest
from rti_protocol.wire.messages import RECEIVE, TIMESTAMP

_SWITCHES: Final = {name.lower(): name for name in SWITCHES}
_RESIGN_ACTIONS: Final = {name.lower(): name for name in RESIGN_ACTIONS}
_NO: Final = ("false", "0", "disabled", "no")
_YES: Final = ("true", "1", "enabled", "yes")
_ORDERS: Final = {"timestamp": TIMESTAMP, "receive": RECEIVE}
_CLASS_TAGS: Final = {
    "objects": ("objectclass", "attribute"),
    "interactions": ("interactionclass", "parameter"),
}


def read_xml(source: str, text: str) -> Module:
    top, namespace = parse_xml(source, text)
    if top.tag != "objectmodel":
        raise reading_error(
            source,
            top.line,
            f"this XML is no object model: it opens with <{top.tag:.40}>. "
            "Give a file that opens with <objectModel>.",
        )
    builder = Builder(source, _edition(top, namespace))
    for table, (tag, _) in _CLASS_TAGS.items():
        for element in top.all(table, tag):
            _read_class(builder, table, element, None)
    read_data_types(builder, top)
    _read_tables(builder, top)
    _read_switches(builder, top)
    return builder.module


def _edition(top: Element, namespace: str) -> str:
    """Only the namespace marks 2025. Files in the 2000 style often claim the 2010 one."""
    if XML_2025 in namespace:
        return XML_2025
    for table, (tag, _) in _CLASS_TAGS.items():
        for element in top.all(table, tag):
            return XML_2000 if "name" in element.attributes else XML_2010
    return XML_2010 if XML_2010 in namespace or _has_named_child(top) else XML_2000


def _has_named_child(element: Element) -> bool:
    return any(child.tag == "name" or _has_named_child(child) for child in element.children)


def _read_class(builder: Builder, table: str, element: Element, parent: ClassPath | None) -> None:
    class_tag, member_tag = _CLASS_TAGS[table]
    name = _name(builder, element, "class")
    members = [
        (member.line, _name(builder, member, member_tag), _traits(builder, member))
        for member in element.all(member_tag)
    ]
    path = builder.add_class(table, element.line, parent, name, _traits(builder, element), members)
    if table == "objects" and (directed := list(_directed_interactions(builder, element))):
        builder.repeat(element.line, sum(map(len, builder.module.directed.get(path, ()))))
        add_directed(builder.module, path, directed)
    for child in element.all(class_tag):
        _read_class(builder, table, child, path)


def _directed_interactions(builder: Builder, element: Element) -> Iterator[str]:
    for each in element.all("directedinteraction"):
        name = without_root(each.value("name") or each.text, INTERACTION_ROOT)
        if 0 < len(name) <= NAME_LIMIT:
            yield name
        else:
            builder.warn(each.line, "this directed interaction names no class, and is passed over.")


def _name(builder: Builder, element: Element, what: str) -> str:
    if name := element.value("name"):
        return name
    raise builder.error(element.line, f"this {what} has no name. Give it one, or remove it.")


def _traits(builder: Builder, element: Element) -> Traits:
    order, transport = stated(element, "order"), stated(element, "transportation")
    if order and _keyword(order) not in _ORDERS:
        raise builder.error(
            element.line, f"unknown order {quoted(order, 60)}. Write TimeStamp or Receive."
        )
    return Traits(
        stated(element, "datatype"),
        _ORDERS[_keyword(order)] if order else None,
        TRANSPORTS.get(_keyword(transport), transport) if transport else None,
        _dimensions(element),
    )


def _keyword(text: str) -> str:
    return re.sub(r"[\s_-]", "", text).lower()


def _dimensions(element: Element) -> tuple[str, ...] | None:
    names = {each.text or each.value("name") for each in element.all("dimensions", "dimension")}
    names.update(element.value("dimensions").replace(",", " ").split())
    return tuple(sorted(names - {"", "NA", "N/A"})) or None


def _read_tables(builder: Builder, top: Element) -> None:
    for each in top.all("dimensions", "dimension"):
        if name := each.value("name"):
            bound = whole_number(each.value("upperbound"))
            dimension = Dimension(bound, stated(each, "datatype"), stated(each, "value"))
            builder.add("dimensions", each.line, name, dimension)
    for each in top.all("transportations", "transportation"):
        if (name := each.value("name")) and _keyword(name) not in TRANSPORTS:
            reliable = stated(each, "reliable")
            builder.add(
                "transports", each.line, name, reliable.lower() in _YES if reliable else None
            )
    for each in top.all("updaterates", "updaterate"):
        if name := each.value("name"):
            builder.add("update_rates", each.line, name, _rate(each.value("rate")))


def _rate(text: str) -> float | None:
    try:
        return float(text) if math.isfinite(float(text)) else None
    except ValueError:
        return None


def _read_switches(builder: Builder, top: Element) -> None:
    for switches in top.all("switches"):
        for tag, setting in switches.attributes.items():
            if tag in _SWITCHES:
                _read_switch(builder, switches.line, _SWITCHES[tag], setting)
        for each in switches.children:
            setting = each.value("isenabled") or each.value("resignaction") or each.text
            if name := _SWITCHES.get(each.tag):
                if name == RESIGN_SWITCH and builder.module.format == XML_2025:
                    setting = setting or "NoAction"
                _read_switch(builder, each.line, name, setting)
            elif setting:
                builder.warn(
                    each.line,
                    f"the unknown switch {quoted(each.tag, 60)} is passed over. "
                    f"{suggest(each.tag, SWITCHES)}",
                )


def _read_switch(builder: Builder, line: int, name: str, setting: str) -> None:
    if setting in ("", "NA"):
        return
    word = _keyword(setting)
    if name != RESIGN_SWITCH:
        builder.add("switches", line, name, word in _YES)
        if word not in (*_YES, *_NO):
            builder.warn(line, f"{name} is {quoted(setting, 60)}, and so off. Write true or false.")
    elif action := _RESIGN_ACTIONS.get(word):
        builder.add("switches", line, name, action)
    else:
        builder.warn(
            line,
            f"the unknown resign action {quoted(setting, 60)} is passed over. "
            f"{suggest(setting, RESIGN_ACTIONS)}",
        )
