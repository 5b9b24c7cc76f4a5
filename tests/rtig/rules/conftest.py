"""A sidecar only relays bytes, so a scenario's sidecar form is `long`, but for a few."""

import pytest

# At least one for each service group, and those that depend on when a frame is read or written.
_IN_BOTH_MODES = {
    "test_joining",
    "test_a_point_for_everyone_takes_in_late_joiners_and_lets_resigners_go",
    "test_a_publisher_is_told_when_registering_is_worth_it",
    "test_section_11_a_subscription_at_95_gets_the_update_already_sent_for_100",
    "test_s7_discovered_once_and_values_on_request",
    "test_s15_last_words_arrive",
    "test_a_slow_receiver_sheds_best_effort_alone_and_counts_it",
    "test_a_wrong_update_among_many_raises_at_its_call_and_the_others_arrive",
    "test_a_retracted_message_vanishes_or_is_called_back",
    "test_a_negotiated_divestiture_keeps_the_attribute_until_it_is_confirmed",
    "test_a_new_overlap_discovers_and_its_loss_removes_nothing",
    "test_s1_a_message_wakes_a_federate_that_waits",
    "test_s5_a_cycle_with_no_delay",
}


def pytest_itemcollected(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    if parameters.get("rtia") == "sidecar" and item.originalname not in _IN_BOTH_MODES:
        item.add_marker(pytest.mark.long)
