import pytest

from rti_protocol import errors
from rti_protocol.encoding import codec_for
from rti_protocol.fom.fed_writer import write_fed
from rti_protocol.fom.generate import generate
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import XML_2025
from rti_protocol.fom.xml_writer import write_xml
from rti_protocol.wire.messages import RECEIVE


@pytest.mark.parametrize("write", [write_fed, write_xml])
@pytest.mark.parametrize("sample", ["port_fed", "port_xml"])
def test_a_written_model_behaves_the_same(load, behaviour, request, sample, write):
    model = load(request.getfixturevalue(sample))
    assert behaviour(load(write(model.module, "Port"))) == behaviour(model)


def test_xml_keeps_every_table(load, port_xml):
    module = load(port_xml).module
    again = load(write_xml(module, "Port")).module
    assert again.format == "1516-2010"
    for table in ("data_types", "dimensions", "transports", "update_rates"):
        assert getattr(again, table) == getattr(module, table) != {}
    assert again.switches.items() >= {**module.switches, "serviceReporting": False}.items()


@pytest.mark.parametrize("write", [write_fed, write_xml])
@pytest.mark.parametrize("name", ["a b", "x) (class y", ";;no", "</name>&amp;]]>", "船", "class"])
def test_a_name_stays_text(load, write, name):
    written = write(generate([(name, name, None)], [(name, name, None)]), name)
    model = load(written)
    assert list(model.object_classes) == ["HLAobjectRoot", name]
    assert model.object_class(name).declared == model.interaction_class(name).declared == (name,)


@pytest.mark.parametrize(
    ("write", "name"), [(write_fed, 'a"b'), (write_fed, "a\nb"), (write_xml, "a\0")]
)
def test_a_name_that_the_format_cannot_hold_is_refused(write, name):
    with pytest.raises(errors.IllegalName, match="Rename it"):
        write(generate([("A", name, None)]), "F")


def test_generated_modules_unite_after_travelling_as_bytes(load, port_xml):
    record = {"ok": "boolean", "at": {"x": "double", "label": "string"}}
    one = generate([("Ship", "state", record), ("Ship", "côte", "string")], [("Stop", None, None)])
    other = generate([("HLAobjectRoot.Ship.Tug", "pull", "float"), ("Ship", "state", record)])
    contents = [write_xml(each, "generated", XML_2025) for each in (one, other)]
    assert load(contents[0]).module == one

    model = load(*contents, port_xml)
    value = {"ok": True, "at": {"x": 1.5, "label": "é"}}
    assert model.attribute_codec("Ship.Tug", "state").encode(value) == codec_for(record).encode(
        value
    )
    assert model.object_class("Ship").attributes["côte"].order == RECEIVE
    assert model.interaction_class("Stop").parameters == set()


def test_generated_modules_must_agree_on_a_type():
    model = ObjectModel(generate([("A", "a", "double")], source="the federate 'one'"))
    with pytest.raises(errors.InconsistentFDD, match=r"'one'.*'two'.*HLAfloat64BE.*HLAinteger32BE"):
        model.extend(generate([("A", "a", "int")], source="the federate 'two'"))


@pytest.mark.parametrize("fact", [("A..B", "a", "int"), ("A", "", "int"), ("A", "a", 3)])
def test_a_faulty_fact_is_refused(fact):
    with pytest.raises((errors.IllegalName, errors.InvalidArgument)):
        generate([fact])
