"""Carries the updates and interactions of a model's publishers and subscribers."""

import functools
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from federate_sdk.actors.hla import (
    Arrival,
    HlaActor,
    Publishing,
    Subject,
    Values,
    publish_through,
    subject_of,
)
from federate_sdk.actors.hla_object_publisher import acquires, first_instances
from federate_sdk.bindings import conventions
from federate_sdk.bindings.base import Bindings, log
from federate_sdk.bindings.by_instance import ByInstance
from federate_sdk.bindings.endpoints import AnyClass, Endpoints, hears, unheard
from federate_sdk.bindings.feeds import Feed, feed_of
from federate_sdk.bindings.object_publishing import ObjectPublishing
from federate_sdk.bindings.object_subscribing import ObjectSubscribing
from federate_sdk.bindings.stamps import checkpoint_obstacle, stamp_of, step_of
from federate_sdk.bindings.tracing import call_log, explain_values, replay_connection
from federate_sdk.errors import ModelError
from federate_sdk.failures import BadInput
from federate_sdk.federation_file.spec import FederationSpec
from federate_sdk.kernel.actor import Actor
from federate_sdk.kernel.director import Director
from rti_protocol import errors
from rti_protocol.fom.model import ObjectClass
from rti_protocol.time.logical_time import Time
from rtia.callbacks import Callback, ReceiveInteraction, ReflectAttributeValues


class SentMessage(NamedTuple):
    """An update of an instance, or an interaction of a class, with its stamp in ticks."""

    stamp: int
    is_interaction: bool
    subject: str
    values: Values


class HlaBindings(Bindings):
    """The bindings of a federate that has a model of its own.

    What arrives is kept until the regulator calls `inject`, since the time at which it fires
    depends on how the federate advances.
    """

    def __init__(
        self, federation: FederationSpec, name: str, endpoints: Endpoints, director: Director
    ) -> None:
        super().__init__(federation, name, endpoints.modules, federation.time)
        self.arrived: list[tuple[Feed, Arrival]] = []
        self.is_before_request = False
        """Whether the kernel is at the end of a step that has not been requested yet."""
        self.on_live: Callable[[Actor, Arrival], None] | None = None
        """Takes what comes in receive order, if the federate keeps to the wall clock."""
        self._has_warned_of_order = False
        self.checkpoint_obstacle = checkpoint_obstacle(
            self.own, sends=bool(endpoints.publishers), receives=bool(endpoints.subscribers)
        )
        self._endpoints = endpoints
        self._director = director
        self._plain_feeds = {
            each: feed_of(each)
            for each in endpoints.subscribers
            if each not in endpoints.object_subscribers
        }
        self._has_object_actors = bool(endpoints.object_publishers or endpoints.object_subscribers)
        self._publishing: list[ObjectPublishing] = []
        self._subscribing = ObjectSubscribing(self, endpoints, director)
        self._by_instance = ByInstance(
            (subject_of(each).instance, (each, feed)) for each, feed in self._plain_feeds.items()
        )
        self._feeds: dict[tuple[str, str | None], list[Feed]] = {}
        """By class and instance, filled in as messages come."""
        self._unsent: list[tuple[int, str, str, Subject, Values]] = []
        """It is sent by microstep, then instance or class, then actor: no wiring changes that."""
        self._sent: deque[SentMessage] | None = None
        """Under `keep_sent`: the messages that a receiver may not have fired yet, oldest first."""
        self._repeated: list[SentMessage] = []
        self._longest_wait = max(map(step_of, federation.federates.values()))
        """From a stamp until every receiver has been given the message."""
        for publisher in endpoints.plain_publishers:
            publish_through(
                publisher, functools.partial(self._collect, publisher, subject_of(publisher))
            )

    def keep_sent(self, repeated: Iterable[SentMessage] = ()) -> None:
        """Make `on_their_way` work. A resumed federate begins by sending `repeated` again."""
        self._sent, self._repeated = deque(), list(repeated)

    @property
    def keeps_sent(self) -> bool:
        return self._sent is not None

    def keep_interaction(self, stamp: int, name: str, values: Values) -> None:
        """Under `keep_sent`, have a run that resumes while it is on its way send this."""
        if self._sent is not None:
            self._keep(SentMessage(stamp, True, name, values))

    def on_their_way(self, time: int) -> list[SentMessage]:
        """Of what was sent through `time`, all that some receiver may fire later than that."""
        return list(self._sent_after(time))

    def stamp(self) -> int:
        """That of what the model sends now, in ticks."""
        return stamp_of(self._director.time, self.own, before_request=self.is_before_request)

    def first_tick(self, time: Time) -> int:
        """The first tick that is not before an HLA time."""
        return int(time)

    def hla_lookahead(self) -> Time:
        return self.own.lookahead

    async def complete(self) -> None:
        """Also settle the types, which the other federates' modules may have stated."""
        endpoints = self._endpoints
        endpoints.resolve(self._connection.member().model)
        self._longest_wait += conventions.longest_period(self._connection.member().model)
        for actor, cls in endpoints.classes.items():
            codecs = subject_of(actor).codecs
            explain_values({(cls.name, name): each.decode for name, each in codecs.items()})
        silent = []
        own = {name for each in endpoints.object_publishers for name in first_instances(each)}
        for each in endpoints.subscribers:
            subject, name = subject_of(each), endpoints.classes[each].name
            # An instance of its own is heard once another federate has been handed it.
            instance = None if subject.instance in own else subject.instance
            for attribute in [None] if subject.is_interaction else list(subject.types):
                if not await self._is_published(name, attribute, instance):
                    silent.append(unheard(each, attribute))
        for complaint in silent:
            # A standard federate may register its instances after the start.
            if self.federation.lacks_programs:
                break
            if self.federation.has_own_rtig and self.federation.fedpro is None:
                raise BadInput(complaint)
            log.warning("%s", complaint)
        for publishing in self._publishing:
            await publishing.complete()
        await self._subscribing.complete()

    async def send(self) -> None:
        if self._repeated:
            repeated, self._repeated = self._repeated, []
            for message in repeated:
                await self._send_kept(message)
        if self._has_object_actors:
            for publishing in self._publishing:
                await publishing.send()
            if self._subscribing.moved:
                await self._subscribing.send()
        if not self._unsent:
            return
        ticks = self.stamp()
        stamp = self.hla_time(ticks)
        unsent, self._unsent = sorted(self._unsent, key=lambda each: each[:3]), []
        for place, (microstep, name, _, subject, values) in enumerate(unsent, 1):
            # The attributes of one instance that are sent in one microstep make one update.
            following = unsent[place] if place < len(unsent) else None
            if (
                following
                and subject.instance
                and following[:2] == (microstep, name)
                and following[3].instance
                and values.keys().isdisjoint(following[4])
            ):
                following[4].update(values)
            elif self._sent is not None:
                await self._send_kept(SentMessage(ticks, subject.is_interaction, name, values))
            elif subject.is_interaction:
                await self.rti.send_interaction(name, values, b"", stamp)
            else:
                await self.rti.update_attribute_values(name, values, b"", stamp)

    def _keep(self, message: SentMessage) -> None:
        self._sent_after(self._director.time - 1).append(message)

    def _sent_after(self, time: int) -> deque[SentMessage]:
        """It forgets what no checkpoint from `time` on can need."""
        assert self._sent is not None
        while self._sent and self._sent[0].stamp <= time - self._longest_wait:
            self._sent.popleft()
        return self._sent

    async def _send_kept(self, message: SentMessage) -> None:
        self._keep(message)
        rti = self.rti
        send = rti.send_interaction if message.is_interaction else rti.update_attribute_values
        await send(message.subject, message.values, b"", self.hla_time(message.stamp))

    def inject(self, time: int) -> None:
        """Turn what has arrived into events at `time`."""
        for (subscriber, deliver, _), arrival in self.arrived:
            self._director.schedule(time, subscriber, deliver, arrival)
        if self._trace:
            self._trace.fire(self.hla_time(time), [values for _, (_, values) in self.arrived])
        self.arrived.clear()

    def entries(self) -> dict[Actor, Callable[[Arrival], None]]:
        """For each subscriber, the action of an event that brings it a value."""
        feeds = (*self._plain_feeds.values(), *self._subscribing.feeds())
        return {each.subscriber: each.deliver for each in feeds}

    async def _declare(self) -> None:
        self._trace = call_log(self.rti)
        if self._trace:
            self._trace.model_time = lambda: self.hla_time(self._director.time)
        endpoints = self._endpoints
        endpoints.resolve(self._connection.member().model)
        if self.federation.coupling == "declared" and not self._has_object_actors:
            subjects = map(subject_of, endpoints.subscribers)
            named = [each.instance for each in subjects if not each.is_interaction]
            wanted = None if None in named else named
            await self._connection.call("confine_to_instances", list(endpoints.instances), wanted)
        await self._publish()
        await self._subscribe()
        for each in sorted(endpoints.object_publishers, key=lambda each: each.name):
            self._publishing.append(ObjectPublishing(self, each, endpoints.object_class(each)))
            await self._publishing[-1].declare()
        for instance, name in endpoints.instances.items():
            try:
                await self.rti.register_object_instance(name, instance)
            except (errors.ObjectInstanceNameInUse, errors.IllegalName) as error:
                raise ModelError(str(error)) from None
        await self._send_reliably_by_stamp()
        if self.own.regulating:
            await self.rti.enable_time_regulation(self.hla_lookahead())
        if self.own.constrained:
            await self.rti.enable_time_constrained()

    async def _publish(self) -> None:
        for publisher in self._endpoints.plain_publishers:
            subject, name = subject_of(publisher), self._endpoints.classes[publisher].name
            if subject.instance:
                await self.rti.publish_object_class_attributes(name, subject.types)
            else:
                await self.rti.publish_interaction_class(name)

    async def _subscribe(self) -> None:
        """Subscribe at the subclasses too, and at those first.

        An instance is known as one class: the nearest subscribed to when it is discovered. It may
        be registered already, and is then discovered between two of these calls. Each actor
        has calls of its own, as in stored recordings.
        """
        endpoints = self._endpoints
        subscribers: dict[AnyClass, list[HlaActor]] = {}
        for each in (*endpoints.subscribers, *filter(acquires, endpoints.object_publishers)):
            subscribers.setdefault(endpoints.classes[each], []).append(each)
        for cls in sorted(subscribers, key=lambda each: -len(list(each.lineage()))):
            if not isinstance(cls, ObjectClass):
                for _ in subscribers[cls]:
                    await self.rti.subscribe_interaction_class(cls.name)
                continue
            actors = [each for ancestor in cls.lineage() for each in subscribers.get(ancestor, ())]
            await self._subscribing.subscribe(cls, actors)

    async def _send_reliably_by_stamp(self) -> None:
        """Whatever the object model prefers: nothing weaker gives the same answer on every run."""
        rti = self.rti
        for publisher in self._endpoints.plain_publishers:
            subject = subject_of(publisher)
            if subject.instance:
                attributes = (subject.instance, subject.types)
                await rti.change_attribute_order_type(*attributes, "timestamp")
                await rti.request_attribute_transportation_type_change(*attributes, "reliable")
            else:
                name = self._endpoints.classes[publisher].name
                await rti.change_interaction_order_type(name, "timestamp")
                await rti.request_interaction_transportation_type_change(name, "reliable")

    def _receive(self, callback: Callback) -> None:
        if isinstance(callback, ReflectAttributeValues):
            for feed in self._feeds_of(callback.object_class, callback.instance):
                if feed.attribute in callback.values:
                    self._arrive(feed, (callback.instance, callback.values), callback.order)
        elif isinstance(callback, ReceiveInteraction):
            if callback.interaction_class == conventions.REPEAT:
                earlier = len(self.arrived)
                self._receive(conventions.repeated_in(callback))
                self._subscribing.keep_for_periods(callback.time, self.arrived[earlier:])
            for feed in self._feeds_of(callback.interaction_class, None):
                self._arrive(feed, (callback.sender, callback.values), callback.order)
        if self._has_object_actors:
            for feed, arrival in self._subscribing.arrivals(callback):
                if isinstance(callback, ReflectAttributeValues):
                    self._arrive(feed, arrival, callback.order)
                else:
                    self.arrived.append((feed, arrival))

    def _arrive(self, feed: Feed, arrival: Arrival, order: str) -> None:
        if order != "timestamp":
            if self.on_live:
                self.on_live(feed.subscriber, arrival)
                return
            if not (self._has_warned_of_order or replay_connection(self.rti)):
                self._has_warned_of_order = True
                log.warning(
                    "Warning: %r gets values in receive order, and its federate has no `realtime`. "
                    "Each fires with whatever grant comes next, and later ones are missed once "
                    "the federate has ended. Set `realtime`, or send in time-stamp order.",
                    feed.subscriber.name,
                )
        self.arrived.append((feed, arrival))

    def _feeds_of(self, class_name: str, instance: str | None) -> list[Feed]:
        if (feeds := self._feeds.get((class_name, instance))) is None:
            model = self._connection.member().model
            sent: AnyClass = (model.object_class if instance else model.interaction_class)(
                class_name
            )
            feeds = self._feeds[class_name, instance] = [
                feed
                for subscriber, feed in self._by_instance.near(instance)
                if hears(subscriber, self._endpoints.classes[subscriber], sent, instance)
            ]
        return feeds

    def _collect(self, publisher: Publishing, subject: Subject, values: Values) -> None:
        name = subject.instance or self._endpoints.classes[publisher].name
        self._unsent.append((self._director.microstep, name, publisher.name, subject, values))
