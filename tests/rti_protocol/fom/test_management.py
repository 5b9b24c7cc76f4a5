"""The management classes, which every model has and none lists."""

import pytest

from rti_protocol import dimensions, errors, fom
from rti_protocol.wire.messages import RECEIVE

FEDERATE = "HLAmanager.HLAfederate"


def test_they_are_found_and_change_no_listing(load, port_fed, behaviour):
    model, untouched = load(port_fed), load(port_fed)
    cls = model.object_class(f"HLAobjectRoot.{FEDERATE}")
    assert cls.attributes["HLAfederateName"].order == RECEIVE
    assert cls.parent.parent is model.object_class("Ship").parent
    switches = "HLAmanager.HLAfederation.HLAadjust.HLAsetSwitches"
    assert model.parameter_codec(switches, "HLAautoProvide").encode("Enabled") == b"\0\0\0\1"
    name = model.attribute_codec(FEDERATE, "HLAfederateName", encoders="portico")
    assert name.encode("A").hex() == "000000010041"
    assert dimensions.upper_bound(model, "HLAserviceGroup") == 7
    assert (behaviour(model), model.to_wire()) == (behaviour(untouched), untouched.to_wire())


def test_a_module_may_add_to_them_before_or_after_they_are_built(load, xml):
    own = xml(
        '<objectClass name="HLAmanager"><objectClass name="HLAfederate"><attribute name="load"/>'
        '<objectClass name="Mine"/></objectClass></objectClass>'
    )
    grown = load()
    cls = grown.object_class(FEDERATE)
    grown.extend(fom.read([("late", own.encode())]))
    assert grown.object_classes[FEDERATE] is cls
    for model in (grown, load(own)):
        assert {"load", "HLAGALT"} < model.object_class(f"{FEDERATE}.Mine").attributes.keys()
        assert "HLAmanager.HLAfederation" not in model.object_classes


def test_they_are_suggested_only_for_a_name_like_theirs(load):
    model = load()
    with pytest.raises(errors.ObjectClassNotDefined, match=f"Did you mean '{FEDERATE}'"):
        model.object_class("HLAmanager.HLAfederat")
    with pytest.raises(errors.ObjectClassNotDefined, match=r"Choose from 'HLAobjectRoot'\.$"):
        model.object_class("Kite")
