"""Subscribers with no publisher, and instances with too many."""

import difflib
from collections import defaultdict
from collections.abc import Iterator

from federate_sdk.checks.finding import Finding
from federate_sdk.checks.interface import Endpoint
from federate_sdk.checks.network import Network, attribute_of
from rti_protocol.names import listing


def rival_publishers(network: Network) -> Iterator[Finding]:
    instances: dict[str, list[Endpoint]] = defaultdict(list)
    for publisher in network.publishers:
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


def unheard_subscribers(network: Network) -> Iterator[Finding]:
    owned = {(each.federate, each.instance) for each in network.publishers if each.instance}
    for subscriber in network.subscribers:
        actor, where = f"The actor {subscriber.actor!r}", (subscriber.federate,)
        if (subscriber.federate, subscriber.instance) in owned:
            text = (
                f"{actor} subscribes to {subscriber.instance!r}, which this federate publishes, "
                "and HLA gives no federate its own updates. Use a wire."
            )
            yield Finding("no-publisher", text, where)
        elif not _may_be_heard(network, subscriber):
            text = (
                f"{actor} subscribes to {subscriber.subject}, which no federate publishes. "
                f"{_remedy(network, subscriber)}"
            )
            if _is_owned(network, subscriber):
                yield Finding("never-arrives", text, where, is_error=False)
            else:
                yield Finding("no-publisher", text, where, is_error=network.federation.alone)


def _may_be_heard(network: Network, subscriber: Endpoint) -> bool:
    if any(each.federate != subscriber.federate for each in network.matches(subscriber)):
        return True
    # A publisher's wrong name is reported once, and not again for each who misses it.
    return any(
        each.is_opaque
        or any(
            subscriber.is_interaction == (instance is None)
            and subscriber.instance in (None, instance)
            for instance in each.misnamed
        )
        for name, each in network.interfaces.items()
        if name != subscriber.federate
    )


def _is_owned(network: Network, subscriber: Endpoint) -> bool:
    """To publish an attribute for one instance is to own it in all, and a run accepts that."""
    wanted, attribute = network.class_of(subscriber), attribute_of(subscriber)
    registered = {
        (each.federate, each.class_name)
        for each in network.publishers
        if each.instance
        and each.instance == subscriber.instance
        and wanted in list(network.class_of(each).lineage())
    }
    return any(
        (each.federate, each.class_name) in registered and attribute_of(each) == attribute
        for each in network.publishers
    )


def _remedy(network: Network, subscriber: Endpoint) -> str:
    if network.matches(subscriber):
        return "Its own does, but HLA gives no federate its own messages. Use a wire."
    offers = {
        (
            each.subject
            if subscriber.instance
            else each.subject.rpartition(" of ")[0] or each.subject
        )
        for each in network.publishers
        if each.federate != subscriber.federate and each.is_interaction == subscriber.is_interaction
    }
    folded = {each.lower(): each for each in sorted(offers)}
    near = difflib.get_close_matches(subscriber.subject.lower(), folded, n=1)
    return f"Did you mean {folded[near[0]]}?" if near else "Check the names, or add a publisher."
