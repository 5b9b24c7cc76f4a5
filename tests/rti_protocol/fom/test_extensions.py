"""What 1516-2025 modules add to others, and repeats that differ only in their wording."""

import itertools

import msgpack
import pytest

from rti_protocol import errors, fom
from rti_protocol.encoding import codec_for
from rti_protocol.fom.model import ObjectModel
from rti_protocol.fom.module import XML_2025
from rti_protocol.fom.plain_form import module_to_wire
from rti_protocol.fom.switches import RESIGN_SWITCH, SWITCHES
from rti_protocol.fom.xml_writer import write_xml

INT = 'representation="HLAinteger32BE"'
EXTENDABLE = 'discriminant="k" dataType="Kind" encoding="HLAextendableVariantRecord"'


def kind(head="", **values):
    listed = "".join(f'<enumerator name="{name}" value="{n}"/>' for name, n in values.items())
    return f'<enumeratedData name="Kind" {head}>{listed}</enumeratedData>'


def task(head="", of="HLAoctet", **chosen):
    listed = "".join(
        f'<alternative name="{name}" enumerator="{by}" dataType="{of}"/>'
        for name, by in chosen.items()
    )
    return f'<variantRecordData name="Task" {head}>{listed}</variantRecordData>'


@pytest.fixture
def types(xml):
    return lambda *each, edition="2025": xml(
        rest=f"<dataTypes><all>{''.join(each)}</all></dataTypes>", edition=edition
    )


def sent(wire):
    return msgpack.unpackb(msgpack.packb(wire))


def test_extensions_unite_alike_in_any_order_and_in_steps(load, types):
    texts = [
        types(kind(INT, Go=5, Run=1, Stop=3), task(EXTENDABLE, a="[Go .. Run]"), edition="2010"),
        types(kind(Fire=2, Go=5), task(b="Fire, Stop", of="HLAinteger16BE")),
        types(kind(Hide=9), task(a="Hide")),
    ]
    whole = load(*texts)
    for first, *later in itertools.permutations(texts):
        model = load(first)
        copy = ObjectModel.from_wire(sent(model.to_wire()))
        for text in later:
            model.extend(module := fom.read([("late", text.encode())]))
            copy.extend_from_wire(sent(module_to_wire(module)))
        assert copy.module == model.module == whole.module == load(first, *later).module
    codec = codec_for("Task", whole)
    assert codec.encode(("Fire", 7)).hex() == "00000002" + "00000002" + "0007"
    assert codec.encode(("Run", 7)).hex() == "00000001" + "00000001" + "07"
    assert codec.encode(("Hide", 7)).hex() == "00000009" + "00000001" + "07"
    assert whole.warnings == []


@pytest.mark.parametrize(
    ("one", "other", "edition", "message"),
    [
        (kind(A=1), kind(B=2), "2010", "enumerators. Only a 1516-2025"),
        (kind(A=1), kind(B="0x1"), "2025", "the name of the value"),
        (kind(A=1), kind(A=2), "2025", "the value of 'A'"),
        (kind(INT, A=1), kind('representation="HLAoctet"', B=2), "2025", "representation"),
        (task('encoding="HLAvariantRecord"', a="A"), task(b="B"), "2025", "Only an HLAext"),
        (task(EXTENDABLE, a="A"), task(a="B", of="HLAfloat32BE"), "2025", "data type of 'a'"),
        (task(EXTENDABLE, a="HLAother"), task(b="B"), "2025", "HLAother"),
        (kind(A=1, B=2, C=3) + task(EXTENDABLE, a="[A..C]"), task(b="B"), "2025", "for 'B'"),
    ],
)
def test_what_would_change_the_bytes_is_refused(load, types, one, other, edition, message):
    for pair in ((one, other), (other, one)):
        with pytest.raises(errors.InconsistentFDD, match=message):
            load(*(types(each, edition=edition) for each in pair))


@pytest.mark.parametrize(
    ("one", "other", "message"),
    [
        ('<simpleData name="M" units="kg"/>', '<simpleData name="M" units="kilos"/>', "'kilos'"),
        (task('discriminant="k"', a="A"), task('discriminant="K"', a="A"), "discriminant"),
        (task(a="A"), task(b="A"), "wording of its alternatives"),
        (kind(A=1, B=2), kind(B=2, A="01"), "wording of its enumerators"),
    ],
)
def test_other_wording_merges_with_a_warning(load, types, one, other, message):
    one, other = types(one, edition="2010"), types(other, edition="2010")
    model = load(one, other)
    assert model.module == load(other, one).module
    (warning,) = model.warnings
    assert all(part in warning for part in (message, "m1, line", "m2, line"))


def test_directed_interactions_are_inherited_merged_written_and_sent(load, xml):
    def ship(name, inside=""):
        directed = f"<directedInteraction><name>{name}</name></directedInteraction>"
        return f'<objectClass name="Ship">{directed}{inside}</objectClass>'

    def hailed(model, cls):
        return [each.name for each in model.directed_interactions(cls)]

    tug = ship("Tow").replace("Ship", "Tug")
    first = xml(ship("HLAinteractionRoot.Hail", tug), edition="2025")
    classes = "".join(f'<interactionClass name="{each}"/>' for each in ("Hail", "Tow", "Board"))
    second = xml(ship("Board"), f"<interactions>{classes}</interactions>", edition="2025")
    model = load(first)
    assert (hailed(model, "Ship"), len(model.warnings)) == ([], 2)
    assert model.extend(fom.read([("late", second.encode())]))
    assert model.warnings == []
    written = load(write_xml(model.module, "F", XML_2025))
    for each in (model, load(second, first), written, ObjectModel.from_wire(sent(model.to_wire()))):
        assert hailed(each, "Ship") == ["Board", "Hail"]
        assert hailed(each, "Ship.Tug") == ["Board", "Hail", "Tow"]


def test_every_switch_is_read_written_and_sent(load, xml):
    on = [name for name in SWITCHES if name != RESIGN_SWITCH]
    text = "".join(f'<{name} isEnabled="true"/>' for name in on)
    text += '<automaticResignAction resignAction="DELETE_OBJECTS"/>'
    model = load(xml(rest=f"<switches>{text}</switches>", edition="2025"))
    written = load(write_xml(model.module, "F", XML_2025))
    for each in (model, written, ObjectModel.from_wire(sent(model.to_wire()))):
        assert each.module.switches == {**dict.fromkeys(on, True), RESIGN_SWITCH: "DeleteObjects"}
        assert each.resign_directive == "DELETE_OBJECTS"
    assert (len(on), load().resign_directive) == (14, None)


@pytest.mark.parametrize(
    ("switch", "message"),
    [
        ('<autoProvid isEnabled="true"/>', "Did you mean 'autoProvide'"),
        ('<autoProvide isEnabled="ture"/>', "and so off"),
        ('<automaticResignAction resignAction="DeleteObject"/>', "Did you mean 'DeleteObjects'"),
    ],
)
def test_a_switch_that_is_not_understood_gets_a_warning(load, xml, switch, message):
    (warning,) = load(xml(rest=f"<switches>{switch}</switches>")).warnings
    assert message in warning
