import pytest

from rti_protocol import errors
from rti_protocol.fom.module import PRIVILEGE, OrderAndTransport
from rti_protocol.wire.messages import RECEIVE, TIMESTAMP


def test_a_class_inherits_attributes_with_their_order_transport_and_space(load, port_fed):
    model = load(port_fed)
    ferry = model.object_class("ObjectRoot.Ship.Ferry")
    assert ferry.attributes == {
        PRIVILEGE: OrderAndTransport(TIMESTAMP, False),
        "position": OrderAndTransport(TIMESTAMP, True),
        "côte": OrderAndTransport(RECEIVE, False),
        "cars": OrderAndTransport(TIMESTAMP, False),
    }
    assert [each.name for each in ferry.lineage()] == ["Ship.Ferry", "Ship", "HLAobjectRoot"]
    assert (ferry.dimensions("position"), ferry.dimensions("cars")) == ({"x", "y"}, set())
    assert model.interaction_class("Hail").order_and_transport == OrderAndTransport(RECEIVE, True)
    assert model.module.spaces == {"Sea": ("x", "y")}


def test_the_quirks_of_real_files_are_taken(load):
    model = load(
        """(fed (FEDERATION "a b") (fedversion v1_3) (federate "f" "Public") ;; (unbalanced
        (Spaces (Space "Empty"))
        (Objects (Class objectRoot (Class RTIprivate))
          (Class "class" (Sec_Level "Public") (Attribute 1st-a;b HLAbestEffort RECEIVE Empty)
             (attribute objectRoot reliable receive))
          (class AIR) (class air))
        (interactions (class Go (parameter p) (class On reliable receive (parameter p)))))"""
    )
    assert list(model.object_classes) == ["HLAobjectRoot", "RTIprivate", "class", "AIR", "air"]
    assert model.object_class("class").select(["1st-a;b", "objectRoot", "privilegeToDelete"]) == [
        "1st-a;b",
        "objectRoot",
        PRIVILEGE,
    ]
    assert model.interaction_class("Go.On").declared == ("p",)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(FED (", "(fom (", r"line 2: this is no object model"),
        ("text)))))", "text))))", r"line 2: \(fed is never closed"),
        ("text)))))", "text))))))", r"line 12: this '\)' closes nothing"),
        ("(class Ferry", "Ferry (class Ferry", "line 9: stray text 'Ferry'"),
        ("(attribute cars", "(field cars", r"line 9: \(field cannot stand"),
        ("(parameter text)", "(param text)", r"line 12: \(param cannot stand"),
        ("(parameter text)", "(group (parameter text))", r"line 12: \(group cannot stand"),
        ("côte reliable receive)", "côte reliable receive (class A))", "line 8: .* is not closed"),
        ("best_effort timestamp", "FED_RELIABLE timestamp", "line 7: unknown transport"),
        ("côte reliable receive", "côte reliable soon", "line 8: unknown order 'soon'"),
        ("timestamp Sea", "timestamp See", "line 7: unknown routing space.*mean 'Sea'"),
        ("côte reliable receive", "côte", r"line 8: found \(attribute côte, expected"),
        ("(attribute cars", "(atribute cars", "line 9: .*Did you mean 'attribute'"),
        ("côte", "position", "line 8: 'position' is declared twice"),
        ("class Ship", 'class "Ship', "line 6: a quotation mark"),
    ],
)
def test_a_refusal_gives_file_line_and_cause(load, port_fed, old, new, message):
    with pytest.raises(errors.ErrorReadingFDD, match=f"^m1, {message}"):
        load(port_fed.replace(old, new))


@pytest.mark.parametrize("text", ["# A federation\n[federation]", "import os\nf(1)", "{}"])
def test_a_file_of_another_kind_is_not_taken_for_a_faulty_one(load, text):
    with pytest.raises(errors.ErrorReadingFDD, match=r"^m1, line 1: this is no object model"):
        load(text)


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        (";; Café", "; Café", 1),
        (";; Café", "Café", 1),
        ("(FEDversion v1.3)", "(FEDversion v1.3) ; a (remark", 2),
        ("(FEDversion v1.3)", '(Description "two\nlines" of (free) text)', 2),
        ("  (objects", "  (objects\n # ships :)", 5),
        ("timestamp Sea)", "timestamp Sea) // where", 7),
        ("côte reliable receive", "côte reliable receive; why\n", 8),
        ("côte reliable receive", "côte reliable receive (units m)", 8),
        ("text)))))", "text))))) The end", 12),
    ],
)
def test_a_harmless_extra_is_passed_over_with_a_warning(load, port_fed, old, new, line):
    model, clean = load(port_fed.replace(old, new)), load(port_fed)
    assert (model.module, clean.warnings) == (clean.module, [])
    (warning,) = model.warnings
    assert warning.startswith(f"m1, line {line}: ")


def test_warnings_are_limited(load, port_fed):
    warnings = load("; remark\n" * 100 + port_fed).warnings
    assert len(warnings) == 21
    assert "left out" in warnings[-1]


def test_a_space_is_used_in_any_case(load, port_fed):
    assert load(port_fed.replace("p Sea", "p SEA")).module == load(port_fed).module
    with pytest.raises(errors.ErrorReadingFDD, match="unknown routing space 'SEA'"):
        load(port_fed.replace("p Sea", "p SEA").replace("(spaces", "(spaces (space sea)"))


def test_a_class_is_repeated_in_any_case_only_if_it_is_hla_13(load, port_fed, port_xml):
    model = load(port_fed, port_fed.replace("cars", "CARS"))
    assert model.module == load(port_fed).module
    assert "letter case. Use the names 'cars'" in model.warnings[0]
    with pytest.raises(errors.InconsistentFDD):
        load(port_xml, port_xml.replace("cars", "CARS"))


def test_no_files_make_a_model_of_the_roots(load):
    assert list(load().object_class("ObjectRoot").attributes) == [PRIVILEGE]


def test_a_wrong_name_gets_a_suggestion(load, port_fed):
    with pytest.raises(errors.ObjectClassNotDefined, match=r"Did you mean 'Ship\.Ferry'"):
        load(port_fed).object_class("Ferry")
