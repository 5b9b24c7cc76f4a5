"""In one kernel, takes what the `HlaObjectPublisher`s do to the other models' actors."""

import functools

from federate_sdk.actors.hla import Subscribing, subject_of
from federate_sdk.actors.hla_object_publisher import (
    HlaObjectPublisher,
    Kind,
    Operation,
    acquires,
    created_by,
    first_instances,
    hand_to,
    perform_through,
)
from federate_sdk.bindings.endpoints import Endpoints, hears, name_in_use
from federate_sdk.bindings.feeds import Feed, ObjectFeed, feed_of
from federate_sdk.errors import ModelError
from federate_sdk.kernel.graph import director_of, model_of
from federate_sdk.kernel.pending import stop_of


class ObjectExchange:
    """Passes the operations of each microstep on in the next, by their senders' names.

    Wires would not do: a hand-over could overtake the updates before it, each on a wire of its own.
    """

    def __init__(self, federates: list[Endpoints]) -> None:
        self._classes = {actor: cls for each in federates for actor, cls in each.classes.items()}
        self._publishers = [actor for each in federates for actor in each.object_publishers]
        self._fixed_names = {name for each in federates for name in each.instances}
        self._feeds: dict[Subscribing, Feed | ObjectFeed] = {}
        for each in federates:
            self._feeds |= {a: feed_of(a) for a in each.subscribers}
            self._feeds |= {a: ObjectFeed(a) for a in each.object_subscribers}
        self._unsent: list[tuple[HlaObjectPublisher, Operation]] = []
        self._audiences = {each: self._audience(each) for each in self._publishers}
        self._receivers = {each: self._receivers_of(each) for each in self._publishers}
        for publisher, receivers in self._receivers.items():
            perform_through(publisher, functools.partial(self._collect, publisher), receivers)

    def reaches(self, subscriber: Subscribing, attribute: str) -> bool:
        """Whether another model publishes it, of an instance that is there at the start if the
        subscriber names one."""
        instance = subject_of(subscriber).instance
        return any(
            subscriber in self._audiences[each]
            and attribute in subject_of(each).types
            and (instance is None or self._is_first(instance))
            for each in self._publishers
        )

    def _is_first(self, instance: str) -> bool:
        return any(instance in first_instances(each) for each in self._publishers)

    def _audience(self, publisher: HlaObjectPublisher) -> list[Subscribing]:
        return [
            each
            for each in self._feeds
            if model_of(each) is not model_of(publisher)
            and hears(
                each, self._classes[each], self._classes[publisher], subject_of(each).instance
            )
        ]

    def _receivers_of(self, publisher: HlaObjectPublisher) -> dict[str, HlaObjectPublisher]:
        return {
            model_of(each).name: each
            for each in self._publishers
            if each is not publisher
            and acquires(each)
            and self._classes[each] is self._classes[publisher]
        }

    def _collect(self, publisher: HlaObjectPublisher, operation: Operation) -> None:
        name = operation.instance
        if operation.kind is Kind.CREATE and (
            name in self._fixed_names
            or any(name in created_by(each) for each in self._publishers if each is not publisher)
        ):
            raise ModelError(name_in_use(name))
        if operation.kind is not Kind.ACQUIRE:
            if not self._unsent:
                director = director_of(publisher)
                director.schedule(director.time, publisher, self._pass_on)
            self._unsent.append((publisher, operation))

    def _pass_on(self) -> None:
        unsent, self._unsent = self._unsent, []
        unsent.sort(key=lambda each: (model_of(each[0]).name, each[0].name))
        for publisher, (_, instance, values, cell, _, handover, federate) in unsent:
            now = director_of(publisher).time
            if handover:
                if _is_running(receiver := self._receivers[publisher][federate]):
                    hand_to(receiver, instance, handover)
                continue
            for subscriber in filter(_is_running, self._audiences[publisher]):
                feed = self._feeds[subscriber]
                if isinstance(feed, Feed):
                    is_wanted = subject_of(subscriber).instance in (None, instance)
                    if values and is_wanted and feed.attribute in values:
                        feed.deliver((instance, values))
                elif (
                    feed.takes_update(instance, values, cell, now)
                    if values
                    else feed.takes_removal(instance)
                ):
                    feed.feed.deliver((instance, values))


def _is_running(actor: HlaObjectPublisher | Subscribing) -> bool:
    return director_of(actor).time <= stop_of(actor)
