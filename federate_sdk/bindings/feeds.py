"""The ways into a subscriber, which are the same with an RTI and in one kernel."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from federate_sdk.actors.hla import (
    Subscribing,
    Values,
    arrivals_of,
    deliver_to,
    period_of,
    subject_of,
)
from federate_sdk.actors.hla_object_subscriber import HlaObjectSubscriber, has_heard, is_within
from federate_sdk.actors.hla_space import Cell
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.rewiring import hidden_output


class Feed(NamedTuple):
    """An actor, and the action of an event that gives it an instance's name and its values."""

    subscriber: Actor
    """Or a publisher, for a hand-over."""
    deliver: Callable[[Any], None]
    attribute: str | None = None
    """The one that it wants, if it is an `HlaSubscriber`."""


def feed_of(subscriber: Subscribing) -> Feed:
    """Values reach it a microstep apart, unless it must see all that come together."""
    attribute = next(iter(subject_of(subscriber).types), None)
    if period_of(subscriber):
        return Feed(subscriber, functools.partial(deliver_to, subscriber), attribute)
    port = hidden_output(subscriber, "feed", [(arrivals_of(subscriber), 0)])
    return Feed(subscriber, port.send, attribute)


class ObjectFeed:
    """Chooses what an `HlaObjectSubscriber` gets of the messages that reach its federate.

    The RTI delivers what any actor of the federate wants, and the removal of whatever it has
    discovered, which depends on races. A firing for those could shift the microsteps of others.
    """

    def __init__(self, subscriber: HlaObjectSubscriber) -> None:
        self.subscriber = subscriber
        self.feed = Feed(subscriber, functools.partial(deliver_to, subscriber))
        self._heard: set[str] = set()
        """Unlike the actor's own account, it has the instances whose updates are yet to fire."""

    def takes_update(self, instance: str, values: Values, cell: Cell | None, stamp: int) -> bool:
        wanted = not subject_of(self.subscriber).types.keys().isdisjoint(values)
        if wanted and is_within(self.subscriber, cell, stamp):
            self._heard.add(instance)
            return True
        return False

    def has_heard(self, instance: str) -> bool:
        return instance in self._heard or has_heard(self.subscriber, instance)

    def takes_removal(self, instance: str) -> bool:
        heard = self.has_heard(instance)
        self._heard.discard(instance)
        return heard
