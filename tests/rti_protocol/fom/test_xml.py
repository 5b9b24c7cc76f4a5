import re

import pytest

from rti_protocol import errors
from rti_protocol.fom.module import Dimension, OrderAndTransport
from rti_protocol.wire.messages import RECEIVE, TIMESTAMP


def test_xml_and_fed_give_the_same_classes(load, behaviour, port_fed, port_xml):
    assert behaviour(load(port_xml)) == behaviour(load(port_fed))


def test_dimensions_rates_and_switches_are_kept(load, port_xml):
    module = load(port_xml).module
    assert module.dimensions == {"x": Dimension(100), "y": Dimension(None)}
    assert module.update_rates == {"Slow": 0.5}
    assert module.switches == {"autoProvide": True, "automaticResignAction": "NoAction"}


def test_the_2000_style_keeps_values_in_attributes_and_may_be_mixed(load):
    model = load(
        """\n\n<?xml version="1.0"?><!DOCTYPE objectModel SYSTEM "absent.dtd"><!-- note -->
        <objectModel><objects><objectClass name="A" nameNotes="1">
          <attribute name="a" order="Receive" dimensions="y, x" dataType="E"/>
          <attribute dimensions="NA" transportation="Unheard"><name> b </name></attribute>
        </objectClass></objects><switches autoProvide="Disabled"/><routingSpace name="R"/>
        <dataTypes><enumeratedDataTypes><enumeratedData name="E" representation="HLAoctet">
          <enumerator name="One" values="1"/></enumeratedData></enumeratedDataTypes></dataTypes>
        </objectModel>"""
    )
    cls = model.object_class("A")
    assert (cls.attributes["a"], cls.attributes["b"]) == ((RECEIVE, False), (TIMESTAMP, False))
    assert (cls.dimensions("a"), cls.dimensions("b")) == ({"x", "y"}, set())
    assert model.attribute_codec("A", "a").encode("One") == b"\1"
    assert model.module.switches == {"autoProvide": False}


def test_2025_puts_dimensions_and_directed_interactions_on_the_class(load, xml):
    objects = """<objectClass><directedInteraction><name>Go</name></directedInteraction>
      <name>A</name><dimensions><dimension>x</dimension></dimensions>
      <objectClass><name>B</name><attribute><name>b</name></attribute></objectClass></objectClass>"""
    model = load(xml(objects, edition="2025"))
    assert model.object_class("A").declared == ()
    assert model.object_class("A.B").dimensions("b") == {"x"}


@pytest.mark.parametrize(
    ("namespace", "body", "edition"),
    [
        ("", '<objects><objectClass name="A"/></objects>', "2000"),
        ("IEEE1516-2010", '<interactions><interactionClass name="A"/></interactions>', "2000"),
        ("", "<objects><objectClass><name>A</name></objectClass></objects>", "2010"),
        ("IEEE1516-2025", '<objects><objectClass name="A"/></objects>', "2025"),
        ("IEEE1516-2010", "", "2010"),
        ("", '<dimensions><dimension name="x"/></dimensions>', "2000"),
        ("", "<dimensions><dimension><name>x</name></dimension></dimensions>", "2010"),
    ],
)
def test_the_content_tells_the_edition(load, namespace, body, edition):
    model = load(f'<objectModel xmlns="{namespace}">{body}</objectModel>')
    assert model.module.format == f"1516-{edition}"


def test_tags_may_have_a_prefix_and_any_case(load, port_xml):
    changed = re.sub(r"<(/?)(\w+)", lambda tag: f"<{tag[1]}o:{tag[2].upper()}", port_xml)
    changed = changed.replace("xmlns=", "xmlns:o=").replace("Receive", "RECEIVE")
    assert load(changed).module == load(port_xml).module


def test_faulty_data_types_and_missing_order_and_transport_do_not_stop_a_load(load, xml):
    model = load(
        xml(
            """<objectClass name="A"><attribute name="a" dataType="V"/><attribute name="none"/>
            <attribute name="b" dataType="Mispelt"/><attribute name="c" dataType="Twice"/>
            </objectClass>""",
            """<dataTypes><simpleDataTypes><simpleData name="S" representation="HLAinteger16LE"/>
            <simpleData name="Twice" representation="S"/><simpleData/>
            <simpleData name="Twice" representation="V"/></simpleDataTypes>
            <variantRecordDataTypes><variantRecordData name="V" dataType="HLAboolean">
            <alternative enumerator="HLAtrue" name="s" dataType="S"/>
            <alternative enumerator="HLAfalse"/></variantRecordData></variantRecordDataTypes>
            </dataTypes>""",
        )
    )
    assert model.object_class("A").attributes["a"] == OrderAndTransport(TIMESTAMP, False)
    assert model.attribute_codec("A", "a").encode((True, 1)).hex() == "000000010100"
    assert model.attribute_codec("A", "a").encode((False, None)).hex() == "00000000"
    assert model.attribute_codec("A", "none") is None
    with pytest.raises(errors.UnusableDataType, match=r"A\.b: .*'Mispelt' is not defined"):
        model.attribute_codec("A", "b")
    with pytest.raises(errors.UnusableDataType, match="defines it twice"):
        model.attribute_codec("A", "c")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Load</dataType></attribute>", "Load</dataType>", "line 11: .*mismatched.*on line 11"),
        ("<name>Ferry</name>", "", "line 10: this class has no name"),
        ("<name>cars</name>", "<name> </name>", "line 11: this attribute has no name"),
        ("<name>text</name>", "", "line 17: this parameter has no name"),
        ("TimeStamp", "Soon", "line 5: unknown order 'Soon'"),
        ("objectModel", "html", "line 2: this XML is no object model"),
        ("Ferry", "Ro & Ro", "line 10: the XML is not well-formed"),
    ],
)
def test_a_refusal_gives_file_line_and_cause(load, port_xml, old, new, message):
    with pytest.raises(errors.ErrorReadingFDD, match=f"^m1, {message}"):
        load(port_xml.replace(old, new))


def test_lines_above_the_declaration_count(load):
    with pytest.raises(errors.ErrorReadingFDD, match="line 4"):
        load('\n\n<?xml version="1.0"?>\n<html/>')


@pytest.mark.parametrize(
    "doctype",
    [
        '[<!ENTITY e "Ship">]',
        '[<!ENTITY e SYSTEM "{folder}/name.txt">]',
        '[<!ENTITY % p SYSTEM "{folder}/names.dtd"> %p;]',
        'SYSTEM "{folder}/names.dtd"',
    ],
)
def test_no_entity_is_expanded_or_fetched(load, xml, tmp_path, doctype):
    (tmp_path / "name.txt").write_text("Ship")
    (tmp_path / "names.dtd").write_text('<!ENTITY e "Ship">')
    head = f"<!DOCTYPE objectModel {doctype.format(folder=tmp_path.as_uri())}>"
    with pytest.raises(errors.ErrorReadingFDD, match="is not expanded"):
        load(head + xml("<objectClass><name>&e;</name></objectClass>"))
