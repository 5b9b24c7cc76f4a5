import itertools
import random
import subprocess
import sys

import msgpack
import pytest

from rti_protocol import errors, fom
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import PRIVILEGE
from rti_protocol.fom.plain_form import module_to_wire
from rti_protocol.wire.messages import RECEIVE


def cls(name, *attributes, inside=""):
    listed = "".join(f"<attribute name={each}/>" for each in attributes)
    return f'<objectClass name="{name}">{listed}{inside}</objectClass>'


TRACK = cls("Track", '"id"', '"status"')
AIR = cls("Track", inside=cls("Air", '"height"'))


def sent(wire):
    return msgpack.unpackb(msgpack.packb(wire))


def read(*texts):
    return fom.read((f"late{number}", text.encode()) for number, text in enumerate(texts))


@pytest.mark.parametrize("order", list(itertools.permutations([TRACK, AIR, TRACK]))[:3])
def test_scaffolding_and_repeats_merge_in_any_order(load, xml, order):
    air = load(*map(xml, order)).object_class("Track.Air")
    assert list(air.attributes) == [PRIVILEGE, "id", "status", "height"]


def test_different_members_are_refused_with_both_places(load, xml):
    with pytest.raises(errors.InconsistentFDD, match=r"m2, line 2 and in m3, line 2.*'status'"):
        load(xml(AIR), xml(TRACK), xml(cls("Track", '"id"')))


def test_a_2025_module_adds_members(load, xml):
    model = load(xml(cls("Track", '"speed"'), edition="2025"), xml(TRACK))
    assert set(model.object_class("Track").declared) == {"id", "status", "speed"}
    assert model.module.format == "1516-2025"


def test_roots_and_management_classes_may_differ(load):
    one = "(FED (objects (class ObjectRoot (attribute privilegeToDelete {0} receive)"
    one += "(class Manager (attribute a {0} receive) (attribute {0} reliable receive)))))"
    model = load(one.format("reliable"), one.format("best_effort"))
    assert set(model.object_class("Manager").declared) == {"a", "reliable", "best_effort"}


def test_one_module_may_say_what_another_leaves_unsaid(load, port_fed, port_xml):
    model = load(port_fed, port_xml.replace(">Radio</transportation>", "/>"))
    assert model.object_class("Ship").attributes["position"].best_effort
    assert model.object_class("Ship").data_type("position") == "Point"


def test_a_repeated_attribute_inherits_what_it_leaves_unsaid(load, xml):
    model = load(xml(cls("A", '"a" order="Receive" dataType="T"', inside=cls("B", '"a"'))))
    assert model.object_class("A.B").attributes["a"].order == RECEIVE
    assert model.object_class("A.B").data_type("a") == "T"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("TimeStamp", "Receive", "object class 'Ship'.*the order of 'position'"),
        ("<dataType>Load", "<dataType>Point", "object class 'Ship.Ferry'.*data type"),
        ("HLAbestEffort", "HLAreliable", "interaction class 'Hail'.*transport"),
        ("HLAfloat32BE", "HLAfloat64BE", "data type 'Metre'.*representation"),
        (">100<", ">10<", r"dimension 'x'.*upper bound \(100 and 10\)"),
        (">No<", ">Yes<", "transport 'Radio'"),
        (">0.5<", ">2<", "update rate 'Slow'"),
        ('"true"', '"false"', "switch 'autoProvide'"),
    ],
)
def test_repeats_must_agree(load, port_xml, old, new, message):
    with pytest.raises(errors.InconsistentFDD, match=message):
        load(port_xml, port_xml.replace(old, new))


def test_neither_the_result_nor_the_refusal_depends_on_the_order(load, xml):
    rng = random.Random(12)

    def random_class(name, inside=""):
        traits = ["", "", "", ' order="Receive"', ' order="TimeStamp"', ' dataType="T"']
        names = rng.sample(["a", "b", "privilegeToDelete"], rng.choice([0, 0, 1, 2]))
        return cls(name, *(f'"{each}"{rng.choice(traits)}' for each in names), inside=inside)

    def outcome(texts):
        try:
            return load(*texts).module
        except errors.InconsistentFDD:
            return None

    refused = 0
    for _ in range(150):
        texts = [
            xml(random_class("ObjectRoot", random_class("A")), edition=rng.choice(["2010", "2025"]))
            for _ in range(3)
        ]
        first, *others = map(outcome, itertools.permutations(texts))
        assert all(each == first for each in others), texts
        refused += first is None
    assert 10 < refused < 140


def test_extending_keeps_the_classes_and_gives_them_what_they_inherit(load, xml):
    model = load(xml(AIR))
    air = model.object_class("Track.Air")
    assert model.extend(read(xml(TRACK), xml(cls("Buoy"))))
    assert model.object_class("Track.Air") is air
    assert set(air.attributes) == {PRIVILEGE, "id", "status", "height"}
    assert model.object_class("Buoy").parent is air.parent.parent
    assert not model.extend(read(xml(TRACK)))


@pytest.mark.parametrize("clash", [cls("Track", '"other"'), cls("Track.Air")])
def test_a_refused_extension_changes_nothing(load, xml, behaviour, clash):
    model = load(xml(TRACK), xml(AIR))
    before = behaviour(model), sent(model.to_wire())
    with pytest.raises(errors.InconsistentFDD):
        model.extend(read(xml(cls("New", '"n"')), xml(clash)))
    assert (behaviour(model), sent(model.to_wire())) == before


def test_a_copy_follows_an_extension_from_the_wire(load, xml, behaviour, port_xml):
    model = load(xml(cls("Ship", inside=cls("Tug", '"pull" dataType="Metre"'))))
    copy = ObjectModel.from_wire(sent(model.to_wire()))
    tug = copy.object_class("Ship.Tug")
    with pytest.raises(errors.UnusableDataType):
        copy.attribute_codec("Ship.Tug", "pull")

    model.extend(module := read(port_xml))
    copy.extend_from_wire(sent(module_to_wire(module)))
    assert copy.module == model.module
    assert behaviour(copy) == behaviour(model)
    assert "position" in tug.attributes
    assert copy.attribute_codec("Ship.Tug", "pull").encode(10).hex() == "41200000"
    assert not copy.extend_from_wire(sent(model.to_wire()))


def test_codecs_work_on_a_model_from_the_wire(load, port_xml):
    model = ObjectModel.from_wire(sent(load(port_xml).to_wire()))
    cars = model.attribute_codec("Ship.Ferry", "cars")
    assert cars.decode(bytes.fromhex("0200 0500 0600 07")) == {"n": 2, "weights": [5, 6], "deck": 7}
    assert model.attribute_codec("Ship.Ferry", "côte").encode("A").hex() == "000000010041"
    assert model.parameter_codec("Hail", "text").encode(("Horn", None)) == b"\2"
    with pytest.raises(errors.InteractionParameterNotDefined):
        model.parameter_codec("Hail", "txt")


def test_the_model_imports_no_reader_and_no_codec():
    program = "import sys, rti_protocol.fom.model; print(*sys.modules)"
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    loaded = set(result.stdout.split())
    assert "rti_protocol.fom.model" in loaded
    assert not loaded & {"pyexpat", "numpy", "rti_protocol.fom.fed", "rti_protocol.encoding"}
