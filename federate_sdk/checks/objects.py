"""Spaces on which the federates disagree, and hand-overs that nobody can receive."""

from collections import defaultdict
from collections.abc import Iterator

from federate_sdk.bindings.conventions import other_coordinates, other_ranges
from federate_sdk.checks.data_flow import DataFlow
from federate_sdk.checks.finding import Finding


def different_spaces(flow: DataFlow) -> Iterator[Finding]:
    ranges: dict[str, dict[str, None]] = defaultdict(dict)
    coordinates: dict[str, dict[tuple[str, ...], None]] = defaultdict(dict)
    for each in flow.endpoints:
        for name, ends in each.space:
            ranges[name][ends] = None
        if each.brings_dimensions:
            coordinates[each.subject_of_any_instance][tuple(name for name, _ in each.space)] = None
    for name, stated in ranges.items():
        if len(stated) > 1:
            yield Finding("space", other_ranges(name, stated))
    for attribute, (first, *others) in coordinates.items():
        if others:
            yield Finding("space", other_coordinates(attribute, first, others[0]))
            return  # The class's other attributes would say the same.


def handovers_without_receiver(flow: DataFlow) -> Iterator[Finding]:
    if any(each.is_opaque for each in flow.inspected.values()):
        return
    receivers: dict[str, set[str]] = defaultdict(set)
    for each in flow.publishers:
        if each.acquires:
            receivers[each.class_name].add(each.federate)
    for each in flow.publishers:
        if each.hands_over and not receivers[each.class_name] - {each.federate}:
            text = (
                f"The actor {each.actor!r} has a wire to `hand_over`, and no other federate can "
                f"acquire a {each.class_name}. Give one an HlaObjectPublisher of that class, with "
                "a wire from `acquired`."
            )
            yield Finding("no-receiver", text, (each.federate,), is_error=False)
