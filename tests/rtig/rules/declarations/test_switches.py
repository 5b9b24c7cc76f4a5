"""The rtig has the one record of each federate's switches."""

import pytest

from tests.support.memory import Network

SETTERS = {
    "objectClassRelevanceAdvisory": ("set_advisory_switch", "objectClassRelevanceAdvisory"),
    "interactionRelevanceAdvisory": ("set_advisory_switch", "interactionRelevanceAdvisory"),
    "attributeScopeAdvisory": ("set_scope_advisory_switch",),
}


@pytest.mark.parametrize("switch", SETTERS)
def test_a_switch_reads_as_its_own_federate_has_set_it(switch):
    network = Network()
    a, b = network.join("A"), network.join("B")
    a.ask(*SETTERS[switch], True)
    assert [each for each in SETTERS if a.ask("get_switch", each)] == [switch]
    assert b.ask("get_switch", switch) is False
    a.ask(*SETTERS[switch], False)
    assert a.ask("get_switch", switch) is False


def test_a_switch_that_the_rules_do_not_honour_is_off():
    assert Network().join("A").ask("get_switch", "autoProvide") is False
