"""Subscribers with no publisher, and instances or inputs with too many."""

import difflib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from federate_sdk.bindings.endpoints import LATER_INSTANCES
from federate_sdk.checks.data_flow import DataFlow, attribute_of
from federate_sdk.checks.finding import Finding
from federate_sdk.checks.inspected import Endpoint
from federate_sdk.runtime import unit_warnings
from rti_protocol.fom.module import INTERACTION_ROOT, MANAGER, OBJECT_ROOT, without_root
from rti_protocol.names import listing


def rival_publishers(flow: DataFlow) -> Iterator[Finding]:
    """Instances that several federates, classes or actors publish."""
    instances: dict[str, list[Endpoint]] = defaultdict(list)
    for publisher in flow.publishers:
        if publisher.instance:
            instances[publisher.instance].append(publisher)
    for instance, publishers in instances.items():
        owners = tuple(dict.fromkeys(each.federate for each in publishers))
        classes = list(dict.fromkeys(each.class_name for each in publishers))
        by_attribute = defaultdict(list)
        for each in publishers:
            by_attribute[f"{each.class_name}.{attribute_of(each)}"].append(each)
        shared = {name: group for name, group in by_attribute.items() if len(group) > 1}
        if len(owners) > 1:
            contested = [n for n, group in shared.items() if len({e.federate for e in group}) > 1]
            what = f"{', '.join(contested)} of the instance" if contested else "the instance"
            text = (
                f"{'Both' if len(owners) == 2 else 'All'} publish {what} {instance!r}, and only "
                "one federate can register it. Give each an instance of its own."
            )
            yield Finding("two-publishers", text, owners)
        elif len(classes) > 1:
            text = (
                f"The instance {instance!r} is published as a {' and as a '.join(classes)}. "
                "Give each class an instance of its own."
            )
            yield Finding("two-publishers", text, owners)
        else:
            for group in shared.values():
                text = (
                    f"The actors {listing(each.actor for each in group)} all publish "
                    f"{group[0].subject}, and no subscriber can tell their values apart. If that "
                    "is meant, feed one publisher from a Merge."
                )
                yield Finding("two-publishers", text, owners, is_error=False)


def crowded_inputs(flow: DataFlow) -> Iterator[Finding]:
    """Inputs for one signal that several instances feed."""
    for subscriber in flow.subscribers:
        if subscriber.scalar_input and not subscriber.instance:
            others = (p for p in flow.matches(subscriber) if p.federate != subscriber.federate)
            if len(instances := dict.fromkeys(str(each.instance) for each in others)) > 1:
                text = (
                    f"The instances {listing(instances, 4)} all feed {subscriber.subject} to "
                    f"{subscriber.scalar_input}, which takes them for one signal and cannot tell "
                    "them apart. Give each `instance` an input of its own, or combine them in an "
                    "actor that reads a subscriber's output `instance`."
                )
                yield Finding("fan-in", text, (subscriber.federate,), is_error=False)


def unlike_units(flow: DataFlow) -> Iterator[Finding]:
    """Attributes that join FMUs' variables of different units. Nothing converts those."""
    for subscriber in (each for each in flow.subscribers if each.units):
        publishers = (p for p in flow.matches(subscriber) if p.federate != subscriber.federate)
        outputs = (each for publisher in publishers for each in publisher.units)
        for text in unit_warnings.of_attribute(subscriber.subject, outputs, subscriber.units):
            yield Finding("units", text, (subscriber.federate,), is_error=False)


def subscribers_without_publisher(flow: DataFlow) -> Iterator[Finding]:
    kept = (each for each in flow.publishers if each.instance and not each.hands_over)
    owned = {(each.federate, each.instance) for each in kept}
    for subscriber in flow.subscribers:
        actor, where = f"The actor {subscriber.actor!r}", (subscriber.federate,)
        if (subscriber.federate, subscriber.instance) in owned:
            text = (
                f"{actor} subscribes to {subscriber.instance!r}, which this federate publishes, "
                "and HLA gives no federate its own updates. Use a wire."
            )
            yield Finding("no-publisher", text, where)
        elif not _may_have_a_publisher(flow, subscriber):
            text = (
                f"{actor} subscribes to {subscriber.subject}, which no federate publishes. "
                f"{_remedy(flow, subscriber)}"
            )
            if _is_owned_but_never_sent(flow, subscriber):
                yield Finding("never-arrives", text, where, is_error=False)
            else:
                yield Finding("no-publisher", text, where, is_error=flow.federation.has_own_rtig)


def _may_have_a_publisher(flow: DataFlow, subscriber: Endpoint) -> bool:
    root = INTERACTION_ROOT if subscriber.is_interaction else OBJECT_ROOT
    is_the_rtis = without_root(subscriber.class_name, root).partition(".")[0] == MANAGER
    if flow.federation.lacks_programs or is_the_rtis:
        return True
    if any(each.federate != subscriber.federate for each in flow.matches(subscriber)):
        return True
    if any(each.hands_over for each in flow.matches(subscriber)) and _acquired(flow, subscriber):
        return True
    # A publisher's wrong name is reported once, and not again for each of its subscribers.
    return any(
        each.is_opaque
        or any(
            subscriber.is_interaction == (instance is None)
            and subscriber.instance in (None, instance)
            for instance in each.misnamed
        )
        for name, each in flow.inspected.items()
        if name != subscriber.federate
    )


def _acquired(flow: DataFlow, subscriber: Endpoint) -> bool:
    """Whether another federate acquires the attribute, of whichever instance."""
    publishers = flow.matches(replace(subscriber, instance=None))
    return any(each.acquires and each.federate != subscriber.federate for each in publishers)


def _is_owned_but_never_sent(flow: DataFlow, subscriber: Endpoint) -> bool:
    """Whether the instance's federate publishes the attribute, but only for other instances.

    HLA publishes by class, so that federate owns the attribute here too, and a run accepts it.
    """
    wanted, attribute = flow.class_of(subscriber), attribute_of(subscriber)
    registered = {
        (each.federate, each.class_name)
        for each in flow.publishers
        if each.instance
        and each.instance == subscriber.instance
        and wanted in list(flow.class_of(each).lineage())
    }
    return any(
        (each.federate, each.class_name) in registered and attribute_of(each) == attribute
        for each in flow.publishers
    )


def _remedy(flow: DataFlow, subscriber: Endpoint) -> str:
    if flow.matches(subscriber):
        return "Its own does, but HLA gives no federate its own messages. Use a wire."
    of_class = flow.matches(replace(subscriber, instance=None))
    if subscriber.instance and any(each.instance is None for each in of_class):
        return f"Check the names.{LATER_INSTANCES}"
    offers = {
        each.subject if subscriber.instance else each.subject_of_any_instance
        for each in flow.publishers
        if each.federate != subscriber.federate and each.is_interaction == subscriber.is_interaction
    }
    folded = {each.lower(): each for each in sorted(offers)}
    near = difflib.get_close_matches(subscriber.subject.lower(), folded, n=1)
    return f"Did you mean {folded[near[0]]}?" if near else "Check the names, or add a publisher."
